package writer

import (
	"bytes"
	"unicode/utf8"

	"github.com/loggy/loggy/internal/entry"
)

const (
	cutMark = `"cut":true}`
	// leastValue is the size below which a value is not cut further. Past that,
	// the last attributes are left out instead.
	leastValue = 64
)

// cutBody returns the user's part of line as a marked object of at most limit
// bytes, or else just the mark. The longest values lose the most, so that an
// id beside a huge payload stays whole.
func cutBody(line []byte, limit int) []byte {
	var fields, attrs []entry.Field
	for _, f := range entry.Fields(line) {
		switch f.Key {
		case "time", "level", "msg":
			fields = append(fields, f)
		case "attrs":
			attrs = entry.Fields(f.Value)
		}
	}
	longest := limit
	for {
		body := appendCut([]byte("{"), fields, longest)
		if len(attrs) > 0 {
			body = appendCut(append(body, `"attrs":{`...), attrs, longest)
			body = append(body[:len(body)-1], "},"...)
		}
		switch body = append(body, cutMark...); {
		case len(body) <= limit:
			return body
		case longest > leastValue:
			longest = max(leastValue, longest*3/4)
		case len(attrs) > 0:
			attrs = attrs[:len(attrs)*3/4]
		default:
			return []byte("{" + cutMark)
		}
	}
}

// appendCut appends members, each with its comma.
func appendCut(dst []byte, fields []entry.Field, longest int) []byte {
	for _, f := range fields {
		dst = append(entry.AppendString(dst, shorten(f.Key, longest)), ':')
		if len(f.Value) <= longest {
			dst = append(dst, f.Value...)
		} else {
			dst = entry.AppendString(dst, shorten(f.Text(), longest))
		}
		dst = append(dst, ',')
	}
	return dst
}

func shorten(text string, size int) string {
	if len(text) <= size {
		return text
	}
	for size > 0 && !utf8.RuneStart(text[size]) {
		size--
	}
	return text[:size] + "…"
}

// cutLine cuts an entry to limit bytes, if its ordering fields allow. A vector
// that takes much of the room goes: the cause gives the same order.
func cutLine(e entry.Entry, limit int) []byte {
	head := entry.Compose(e, entry.Body{}).Line
	if len(head) > limit/2 {
		e.Vector = nil
		head = entry.Compose(e, entry.Body{}).Line
	}
	head[len(head)-1] = ','
	return append(head, cutBody(e.Line, limit-len(head)+1)[1:]...)
}

// split divides b into batches of at most limit bytes, and says how many
// entries it had to cut. This is done when publishing because the broker's
// limit is unknown until the connection is up, and may differ after a reconnect.
func split(b *batch, limit int) (parts []*batch, cut uint64) {
	var parser entry.Parser
	part := new(batch)
	for line := range bytes.Lines(b.lines) {
		e, err := parser.Parse(line)
		isEntry := err == nil && e.Kind.IsEntry()
		size := len(line)
		if isEntry && size > limit {
			if !bytes.HasSuffix(e.Line, []byte(cutMark)) {
				cut++
			}
			line = append(cutLine(e, limit-1), '\n')
		}
		if len(part.lines) > 0 && len(part.lines)+len(line) > limit {
			parts, part = append(parts, part), new(batch)
		}
		part.lines = append(part.lines, line...)
		part.bytes += size
		if isEntry {
			part.entries++
		}
	}
	// Lines that an earlier split cut still count for their first size.
	part.bytes += b.bytes - len(b.lines)
	return append(parts, part), cut
}
