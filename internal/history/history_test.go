package history_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

func TestOrder(t *testing.T) {
	for _, test := range []struct{ name, log, want string }{
		{"a log in order stays", "b:1; b:2; a:1; a:2 <b:1", "b:1 b:2 a:1 a:2"},
		{"backlogs are mixed", "a:1; a:2; a:3 <b:3; b:1; b:2; b:3", "a:1 b:1 a:2 b:2 b:3 a:3"},
		{"concurrent entries go by wall time", "a:1 @1; a:2 @4; b:1 @2; b:2 @3", "a:1 b:1 b:2 a:2"},
		{"equal wall times", "a:2 @1; a:1 @1; b:1 @1 <a:2", "a:1 a:2 b:1"},
		{"a slow clock waits", "a:1 @50; b:1 @10 <a:1; b:2 @11; c:1 @20", "c:1 a:1 b:1 b:2"},
		{"one time far ahead holds nothing back", "a:1 @1; a:2 @9000; a:3 @3; a:4 @5; b:1 @4", "a:1 a:2 a:3 b:1 a:4"},
		{"one time far behind drags nothing forward", "a:1 @20; a:2 @22; a:3 @1; a:4 @24; b:1 @21; b:2 @23", "a:1 b:1 a:2 a:3 b:2 a:4"},
		{"an absurd last send", "a:1 @1; a:2 @4000000000; b:1 @2 <a:2; c:1 @3", "a:1 a:2 b:1 c:1"},
		{"Lamport times outrank wall times where they are all there is", "a:1 L1 @9; b:1 L2 @1; a:2 L3 @10", "a:1 b:1 a:2"},
		{"and not where no message passed", "a:1 L1 @1; a:2 L2 @2; b:1 L1 @3", "a:1 a:2 b:1"},
		{"holes", "b:1 <a:3; a:2; a:5", "gap(a 1-1) a:2 gap(a 3-4) a:5 b:1"},
		{"a host that logged nothing", "a:1 +x:2", "gap(x 1-2) a:1"},
		{"a huge count", "a:9007199254740991", "gap(a 1-9007199254740990) a:9007199254740991"},
		{"a late entry takes its place", "a:1; gap a 2 2; a:3; a:2", "a:1 a:2 a:3"},
		{"a repeat goes", "a:1; a:2; a:1; a:2; a:3", "a:1 a:2 a:3"},
		{"a conflict stays", "a:1; a:2 x; a:3; a:2 y", "a:1 a:2 a:2 a:3"},
		{"a restart", "a:1; a:2 x; b:1 <a:2; a:1; a:2 y; b:2 <a:2; b:3 <b:9", "a:1 a:2 b:1 a~2:1 a~2:2 b:2 b:3 gap(b 4-9)"},
		{"a restart's name is free", "a:1 x; a~2:1; a:1 y", "a:1 a~2:1 a~3:1"},
		{"a cycle", "a:1 <b:2; a:2; b:1 <a:2; b:2", "b:1 b:2 a:1 a:2"},
		{"a forged stamp is the link that is cut", "a:1 <b:99; a:2; b:1 <a:2; b:2", "a:1 a:2 b:1 b:2 gap(b 3-99)"},
	} {
		t.Run(test.name, func(t *testing.T) {
			var got []string
			for e := range parse(t, test.log).Ordered() {
				if got = append(got, e.String()); e.Kind == entry.Gap {
					got[len(got)-1] = fmt.Sprintf("gap(%s %d-%d)", e.Process, e.From, e.To)
				}
			}
			if got := strings.Join(got, " "); got != test.want {
				t.Errorf("got  %s\nwant %s", got, test.want)
			}
		})
	}
}

