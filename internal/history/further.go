package history

import (
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/entry"
)

// joinFurther runs after repeats are known: a logger that crashes prints an
// entry once with its own stack trace after it, and once without.
func (h *History) joinFurther() {
	for at := range h.records {
		if r := &h.records[at]; r.Further != "" {
			r.Line, r.Further = withFurther(r.Entry, r.Further), ""
		}
	}
}

// adopt takes over the further lines of a repeat, if r has room for them.
func (r *Record) adopt(further string) bool {
	if further == "" || strings.Contains(r.Further, further) {
		return true
	}
	further = strings.TrimPrefix(r.Further+"\n"+further, "\n")
	if len(withFurther(r.Entry, further)) > entry.MaxLine {
		return false
	}
	r.Further = further
	return true
}

// withFurther returns e's line with a longer message, and all else in its place.
func withFurther(e entry.Entry, further string) []byte {
	if msg := e.Body().Msg; msg != "" {
		further = msg + "\n" + further
	}
	fields := entry.Fields(e.Line)
	isMsg := func(f entry.Field) bool { return f.Key == "msg" }
	if !slices.ContainsFunc(fields, isMsg) {
		fields = append(fields, entry.Field{Key: "msg"})
	}
	line := []byte("{")
	for _, f := range fields {
		if line = append(entry.AppendString(line, f.Key), ':'); isMsg(f) {
			line = entry.AppendString(line, further)
		} else {
			line = append(line, f.Value...)
		}
		line = append(line, ',')
	}
	line[len(line)-1] = '}'
	return line
}
