package holdback

import (
	"strconv"
	"testing"

	"github.com/loggy/loggy/internal/entry"
)

func local(process string, seq uint64) entry.Entry {
	return entry.Entry{ID: entry.ID{Process: process, Seq: seq}}
}

func TestHolesAreBounded(t *testing.T) {
	for _, rule := range []Rule{None, Vector} {
		q := New(Config{Rule: rule, MaxHeldBytes: 1})
		for i := range uint64(maxSpans + 100) {
			q.Add(entry.Compose(local("a", 2*i+2), entry.Body{}))
			q.Take()
		}
		if p := q.processes["a"]; len(p.open) > maxSpans || len(p.skip) > maxSpans {
			t.Errorf("%v: %d open and %d skipped spans", rule, len(p.open), len(p.skip))
		}
		if q.Add(local("a", 1)); len(q.Take()) != 1 {
			t.Errorf("%v: the entry of the oldest gap is dropped", rule)
		}
	}
}

func TestHeartbeatsThatWaitAreBounded(t *testing.T) {
	q := New(Config{})
	for seq := range uint64(1000) {
		q.Add(entry.Entry{ID: entry.ID{Process: "a", Seq: seq + 1}, Kind: entry.Heartbeat})
	}
	if q.arrivals.size > maxMarks {
		t.Errorf("%d marks", q.arrivals.size)
	}
	q.Flush()
	if out := q.Take(); out[len(out)-1].To != 1000 {
		t.Errorf("the last heartbeat is forgotten: %s", appendLines(nil, out))
	}
}

func TestAChainThroughManyProcessesEndsInOneGap(t *testing.T) {
	const length = 100_000
	q := New(Config{})
	for i := range length {
		e := local(strconv.Itoa(i), 1)
		e.Cause = entry.ID{Process: strconv.Itoa(i + 1), Seq: 1}
		q.Add(e)
	}
	if blocked := q.Blocked(); blocked[strconv.Itoa(length)] != length {
		t.Errorf("%d processes are blamed", len(blocked))
	}
	q.Flush()
	if out := q.Take(); len(out) != length+1 || out[0].Kind != entry.Gap || out[length].Process != "0" {
		t.Errorf("%d records", len(out))
	}
}

func TestForgedNamesDoNotPushOutRealProcesses(t *testing.T) {
	q := New(Config{MaxProcesses: 100})
	q.Add(local("real", 1))
	q.Advance(1)
	forged := local("liar", 1)
	for i := range 1000 {
		forged.Vector = append(forged.Vector, entry.ID{Process: strconv.Itoa(i), Seq: 1})
	}
	q.Add(forged)
	if q.Flush(); len(q.processes) > 100 || q.Add(local("real", 1)) != Repeat {
		t.Errorf("it knows %d processes, and not the real one", len(q.processes))
	}
}

// Each of these would take hours if its cost were quadratic.
func TestHostileInputEnds(t *testing.T) {
	const n = 200_000
	t.Run("gaps over held entries", func(t *testing.T) {
		q := New(Config{})
		for seq := uint64(2); seq <= n; seq++ {
			q.Add(local("a", seq))
		}
		for from := uint64(n); from >= 2; from-- {
			q.Add(entry.Entry{ID: entry.ID{Process: "a"}, Kind: entry.Gap, From: from, To: n})
		}
		if out := q.Take(); len(out) > 0 {
			t.Errorf("%d gaps for entries that are in", len(out))
		}
	})
	t.Run("cycles through one chain", func(t *testing.T) {
		q := New(Config{})
		after := func(e, cause entry.Entry) {
			e.Cause = cause.ID
			q.Add(e)
		}
		for seq := range uint64(n) {
			after(local("a", seq+1), local("0", 1))
		}
		for i := range n {
			after(local(strconv.Itoa(i), 1), local(strconv.Itoa(i+1), 1))
		}
		after(local(strconv.Itoa(n), 1), local("a", n))
		if q.Flush(); len(q.Take()) != 2*n+2 {
			t.Errorf("want one gap; the log has %d records", q.N())
		}
	})
}

func TestMarksAndVectorsCountTowardsTheMemoryLimit(t *testing.T) {
	wide := make([]entry.ID, entry.MaxVector)
	for i := range wide {
		wide[i] = entry.ID{Process: "missing", Seq: 1}
	}
	for kind, count := range map[entry.Kind]int{entry.Local: 20, entry.Heartbeat: 20_000} {
		q := New(Config{MaxHeldBytes: 1 << 20})
		for i := range count {
			q.Add(entry.Entry{ID: entry.ID{Process: strconv.Itoa(i), Seq: 1}, Kind: kind, Vector: wide})
		}
		if q.Overflows() == 0 || q.arrivals.size == count {
			t.Errorf("%v: all %d are kept", kind, count)
		}
	}
}
