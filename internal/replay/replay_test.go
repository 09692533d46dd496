package replay

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/naive"
)

type fataler interface{ Fatal(...any) }

func prepare(t fataler, config Config, lines ...string) *Replay {
	var entries []entry.Entry
	for _, line := range lines {
		entries = append(entries, parse(t, []byte(line)))
	}
	r, err := New(entries, config)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func parse(t fataler, line []byte) entry.Entry {
	e, err := entry.Parse(line)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// Whatever a log without cycles lacks or has twice, a logger in which no time
// passes must release all of it.
func TestNothingIsWaitedFor(t *testing.T) {
	name, seq := rapid.SampledFrom([]string{"a", "b", "c~1"}), rapid.IntRange(1, 5)
	line := rapid.Custom(func(t *rapid.T) string {
		own := seq.Draw(t, "seq")
		return fmt.Sprintf(`{"process":%q,"seq":%d,"lamport":%d,"cause":{"process":%q,"seq":%d}}`,
			name.Draw(t, "process"), own, seq.Draw(t, "lamport"), name.Draw(t, "sender"), rapid.IntRange(0, own-1).Draw(t, "sent"))
	})
	rapid.Check(t, func(t *rapid.T) {
		config := Config{
			Jitter: rapid.SampledFrom([]time.Duration{0, 1, time.Second}).Draw(t, "jitter"),
			Seed:   rapid.Uint64().Draw(t, "seed"), Suffix: rapid.SampledFrom([]string{"", "x"}).Draw(t, "suffix"),
		}
		r := prepare(t, config, rapid.SliceOfN(line, 1, 12).Draw(t, "lines")...)
		q := holdback.New(holdback.Config{Rule: rapid.SampledFrom([]holdback.Rule{holdback.Vector, holdback.Lamport}).Draw(t, "rule")})
		var log []byte
		for _, s := range r.steps {
			if s.at > config.Jitter {
				t.Fatalf("a delay of %v", s.at)
			}
			q.Add(parse(t, s.line))
			for _, release := range q.Take() {
				log = append(release.AppendJSON(log), '\n')
			}
		}
		report, err := naive.Check(log)
		if err != nil || report.Err() != nil || report.Entries != r.Entries() {
			t.Fatalf("%d of %d entries are out; %v %v\n%s", report.Entries, r.Entries(), err, report.Err(), log)
		}
	})
}

func TestDelaysMixProcessesButKeepEachInOrder(t *testing.T) {
	var lines []string
	for i := range 200 {
		lines = append(lines, fmt.Sprintf(`{"process":"p%d","seq":%d}`, i/50, i%50+1))
	}
	published := func(config Config) (out []string) {
		last := map[string]uint64{}
		for _, s := range prepare(t, config, lines...).steps {
			if e := parse(t, s.line); e.Kind.IsEntry() {
				if last[e.Process]++; last[e.Process] != e.Seq {
					t.Fatalf("%v is out of its process's order", e.ID)
				}
				out = append(out, string(s.line))
			}
		}
		return out
	}
	first := published(Config{Jitter: time.Second, Seed: 1})
	switch {
	case !slices.Equal(published(Config{}), lines):
		t.Error("no jitter must keep the order given")
	case !slices.Equal(published(Config{Jitter: time.Second, Seed: 1}), first):
		t.Error("one seed gave two orders")
	case slices.Equal(published(Config{Jitter: time.Second, Seed: 2}), first):
		t.Error("two seeds gave one order")
	}
}

func TestSuffixChangesOnlyNames(t *testing.T) {
	const line = `{"process":"a%[1]s","seq":1,"kind":"receive","cause":{"process":"b~2%[2]s","seq":1},"vector":{"a%[1]s":1,"b~2%[2]s":1},"msg":{"a":1},"from":"a","big":18446744073709551617}`
	got := renamed(parse(t, fmt.Appendf(nil, line, "", "")), "x").Line
	if want := fmt.Appendf(nil, line, "~x", "-x"); !bytes.Equal(got, want) {
		t.Errorf(" got %s\nwant %s", got, want)
	}
	long := parse(t, fmt.Appendf(nil, `{"process":%q,"seq":1}`, strings.Repeat("a", entry.MaxName)))
	if _, err := New([]entry.Entry{long}, Config{Suffix: "x"}); err == nil {
		t.Error("a name that the suffix makes too long was accepted")
	}
}
