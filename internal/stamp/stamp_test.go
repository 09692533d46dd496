package stamp

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// cases gives each stamp as it is written back, or "" if it is refused.
var cases = map[string]string{
	"john~2:12:17":                         "john~2:12:17",
	" john:1:0 ; later ; v=a:1 ":           "john:1:0;v=a:1",
	"a%3Ab%2e:1:2":                         "a%3Ab%2E:1:2",
	"a:1:2;v=a:1,b:0,c:3;x=y":              "a:1:2;v=a:1,c:3",
	"a:1:2;v=a:1,b":                        "a:1:2",
	"a:9007199254740991:1":                 "a:9007199254740991:1",
	"a:9007199254740992:1":                 "",
	"a:1:9007199254740992":                 "",
	"":                                     "",
	"a:1":                                  "",
	"a:0:1":                                "",
	"a:-1:1":                               "",
	":1:1":                                 "",
	"a:1:1:1":                              "",
	"%zz:1:1":                              "",
	"%FF:1:1":                              "",
	strings.Repeat("a", 257) + ":1:1":      "",
	"a:1:1;" + strings.Repeat("x", MaxLen): "",
	"a:1:1;v=a:1" + strings.Repeat(",a:1", entry.MaxVector): "a:1:1",
}

func TestParse(t *testing.T) {
	for text, want := range cases {
		s, err := Parse(text)
		if (err != nil) != (want == "") || err == nil && s.String() != want {
			t.Errorf("Parse(%.40q) = %.40q, %v; want %q", text, s.String(), err, want)
		}
	}
}

func TestRoundTrip(t *testing.T) {
	id := rapid.Custom(func(t *rapid.T) entry.ID {
		return entry.ID{Process: rapid.StringN(1, -1, entry.MaxName).Draw(t, "name"), Seq: rapid.Uint64Range(1, clock.Max).Draw(t, "seq")}
	})
	rapid.Check(t, func(t *rapid.T) {
		want := Stamp{ID: id.Draw(t, "id"), Lamport: clock.Lamport(rapid.Uint64Max(clock.Max).Draw(t, "time"))}
		want.Vector = append(want.Vector, rapid.SliceOf(id).Draw(t, "vector")...)
		got, err := Parse(want.String())
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Fatal(err, diff)
		}
	})
}

// Whatever is accepted must make a line that a logger accepts.
func FuzzParse(f *testing.F) {
	for text := range cases {
		f.Add(text[:min(len(text), 300)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse(text[:min(len(text), 16<<10)])
		if err != nil {
			return
		}
		e := entry.Entry{ID: entry.ID{Process: "a", Seq: 1}, Lamport: s.Lamport, Cause: s.ID, Vector: s.Vector}
		if got, err := entry.Parse(entry.Compose(e, entry.Body{}).Line); err != nil || got.Cause != s.ID {
			t.Fatalf("the cause %q came out as %q, %v", s.ID, got.Cause, err)
		}
		if again, err := Parse(s.String()); err != nil || !cmp.Equal(s, again) {
			t.Fatalf("%q does not read back: %v", s.String(), err)
		}
	})
}
