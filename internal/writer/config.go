package writer

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"unicode/utf8"

	"github.com/loggy/loggy/internal/entry"
)

const (
	// DefaultBuffer is the bytes of entries that wait for the broker.
	DefaultBuffer = 32 << 20
	// MinBuffer is the least buffer that Start accepts.
	MinBuffer = 1 << 10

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
	const maxService = entry.MaxName - len("~") - suffixLen
	switch {
	case entry.Escape(c.Namespace) != c.Namespace || strings.Contains(c.Namespace, "~"):
		return "", fmt.Errorf("namespace %q: use only letters, digits, - and _", c.Namespace)
	case c.Buffer < MinBuffer:
		return "", fmt.Errorf("a buffer of %d bytes is too small: give at least %d", c.Buffer, MinBuffer)
	case c.Hook != nil && c.Hook.Name != "":
		return c.Hook.Name, checkName(c.Hook.Name, entry.MaxName)
	case strings.Contains(c.Service, "~"):
		return "", fmt.Errorf("service %q: leave out the ~, which starts the suffix that each process gets", c.Service)
	}
	return c.Service + "~" + strings.ToLower(rand.Text()[:suffixLen]), checkName(c.Service, maxService)
}

func checkName(name string, limit int) error {
	switch {
	case name == "":
		return errors.New(`the service has no name: give one, such as "checkout"`)
	case len(name) > limit:
		return fmt.Errorf("the service's name has %d bytes; the limit is %d", len(name), limit)
	case !utf8.ValidString(name):
		return fmt.Errorf("service %q: the name must be UTF-8", name)
	}
	return nil
}
