package sim

import (
	"time"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
)

// Variant is one way to run the logger.
type Variant struct {
	Name       string
	Rule       holdback.Rule
	Bound      holdback.Bound
	Heartbeats bool // the logger announces its time and the workers answer
}

// Variants returns all that are compared. The last two are what Loggy's logger
// does under its Lamport and vector rules.
func Variants() []Variant {
	return []Variant{
		{Name: "none", Rule: holdback.None},
		{Name: "< min", Rule: holdback.Lamport, Bound: holdback.Below},
		{Name: "<= min", Rule: holdback.Lamport, Bound: holdback.AtMost},
		{Name: "<= min+1", Rule: holdback.Lamport, Bound: holdback.AtMostNext},
		{Name: "heartbeats", Rule: holdback.Lamport, Bound: holdback.AtMostNext, Heartbeats: true},
		{Name: "vector", Rule: holdback.Vector},
	}
}

// Meter runs one variant's queue and keeps its figures. It takes entries from
// the simulator or from a real broker alike.
type Meter struct {
	Variant
	Entries int   // that arrived
	Early   int   // of those released
	Waits   Waits // of those released

	// MaxQueue counts the entry that has just arrived, before anything is
	// released, as a logger does that inserts into a list and then scans it.
	MaxQueue int

	queue *holdback.Queue
	judge judge
}

// NewMeter returns a meter that knows its processes from the start, as the
// classic logger does, and that never gives up a wait.
func NewMeter(v Variant, processes []string) *Meter {
	m := &Meter{Variant: v, queue: holdback.New(holdback.Config{Rule: v.Rule, Bound: v.Bound}), judge: judge{}}
	for _, process := range processes {
		m.queue.Add(entry.Entry{ID: entry.ID{Process: process}, Kind: entry.Heartbeat})
	}
	return m
}

// Add takes a record that arrives at now. It returns what that releases, which
// is valid until the next call.
func (m *Meter) Add(now time.Duration, e entry.Entry) []holdback.Release {
	if !e.Kind.IsEntry() && !m.Heartbeats {
		return nil
	}
	m.queue.Advance(now)
	held := m.queue.Held()
	if m.queue.Add(e) == holdback.Accepted && e.Kind.IsEntry() {
		if m.Entries++; m.Rule != holdback.None {
			m.MaxQueue = max(m.MaxQueue, held+1)
		}
	}
	released := m.queue.Take()
	for i := range released {
		if r := &released[i]; r.Kind.IsEntry() {
			m.Waits.add(r.Waited)
			if m.judge.early(r.ID, r.Cause) {
				m.Early++
			}
		}
	}
	return released
}

// judge counts early entries without the queue's help.
type judge map[string]*progress

type progress struct {
	whole  uint64              // entries up to here are out, and so is all their past
	causes map[uint64]entry.ID // of the other entries that are out
}

func (j judge) early(id, cause entry.ID) bool {
	if j[id.Process] == nil {
		j[id.Process] = &progress{causes: map[uint64]entry.ID{}}
	}
	j[id.Process].causes[id.Seq] = cause
	return !j.whole(id)
}

func (j judge) whole(id entry.ID) bool {
	p := j[id.Process]
	if p == nil {
		return id.Seq == 0
	}
	for p.whole < id.Seq {
		cause, out := p.causes[p.whole+1]
		if !out || !j.whole(cause) {
			return false
		}
		p.whole++
		delete(p.causes, p.whole)
	}
	return true
}
