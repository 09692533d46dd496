package logfile

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

var nativeLayout = layout{"Loggy's JSON Lines", (*file).readNative}

// readNative leaves every line as it is. Text between the lines is another
// writer's, and is reported.
func (f *file) readNative(lines []line) error {
	f.records = slices.Grow(f.records, len(lines))
	for _, l := range lines {
		e, err := f.parser.Parse(l.text)
		switch {
		case err == nil:
			f.keep(l, history.Record{Entry: e, Wall: f.walls.find(timeField(e))})
		case meantAsEntry(l.text), f.cutOff(l) && l.text[0] == '{' && !json.Valid(l.text):
			f.damaged(l, err)
		default:
			f.stray(l)
		}
	}
	return nil
}

// meantAsEntry tells a faulty line of Loggy's from other programs' JSON.
func meantAsEntry(text []byte) bool {
	text = bytes.TrimSpace(text)
	has := func(key string) bool { return bytes.Contains(text, []byte(key)) }
	return bytes.HasPrefix(text, []byte("{")) && (has(`"process"`) && has(`"seq"`) ||
		(has(`"process"`) || has(`"seq"`)) && (has(`"lamport"`) || has(`"kind"`) || !json.Valid(text)))
}

// timeField returns the entry's time without decoding the rest of its line, if it can.
func timeField(e entry.Entry) []byte {
	before, after, found := bytes.Cut(e.Line, []byte(`"time"`))
	if !found {
		return nil
	}
	if value, found := bytes.CutPrefix(after, []byte(`:"`)); found && bytes.Count(before, []byte("{")) == bytes.Count(before, []byte("}"))+1 {
		value, _, _ = bytes.Cut(value, []byte(`"`))
		return value
	}
	return []byte(e.Body().Time)
}

// joinJSON puts each object on one line where a formatter has spread it over
// many, or has put all into one array. It leaves other text as it is.
func joinJSON(lines []line) []line {
	if len(lines) == 0 {
		return nil
	}
	first := bytes.TrimSpace(lines[0].text)
	array := string(first) == "[" || bytes.HasPrefix(first, []byte("[")) && bytes.HasPrefix(bytes.TrimSpace(first[1:]), []byte("{"))
	if !array && string(first) != "{" {
		return lines
	}
	var text []byte
	ends := make([]int, len(lines))
	for i, l := range lines {
		text = append(append(text, l.text...), '\n')
		ends[i] = len(text)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	if array {
		_, _ = decoder.Token() // the bracket
	}
	var joined []line
	lineAt := func(offset int) int {
		i, _ := slices.BinarySearch(ends, offset+1)
		return i
	}
	end := 0
	for decoder.More() {
		var value json.RawMessage
		var compact bytes.Buffer
		if decoder.Decode(&value) != nil || json.Compact(&compact, value) != nil {
			break
		}
		end = int(decoder.InputOffset())
		joined = append(joined, line{text: compact.Bytes(), number: lines[lineAt(end-len(value))].number})
	}
	if len(joined) == 0 {
		return lines
	}
	if rest := bytes.TrimLeft(text[end:], " \t\n,]"); len(rest) > 0 {
		i := lineAt(len(text) - len(rest))
		joined = append(joined, line{text: rest[:bytes.IndexByte(rest, '\n')], number: lines[i].number})
		joined = append(joined, lines[i+1:]...)
	}
	return joined
}

// The lines of Loggy's text format.
var (
	textEntry = regexp.MustCompile(`^ *(?:\d+  +)?(?:(\d\d:\d\d:\d\d\.\d{3})  +)?(?:([A-Za-z]+(?:[+-]\d+)?)  +)?(\S+(?: \S+)*):(\d+)  +L(\d+)(?:  +([→←])? ?|$)`)
	textEnd   = regexp.MustCompile(`(?:^|\s)\((.+):(\d+)\)$`)
	textGap   = regexp.MustCompile(`^ *(?:\d+  +)?-+ GAP: gave up on (.+):(\d+)(?: to (\d+), \d+ entries)? -+$`)
)

func parseCount(digits []byte) uint64 {
	count, _ := strconv.ParseUint(string(digits), 10, 64) // the largest, if it is too large
	return count
}

// parseText reads a line as a logger prints it by default. Attributes stay part of the message.
func parseText(text []byte) (e entry.Entry, body entry.Body, ok bool) {
	if bytes.Contains(text, []byte("- GAP: ")) {
		if m := textGap.FindSubmatch(text); m != nil {
			from := parseCount(m[2])
			return entry.Entry{ID: entry.ID{Process: string(m[1])}, Kind: entry.Gap, From: from, To: max(from, parseCount(m[3]))}, body, true
		}
	}
	if !bytes.Contains(text, []byte("  L")) {
		return e, body, false
	}
	m := textEntry.FindSubmatch(text)
	if m == nil || parseCount(m[4]) == 0 {
		return e, body, false
	}
	e = entry.Entry{ID: entry.ID{Process: string(m[3]), Seq: parseCount(m[4])}, Lamport: clock.Lamport(parseCount(m[5]))}
	rest := text[len(m[0]):]
	for _, mark := range [...]string{"<< EARLY", "<< LATE"} {
		rest = bytes.TrimRight(bytes.TrimSuffix(rest, []byte(mark)), " ")
	}
	switch string(m[6]) {
	case "→":
		e.Kind = entry.Send
	case "←":
		e.Kind = entry.Receive
		start := bytes.LastIndex(rest, []byte(" (")) + 1
		if cause := textEnd.FindSubmatch(rest[start:]); cause != nil {
			e.Cause = entry.ID{Process: string(cause[1]), Seq: parseCount(cause[2])}
			rest = rest[:len(rest)-len(cause[0])]
		}
	}
	// The padding depends on the lines before, and must not make a repeat differ.
	return e, entry.Body{Time: string(m[1]), Level: string(m[2]), Msg: string(bytes.Join(bytes.Fields(rest), []byte(" ")))}, true
}

func (f *file) readText(lines []line) error {
	for i, l := range lines {
		if e, body, ok := parseText(l.text); ok {
			f.compose(l, e, body, f.walls.find([]byte(body.Time)))
		} else {
			f.unowned(lines[i : i+1])
		}
	}
	return nil
}
