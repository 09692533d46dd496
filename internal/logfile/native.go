package logfile

import (
	"bytes"
	"encoding/json"
	"slices"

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
		if rest[0] == '{' && len(rest) < entry.MaxLine { // an object that is cut off
			return append(joined, line{text: bytes.ReplaceAll(rest, []byte("\n"), nil), number: lines[i].number})
		}
		joined = append(joined, line{text: rest[:bytes.IndexByte(rest, '\n')], number: lines[i].number})
		joined = append(joined, lines[i+1:]...)
	}
	return joined
}
