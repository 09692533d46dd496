// Package holdback has the hold-back queue: entries and time go in, and entries
// come out with no effect before its cause. It does no I/O, reads no clock and
// starts no goroutine, so its output is a pure function of its input.
package holdback

import (
	"time"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// Release is a record of the ordered log: an entry or a gap.
type Release struct {
	entry.Entry
	Waited time.Duration
}

// Queue holds entries back. It is not safe for concurrent use.
//
// An entry is released only when each entry that it directly depends on is
// released or named by a gap. That one invariant keeps every entry from being
// early.
type Queue struct {
	config Config
	now    time.Duration
	n      uint64 // of the last record released
	out    []Release
	spares spares

	processes                map[string]*process
	recent                   *process                // saves a look-up: batches repeat their process
	live, departed, phantoms list[process, *process] // longest silent first
	spans                    int                     // in all processes

	arrivals   list[held, *held] // held entries and marks, oldest first
	held       int
	bytes      int64
	overflows  uint64  // waits given up for MaxHeldBytes
	components int     // of the held entries' vectors
	woken      []*held // to be looked at again; empty between calls

	// For the Lamport rule.
	eligible heap[*held]    // by time
	times    heap[*process] // the live processes that keep a Lamport time
	highest  clock.Lamport  // the highest time that is not absurd, since times was last empty
	flushing bool
}

// New returns an empty queue at time 0.
func New(config Config) *Queue {
	return &Queue{config: config, processes: map[string]*process{}}
}

// Configure changes the longest wait and the limits. The rule stays.
func (q *Queue) Configure(config Config) {
	config.Rule = q.config.Rule
	q.config = config
	q.Advance(q.now)
}

// Add takes one record of any kind. It copies the line of an entry that it
// holds. One that it releases at once shares the caller's line.
func (q *Queue) Add(e entry.Entry) Outcome {
	p, outcome := q.process(e.Process), Accepted
	switch {
	case e.Kind.IsEntry():
		outcome = q.addEntry(p, &e)
	case e.Kind == entry.Gap:
		q.hear(p, e.To)
		if !q.giveUp(p, e.From, e.To) {
			outcome = Repeat
		}
	default:
		q.addMark(p, &e)
	}
	q.run()
	q.limitSpans(p)
	q.limit()
	return outcome
}

// Take returns what was released since the last Take, in order. The slice and
// its lines are valid until the next call on q.
func (q *Queue) Take() []Release {
	const keep = 1 << 14 // a burst must not pin its buffer for ever
	out := q.out
	q.spares.taken()
	if q.out = out[:0]; cap(out) > keep {
		q.out = nil
	}
	return out
}

func (q *Queue) addEntry(p *process, e *entry.Entry) Outcome {
	if outcome := p.judge(e); outcome != Accepted {
		return outcome
	}
	q.hear(p, e.Seq)
	q.noteTime(p, e)
	e.Late = p.open.take(e.Seq)
	apart := p.passed(e.Seq)
	if e.Seq <= p.whole+1 {
		p.whole = max(p.whole, e.Seq)
		q.renewMarks(p)
		q.raise(p, e.Lamport)
	}
	switch next := e.Seq == p.done+1; {
	case q.config.Rule == None, q.config.Rule == Vector && next && q.free(e):
		q.emit(e, 0)
		if next {
			p.done++
		} else if !apart {
			p.skip.add(e.Seq, e.Seq)
		}
	default:
		q.hold(p, e, q.now)
	}
	q.advance(p)
	return Accepted
}

// free says whether all that e names is settled. Most entries pass here, and
// are never copied or filed.
func (q *Queue) free(e *entry.Entry) bool {
	for _, id := range e.Vector {
		if id.Process != e.Process && !q.settled(id) {
			return false
		}
	}
	return q.settled(e.Cause)
}

func (q *Queue) settled(id entry.ID) bool {
	if id.Seq == 0 {
		return true
	}
	p := q.processes[id.Process]
	return p != nil && p.settled(id.Seq)
}

func (q *Queue) hold(p *process, e *entry.Entry, arrived time.Duration) *held {
	h, line := q.spares.get(e.Line)
	*h = held{
		process: p, seq: e.Seq, kind: e.Kind, late: e.Late, lamport: e.Lamport, cause: e.Cause,
		vector: e.Vector, line: line, arrived: arrived, apart: p.passed(e.Seq),
	}
	if p.held == nil {
		p.held = &shelf{}
	}
	p.held.put(h)
	q.arrivals.push(h)
	q.held++
	q.bytes += int64(len(h.line))
	q.components += len(h.vector)
	if h.apart {
		q.wake(h)
	} else {
		h.step = 1 // it is looked at only once the previous entry is out
	}
	return h
}

func (q *Queue) wake(h *held) {
	h.state = woken
	q.woken = append(q.woken, h)
}

// advance follows up a change to p: it moves p past what it has and what it
// does not wait for, and wakes the entries that this lets go on.
func (q *Queue) advance(p *process) {
	for p.whole < p.claimed {
		if next := p.whole + 1; p.skip.has(next) {
			p.whole = p.skip[p.skip.reaching(next)].To
		} else if h := p.held.at(next); h != nil {
			p.whole = next
			q.raise(p, h.lamport)
		} else {
			break
		}
	}
	if len(p.marks) > 0 {
		q.applyMarks(p)
	}
	if len(p.skip) > 0 && p.skip[0].From == p.done+1 {
		p.done = p.skip[0].To
		p.skip.dropFirst()
	}
	q.countSpans(p)
	if h := p.held.at(p.done + 1); h != nil && h.state == behind {
		q.wake(h)
	}
	for len(p.waiters) > 0 && p.waiters[0].key <= p.done {
		h := p.waiters.pop()
		h.step++ // past what it waited for
		q.wake(h)
	}
}

// run releases all that the rule allows.
func (q *Queue) run() {
	for {
		for i := 0; i < len(q.woken); i++ { // examine may append
			q.examine(q.woken[i])
		}
		clear(q.woken)
		q.woken = q.woken[:0]
		if len(q.eligible) == 0 || !q.withinBound(q.eligible[0].item.lamport) {
			return
		}
		q.release(q.eligible.pop())
	}
}

// examine files h under the first thing that it still waits for. No
// dependency is tested again once it is settled.
func (q *Queue) examine(h *held) {
	for ; ; h.step++ {
		id, ok := h.dependency()
		if !ok {
			break
		}
		if id.Seq == 0 {
			continue
		}
		if p := q.process(id.Process); !p.settled(id.Seq) {
			h.state = waiting
			p.waiters.push(id.Seq, h)
			return
		}
	}
	if q.config.Rule == Lamport {
		h.state = eligible
		q.eligible.push(uint64(h.lamport), h)
		return
	}
	q.release(h)
}

// release puts h in the log. It must be in no heap.
func (q *Queue) release(h *held) {
	p, e := h.process, h.entry()
	q.emit(&e, q.now-h.arrived)
	h.state = released
	q.arrivals.remove(h)
	q.held--
	q.bytes -= int64(len(h.line))
	q.components -= len(h.vector)
	p.held.remove(h)
	if !h.apart {
		p.done = h.seq
		q.advance(p)
	}
	p.shrink()
	q.spares.add(h)
}

func (q *Queue) emit(e *entry.Entry, waited time.Duration) {
	q.n++
	e.N = q.n
	q.out = append(q.out, Release{*e, waited})
}
