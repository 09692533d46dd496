package entry_test

import (
	"encoding/json"
	"regexp"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

var safeToken = regexp.MustCompile(`^([A-Za-z0-9_~-]|%[0-9A-F]{2})*$`)

func field(key, value string) entry.Field {
	return entry.Field{Key: key, Value: json.RawMessage(value)}
}

func TestWrittenForms(t *testing.T) {
	gap := entry.NewGap("paul", 10, 12)
	gap.N = 41
	for want, e := range map[string]entry.Entry{
		full: entry.Compose(accepted[0].want, entry.Body{
			Time: "2026-12-21T10:00:00.123456Z", Level: "INFO", Msg: "received", Attrs: []entry.Field{field("hello", "57")},
		}),
		`{"n":41,"kind":"gap","process":"paul","from":10,"to":12}`: gap,
		`{"n":2,"late":true,"process":"a","seq":1,"kind":"local"}`: {ID: id("a", 1), N: 2, Late: true},
		`{"process":"a","seq":0,"lamport":0,"kind":"leave"}`:       {ID: id("a", 0), Kind: entry.Leave},
	} {
		if got := string(e.AppendJSON(nil)); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestBody(t *testing.T) {
	for rest, want := range map[string]entry.Body{
		`"msg":"a\nb","level":30,"time":null`:           {Msg: "a\nb", Level: "30"},
		`"attrs":{"z":18446744073709551615,"a":[1, 2]}`: {Attrs: []entry.Field{field("z", "18446744073709551615"), field("a", "[1, 2]")}},
		`"attrs":[1],"from":"x","trace":null`:           {Extra: []entry.Field{field("attrs", "[1]"), field("from", `"x"`), field("trace", "null")}},
		`"kind":"gap","from":1,"to":2`:                  {},
	} {
		e, err := entry.Parse([]byte(`{"process":"a","seq":1,` + rest + `}`))
		if diff := cmp.Diff(want, e.Body()); err != nil || diff != "" {
			t.Errorf("%s: %v %s", rest, err, diff)
		}
	}
}

func TestComposedEntriesReadBack(t *testing.T) {
	names, counts := rapid.StringN(1, -1, entry.MaxName), rapid.Uint64Range(1, clock.Max)
	attrs := rapid.Custom(func(t *rapid.T) entry.Field {
		return entry.Field{Key: rapid.String().Draw(t, "key"), Value: entry.AppendString(nil, rapid.String().Draw(t, "value"))}
	})
	rapid.Check(t, func(t *rapid.T) {
		vector := clock.Vector(rapid.MapOf(names, rapid.Uint64Max(clock.Max)).Draw(t, "vector"))
		body := entry.Body{Msg: rapid.String().Draw(t, "msg"), Attrs: rapid.SliceOf(attrs).Draw(t, "attrs")}
		e := entry.Compose(entry.Entry{
			ID:      id(names.Draw(t, "process"), counts.Draw(t, "seq")),
			Kind:    entry.Kind(rapid.Uint8Max(uint8(entry.Leave)).Draw(t, "kind")),
			Lamport: clock.Lamport(rapid.Uint64Max(clock.Max).Draw(t, "lamport")),
			Cause:   id(names.Draw(t, "cause"), counts.Draw(t, "cause's seq")),
			Vector:  entry.Components(vector),
			N:       rapid.Uint64Max(clock.Max).Draw(t, "n"),
			Late:    rapid.Bool().Draw(t, "late"),
		}, body)
		got, err := entry.Parse(e.AppendJSON(nil))
		if diff := cmp.Diff(e, got, cmpopts.EquateEmpty()) + cmp.Diff(body, got.Body(), cmpopts.EquateEmpty()); err != nil || diff != "" {
			t.Fatal(err, diff)
		}
		if got.Clock().Compare(vector) != clock.Same {
			t.Fatalf("the vector %v is read as %v", vector, got.Clock())
		}
	})
}

func TestNames(t *testing.T) {
	for _, c := range []struct{ process, service, escaped string }{
		{"john", "john", "john"},
		{"john~2~b", "john", "john~2~b"},
		{"a.b *>%é", "a.b *>%é", "a%2Eb%20%2A%3E%25%C3%A9"},
		{"@[`{", "@[`{", "%40%5B%60%7B"},
	} {
		if service, escaped := entry.Service(c.process), entry.Escape(c.process); service != c.service || escaped != c.escaped {
			t.Errorf("%q has service %q and is escaped as %q, want %q and %q", c.process, service, escaped, c.service, c.escaped)
		}
	}
	if name, err := entry.Unescape("a%2"); err == nil {
		t.Errorf("a cut escape is read as %q", name)
	}
	for _, s := range []string{"", "john", "john:", ":1", "john:0", "john:-1", "john:x", "john:9007199254740992"} {
		if got, err := entry.ParseID(s); err == nil {
			t.Errorf("%q is read as %v", s, got)
		}
	}
}
