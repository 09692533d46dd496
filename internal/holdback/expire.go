package holdback

import (
	"time"

	"github.com/loggy/loggy/internal/entry"
)

// Advance lets time pass until now. Processes that were silent for the longest
// wait depart, and entries that were held for it are released, after gaps.
func (q *Queue) Advance(now time.Duration) {
	q.now = max(q.now, now)
	if q.config.MaxWait > 0 {
		expired := q.now - q.config.MaxWait
		for q.live.first != nil && q.live.first.heard <= expired {
			q.depart(q.live.first)
		}
		q.run()
		for q.arrivals.first != nil && q.arrivals.first.arrived <= expired {
			q.expire(q.arrivals.first)
		}
	}
	q.limit()
}

// Deadline returns the first time at which Advance would change something.
func (q *Queue) Deadline() (time.Duration, bool) {
	since := q.now
	if h := q.arrivals.first; h != nil {
		since = h.arrived
	}
	if p := q.live.first; p != nil {
		since = min(since, p.heard)
	}
	return since + q.config.MaxWait, q.config.MaxWait > 0 && q.arrivals.size+q.live.size > 0
}

// Flush gives up every wait, for when the input is over.
func (q *Queue) Flush() {
	q.flushing = true
	q.run()
	for q.arrivals.first != nil {
		q.expire(q.arrivals.first)
	}
	q.flushing = false
	q.limit()
}

// expire ends the wait of an entry or a mark.
func (q *Queue) expire(h *held) {
	p := h.process
	switch {
	case !h.kind.IsEntry():
		q.giveUp(p, 1, h.seq)
		q.run()
	case h.apart:
		q.force(h)
	default:
		q.forceUpTo(p, h.seq)
	}
}

// forceUpTo releases or gives up on all of p's entries up to seq.
func (q *Queue) forceUpTo(p *process, seq uint64) {
	for p.done < seq {
		if next := q.nextOf(p, seq); next != nil {
			q.force(next)
		}
		q.run()
	}
}

// nextOf returns p's next entry. If that is missing, it gives up on the hole,
// as far as seq at most, and returns nil.
func (q *Queue) nextOf(p *process, seq uint64) *held {
	if h := p.held.at(p.done + 1); h != nil {
		return h
	}
	hole, _ := p.hole(1, seq)
	q.giveUp(p, hole.From, hole.To)
	return nil
}

// force releases h, which is next in its process or apart from it. The causes
// that are in go first, so a gap names only what is missing.
func (q *Queue) force(h *held) {
	// Each entry on the stack waits for the one above. It is not the call stack,
	// because a chain may pass through every process.
	stack := []*held{h}
	h.forcing = true
	for len(stack) > 0 {
		switch top := stack[len(stack)-1]; top.state {
		case released:
			stack = stack[:len(stack)-1]
		case eligible:
			q.overrule(top)
		default:
			switch next := q.obstacle(top); {
			case next == nil:
			case next.forcing:
				stack = q.breakCycle(stack, next)
			default:
				next.forcing = true
				stack = append(stack, next)
			}
		}
		q.run()
	}
}

// obstacle returns the held entry that must go before the waiting entry h can.
// If what h lacks is missing, it writes a gap and returns nil.
func (q *Queue) obstacle(h *held) *held {
	id, _ := h.dependency()
	p := q.processes[id.Process]
	// A stamp beyond all that p has claimed may be forged. It must not make an
	// active process give up waits that have only just begun.
	active := p.live && !q.flushing && q.now-p.heard < q.config.MaxWait/10*9
	if id.Seq <= p.claimed || p.done < p.claimed && !active {
		return q.nextOf(p, min(id.Seq, p.claimed))
	}
	q.writeGap(p, max(p.claimed, p.excused)+1, id.Seq)
	p.excused = id.Seq
	if !p.live && p.claimed == 0 {
		q.listOf(p).remove(p)
		p.phantom = true
		q.phantoms.push(p)
	}
	for len(p.waiters) > 0 && p.waiters[0].key <= p.excused {
		q.wake(p.waiters.pop())
	}
	p.shrink()
	return nil
}

// breakCycle lets one entry of a cycle go without a cause, which a gap then
// names. The cycle is the stack from start up. It returns the stack as far as
// that entry.
func (q *Queue) breakCycle(stack []*held, start *held) []*held {
	const maxLookBack = 16
	chosen := len(stack) - 1
	// Where the times show which stamp is false, choose that one. Looking only
	// at the top keeps many long cycles from taking quadratic time.
	for i := chosen; i >= max(len(stack)-maxLookBack, 0); i-- {
		if h := stack[i]; h.state == waiting {
			id, _ := h.dependency()
			if cause := q.processes[id.Process].held.at(id.Seq); cause != nil && h.lamport <= cause.lamport {
				chosen = i
			}
		}
		if stack[i] == start {
			break
		}
	}
	h := stack[chosen]
	id, _ := h.dependency()
	p := q.processes[id.Process]
	cause := p.held.at(id.Seq)
	if named := p.skip.has(id.Seq) || p.open.has(id.Seq) || cause != nil && cause.late; !named {
		q.writeGap(p, id.Seq, id.Seq)
	}
	if cause != nil {
		p.open.take(id.Seq)
		q.countSpans(p)
		cause.late = true
	}
	p.waiters.remove(h)
	h.step++
	q.wake(h)
	for _, above := range stack[chosen+1:] {
		above.forcing = false
	}
	return stack[:chosen+1]
}

// giveUp writes a gap for each run of from..to that is still waited for, and
// says whether there was any.
func (q *Queue) giveUp(p *process, from, to uint64) bool {
	hole, found := p.hole(from, to)
	for more := found; more; hole, more = p.hole(hole.To+1, to) {
		p.skip.add(hole.From, hole.To)
		q.writeGap(p, hole.From, hole.To)
	}
	q.advance(p)
	return found
}

func (q *Queue) writeGap(p *process, from, to uint64) {
	gap := entry.NewGap(p.name, from, to)
	q.emit(&gap, 0)
	p.open.add(from, to)
	q.limitOpen(p)
}
