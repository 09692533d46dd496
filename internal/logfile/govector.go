package logfile

import (
	"bytes"
	"errors"
	"slices"

	"github.com/loggy/loggy/internal/entry"
)

// side is where a clock line stands to its message.
type side uint8

const (
	eitherSide side = iota
	clockFirst      // and the line right after it is the message, whatever its shape
	clockLast
)

// Layouts with a line of host and vector, and the message on lines of its own.
var (
	twoLineLayout    = layout{"GoVector", eitherSide.read}
	clockFirstLayout = layout{"ShiViz", clockFirst.read}
	clockLastLayout  = layout{"ShiViz", clockLast.read}
)

var errBadClock = errors.New("its vector cannot be read, or does not count its own host")

func (s side) read(f *file, lines []line) error {
	marks := f.clockLines(lines, s == clockFirst)
	f.records = slices.Grow(f.records, len(marks))
	switch {
	case len(marks) == 0:
		f.stray(lines...)
	case s == clockFirst, s == eitherSide && f.clockComesFirst(lines, marks):
		f.readClockFirst(lines, marks)
	default:
		f.readClockLast(lines, marks)
	}
	return nil
}

// clockLines returns the indexes of the clock lines, damaged ones included.
func (f *file) clockLines(lines []line, paired bool) []int {
	var marks []int
	hosts := map[string]bool{}
	for i, l := range lines {
		if paired && len(marks) > 0 && marks[len(marks)-1] == i-1 && !l.spaced {
			continue
		}
		if c, ok := f.clocks.bare(l.text); ok {
			marks, hosts[c.Process] = append(marks, i), true
			continue
		}
		// A message may start with a host's name too, so a clock line is taken
		// for damaged only where it would not leave another without a message.
		if len(marks) > 0 && marks[len(marks)-1] == i-1 {
			continue
		}
		host, _, braced := bytes.Cut(l.text, []byte(" {"))
		if braced && !hosts[string(host)] {
			_, braced = f.clocks.whole(l.text[len(host):], host)
			braced = braced && !bytes.Contains(host, []byte(" "))
		}
		if braced && !f.isClock(lines, i+1) || f.cutOff(l) && startsClockLine(l.text, hosts) {
			marks = append(marks, i)
		}
	}
	return marks
}

func (f *file) isClock(lines []line, i int) bool {
	if i < 0 || i >= len(lines) {
		return false
	}
	_, ok := f.clocks.bare(lines[i].text)
	return ok
}

func startsClockLine(text []byte, hosts map[string]bool) bool {
	if first, rest, _ := bytes.Cut(text, []byte(" ")); len(bytes.TrimLeft(first, "0123456789")) == 0 && (len(rest) == 0 || epoch(first) != 0) {
		text = rest
	}
	text = bytes.TrimSuffix(text, []byte(" {"))
	for host := range hosts {
		if bytes.HasPrefix([]byte(host), text) {
			return true
		}
	}
	return bytes.Contains(text, []byte(` {"`)) && !bytes.HasSuffix(text, []byte("}"))
}

func (f *file) readClockFirst(lines []line, marks []int) {
	f.stray(lines[:marks[0]]...)
	for n, i := range marks {
		end := len(lines)
		if n+1 < len(marks) {
			end = marks[n+1]
		}
		f.twoLineEntry(lines[i], lines[i], lines[i+1:end])
		if i == len(lines)-1 && int(lines[i].number) >= f.total-1 && f.isClock(lines, i) && n > 0 && marks[n-1] < i-1 {
			f.warn(lines[i].number, "the file ends before this entry's message, so it seems cut off", false)
		}
	}
}

// readClockLast gives the lines between two clock lines to the second, apart
// from those that trail the first, as a stack trace does.
func (f *file) readClockLast(lines []line, marks []int) {
	timed := marks[0] > 0 && f.walls.find(lines[marks[0]-1].text) != 0 ||
		len(marks) > 1 && marks[1] > 0 && f.walls.find(lines[marks[1]-1].text) != 0
	opens := func(l line) bool { return !l.indented() && (!timed || f.walls.find(l.text) != 0) }
	start := max(marks[0]-1, 0)
	for start > 0 && !opens(lines[start]) {
		start--
	}
	f.stray(lines[:start]...)
	for n, i := range marks {
		end := len(lines)
		if n+1 < len(marks) {
			end = marks[n+1]
		}
		between := lines[i+1 : end]
		trailing := 0
		if trace := leadingTrace(between); trace > 0 && !timed && (trace < len(between) || end == len(lines)) {
			trailing = trace
		} else if len(between) > 1 || end == len(lines) {
			trailing = trailingLines(between, opens, end == len(lines))
		}
		message := lines[start:i]
		at := lines[min(start, i)]
		f.twoLineEntry(at, lines[i], append(slices.Clip(message), between[:trailing]...))
		start = i + 1 + trailing
	}
	if rest := lines[start:]; len(rest) > 0 && f.cutOff(rest[len(rest)-1]) {
		f.stray(rest[:len(rest)-1]...)
		f.damaged(rest[len(rest)-1], errors.New("no clock line follows it"))
	} else {
		f.stray(rest...)
	}
}

// leadingTrace counts the lines of a stack trace that lines begin with.
func leadingTrace(lines []line) int {
	if len(lines) < 2 || !inTrace(lines[0]) {
		return 0
	}
	for i, l := range slices.Backward(lines) {
		if inTrace(l) {
			return i + 1
		}
	}
	return 0
}

// trailingLines counts the lines after a clock line that are still its entry's.
func trailingLines(between []line, opens func(line) bool, atEnd bool) int {
	last := len(between) - 1
	for last >= 0 && !opens(between[last]) {
		last--
	}
	switch {
	case last < 0 && atEnd && slices.ContainsFunc(between, line.indented):
		return len(between)
	case last < 0:
		return 0
	case last > 0 && between[last-1].indented():
		return last // what opens after an indented block is the next message
	}
	return slices.IndexFunc(between, opens)
}

func (f *file) twoLineEntry(at, clock line, message []line) {
	c, ok := f.clocks.bare(clock.text)
	if !ok {
		f.damaged(clock, errBadClock)
		f.stray(message...)
		return
	}
	body, wall := entry.Body{Msg: join(nil, message)}, epoch(c.before)
	if wall != 0 {
		body.Time = formatWall(wall)
	} else if len(message) > 0 {
		wall = f.walls.find(message[0].text)
	}
	f.compose(at, c.Entry, body, wall)
}
