package slogjson

import (
	"bytes"
	"cmp"
	"encoding"
	"encoding/json"
	"fmt"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/entry"
)

// maxValueDepth is how deep one value may nest, inside the deepest group.
const maxValueDepth = entry.MaxDepth / 2

// appendAny appends v as encoding/json writes it, and where that fails or says
// nothing, as near to that as JSON can hold.
func appendAny(dst []byte, v any) (out []byte) {
	defer func() {
		// The value's own methods run here, and a log call must survive them.
		if r := recover(); r != nil {
			if value := reflect.ValueOf(v); value.Kind() == reflect.Pointer && value.IsNil() {
				out = append(dst, "null"...)
			} else {
				out = appendString(dst, fmt.Sprintf("(%T panicked: %v)", v, r))
			}
		}
	}()
	switch v := v.(type) {
	case json.Marshaler:
	case error:
		return appendString(dst, v.Error())
	case *url.URL:
		if v != nil {
			return appendString(dst, v.Redacted())
		}
	}
	text, err := marshal(v, 0)
	// An empty object may stand for a value with hidden fields.
	if err == nil && !bytes.Contains(text, []byte("{}")) && !mayHoldError(reflect.ValueOf(v), 0) {
		return appendJSON(dst, text)
	}
	addressable := reflect.New(reflect.TypeOf(v)).Elem() // for methods with a pointer receiver
	addressable.Set(reflect.ValueOf(v))
	var w walker
	if out = w.append(dst, addressable, 0); err != nil || w.saysMore {
		return out
	}
	return appendJSON(dst, text)
}

// marshal is json.Marshal for a value that stands inside depth others.
func marshal(v any, depth int) ([]byte, error) {
	var buf bytes.Buffer
	encoder := json.NewEncoder(&buf)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(v); err != nil {
		return nil, err
	}
	text := bytes.TrimSpace(buf.Bytes())
	if depth+depthOf(text) > maxValueDepth {
		return nil, fmt.Errorf("nested more than %d deep", maxValueDepth)
	}
	return text, nil
}

// appendJSON appends what marshal returned. A json.Marshaler may have put
// invalid UTF-8 there.
func appendJSON(dst, text []byte) []byte {
	if len(text) > entry.MaxLine {
		return appendString(dst, string(text[:entry.MaxLine]))
	}
	return append(dst, bytes.ToValidUTF8(text, []byte("\uFFFD"))...)
}

func depthOf(text []byte) (deepest int) {
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			depth++
			deepest = max(deepest, depth)
		case c == '}' || c == ']':
			depth--
		}
	}
	return deepest
}

// walker writes a value part by part, so that one NaN, channel or cycle does
// not hide the rest. fmt cannot do this job: it overflows the stack on a map
// that holds itself, and shows hidden fields.
type walker struct {
	path     []visit // the pointers, maps and slices that lead to the value
	saysMore bool    // a part was written that encoding/json may show as {}, or is an error
}

type visit struct {
	address uintptr
	of      reflect.Type
}

func (w *walker) append(dst []byte, v reflect.Value, depth int) []byte {
	switch v.Kind() {
	case reflect.Invalid:
		return append(dst, "null"...)
	case reflect.Interface:
		return w.append(dst, v.Elem(), depth)
	case reflect.Pointer, reflect.Map, reflect.Slice:
		here := visit{v.Pointer(), v.Type()}
		switch {
		case v.IsNil():
			return append(dst, "null"...)
		case slices.Contains(w.path, here):
			return append(dst, `"(cycle)"`...)
		case len(w.path) > 2*maxValueDepth:
			return append(dst, tooDeep...)
		}
		w.path = append(w.path, here)
		defer func() { w.path = w.path[:len(w.path)-1] }()
	default:
	}
	methods := withMethods(v)
	switch whole := methods.Interface().(type) {
	case json.Marshaler, encoding.TextMarshaler, []byte, *[]byte:
		w.saysMore = w.saysMore || depth == 0
		return appendWhole(dst, methods, depth)
	case error:
		w.saysMore = true
		return appendString(dst, whole.Error())
	case *url.Userinfo: // its String shows the password
		w.saysMore = true
		return appendString(dst, whole.Username())
	case fmt.Stringer:
		if v.Kind() == reflect.Struct && len(membersOf(v)) == 0 {
			w.saysMore = true
			return appendString(dst, whole.String())
		}
	}
	return w.appendParts(dst, v, depth)
}

// withMethods returns v in the form that has the most methods.
func withMethods(v reflect.Value) reflect.Value {
	if v.CanAddr() && v.Kind() != reflect.Pointer {
		return v.Addr()
	}
	return v
}

func appendWhole(dst []byte, v reflect.Value, depth int) []byte {
	text, err := marshal(v.Interface(), depth)
	if err != nil {
		return appendString(dst, fmt.Sprintf("(%s: %v)", v.Type(), err))
	}
	return appendJSON(dst, text)
}

func (w *walker) appendParts(dst []byte, v reflect.Value, depth int) []byte {
	switch kind := v.Kind(); {
	case kind == reflect.Pointer:
		return w.append(dst, v.Elem(), depth)
	case v.CanFloat():
		return appendFloat(dst, v.Float())
	case v.CanComplex():
		return appendString(dst, fmt.Sprint(v.Complex()))
	case kind == reflect.Chan || kind == reflect.Func || kind == reflect.UnsafePointer:
		return appendString(dst, "("+v.Type().String()+")")
	case kind == reflect.Bool || kind == reflect.String || v.CanInt() || v.CanUint():
		return appendWhole(dst, v, depth)
	case depth >= maxValueDepth:
		return append(dst, tooDeep...)
	case kind == reflect.Slice || kind == reflect.Array:
		dst = append(dst, '[')
		for i := 0; i < v.Len() && len(dst) <= maxBytes; i++ {
			dst = append(w.append(dst, v.Index(i), depth+1), ',')
		}
		return append(bytes.TrimSuffix(dst, []byte(",")), ']')
	}
	dst = append(dst, '{')
	for _, m := range membersOf(v) {
		if len(dst) <= maxBytes {
			dst = append(w.append(appendKey(dst, m.key), m.value, depth+1), ',')
		}
	}
	return append(bytes.TrimSuffix(dst, []byte(",")), '}')
}

type member struct {
	key   string
	value reflect.Value
}

// membersOf lists a map, or the fields of a struct that encoding/json would show.
func membersOf(v reflect.Value) []member {
	var members []member
	if v.Kind() == reflect.Map {
		for key, value := range v.Seq2() {
			text := entry.Field{Value: new(walker).append(nil, key, maxValueDepth-1)}.Text()
			members = append(members, member{text, value})
		}
		slices.SortFunc(members, func(a, b member) int { return cmp.Compare(a.key, b.key) })
		return members
	}
	for field, value := range v.Fields() {
		switch tag := field.Tag.Get("json"); {
		case field.Anonymous && tag == "" && value.Kind() == reflect.Struct:
			members = append(members, membersOf(value)...)
		case field.IsExported() && tag != "-":
			name, _, _ := strings.Cut(tag, ",")
			members = append(members, member{cmp.Or(name, field.Name), value})
		}
	}
	return members
}
