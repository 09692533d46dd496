package entry_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// members decodes an object with encoding/json. A map, unlike a struct, keeps
// keys that differ in case apart.
func members(t *testing.T, object []byte) map[string]json.RawMessage {
	t.Helper()
	return decode[map[string]json.RawMessage](t, object)
}

func decode[T any](t *testing.T, value []byte) (v T) {
	t.Helper()
	if value != nil {
		if err := json.Unmarshal(value, &v); err != nil {
			t.Fatalf("Parse took %q, but encoding/json says: %v", value, err)
		}
	}
	return v
}

// FuzzParse checks that Parse and encoding/json agree on what is JSON and on
// what it says, and that a line survives being written and read again.
func FuzzParse(f *testing.F) {
	for _, c := range accepted {
		f.Add([]byte(c.line))
	}
	for _, c := range refused {
		f.Add([]byte(c.line))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		e, err := entry.Parse(line)
		line = bytes.TrimPrefix(line, []byte("\uFEFF"))
		isObject := json.Valid(line) && utf8.Valid(line) && bytes.TrimSpace(line)[0] == '{'
		if err != nil {
			if refusal, ok := errors.AsType[*entry.Error](err); !ok || isObject && refusal.Reason == entry.NotJSON {
				t.Fatalf("refused with %#v", err)
			}
			return
		}
		if !isObject {
			t.Fatal("took what is not a JSON object")
		}
		checkOrdering(t, e, members(t, line))
		checkPassedOn(t, e, members(t, line))

		e.N, e.Late = 41, true
		again, err := entry.Parse(e.AppendJSON(nil))
		if diff := cmp.Diff(e, again, cmpopts.IgnoreFields(e, "Line")); err != nil || diff != "" {
			t.Fatalf("written and read again: %v %s", err, diff)
		}
		if diff := cmp.Diff(e.Body(), again.Body()); diff != "" {
			t.Fatalf("the body, written and read again: %s", diff)
		}
	})
}

func checkOrdering(t *testing.T, e entry.Entry, m map[string]json.RawMessage) {
	t.Helper()
	type ordering struct {
		ID, Cause         entry.ID
		Kind              string
		Lamport, From, To uint64
	}
	count := func(value []byte) uint64 { return uint64(decode[float64](t, value)) }
	want := ordering{ID: id(decode[string](t, m["process"]), count(m["seq"])), Kind: "local", Lamport: count(m["lamport"])}
	if kind := decode[string](t, m["kind"]); kind != "" {
		want.Kind = kind
	}
	if cause := members(t, m["cause"]); count(cause["seq"]) > 0 {
		want.Cause = id(decode[string](t, cause["process"]), count(cause["seq"]))
	}
	if want.Kind == "gap" {
		want.ID.Seq, want.From, want.To = 0, count(m["from"]), count(m["to"])
	}
	if diff := cmp.Diff(want, ordering{e.ID, e.Cause, e.Kind.String(), uint64(e.Lamport), e.From, e.To}); diff != "" {
		t.Fatal(diff)
	}
	// Of a component that stands twice, encoding/json takes the last, and Loggy
	// the greatest, which is the safe one.
	vector, got := clock.Vector{}, e.Clock()
	for process, value := range members(t, m["vector"]) {
		vector[process] = count(value)
	}
	relation, twice := vector.Compare(got), len(entry.Fields(m["vector"])) > len(vector)
	if relation != clock.Same && (!twice || relation != clock.Before) {
		t.Fatalf("the vector is %v, want %v", got, vector)
	}
}

func checkPassedOn(t *testing.T, e entry.Entry, m map[string]json.RawMessage) {
	t.Helper()
	if bytes.ContainsFunc(e.Line, func(r rune) bool { return r < ' ' }) {
		t.Fatalf("the line %q has a control character", e.Line)
	}
	delete(m, "n")
	delete(m, "late")
	spaces := strings.NewReplacer("\t", " ", "\r", " ", "\n", " ")
	asText := cmp.Transformer("text", func(value json.RawMessage) string { return spaces.Replace(string(value)) })
	if diff := cmp.Diff(m, members(t, e.Line), asText); diff != "" {
		t.Fatal(diff)
	}
}

// FuzzValue puts its input where Parse checks syntax alone, which FuzzParse
// seldom reaches with the ordering fields still whole.
func FuzzValue(f *testing.F) {
	for _, seed := range []string{`-0.5e+3`, `"\ud800\n é"`, `[true,false,null,{}]`, `{"a":[[]],"b":""}`, `"12345678\"9"`, `[1,]`, `-`, `1}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, value string) {
		object := []byte(`{"x":` + value + `}`)
		fields := entry.Fields(object)
		if strings.Count(value, "[")+strings.Count(value, "{") >= entry.MaxDepth {
			return
		}
		if valid := json.Valid(object) && utf8.Valid(object); valid != (fields != nil) {
			t.Fatalf("valid is %v, but the fields are %q", valid, fields)
		}
	})
}

func FuzzText(f *testing.F) {
	for _, seed := range []string{"", "john~2", "a.b *>%2E", "\"\\\n\t\x00\x7f", "é\uFFFD😀", "\xff\xc3", "a:1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		quoted, valid := entry.AppendString(nil, s), string([]rune(s))
		if got, text := decode[string](t, quoted), (entry.Field{Value: quoted}).Text(); got != valid || text != valid {
			t.Errorf("written as %s, and read as %q and %q", quoted, got, text)
		}
		escaped := entry.Escape(s)
		if got, err := entry.Unescape(escaped); got != s || err != nil || !safeToken.MatchString(escaped) {
			t.Errorf("escaped as %q, and read as %q, %v", escaped, got, err)
		}
		if got, err := entry.ParseID(id(s, 12).String()); s != "" && got != id(s, 12) {
			t.Errorf("its ID is read as %v, %v", got, err)
		}
	})
}
