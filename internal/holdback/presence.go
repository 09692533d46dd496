package holdback

import (
	"slices"
	"time"

	"github.com/loggy/loggy/internal/entry"
)

// maxMarks bounds the heartbeats of one process that wait for their entries.
// A later heartbeat says all that an earlier one did, so dropping one is safe.
const maxMarks = 16

// process returns the record of name. A new one is departed until it is heard.
func (q *Queue) process(name string) *process {
	if q.recent != nil && q.recent.name == name {
		return q.recent
	}
	p := q.processes[name]
	if p == nil {
		p = &process{name: name, heard: q.now}
		q.processes[name] = p
		q.departed.push(p)
	}
	q.recent = p
	return p
}

func (q *Queue) listOf(p *process) *list[process, *process] {
	switch {
	case p.live:
		return &q.live
	case p.phantom:
		return &q.phantoms
	}
	return &q.departed
}

// hear notes a record in which p says that it has come as far as seq.
func (q *Queue) hear(p *process, seq uint64) {
	if seq > p.claimed {
		p.claimed, p.left = seq, false
	}
	p.heard, p.excused = q.now, 0
	if q.live.last != p {
		q.listOf(p).remove(p)
		p.live, p.phantom = !p.left, false
		q.listOf(p).push(p)
	}
}

func (q *Queue) depart(p *process) {
	q.unbind(p)
	q.listOf(p).remove(p)
	p.live, p.phantom = false, false
	q.departed.push(p)
	p.shrink()
}

// shrink leaves of a departed process only its small record.
func (p *process) shrink() {
	if p.live {
		return
	}
	if p.held.len() == 0 {
		p.held = nil
	}
	if len(p.waiters) == 0 {
		p.waiters = nil
	}
}

// addMark takes a heartbeat or a leave.
func (q *Queue) addMark(p *process, e *entry.Entry) {
	q.hear(p, e.Seq)
	q.noteTime(p, e)
	if e.Seq <= p.whole {
		q.applyMark(p, &held{seq: e.Seq, kind: e.Kind, lamport: e.Lamport})
		return
	}
	for _, m := range p.marks {
		if m.seq == e.Seq {
			m.lamport, m.kind = max(m.lamport, e.Lamport), max(m.kind, e.Kind)
			return
		}
	}
	if len(p.marks) == maxMarks {
		last := p.marks[maxMarks-1]
		if last.seq > e.Seq {
			return
		}
		q.arrivals.remove(last)
		p.marks = p.marks[:maxMarks-1]
	}
	q.holdMark(p, e, q.now)
}

func (q *Queue) holdMark(p *process, e *entry.Entry, arrived time.Duration) {
	m := &held{process: p, seq: e.Seq, kind: e.Kind, lamport: e.Lamport, arrived: arrived}
	p.marks = append(p.marks, m)
	q.arrivals.push(m)
}

// renewMarks starts the wait of p's marks again. A process whose entries are
// still coming in is slow, and the rest are not missing.
func (q *Queue) renewMarks(p *process) {
	for _, m := range p.marks {
		m.arrived = q.now
		q.arrivals.remove(m)
		q.arrivals.push(m)
	}
}

// applyMarks applies those of p's marks whose entries are all in or given up on.
func (q *Queue) applyMarks(p *process) {
	p.marks = slices.DeleteFunc(p.marks, func(m *held) bool {
		if m.seq > p.whole {
			return false
		}
		q.arrivals.remove(m)
		q.applyMark(p, m)
		return true
	})
	if len(p.marks) == 0 {
		p.marks = nil
	}
}

func (q *Queue) applyMark(p *process, m *held) {
	q.raise(p, m.lamport)
	if m.kind == entry.Leave && m.seq == p.claimed {
		p.left = true
		q.depart(p)
	}
}
