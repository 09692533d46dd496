package holdback

import (
	"bytes"
	"fmt"
	"maps"

	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/naive"
)

// failer is a test, or one run of a property.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// event is an entry of a true history, with its whole past.
type event struct {
	entry.Entry
	past map[string]uint64 // itself included
}

// drawHistory returns events in an order in which they could have happened.
// Each names its cause, its vector or both.
func drawHistory(t *rapid.T) []event {
	processes := rapid.IntRange(1, 5).Draw(t, "processes")
	last := map[string]event{}
	var events []event
	for range rapid.IntRange(1, 40).Draw(t, "events") {
		name := fmt.Sprint("p", rapid.IntRange(1, processes).Draw(t, "process"))
		e := event{entry.Entry{ID: entry.ID{Process: name, Seq: last[name].Seq + 1}, Lamport: last[name].Lamport + 1}, map[string]uint64{}}
		maps.Copy(e.past, last[name].past)
		e.past[name] = e.Seq
		if len(events) > 0 && rapid.Bool().Draw(t, "receives") {
			send := rapid.SampledFrom(events).Draw(t, "send")
			e.Kind, e.Cause, e.Lamport = entry.Receive, send.ID, max(e.Lamport, send.Lamport+1)
			for process, seq := range send.past {
				e.past[process] = max(e.past[process], seq)
			}
		}
		switch rapid.IntRange(0, 2).Draw(t, "stamp") {
		case 1:
			e.Cause = entry.ID{}
			fallthrough
		case 2:
			e.Vector = entry.Components(e.past)
		}
		e.Entry = entry.Compose(e.Entry, entry.Body{})
		events, last[name] = append(events, e), e
	}
	return events
}

// drawDelivery shuffles events, and repeats some.
func drawDelivery(t *rapid.T, events []event) []event {
	repeats := rapid.SliceOfN(rapid.SampledFrom(events), 0, 5).Draw(t, "repeats")
	return rapid.Permutation(append(repeats, events...)).Draw(t, "delivery")
}

// drawNonsense returns any record at all, from a small world so that they meet.
func drawNonsense(t *rapid.T) entry.Entry {
	id := rapid.Custom(func(t *rapid.T) entry.ID {
		return entry.ID{
			Process: rapid.SampledFrom([]string{"a", "b", "c", "d"}).Draw(t, "process"),
			Seq:     rapid.Uint64Range(1, 9).Draw(t, "seq"),
		}
	})
	e := entry.Entry{ID: id.Draw(t, "id"), Lamport: rapid.SampledFrom([]clock.Lamport{0, 1, 2, 3, 5, 8, clock.Max}).Draw(t, "time")}
	switch rapid.IntRange(0, 9).Draw(t, "kind") {
	case 0:
		return entry.NewGap(e.Process, e.Seq, e.Seq+rapid.Uint64Range(0, 3).Draw(t, "more"))
	case 1:
		e.Kind, e.Seq = entry.Heartbeat, e.Seq-1
	case 2:
		e.Kind = entry.Leave
	case 3, 4, 5:
		e.Cause = id.Draw(t, "cause")
	case 6:
		e.Vector = rapid.SliceOfNDistinct(id, 1, 3, func(id entry.ID) string { return id.Process }).Draw(t, "vector")
	}
	return entry.Compose(e, entry.Body{})
}

func appendLines(log []byte, releases []Release) []byte {
	for _, r := range releases {
		log = append(r.AppendJSON(log), '\n')
	}
	return log
}

func judged(t failer, log []byte) naive.Report {
	t.Helper()
	report, err := naive.Check(log)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return report
}

func reloaded(t failer, q *Queue) *Queue {
	t.Helper()
	var saved bytes.Buffer
	err := q.Save(&saved)
	if err == nil {
		q, err = Load(&saved)
	}
	if err != nil {
		t.Fatalf("%v", err)
	}
	return q
}
