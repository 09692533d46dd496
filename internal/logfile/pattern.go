package logfile

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dlclark/regexp2"

	"github.com/loggy/loggy/internal/entry"
)

// Bounds on an expression, which may come from the file itself.
const (
	maxExpression = 4096
	maxSearch     = 5 * time.Second // for one match of an expression that needs backtracking
)

// expression is a JavaScript regular expression, as ShiViz takes. Go's engine,
// which needs linear time, runs it unless it has look-arounds or back-references.
type expression struct {
	linear       *regexp.Regexp
	backtracking *regexp2.Regexp
	names        []string // by group; "" for one without a name
}

func compile(source string) (*expression, error) {
	if len(source) > maxExpression {
		return nil, fmt.Errorf("the expression has %d bytes; the limit is %d", len(source), maxExpression)
	}
	// Lines lose their trailing spaces and carriage returns before they are matched.
	// The first pairs only keep an escaped character from starting another.
	source = strings.NewReplacer(`\\`, `\\`, `\ `, `\ `, `\r\n`, `\n`, `) \n`, `) ?\n`, ` (?<event>`, `(?: |$)(?<event>`, `[^]`, `[\s\S]`).Replace(source)
	if linear, err := regexp.Compile("(?m)" + source); err == nil {
		return &expression{linear: linear, names: linear.SubexpNames()}, nil
	}
	backtracking, err := regexp2.Compile(source, regexp2.ECMAScript|regexp2.Multiline)
	if err != nil {
		return nil, fmt.Errorf("not a regular expression: %w", err)
	}
	backtracking.MatchTimeout = maxSearch
	x := &expression{backtracking: backtracking, names: backtracking.GetGroupNames()}
	for i, name := range x.names {
		if _, err := strconv.Atoi(name); err == nil {
			x.names[i] = ""
		}
	}
	return x, nil
}

func compilePattern(source string) (*expression, error) {
	x, err := compile(source)
	if err != nil {
		return nil, err
	}
	for _, name := range [...]string{"host", "clock", "event"} {
		if !slices.Contains(x.names, name) {
			return nil, fmt.Errorf("the group (?<%s>...) is missing; it needs host, clock and event, as in %s", name, shivizPattern)
		}
	}
	return x, nil
}

// all returns the byte offsets of each match and its groups, as package regexp does.
func (x *expression) all(text []byte) ([][]int, error) {
	if x.linear != nil {
		return x.linear.FindAllSubmatchIndex(text, -1), nil
	}
	var offsets []int
	for i := range string(text) {
		offsets = append(offsets, i)
	}
	offsets = append(offsets, len(text))
	var matches [][]int
	deadline := time.Now().Add(maxSearch + time.Duration(len(text))*10*time.Microsecond)
	m, err := x.backtracking.FindRunesMatch(bytes.Runes(text))
	for ; m != nil && err == nil && time.Now().Before(deadline); m, err = x.backtracking.FindNextMatch(m) {
		var match []int
		for _, group := range m.Groups() {
			match = append(match, offsets[group.Index], offsets[group.Index+group.Length])
		}
		matches = append(matches, match)
	}
	if err != nil || m != nil { // its own error would quote all of the text
		return nil, errors.New("the expression takes too long; write it without look-arounds and back-references")
	}
	return matches, nil
}

func (x *expression) group(text []byte, match []int, name string) []byte {
	for i, own := range x.names {
		if own == name && match[2*i] >= 0 {
			return text[match[2*i]:match[2*i+1]]
		}
	}
	return nil
}

// readHeader takes off the lines that a ShiViz file begins with, and returns
// the layout and delimiter that they or the options give. Both may be nil.
func (f *file) readHeader(lines []line) ([]line, *layout, *expression, error) {
	const titleLines = 5
	pattern, delimiter := f.pattern, f.delimiter
	var given *layout
	at := slices.IndexFunc(lines[:min(len(lines), titleLines)], func(l line) bool {
		return bytes.Contains(l.text, []byte("(?<clock>")) && bytes.Contains(l.text, []byte("(?<host>"))
	})
	if at >= 0 {
		var err error
		header := lines[at]
		f.stray(lines[:at]...)
		switch lines = lines[at+1:]; {
		case pattern != nil:
		case string(header.text) == shivizPattern:
			given = &clockFirstLayout
		case string(header.text) == shivizDefault:
			given = &clockLastLayout
		default:
			if pattern, err = compilePattern(string(header.text)); err != nil {
				return nil, nil, nil, fmt.Errorf("%v: the ShiViz header: %w", f.place(header), err)
			}
		}
		// The second line is the delimiter, unless the writer left it out and the log begins at once.
		if len(lines) > 0 && lines[0].number == header.number+1 && f.isDelimiter(lines) {
			if delimiter == nil {
				if delimiter, err = compile("^(?:" + string(bytes.TrimSpace(lines[0].text)) + ")$"); err != nil {
					return nil, nil, nil, fmt.Errorf("%v: the ShiViz delimiter: %w", f.place(lines[0]), err)
				}
			}
			lines = lines[1:]
		}
	}
	if pattern != nil {
		given = &layout{"a ShiViz expression", pattern.read}
	}
	return lines, given, delimiter, nil
}

