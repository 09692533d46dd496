package holdback

import (
	"iter"

	"github.com/loggy/loggy/internal/entry"
)

// Adopt takes records as released that another queue wrote after this one's
// last, for when the input that led to them is lost. The queue then goes on
// from the last of them: it repeats none, and knows their gaps. What it held
// and they lack is added anew.
func (q *Queue) Adopt(written iter.Seq[entry.Entry]) {
	var again []entry.Entry
	for q.arrivals.first != nil {
		again = append(again, q.unhold(q.arrivals.first))
	}
	q.eligible, q.held, q.bytes, q.components = nil, 0, 0, 0
	for _, p := range q.processes {
		p.held, p.waiters, p.marks, p.whole = nil, nil, nil, p.done
	}
	for e := range written {
		q.adopt(q.process(e.Process), &e)
		q.n = e.N
		q.limit()
	}
	for _, e := range again {
		q.Add(e)
	}
}

func (q *Queue) unhold(h *held) entry.Entry {
	q.arrivals.remove(h)
	if h.late {
		h.process.open.add(h.seq, h.seq)
		q.countSpans(h.process)
	}
	return h.entry()
}

func (q *Queue) adopt(p *process, e *entry.Entry) {
	switch {
	case e.Kind == entry.Gap:
		// The log does not say whether the process had claimed these, so they are
		// waited for again, unless a later entry of it shows that it moved on.
		p.open.add(e.From, e.To)
	case e.Seq <= p.done:
		p.open.take(e.Seq)
	default:
		p.open.take(e.Seq)
		p.claimed, p.excused = max(p.claimed, e.Seq), 0
		if e.Late || q.config.Rule == None {
			p.skip.add(e.Seq, e.Seq)
		} else {
			p.skip.add(p.done+1, e.Seq)
		}
		q.advance(p)
	}
	q.limitOpen(p)
}
