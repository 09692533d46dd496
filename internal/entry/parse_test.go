package entry_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

func id(process string, seq uint64) entry.ID { return entry.ID{Process: process, Seq: seq} }

const full = `{"process":"ringo","seq":2,"lamport":4,"kind":"receive","cause":{"process":"john","seq":3},` +
	`"vector":{"john":3,"ringo":2},"time":"2026-12-21T10:00:00.123456Z","level":"INFO","msg":"received","attrs":{"hello":57}}`

var accepted = []struct {
	name, line string
	want       entry.Entry
	kept       string // the entry's Line, if it is not line
}{
	{name: "every field", line: full, want: entry.Entry{
		ID: id("ringo", 2), Lamport: 4, Kind: entry.Receive, Cause: id("john", 3), Vector: []entry.ID{id("john", 3), id("ringo", 2)},
	}},
	{name: "the least", line: `{"process":"a","seq":1}`, want: entry.Entry{ID: id("a", 1)}},
	{name: "nulls", line: `{"process":"a","seq":1,"kind":null,"lamport":null,"cause":null,"vector":null}`, want: entry.Entry{ID: id("a", 1)}},
	{name: "zero components", line: `{"process":"a","seq":1,"vector":{"b":0}}`, want: entry.Entry{ID: id("a", 1)}},
	{name: "a zero cause", line: `{"process":"a","seq":1,"cause":{"process":"b","seq":0}}`, want: entry.Entry{ID: id("a", 1)}},
	{name: "numbers as floats", line: `{"process":"a","seq":3.0,"lamport":1e6}`, want: entry.Entry{ID: id("a", 3), Lamport: 1e6}},
	{name: "the largest numbers", line: `{"process":"a","seq":9007199254740991,"lamport":9007199254740991}`, want: entry.Entry{ID: id("a", clock.Max), Lamport: clock.Max}},
	{name: "escapes", line: `{"proc\u0065ss":"\"\u00e9\ud83d\ude00","seq":1,"kind":"s\u0065nd"}`, want: entry.Entry{ID: id("\"é😀", 1), Kind: entry.Send}},
	{name: "keys are case-sensitive", line: `{"process":"a","seq":1,"Seq":"x"}`, want: entry.Entry{ID: id("a", 1)}},
	{name: "the user's from and to", line: `{"process":"a","seq":1,"from":"x","to":[1]}`, want: entry.Entry{ID: id("a", 1)}},
	{name: "ordering names inside attrs", line: `{"attrs":{"n":5,"seq":9},"process":"a","seq":1}`, want: entry.Entry{ID: id("a", 1)}},
	{name: "a first heartbeat", line: `{"process":"a","seq":0,"kind":"heartbeat"}`, want: entry.Entry{ID: id("a", 0), Kind: entry.Heartbeat}},
	{name: "a gap", line: `{"kind":"gap","process":"a","from":10,"to":12}`, want: entry.Entry{ID: id("a", 0), Kind: entry.Gap, From: 10, To: 12}},
	{name: "n and late", line: `{"n":7,"process":"a","late":true,"seq":1}`, want: entry.Entry{ID: id("a", 1), N: 7, Late: true}, kept: `{"process":"a","seq":1}`},
	{name: "any n and late", line: `{"process":"a","seq":1,"n":"x","late":[],"n":null}`, want: entry.Entry{ID: id("a", 1)}, kept: `{"process":"a","seq":1}`},
	{name: "a mark and CRLF", line: "\uFEFF {\"process\":\"a\",\"seq\":1}\r\n", want: entry.Entry{ID: id("a", 1)}, kept: `{"process":"a","seq":1}`},
	{name: "breaks between values", line: "{\"process\":\r\"a\",\"seq\":\t1}", want: entry.Entry{ID: id("a", 1)}, kept: `{"process": "a","seq": 1}`},
}

