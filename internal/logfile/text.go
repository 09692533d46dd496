package logfile

import (
	"bytes"
	"errors"
	"fmt"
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
	if text = plainSpaces(text); bytes.Contains(text, []byte("- GAP: ")) {
		if m := textGap.FindSubmatch(text); m != nil {
			from := parseCount(m[2])
			return entry.Entry{ID: entry.ID{Process: string(m[1])}, Kind: entry.Gap, From: from, To: max(from, parseCount(m[3]))}, body, true
		}
	}
	var cells [][]byte
	if cells, e, text = cutStamp(text); e.Seq == 0 {
		return e, body, false
	}
	for _, cell := range cells {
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

func cutCell(text []byte) (cell, rest []byte) {
	cell, rest, _ = bytes.Cut(bytes.TrimLeft(text, " "), []byte("  "))
	return cell, rest
}

// cutStamp reads the cells with the entry's name and Lamport time, and returns
// those before them too. A line without a Lamport time must have its n, or it
// could be a row of any table.
func cutStamp(text []byte) (before [][]byte, e entry.Entry, rest []byte) {
	const maxCells = 4 // n, time, level and name
	cells := make([][]byte, 0, maxCells)
	for range maxCells {
		var cell []byte
		if cell, text = cutCell(text); len(cell) == 0 {
			break
		}
		if cells = append(cells, cell); !isDigit(cell[len(cell)-1]) || !bytes.ContainsRune(cell, ':') {
			continue
		}
		id, err := entry.ParseID(string(cell))
		switch next, after := cutCell(text); {
		case err != nil:
		case bytes.HasPrefix(next, []byte("L")) && parseCount(next[1:]) > 0:
			return cells[:len(cells)-1], entry.Entry{ID: id, Lamport: clock.Lamport(parseCount(next[1:]))}, after
		case e.Seq == 0 && parseCount(cells[0]) > 0 && timeOfDayAt(cell) < 0:
			before, e.ID, rest = cells[:len(cells)-1], id, text
		}
	}
	return before, e, rest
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
	opens := func(l line) bool {
		_, _, ok := parseText(l.text)
		return ok
	}
	start, last, warned := len(f.records), uint64(0), false
	f.eachLine(lines, opens, func(l line) {
		switch e, body, ok := parseText(l.text); {
		case !ok:
			f.unowned(l)
		case f.cutOff(l) && e.Lamport == 0 && e.Kind.IsEntry() && body.Msg == "":
			f.damaged(l, errors.New("it ends at the entry's name"))
		case f.cutOff(l) && e.Kind == entry.Receive && e.Cause.Seq == 0:
			f.damaged(l, errors.New("a receive without its cause"))
		default:
			f.compose(l, e, body, f.walls.find([]byte(body.Time)))
			cell, _ := cutCell(l.text)
			n := parseCount(cell)
			if last > 0 && n > last+1 && !warned {
				f.warn(l.number, fmt.Sprintf("n leaps from %d to %d; text hides debug entries by default, so save the log with --json to have them all", last, n), false)
				warned = true
			}
			last = max(last, n)
		}
	})
	for i := range f.records[start:] {
		f.records[start+i].Foreign = false // its arrows say all that there is to know of its kind
	}
	return nil
}