// isDelimiter says whether the first line is an expression: it has a named
// group, or no vector stands on it or right after it.
func (f *file) isDelimiter(lines []line) bool {
	first := lines[0].text
	if bytes.Contains(first, []byte("(?<")) {
		return true
	}
	if bytes.Contains(first, []byte("{")) {
		return false
	}
	x, err := regexp.Compile("^(?:" + string(first) + ")$")
	return err == nil && len(lines) > 1 && (!bytes.Contains(lines[1].text, []byte("{")) || slices.ContainsFunc(lines[1:], func(l line) bool {
		return x.Match(l.text) && !f.isClock(lines, 1)
	}))
}

// match joins lines, and returns the text, where each line starts in it, and the matches.
func (x *expression) match(f *file, lines []line, blanks bool) (text []byte, starts []int, matches [][]int, err error) {
	for i, l := range lines {
		// A blank line between two clock lines is an empty message.
		if l.spaced && (blanks || f.isClock(lines, i-1) && f.isClock(lines, i)) {
			text = append(text, '\n')
		}
		starts = append(starts, len(text))
		text = append(append(text, l.text...), '\n')
	}
	starts = append(starts, len(text))
	if blanks {
		text = append(text, '\n')
	}
	matches, err = x.all(text)
	return text, starts, slices.DeleteFunc(matches, func(m []int) bool { return len(bytes.TrimSpace(text[m[0]:m[1]])) == 0 }), err
}

// read makes an entry of each match, and treats the lines between as eachEntry does.
func (x *expression) read(f *file, lines []line) error {
	text, starts, matches, err := x.match(f, lines, false)
	// Blank lines count only for an expression that needs them.
	if err == nil && len(matches) < len(lines)/2 && slices.ContainsFunc(lines, func(l line) bool { return l.spaced }) {
		if spaced, at, more, err := x.match(f, lines, true); err == nil && len(more) > len(matches) {
			text, starts, matches = spaced, at, more
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	f.clocks.places = x.numbering(text, matches)
	defer func() { f.clocks.places = numbering{} }()
	lineAt := func(offset int) int {
		i, _ := slices.BinarySearch(starts, offset+1)
		return max(i-1, 0)
	}
	// bounds returns the first and last line that a match touches.
	bounds := func(n int) (int, int) {
		if n == len(matches) {
			return len(lines), len(lines)
		}
		inner := text[matches[n][0]:matches[n][1]]
		return lineAt(matches[n][1] - len(bytes.TrimLeft(inner, "\n"))), lineAt(matches[n][0] + len(bytes.TrimRight(inner, "\n")) - 1)
	}
	first, _ := bounds(0)
	f.stray(lines[:first]...)
	for n, match := range matches {
		first, last := bounds(n)
		next, _ := bounds(n + 1)
		between := lines[last+1 : max(next, last+1)]
		own := f.furtherLines(lines[first], between)
		from, to := min(starts[first], match[0]), max(starts[last+1], match[1])
		if n > 0 {
			from = max(from, matches[n-1][1])
		}
		if next == last {
			to = match[1]
		}
		x.readMatch(f, lines[first], text, match, [2][]byte{text[from:match[0]], text[match[1]:to]}, between[:own])
		f.unowned(between[own:]...)
	}
	return nil
}

// readMatch keeps further groups, and the text around the match on its lines, as attributes.
func (x *expression) readMatch(f *file, at line, text []byte, match []int, around [2][]byte, further []line) {
	e, err := f.clocks.stamp(x.group(text, match, "host"), asArray(x.group(text, match, "clock")))
	if err != nil {
		f.damaged(at, err)
		f.stray(further...)
		return
	}
	body := entry.Body{Msg: join(x.group(text, match, "event"), further)}
	var times [][]byte
	for _, name := range x.names {
		switch value := x.group(text, match, name); {
		case name == "" || name == "host" || name == "clock" || name == "event" || len(value) == 0:
		case name == "date" || name == "time" || name == "timestamp":
			times = append(times, value)
		case (name == "level" || name == "priority") && body.Level == "":
			body.Level = string(value)
		default:
			body.Attrs = append(body.Attrs, textField(name, value))
		}
	}
	for i, key := range [...]string{"prefix", "suffix"} {
		if rest := bytes.TrimSpace(around[i]); len(rest) > 0 {
			body.Attrs = append(body.Attrs, textField(key, rest))
		}
	}
	wall := f.setTime(&body, bytes.Join(times, []byte(" ")))
	if len(times) == 0 {
		wall = f.walls.find([]byte(body.Msg))
	}
	f.compose(at, e, body, wall)
}
