package entry

import (
	"fmt"
	"net/url"
	"strings"
)

// Service returns the part of a process's name before any ~.
func Service(process string) string {
	service, _, _ := strings.Cut(process, "~")
	return service
}

// Escape makes a name safe in a subject or a stamp: each byte other than a
// letter, a digit, '-', '_' or '~' is written as %XX.
func Escape(name string) string {
	const hex = "0123456789ABCDEF"
	var escaped []byte
	for i := range len(name) {
		c := name[i]
		plain := 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '-' || c == '_' || c == '~'
		switch {
		case !plain:
			if escaped == nil {
				escaped = append(make([]byte, 0, len(name)+16), name[:i]...)
			}
			escaped = append(escaped, '%', hex[c>>4], hex[c&15])
		case escaped != nil:
			escaped = append(escaped, c)
		}
	}
	if escaped == nil {
		return name
	}
	return string(escaped)
}

// Unescape undoes Escape.
func Unescape(s string) (string, error) {
	name, err := url.PathUnescape(s)
	if err != nil {
		return "", fmt.Errorf("unescape name: %w", err)
	}
	return name, nil
}