func TestCheck(t *testing.T) {
	for _, test := range []struct {
		log   string
		sound bool
		want  []string
	}{
		{"a:1; b:1 <a:1", true, nil},
		{"b:1 <a:1; b:2; a:1", false, []string{
			"f:1 early: b:1 stands before its cause a:1 (f:3)", "f:2 early: b:2 stands before its cause a:1 (f:3)"}},
		{"a:1; gap a 2 2; b:1 <a:2; a:2", true, nil},
		{"a:1; gap a 2 3", false, []string{"f:2 missing: a:2 to 3 are missing, as this gap says"}},
		{"a:2; b:1 +c:1 +a:3", false, []string{
			"f:1 missing: a:1 is missing before a:2", "f:2 missing: a:3 is missing: b:1 depends on a:3",
			"f:2 missing: c:1 is missing: b:1 depends on c, which logged nothing"}},
		{"a:1; a:1", true, []string{"f:2 repeat: a:1 repeats f:1"}},
		{"a:1; a:2 x; a:2 y; a:2 y", false, []string{
			"f:3 conflict: a:2 stands at f:2 too, with other content; both are kept", "f:4 repeat: a:2 repeats f:2"}},
		{"a:1 x; b:1 +a:1; a:1 y; a:2; b:2 +a:2", true, []string{"f:3 restart: a starts again from 1 with other content; from here on it is a~2"}},
		{"a:1 <b:1; b:1 <a:1", false, []string{"f:1 early: a:1 stands before its cause b:1 (f:2)",
			"f:2 cycle: a cycle, which no order can satisfy: a:1 (f:1) depends on b:1 (f:2), and b:1 (f:2) depends on a:1 (f:1); b:1 is placed without waiting for a:1"}},
		{"a:1 L5; a:2 L4; b:1 L4 <a:2", false, []string{
			"f:2 stamp: the Lamport time of a:2 does not advance: it is 4, after 5 in a:1 (f:1)",
			"f:3 stamp: b:1 has Lamport time 4, which is not above the 4 of its cause a:2 (f:2)"}},
		{"b:1; b:2; a:1 +b:2; a:2 +b:1; c:1 +a:1 +c:7", false, []string{
			"f:4 stamp: the vector of a:2 runs backwards: it has b at 1, after 2 in a:1 (f:3)",
			"f:5 stamp: c:1 counts itself as 7 in its vector",
			"f:5 stamp: the vector of c:1 has b at 0, yet its cause a:1 (f:3) has it at 2"}},
		{"b:1 L2; a:1 L1", true, nil},
		{"b:1 L2 <; a:1 L1", false, []string{"f:1 unsorted: b:1 (Lamport time 2) stands before a:1 (1, f:2), which may be its cause"}},
		{"a:1 @5; a:2 @3", true, []string{"f:2 skew: the wall clock of a runs backwards: a:2 is timed 2s before a:1 (f:1)"}},
	} {
		t.Run(test.log, func(t *testing.T) {
			report := parse(t, test.log).Check()
			var got []string
			for _, f := range report.Findings {
				got = append(got, fmt.Sprintf("%v %v: %s", f.Place, f.Fault, f.Text()))
			}
			if diff := cmp.Diff(test.want, got); diff != "" || report.Sound() != test.sound {
				t.Errorf("sound: %v\n%s", report.Sound(), diff)
			}
		})
	}
}

func TestSkewAddsUpAlongAChain(t *testing.T) {
	report := parse(t, "a:1 @10; b:1 @9 <a:1; c:1 <b:1; d:1 @7 <c:1; d:2 @11").Check()
	if report.Skew != 3*time.Second || report.Skewed != 2 || report.Count(history.Skew) != 2 {
		t.Errorf("a skew of %v in %d entries, want 3s in 2", report.Skew, report.Skewed)
	}
}

func TestAStampFindsTheRightLife(t *testing.T) {
	for log, want := range map[string]string{
		"a:1 x; a:1 y; a:2; b:1 <a:2":              "a~2:2",
		"a:1 x @1; a:1 y @5; b:1 <a:1 @2":          "a:1",
		"b:1 <a:1 @6; a:1 x @1; a:1 y @5":          "a~2:1",
		"a:1 x L1; a:1 y L7; b:1 <a:1 L2":          "a:1",
		"a:1 x; a:1 y; b:1 <a:1 x; b:1 <a:1 other": "a:1",
	} {
		h := parse(t, log)
		i, _ := h.Find("b:1")
		if got := names(h, h.Senders(i)); got != want {
			t.Errorf("%s: b:1 receives from %s, want %s", log, got, want)
		}
	}
}

func TestAVectorMayNameSeveralSenders(t *testing.T) {
	h := parse(t, "a:1; b:1 +a:1; c:1; d:1 +a:1 +b:1 +c:1")
	if got := names(h, h.Senders(3)); got != "b:1 c:1" {
		t.Errorf("senders %s, want b:1 c:1", got)
	}
}

func TestFind(t *testing.T) {
	h := parse(t, "host:80:1; john:1; john:2; john:5; checkout~x7:1")
	for name, want := range map[string]string{
		"host:80:1":  "host:80:1",
		"host:80":    `"host:80" is a process; name one of its entries, from host:80:1 to host:80:1`,
		"jhon:2":     `the log has no entry of a process "jhon"; did you mean john:2?`,
		"Checkout:1": `the log has no entry of a process "Checkout"; did you mean checkout~x7:1?`,
		"john:3":     "john:3 is missing from the log; the nearest are john:2 and john:5",
		"john:9":     "the log has no john:9; that process's entries run from john:1 to john:5",
		"john.2":     `"john.2" does not name an entry: write process:seq, such as john:12; did you mean john:2?`,
	} {
		i, err := h.Find(name)
		got := h.Record(i).String()
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}
