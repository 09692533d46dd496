package settings

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/writer"
)

// Text is any text.
type Text string

// Set implements Value.
func (t *Text) Set(text string) error {
	*t = Text(text)
	return nil
}

func (t Text) String() string { return string(t) }

// Type implements Value.
func (Text) Type() string { return "text" }

// Secret is text that is never printed.
type Secret string

// Set implements Value.
func (s *Secret) Set(text string) error {
	*s = Secret(text)
	return nil
}

func (Secret) String() string { return "" }

// Type implements Value.
func (Secret) Type() string { return "text" }

// List is words with commas between. Each Set adds to it.
type List []string

// Set implements Value.
func (l *List) Set(text string) error {
	*l = append(*l, strings.Fields(strings.ReplaceAll(text, ",", " "))...)
	return nil
}

func (l List) String() string { return strings.Join(l, ",") }

// Type implements Value.
func (List) Type() string { return "list" }

// File is the path of a file that can be read.
type File string

// Set implements Value. Its error leaves the path out, since people put a
// key itself where its path belongs.
func (f *File) Set(path string) error {
	_, err := os.ReadFile(path)
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("must be the path of a file that can be read: %w", cause.Err)
	}
	*f = File(path)
	return nil
}

func (f File) String() string { return string(f) }

// Type implements Value.
func (File) Type() string { return "file" }

// Namespace is fit to be a subject's token and part of a stream's name.
type Namespace string

// Set implements Value.
func (n *Namespace) Set(text string) error {
	if err := writer.CheckNamespace(text); err != nil {
		return err
	}
	*n = Namespace(text)
	return nil
}

func (n Namespace) String() string { return string(n) }

// Type implements Value.
func (Namespace) Type() string { return "name" }

// Clock is a rule.
type Clock struct{ holdback.Rule }

// Set implements Value.
func (c *Clock) Set(text string) error {
	rule, err := holdback.ParseRule(strings.ToLower(text))
	if err != nil {
		return errors.New("must be none, lamport or vector")
	}
	c.Rule = rule
	return nil
}

// Type implements Value.
func (Clock) Type() string { return "rule" }

// Addr is a host:port to listen on, or empty for off. A bare port is on loopback.
type Addr string

// Set implements Value.
func (a *Addr) Set(text string) error {
	if strings.EqualFold(text, "off") {
		*a = ""
		return nil
	}
	if isPort(text) {
		text = "127.0.0.1:" + text
	}
	if _, port, err := net.SplitHostPort(text); err != nil || !isPort(port) {
		return errors.New("must be host:port, such as 127.0.0.1:9000, or :9000 for every interface, or off")
	}
	*a = Addr(text)
	return nil
}

func (a Addr) String() string { return string(a) }

// Type implements Value.
func (Addr) Type() string { return "host:port" }

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

// URL is one or more brokers, with commas between. It may hold a password.
type URL string

// Set implements Value. It refuses all that the client would, since the
// client's own error repeats the URL.
func (u *URL) Set(text string) error {
	for server := range strings.SplitSeq(text, ",") {
		if !isServer(strings.TrimSpace(server)) {
			return errors.New("must be a URL such as nats://127.0.0.1:4222 (or tls, ws, wss), or several with commas between; write a password's punctuation as %XX")
		}
	}
	*u = URL(text)
	return nil
}

func isServer(text string) bool {
	if isPort(text) {
		return false // the client would look it up as a host's name
	}
	if !strings.Contains(text, "://") {
		text = "nats://" + text
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.Port() != "" && !isPort(u.Port()) {
		return false
	}
	// An @ after the host means that a password's / ? or # cut the URL short.
	return slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) && !strings.Contains(u.Path+u.RawQuery+u.Fragment, "@")
}

// userInfo reaches to the last @, over commas, as a password may hold them.
var userInfo = regexp.MustCompile(`(?s)^(\s*\w+://)?.*@`)

// String leaves out user, password and token.
func (u URL) String() string { return userInfo.ReplaceAllString(string(u), "$1") }

// Type implements Value.
func (URL) Type() string { return "url" }
