package holdback

import (
	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// Announce returns a time that live processes should move their clocks up to,
// while the Lamport bound holds entries. It is never an absurd one.
func (q *Queue) Announce() (clock.Lamport, bool) {
	return q.highest, len(q.eligible) > 0 && len(q.times) > 0 && q.times[0].item.time < q.highest
}

// noteTime makes p one of the processes that set the Lamport bound, unless its
// record shows that it keeps no Lamport time.
func (q *Queue) noteTime(p *process, e *entry.Entry) {
	if q.config.Rule != Lamport {
		return
	}
	if e.Lamport == 0 && e.Seq > 0 {
		q.unbind(p)
	} else if p.live && !p.bounded {
		p.bounded = true
		q.times.push(uint64(p.time), p)
	}
	// Times that start high are not absurd if the processes agree on them.
	base := q.highest
	if len(q.times) > 1 && q.times[0].item.time <= clock.MaxSane/2 {
		base = max(base, q.times[0].item.time)
	}
	if e.Lamport <= min(base+clock.MaxLeap, clock.MaxSane) {
		q.highest = max(q.highest, e.Lamport)
	}
}

func (q *Queue) unbind(p *process) {
	if p.bounded {
		p.bounded = false
		q.times.remove(p)
	}
	if len(q.times) == 0 {
		q.highest = 0 // whoever comes next owes nothing to those who have gone
	}
}

func (q *Queue) raise(p *process, time clock.Lamport) {
	if time <= p.time {
		return
	}
	p.time = time
	if p.bounded {
		q.times.rekey(uint64(time), p)
	}
}

func (q *Queue) withinBound(time clock.Lamport) bool {
	if q.flushing || len(q.times) == 0 || time == 0 {
		return true
	}
	return uint64(time)+uint64(q.config.Bound) <= q.times[0].key+1
}

// overrule takes one step towards releasing the eligible entry h in spite of
// the bound. Entries with lower times go first.
func (q *Queue) overrule(h *held) {
	if h.lamport <= q.highest {
		h = q.eligible[0].item
	}
	q.eligible.remove(h)
	q.release(h)
}
