package entry

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"math/bits"
	"unicode/utf8"
)

// scanner checks JSON and finds its parts in one pass, which is most of the
// logger's work; BenchmarkParse sets it beside the libraries. After the first
// fault it stands at the end of its data, so every loop over it stops.
type scanner struct {
	data    []byte
	at      int
	escaped bool // the last string had a backslash
	breaks  bool // white space other than ' ' was passed
	err     *Error
}

// ordinary marks the bytes that stand for themselves in a string.
var ordinary = func() (table [256]bool) {
	for c := ' '; c < utf8.RuneSelf; c++ {
		table[c] = c != '"' && c != '\\'
	}
	return table
}()

func (s *scanner) fail(err *Error) {
	if s.err == nil {
		s.err = err
	}
	s.at = len(s.data)
}

func (s *scanner) expected(what string) {
	if s.err == nil {
		s.fail(refuse(NotJSON, "not JSON: expected %s at byte %d", what, s.at+1))
	}
}

// peek passes white space and returns the next byte, or 0 at the end.
func (s *scanner) peek() byte {
	for ; s.at < len(s.data); s.at++ {
		c := s.data[s.at]
		if c > ' ' {
			return c
		}
		if c == '\t' || c == '\r' || c == '\n' {
			s.breaks = true
		} else if c != ' ' {
			return c
		}
	}
	return 0
}

func (s *scanner) take(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

// open enters an object and says whether it has a member.
func (s *scanner) open() bool {
	if !s.take('{') {
		s.expected("an object")
		return false
	}
	return !s.take('}')
}

// next says whether the object has another member, and leaves it if not.
func (s *scanner) next() bool {
	if s.take(',') {
		return true
	}
	if !s.take('}') {
		s.expected("',' or '}'")
	}
	return false
}

// key returns a member's decoded name and passes its colon.
func (s *scanner) key() []byte {
	key := s.text()
	if !s.take(':') {
		s.expected("':'")
	}
	return key
}

// text returns a decoded string.
func (s *scanner) text() []byte {
	quoted := s.quoted()
	switch {
	case quoted == nil:
		return nil
	case s.escaped:
		return unquote(quoted)
	}
	return quoted[1 : len(quoted)-1]
}

func unquote(quoted []byte) []byte {
	var text string
	if bytes.IndexByte(quoted, '\\') < 0 || json.Unmarshal(quoted, &text) != nil {
		return quoted[1 : len(quoted)-1]
	}
	return []byte(text)
}

// quoted returns a string as it is written, or nil.
func (s *scanner) quoted() []byte {
	if s.peek() != '"' {
		s.expected("a string")
		return nil
	}
	s.escaped = false
	data, start := s.data, s.at
	for i := start + 1; ; {
		i = skipOrdinary(data, i)
		size := 0
		switch {
		case i == len(data):
		case data[i] == '"':
			s.at = i + 1
			return data[start:s.at]
		case data[i] == '\\':
			s.escaped, size = true, escapeSize(data[i:])
		case data[i] >= utf8.RuneSelf:
			if _, size = utf8.DecodeRune(data[i:]); size == 1 {
				s.fail(refuse(NotJSON, "not JSON: invalid UTF-8 at byte %d", i+1))
				return nil
			}
		}
		if size == 0 {
			s.at = i
			s.expected("text, a valid escape or '\"'")
			return nil
		}
		i += size
	}
}

// skipOrdinary returns the place of the first byte from i on that is not
// ordinary, testing eight at a time.
func skipOrdinary(data []byte, i int) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; i+8 <= len(data); i += 8 {
		w := binary.LittleEndian.Uint64(data[i:])
		// A subtraction sets a byte's high bit where it borrows: below ' ', at
		// '"' and at '\\'. A borrow spoils only later bytes than the first found.
		if m := (w | (w - ones*' ') | ((w ^ ones*'"') - ones) | ((w ^ ones*'\\') - ones)) & highs; m != 0 {
			return i + bits.TrailingZeros64(m)/8
		}
	}
	for i < len(data) && ordinary[data[i]] {
		i++
	}
	return i
}

// escapeSize returns the length of the escape that b starts with, or 0.
func escapeSize(b []byte) int {
	switch {
	case len(b) >= 2 && bytes.IndexByte([]byte(`"\/bfnrt`), b[1]) >= 0:
		return 2
	case len(b) >= 6 && b[1] == 'u' && len(bytes.TrimLeft(b[2:6], "0123456789abcdefABCDEF")) == 0:
		return 6
	}
	return 0
}

// value passes one value that stands inside depth others, and returns it.
func (s *scanner) value(depth int) []byte {
	c := s.peek()
	start := s.at
	switch {
	case c == '"':
		s.quoted()
	case (c == '{' || c == '[') && depth >= MaxDepth:
		s.fail(refuse(TooDeep, "nested more than %d deep at byte %d", MaxDepth, s.at+1))
	case c == '{':
		for more := s.open(); more; more = s.next() {
			s.key()
			s.value(depth + 1)
		}
	case c == '[':
		s.array(depth + 1)
	case c == '-' || '0' <= c && c <= '9':
		s.number()
	case !s.word("true") && !s.word("false") && !s.word("null"):
		s.expected("a value")
	}
	return s.data[start:s.at]
}

func (s *scanner) array(depth int) {
	s.at++
	if s.take(']') {
		return
	}
	for more := true; more; more = s.take(',') {
		s.value(depth)
	}
	if !s.take(']') {
		s.expected("',' or ']'")
	}
}

func (s *scanner) word(w string) bool {
	if len(s.data)-s.at < len(w) || string(s.data[s.at:s.at+len(w)]) != w {
		return false
	}
	s.at += len(w)
	return true
}

func (s *scanner) number() {
	s.word("-")
	if !s.word("0") {
		s.digits()
	}
	if s.word(".") {
		s.digits()
	}
	if s.word("e") || s.word("E") {
		_ = s.word("+") || s.word("-")
		s.digits()
	}
}

func (s *scanner) digits() {
	start := s.at
	for s.at < len(s.data) && s.data[s.at]-'0' <= 9 {
		s.at++
	}
	if s.at == start {
		s.expected("a digit")
	}
}
