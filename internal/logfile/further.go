package logfile

import (
	"bytes"
	"errors"
	"regexp"
	"slices"

	"github.com/loggy/loggy/internal/entry"
)

// furtherLines counts the lines after an entry that go on with it. They end at
// one that begins as the entry does, or with a time: that is a record of its
// own, which lacks a clock.
func (f *file) furtherLines(first line, rest []line) int {
	for i, l := range rest {
		if !l.indented() && (f.cutOff(l) && i == 0 || f.walls.find(l.text) != 0 && !inTrace(l) || sameStart(first.text, l.text)) {
			return i
		}
	}
	return len(rest)
}

// sameStart says whether two lines have the same first word, numbers apart.
func sameStart(a, b []byte) bool {
	word := func(text []byte) []byte {
		text, _, _ = bytes.Cut(text, []byte(" "))
		return bytes.TrimRight(text, "0123456789")
	}
	return bytes.Equal(word(a), word(b))
}

// unowned reports lines between entries.
func (f *file) unowned(lines ...line) {
	for _, l := range lines {
		if f.cutOff(l) {
			f.damaged(l, errors.New("it is no whole entry"))
		} else {
			f.stray(l)
		}
	}
}

var (
	// The lines of a stack trace that are not indented, as Java, Python, Go,
	// JavaScript, .NET, Rust and Erlang print them.
	traceText = regexp.MustCompile(`^(?:[\w.$]*(?:Error|Exception|Throwable|Interrupt|Exit)(?::|$)|(?:[a-z_]\w*\.)+[A-Z][\w$]*(?::|$)|` +
		`Traceback \(|Caused by:|Exception in thread |Unhandled exception|During handling of the above |The above exception |at \S+\(|` +
		`panic: |fatal error: |goroutine \d+ |created by |exit status \d+$|thread '.*panicked at |stack backtrace:|\*\* )`)
	traceFrame = regexp.MustCompile(`^\s+(?:at |File "|\.\.\. \d+ )|^\t\S+:\d+`)
	// A logger's text, whose n is set to the right.
	numberedLine = regexp.MustCompile(`^ *\d+(?:  |$)`)
)

func inTrace(l line) bool { return traceText.Match(l.text) || traceFrame.Match(l.text) }

// standsAlone says whether a line is a record of its own, if maybe of another
// writer or damaged: a JSON object, a numbered line, or one that has a time.
func standsAlone(l line) bool {
	if l.text[0] == '{' || meantAsEntry(l.text) || numberedLine.Match(l.text) {
		return true
	}
	first, _, _ := bytes.Cut(l.text, []byte(" "))
	return !l.indented() && (epoch(first) != 0 || timeOfDayAt(l.text) >= 0 && !inTrace(l))
}

// traceLines counts the lines after an entry that go on with it, in a format
// whose entry is one line. Other writers' text stands between such entries, so
// they reach only to the last that is indented or has a stack trace's shape.
func traceLines(rest []line, opens func(line) bool) int {
	const maxPlain = 8 // lines in a row of no such shape, as in an error's own text
	count := 0
	for i, l := range rest {
		if i-count > maxPlain || standsAlone(l) || opens(l) {
			break
		}
		if l.indented() || inTrace(l) {
			count = i + 1
		}
	}
	return count
}

// eachLine gives read the lines of a format whose entry is one line, less the
// further lines of the entries that it keeps. opens knows the lines that are
// meant as entries.
func (f *file) eachLine(lines []line, opens func(line) bool, read func(line)) {
	f.records = slices.Grow(f.records, len(lines))
	for i := 0; i < len(lines); i++ {
		had := len(f.records)
		if read(lines[i]); len(f.records) > had {
			i += f.attach(lines[i+1:], opens)
		}
	}
}

// attach gives the last record its further lines from rest, and counts them.
// Those for which an entry has no room are left to be reported.
func (f *file) attach(rest []line, opens func(line) bool) int {
	r := &f.records[len(f.records)-1]
	if !r.Kind.IsEntry() {
		return 0
	}
	further := rest[:traceLines(rest, opens)]
	room := entry.MaxLine - stampRoom - len(r.Line)
	for i, l := range further {
		if room -= len(entry.AppendString(nil, string(l.text))); room < 0 {
			further = further[:i]
			break
		}
	}
	r.Further = join(nil, further)
	return len(further)
}
