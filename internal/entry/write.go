package entry

import (
	"cmp"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/loggy/loggy/internal/clock"
)

// AppendJSON appends the record as the ordered log has it: its line, led by
// n and late where it has them. It adds no newline.
func (e Entry) AppendJSON(dst []byte) []byte {
	dst = append(dst, '{')
	if e.N > 0 {
		dst = append(strconv.AppendUint(append(dst, `"n":`...), e.N, 10), ',')
	}
	if e.Late {
		dst = append(dst, `"late":true,`...)
	}
	if e.Line == nil {
		e = Compose(e, Body{})
	}
	return append(dst, e.Line[1:]...)
}

// Restamp writes e's ordering fields into its line, and keeps the rest byte for byte.
func Restamp(e Entry) Entry {
	rest := slices.DeleteFunc(Fields(e.Line), func(f Field) bool {
		switch f.Key {
		case "process", "seq", "kind", "lamport", "cause", "vector":
			return true
		}
		return e.Kind == Gap && (f.Key == "from" || f.Key == "to")
	})
	return Compose(e, Body{Extra: rest})
}

// Compose returns e with a line written from its fields and from b.
func Compose(e Entry, b Body) Entry {
	line := make([]byte, 0, 96+len(b.Msg))
	if e.Kind == Gap {
		line = AppendString(append(line, `{"kind":"gap","process":`...), e.Process)
		line = strconv.AppendUint(append(line, `,"from":`...), e.From, 10)
		line = strconv.AppendUint(append(line, `,"to":`...), e.To, 10)
	} else {
		line = appendOrdering(line, e)
	}
	for _, f := range [...][2]string{{`,"time":`, b.Time}, {`,"level":`, b.Level}, {`,"msg":`, b.Msg}} {
		if f[1] != "" {
			line = AppendString(append(line, f[0]...), f[1])
		}
	}
	if len(b.Attrs) > 0 {
		line = append(appendFields(append(line, `,"attrs":{`...), b.Attrs), '}')
	}
	if len(b.Extra) > 0 {
		line = appendFields(append(line, ','), b.Extra)
	}
	e.Line = append(line, '}')
	return e
}

func appendOrdering(line []byte, e Entry) []byte {
	line = appendID(line, e.ID)
	if e.Lamport > 0 || !e.Kind.IsEntry() {
		line = strconv.AppendUint(append(line, `,"lamport":`...), uint64(e.Lamport), 10)
	}
	line = append(append(append(line, `,"kind":"`...), e.Kind.String()...), '"')
	if e.Cause.Seq > 0 {
		line = append(appendID(append(line, `,"cause":`...), e.Cause), '}')
	}
	if len(e.Vector) > 0 {
		line = append(line, `,"vector":{`...)
		for _, id := range e.Vector {
			line = append(strconv.AppendUint(append(AppendString(line, id.Process), ':'), id.Seq, 10), ',')
		}
		line[len(line)-1] = '}'
	}
	return line
}

// appendID leaves its object open.
func appendID(line []byte, id ID) []byte {
	line = AppendString(append(line, `{"process":`...), id.Process)
	return strconv.AppendUint(append(line, `,"seq":`...), id.Seq, 10)
}

func appendFields(line []byte, fields []Field) []byte {
	for i, f := range fields {
		if i > 0 {
			line = append(line, ',')
		}
		line = append(append(AppendString(line, f.Key), ':'), f.Value...)
	}
	return line
}

// Components returns v as an entry holds it: by name, without zeros.
func Components(v clock.Vector) []ID {
	ids := make([]ID, 0, len(v))
	for process, seq := range v {
		if seq > 0 {
			ids = append(ids, ID{process, seq})
		}
	}
	slices.SortFunc(ids, func(a, b ID) int { return cmp.Compare(a.Process, b.Process) })
	return ids
}

// AppendString appends s as a JSON string. Invalid UTF-8 becomes U+FFFD.
func AppendString(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	start := 0
	for i := 0; i < len(s); {
		c := s[i]
		if ordinary[c] {
			i++
			continue
		}
		if c >= utf8.RuneSelf {
			if _, size := utf8.DecodeRuneInString(s[i:]); size > 1 {
				i += size
				continue
			}
		}
		dst = append(dst, s[start:i]...)
		switch {
		case c == '"' || c == '\\':
			dst = append(dst, '\\', c)
		case c == '\n':
			dst = append(dst, `\n`...)
		case c == '\t':
			dst = append(dst, `\t`...)
		case c < ' ':
			dst = append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		default:
			dst = append(dst, "\uFFFD"...)
		}
		i++
		start = i
	}
	return append(append(dst, s[start:]...), '"')
}
