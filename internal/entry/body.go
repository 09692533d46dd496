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
	s := scanner{data: e.Line}
	for more := s.open(); more; more = s.next() {
		key := s.key()
		if string(key) == "attrs" && s.peek() == '{' {
			b.Attrs = s.members(b.Attrs, 2)
			continue
		}
		f := Field{Value: s.value(1)}
		var text *string
		switch string(key) {
		case "time":
			text = &b.Time
		case "level":
			text = &b.Level
		case "msg":
			text = &b.Msg
		}
		switch {
		case fieldNamed(key).orders(e.Kind):
		case string(f.Value) == "null" && (text != nil || string(key) == "attrs"):
		case text != nil:
			*text = f.Text()
		default:
			b.Extra = append(b.Extra, Field{string(key), f.Value})
		}
	}
	if s.err != nil {
		return Body{}
	}
	return b
}

// Fields returns the members of a JSON object in their order, or nil if
// object is anything else.
func Fields(object []byte) []Field {
	s := scanner{data: object}
	fields := s.members(nil, 1)
	if s.peek(); s.err != nil || s.at < len(object) {
		return nil
	}
	return fields
}

// members appends those of an object, whose values stand inside depth others.
func (s *scanner) members(fields []Field, depth int) []Field {
	for more := s.open(); more; more = s.next() {
		if fields == nil {
			fields = make([]Field, 0, 4)
		}
		key := s.key()
		fields = append(fields, Field{string(key), s.value(depth)})
	}
	return fields
}
