package entry

import "encoding/json"

// Field is a key with its JSON value, byte for byte.
type Field struct {
	Key   string
	Value json.RawMessage
}

// Text returns a string value without its quotes, and any other as JSON.
func (f Field) Text() string {
	if len(f.Value) > 1 && f.Value[0] == '"' {
		return string(unquote(f.Value))
	}
	return string(f.Value)
}

// Body is the user's part of a line. A time, level or msg that is not a
// string is given as its JSON.
type Body struct {
	Time, Level, Msg string
	Attrs            []Field // in the line's order
	Extra            []Field // fields that Loggy does not know, and attrs that are no object
}

// Body decodes the user's part of the entry. Its values share e.Line's bytes.
func (e Entry) Body() Body {
	var b Body
	for _, f := range Fields(e.Line) {
		switch {
		case fieldNamed([]byte(f.Key)).orders(e.Kind):
		case string(f.Value) == "null" && (f.Key == "time" || f.Key == "level" || f.Key == "msg" || f.Key == "attrs"):
		case f.Key == "time":
			b.Time = f.Text()
		case f.Key == "level":
			b.Level = f.Text()
		case f.Key == "msg":
			b.Msg = f.Text()
		case f.Key == "attrs" && f.Value[0] == '{':
			b.Attrs = append(b.Attrs, Fields(f.Value)...)
		default:
			b.Extra = append(b.Extra, f)
		}
	}
	return b
}

// Fields returns the members of a JSON object in their order, or nil if
// object is anything else.
func Fields(object []byte) []Field {
	var fields []Field
	s := scanner{data: object}
	for more := s.open(); more; more = s.next() {
		key := s.key()
		fields = append(fields, Field{string(key), s.value(1)})
	}
	if s.err != nil {
		return nil
	}
	return fields
}
