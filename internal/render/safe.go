package render

import (
	"bytes"
	"fmt"
	"unicode"
	"unicode/utf8"
)

// unsafe tells whether r could end a line, drive a terminal, or turn the text
// after it around.
func unsafe(r rune) bool {
	return unicode.IsControl(r) || r == '\u2028' || r == '\u2029' || unicode.Is(unicode.Bidi_Control, r)
}

// Safe returns a user's text as one line that a terminal only shows: control
// characters, direction overrides and invalid bytes are written as escapes.
func Safe(text string) string { return string(appendSafe(nil, text)) }

func appendSafe(dst []byte, text string) []byte {
	start := 0
	for i := 0; i < len(text); {
		if c := text[i]; ' ' <= c && c <= '~' {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(text[i:])
		if size > 1 && !unsafe(r) {
			i += size
			continue
		}
		dst = append(dst, text[start:i]...)
		switch {
		case r == '\n':
			dst = append(dst, `\n`...)
		case r == '\r':
			dst = append(dst, `\r`...)
		case r == '\t':
			dst = append(dst, `\t`...)
		case size == 1:
			dst = fmt.Appendf(dst, `\x%02x`, text[i])
		default:
			dst = fmt.Appendf(dst, `\u%04x`, r)
		}
		i += size
		start = i
	}
	return append(dst, text[start:]...)
}

// mayBeUnsafe looks for the first bytes of the unsafe runes that JSON lets
// stand in a string.
func mayBeUnsafe(lines []byte) bool {
	for _, first := range [...]byte{0x7f, 0xc2, 0xd8, 0xe2} {
		if bytes.IndexByte(lines, first) >= 0 {
			return true
		}
	}
	return false
}

// appendSafeJSON writes those runes as \u escapes, which changes no value.
func appendSafeJSON(dst, lines []byte) []byte {
	if !mayBeUnsafe(lines) {
		return append(dst, lines...)
	}
	for {
		i := bytes.IndexFunc(lines, func(r rune) bool { return r > '~' && unsafe(r) })
		if i < 0 {
			return append(dst, lines...)
		}
		r, size := utf8.DecodeRune(lines[i:])
		dst = fmt.Appendf(append(dst, lines[:i]...), `\u%04x`, r)
		lines = lines[i+size:]
	}
}
