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
