package logfile

import (
	"bytes"
	"errors"
	"regexp"
	"strconv"
	"unicode"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

var textGap = regexp.MustCompile(`^ *(?:\d+  +)?-+ GAP: gave up on (.+):(\d+)(?: to (\d+), \d+ entries)? -+$`)

// parseCount returns 0 for anything but digits, and the largest count for too many.
func parseCount(digits []byte) uint64 {
	count, _ := strconv.ParseUint(string(digits), 10, 64)
	return count
}

// parseText reads a line as a logger prints it by default: cells, two spaces
// or more apart, for n, time, level, name and Lamport time, and then the
// message. Attributes stay part of the message.
func parseText(text []byte) (e entry.Entry, body entry.Body, ok bool) {
	const maxCells = 5
	if text = plainSpaces(text); bytes.Contains(text, []byte("- GAP: ")) {
		if m := textGap.FindSubmatch(text); m != nil {
			from := parseCount(m[2])
			return entry.Entry{ID: entry.ID{Process: string(m[1])}, Kind: entry.Gap, From: from, To: max(from, parseCount(m[3]))}, body, true
		}
	}
	cells := make([][]byte, 0, maxCells)
	for e.Lamport == 0 {
		var cell []byte
		if cell, text, _ = bytes.Cut(bytes.TrimLeft(text, " "), []byte("  ")); len(cell) == 0 || len(cells) == maxCells {
			return e, body, false
		}
		if cells = append(cells, cell); cell[0] == 'L' && len(cells) > 1 {
			e.Lamport = clock.Lamport(parseCount(cell[1:]))
		}
	}
	var err error
	if e.ID, err = entry.ParseID(string(cells[len(cells)-2])); err != nil {
		return e, body, false
	}
	for _, cell := range cells[:len(cells)-2] {
		if bytes.ContainsRune(cell, ':') {
			body.Time = string(cell)
		} else if unicode.IsLetter(rune(cell[0])) {
			body.Level = string(cell)
		}
	}
	for _, mark := range [...]string{"<< EARLY", "<< LATE"} {
		text = bytes.TrimSpace(bytes.TrimSuffix(text, []byte(mark)))
	}
	if rest, sends := bytes.CutPrefix(text, []byte("→")); sends {
		e.Kind, text = entry.Send, rest
	} else if rest, receives := bytes.CutPrefix(text, []byte("←")); receives {
		e.Kind = entry.Receive
		text, e.Cause = cutCause(rest)
	}
	// The padding depends on the lines before, and must not make a repeat differ.
	body.Msg = string(bytes.Join(bytes.Fields(text), []byte(" ")))
	return e, body, true
}

func cutCause(text []byte) ([]byte, entry.ID) {
	if start := bytes.LastIndex(text, []byte(" (")); start >= 0 && bytes.HasSuffix(text, []byte(")")) {
		if cause, err := entry.ParseID(string(text[start+2 : len(text)-1])); err == nil {
			return text[:start], cause
		}
	}
	return text, entry.ID{}
}

func (f *file) readText(lines []line) error {
	for i, l := range lines {
		switch e, body, ok := parseText(l.text); {
		case !ok:
			f.unowned(lines[i : i+1])
		case f.cutOff(l) && e.Kind == entry.Receive && e.Cause.Seq == 0:
			f.damaged(l, errors.New("a receive without its cause"))
		default:
			f.compose(l, e, body, f.walls.find([]byte(body.Time)))
		}
	}
	return nil
}