func TestParse(t *testing.T) {
	for _, c := range accepted {
		t.Run(c.name, func(t *testing.T) {
			got, err := entry.Parse([]byte(c.line))
			if err != nil {
				t.Fatal(err)
			}
			if c.want.Line = []byte(c.line); c.kept != "" {
				c.want.Line = []byte(c.kept)
			}
			if diff := cmp.Diff(c.want, got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

var refused = []struct {
	line   string
	reason entry.Reason
	says   string
}{
	{``, entry.NotJSON, "an object at byte 1"},
	{`[1]`, entry.NotJSON, "an object at byte 1"},
	{`{"process":"a","seq":1`, entry.NotJSON, "at byte 23"},
	{`{"process":"a","seq":1,}`, entry.NotJSON, "at byte 24"},
	{`{"process":"a","seq":1}{}`, entry.NotJSON, "the end of the line"},
	{"{\"process\":\"a\",\"seq\":1}\x00", entry.NotJSON, "the end of the line"},
	{`{"process":"a","seq":01}`, entry.NotJSON, "at byte 23"},
	{`{"process":"a","seq":1,"x":1.}`, entry.NotJSON, "a digit"},
	{`{"process":"a","seq":1,"x":NaN}`, entry.NotJSON, "a value"},
	{`{"process":"a","seq":1,"x":"\q"}`, entry.NotJSON, "a valid escape"},
	{"{\"process\":\"a\",\"seq\":1,\"x\":\"\x1b[2J\"}", entry.NotJSON, "at byte 29"},
	{"{\"process\":\"a\",\"seq\":1,\"x\":\"\xff\"}", entry.NotJSON, "invalid UTF-8 at byte 29"},
	{`{}`, entry.MissingField, `"process"`},
	{`{"process":null,"seq":1}`, entry.MissingField, `"process"`},
	{`{"process":"a"}`, entry.MissingField, `"seq"`},
	{`{"process":"a","seq":1,"cause":{"seq":1}}`, entry.MissingField, `"cause"`},
	{`{"process":"a","kind":"gap","from":1}`, entry.MissingField, `"to"`},
	{`{"process":"","seq":1}`, entry.BadField, `"process"`},
	{`{"process":7,"seq":1}`, entry.BadField, "a string"},
	{`{"process":"a","seq":"1"}`, entry.BadField, "a number"},
	{`{"process":"a","seq":1,"kind":"Send"}`, entry.BadField, `"kind"`},
	{`{"process":"a","seq":1,"cause":"b:1"}`, entry.BadField, `"cause"`},
	{`{"process":"a","seq":1,"vector":[1]}`, entry.BadField, `"vector"`},
	{`{"process":"a","seq":1,"vector":{"":1}}`, entry.BadField, `"vector"`},
	{`{"process":"a","seq":1,"process":"b"}`, entry.BadField, "twice"},
	{`{"process":"a","seq":1,"cause":{"process":"b","seq":1,"seq":2}}`, entry.BadField, "twice"},
	{`{"process":"a","kind":"gap","from":1,"to":2,"to":null}`, entry.BadField, "twice"},
	{`{"process":"a","seq":0}`, entry.OutOfRange, "count from 1"},
	{`{"process":"a","seq":-1}`, entry.OutOfRange, `"seq"`},
	{`{"process":"a","seq":1.5}`, entry.OutOfRange, `"seq"`},
	{`{"process":"a","seq":9007199254740992}`, entry.OutOfRange, `"seq"`},
	{`{"process":"a","seq":18446744073709551617}`, entry.OutOfRange, `"seq"`},
	{`{"process":"a","seq":1,"lamport":1e999}`, entry.OutOfRange, `"lamport"`},
	{`{"process":"a","kind":"gap","from":3,"to":2}`, entry.OutOfRange, "from <= to"},
	{`{"process":"a","kind":"gap","from":"1","to":2}`, entry.OutOfRange, "from <= to"},
}

func wantRefusal(t *testing.T, line string, reason entry.Reason, says string) {
	t.Helper()
	_, err := entry.Parse([]byte(line))
	refusal, ok := errors.AsType[*entry.Error](err)
	if !ok || refusal.Reason != reason || !strings.Contains(err.Error(), says) {
		t.Errorf("%.80q: got %#v, want %s with %q", line, err, reason, says)
	}
}

func TestParseRefuses(t *testing.T) {
	for _, c := range refused {
		wantRefusal(t, c.line, c.reason, c.says)
	}
}

func TestLimitsAreExact(t *testing.T) {
	const head = `{"process":"a","seq":1,`
	for _, c := range []struct {
		limit  int
		reason entry.Reason
		line   func(n int) string
	}{
		{entry.MaxLine, entry.TooLong, func(n int) string {
			return head + `"msg":"` + strings.Repeat("x", n-len(head+`"msg":""}`)) + `"}`
		}},
		{entry.MaxDepth, entry.TooDeep, func(n int) string {
			return head + `"x":` + strings.Repeat("[", n-1) + strings.Repeat("]", n-1) + `}`
		}},
		{entry.MaxName, entry.BadField, func(n int) string {
			return `{"process":"` + strings.Repeat("x", n) + `","seq":1}`
		}},
		{entry.MaxVector, entry.TooWide, func(n int) string {
			components := make([]string, n)
			for i := range components {
				components[i] = fmt.Sprintf(`"p%d":1`, i)
			}
			return head + `"vector":{` + strings.Join(components, ",") + `}}`
		}},
	} {
		wantRefusal(t, c.line(c.limit+1), c.reason, fmt.Sprint(c.limit))
		e, err := entry.Parse([]byte(c.line(c.limit)))
		if err != nil {
			t.Fatalf("at the limit of %d: %v", c.limit, err)
		}
		e.N, e.Late = clock.Max, true
		if _, err := entry.Parse(e.AppendJSON(nil)); err != nil {
			t.Errorf("at the limit of %d, as the ordered log has it: %v", c.limit, err)
		}
	}
}

func TestParserKeepsLinesApart(t *testing.T) {
	var p entry.Parser
	line := []byte(full)
	first, err := p.Parse(line)
	if err != nil {
		t.Fatal(err)
	}
	clear(line)
	for _, c := range refused {
		if _, err := p.Parse([]byte(c.line)); err == nil {
			t.Errorf("%q passes in a used parser", c.line)
		}
	}
	if _, err := p.Parse([]byte(`{"process":"x","seq":9,"vector":{"x":9,"y":8}}`)); err != nil {
		t.Fatal(err)
	}
	first.Line = nil
	if diff := cmp.Diff(accepted[0].want, first); diff != "" {
		t.Errorf("later lines changed the first entry: %s", diff)
	}
}
