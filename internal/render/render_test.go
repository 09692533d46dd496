package render

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/loggy/loggy/internal/entry"
)

func TestMain(m *testing.M) {
	time.Local = time.UTC
	os.Exit(m.Run())
}

const sample = `{"n":1,"process":"john","seq":1,"lamport":1,"kind":"send","vector":{"john":1},"time":"2026-12-21T12:00:00.123456+02:00","level":"INFO","msg":"sending","attrs":{"hello":57,"to":"ringo"}}
{"n":2,"process":"ringo","seq":1,"lamport":2,"kind":"receive","cause":{"process":"john","seq":1},"vector":{"john":1,"ringo":1},"time":"2026-12-21T10:00:01Z","level":"INFO","msg":"received","attrs":{"hello":57}}
{"n":3,"process":"pay~x1","seq":1,"level":"DEBUG","msg":"detail","attrs":{"order":7}}
{"n":4,"kind":"gap","process":"paul","from":10,"to":12}
{"n":5,"late":true,"process":"paul","seq":11,"lamport":30,"level":"warning","msg":"遅い","attrs":{"req":{"order":"7","note":"Two words"},"big":18446744073709551617},"host":"a"}
`

func printed(t *testing.T, options Options, lines string) string {
	t.Helper()
	var out strings.Builder
	if err := New(&out, options).Lines([]byte(lines)); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestText(t *testing.T) {
	options := Options{Early: func(e entry.Entry) bool { return e.N == 2 }}
	want := `   1  10:00:00.123  INFO   john:1      L1    → sending     hello=57 to=ringo
   2  10:00:01.000  INFO   ringo:1     L2    ← received    hello=57 (john:1)  << EARLY
   4  -------- GAP: gave up on paul:10 to 12, 3 entries --------
   5                WARN   paul:11     L30     遅い        req.order=7 req.note="Two words" big=18446744073709551617 host=a  << LATE
`
	lines := strings.Replace(sample, "warning", "WARN", 1)
	if diff := cmp.Diff(want, printed(t, options, lines)); diff != "" {
		t.Error(diff)
	}
	options.Colour = true
	coloured := printed(t, options, lines)
	if bare := regexp.MustCompile("\x1b[^m]*m").ReplaceAllString(coloured, ""); bare != want || bare == coloured {
		t.Errorf("colour must add escapes and nothing else:\n%s", coloured)
	}
}

func TestClassic(t *testing.T) {
	for clock, want := range map[string]string{
		"none":    "log: na ringo {received,{hello,57}}",
		"lamport": "log: 2 ringo {received,{hello,57}}",
		"vector":  "log: [{john,1},{ringo,1}] ringo {received,{hello,57}}",
	} {
		lines := strings.Split(printed(t, Options{Format: Classic, Clock: clock}, sample), "\n")
		if lines[1] != want || lines[3] != "log: na paul {gap,{10,12}}" {
			t.Errorf("%s: got %q", clock, lines)
		}
	}
}

func TestJSONIsUnchangedAndOffIsSilent(t *testing.T) {
	never := func(entry.Entry) bool { return false }
	for _, options := range []Options{{Format: JSON}, {Format: JSON, Early: never}} {
		if got := printed(t, options, sample); got != sample {
			t.Errorf("got %s", got)
		}
	}
	if got := printed(t, Options{Format: Off, Early: never}, sample); got != "" {
		t.Errorf("off prints %s", got)
	}
}

func TestLevelsAndFilters(t *testing.T) {
	for _, c := range []struct{ level, process, text, where, want string }{
		{want: "12345"},
		{level: "debug", want: "12345"},
		{level: "info", want: "1245"},
		{level: "WARN", want: "45"},
		{level: "error", want: "4"},
		{process: "pay", want: "3"},
		{process: "pa* john", want: "1345"},
		{text: "RECEIV", want: "24"},
		{text: "two words", want: "45"},
		{where: "order=7", want: "34"},
		{where: "req.order=7 host=a", want: "45"},
		{where: "hello=57 to=ringo", want: "14"},
		{where: "hello=5", want: "4"},
	} {
		options := Options{Format: JSON}
		var err error
		if options.Filter, err = NewFilter(strings.Fields(c.process), strings.Fields(c.text), strings.Fields(c.where)); err != nil {
			t.Fatal(err)
		}
		if c.level != "" && options.Level.Set(c.level) != nil {
			t.Fatalf("level %s is refused", c.level)
		}
		var got strings.Builder
		for line := range strings.Lines(printed(t, options, sample)) {
			got.WriteByte(line[len(`{"n":`)])
		}
		if got.String() != c.want {
			t.Errorf("%+v keeps %s", c, got.String())
		}
	}
}

func TestSafe(t *testing.T) {
	if got, want := Safe("a\n\x1b[2J\u009b\u202e\xff\x7f é\ufffd"), `a\n\x1b[2J\u009b\u202e\xff\x7f é`+"\ufffd"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

// FuzzOneSafeLine puts the same text into every place where a user's text stands.
func FuzzOneSafeLine(f *testing.F) {
	for _, text := range []string{"a\nb", "\x1b]0;title\a", "\r", "\u009b2J", "\u202eabc", "a \u2066b", "\u061c", "\x7f", "\u2028", `"`, " "} {
		f.Add(text)
	}
	dangerous := regexp.MustCompile(`[\x00-\x1f\x7f-\x9f\x{61c}\x{200e}\x{200f}\x{2028}-\x{202e}\x{2066}-\x{2069}]`)
	f.Fuzz(func(t *testing.T, text string) {
		s := entry.AppendString(nil, text)
		for _, layout := range []string{
			`{"process":%[1]s,"seq":1,"cause":{"process":%[1]s,"seq":1},"vector":{%[1]s:1},"time":%[1]s,"level":%[1]s,"msg":%[1]s,"attrs":{%[1]s:%[1]s,"g":{%[1]s:[%[1]s]}}}`,
			`{"kind":"gap","process":%s,"from":1,"to":1}`,
		} {
			line := fmt.Sprintf(layout, s) + "\n"
			if _, err := entry.Parse([]byte(line)); err != nil {
				return
			}
			for _, format := range []Format{Text, Classic, JSON} {
				for _, level := range []Level{{}, {"any", allLevels + 1}} {
					out := strings.TrimSuffix(printed(t, Options{Format: format, Level: level}, line), "\n")
					if dangerous.MatchString(out) || !utf8.ValidString(out) {
						t.Errorf("%v prints %q", format, out)
					}
					var before, after any
					if format == JSON && (json.Unmarshal([]byte(line), &before) != nil || json.Unmarshal([]byte(out), &after) != nil || !reflect.DeepEqual(before, after)) {
						t.Errorf("%s became %s", line, out)
					}
				}
			}
		}
	})
}

// BenchmarkLines prints batches of 256 entries. "parse" only decodes them, as a baseline.
func BenchmarkLines(b *testing.B) {
	const batch = 256
	lines := []byte(strings.Repeat(strings.Join(strings.SplitAfter(sample, "\n")[:2], ""), batch/2))
	run := func(name string, step func([]byte) error) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if err := step(lines); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N*batch)/b.Elapsed().Seconds(), "entries/s")
		})
	}
	var parser entry.Parser
	run("parse", func(lines []byte) error {
		for line := range bytes.Lines(lines) {
			if _, err := parser.Parse(line); err != nil {
				return err
			}
		}
		return nil
	})
	for _, format := range []Format{JSON, Text, Classic} {
		run(format.String(), New(io.Discard, Options{Format: format}).Lines)
	}
}
