package logfile

import (
	"bytes"
	"encoding/json"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

var nativeLayout = layout{"Loggy's JSON Lines", (*file).readNative}

// readNative leaves every line as it is.
func (f *file) readNative(lines []line) error {
	f.eachLine(lines, isObject, func(l line) {
		e, err := f.parser.Parse(l.text)
		switch {
		case err == nil:
			f.keep(l, history.Record{Entry: e, Wall: f.walls.find(timeField(e))})
		case meantAsEntry(l.text), f.cutOff(l) && l.text[0] == '{' && !json.Valid(l.text):
			f.damaged(l, err)
		default:
			f.stray(l)
		}
	})
	return nil
}

func isObject(l line) bool { return flatten(bytes.TrimSpace(l.text)) != nil }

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
