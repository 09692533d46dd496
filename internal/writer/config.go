package writer

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stream"
)

const (
	// DefaultBuffer is the bytes of entries that wait for the broker.
	DefaultBuffer = 32 << 20
	minBuffer     = 1 << 10

	// suffixLen letters and digits hold 50 random bits: among ten thousand runs
	// of one service, two share a name once in twenty million times.
	suffixLen = 10
)

// Config is what the library's options set.
type Config struct {
	Service   string
	Namespace string
	Buffer    int          // bytes
	Level     slog.Leveler // the least that a handler publishes
	Vectors   bool         // keep, stamp and log the full vector
	Hook      *Hook        // nil outside this module
}

// name checks c and returns the name of a new process.
func (c Config) name() (string, error) {
	if err := CheckNamespace(cmp.Or(c.Namespace, stream.DefaultNamespace)); err != nil {
		return "", fmt.Errorf("the namespace %w", err)
	}
	switch {
	case c.Buffer < minBuffer:
		return "", fmt.Errorf("a buffer of %d bytes is too small: give at least %d", c.Buffer, minBuffer)
	case c.Hook != nil && c.Hook.Name != "":
		return c.Hook.Name, nil
	}
	if err := CheckService(c.Service); err != nil {
		return "", fmt.Errorf("the service's name %w", err)
	}
	return c.Service + "~" + strings.ToLower(rand.Text()[:suffixLen]), nil
}

var namespacePattern = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// CheckNamespace says what a namespace must be, if it is not. Its length
// matters too: a broker closes a connection that names too long a subject.
func CheckNamespace(namespace string) error {
	if !namespacePattern.MatchString(namespace) {
		return errors.New("must be 1 to 64 letters, digits, - or _")
	}
	return nil
}

// CheckService says what a service's name must be, if it is not.
func CheckService(service string) error {
	const limit = entry.MaxName - len("~") - suffixLen
	if service == "" || len(service) > limit || !utf8.ValidString(service) || strings.Contains(service, "~") {
		return fmt.Errorf("must be 1 to %d bytes of UTF-8 without a ~, which starts the suffix that each process gets", limit)
	}
	return nil
}
