package holdback

// Limits on the separate runs of missing entries that are remembered.
const (
	maxSpans    = 1 << 16 // for one process
	maxAllSpans = 1 << 22 // for all; past it each process that changes keeps fewSpans
	fewSpans    = 4
)

// limit brings the queue back within its configured limits.
func (q *Queue) limit() {
	for q.overfull() {
		q.overflows++
		q.expire(q.arrivals.first)
	}
	for q.config.MaxProcesses > 0 && len(q.processes) > q.config.MaxProcesses {
		p := q.departed.first
		if live := q.live.first; p == nil || live != nil && live.heard < p.heard {
			p = live
		}
		// Forged stamps can name any number of processes. They get a tenth of the room.
		if q.phantoms.size > q.config.MaxProcesses/10 || p == nil {
			p = q.phantoms.first
		}
		q.forget(p)
	}
}

// overfull says whether the queue is past MaxHeldBytes. That also bounds what
// takes far more room than its line: a mark, and a vector's component, which
// may end as a gap.
func (q *Queue) overfull() bool {
	const least, componentSize, markSize = 4 << 20, 64, 256
	limit, marks := q.config.MaxHeldBytes, q.arrivals.size-q.held
	return limit > 0 && (q.bytes > limit || int64(q.components*componentSize+marks*markSize) > max(limit, least))
}

// forget drops the record of p, or ends one of the waits that still need it.
func (q *Queue) forget(p *process) {
	switch {
	case p.held.len() > 0:
		q.expire(p.held.from(1))
	case len(p.marks) > 0:
		q.expire(p.marks[0])
	case len(p.waiters) > 0:
		q.expire(p.waiters[0].item)
	default:
		q.unbind(p)
		q.listOf(p).remove(p)
		delete(q.processes, p.name)
		q.recent = nil
		q.spans -= int(p.spans)
		q.run()
	}
}

// countSpans follows each change to p.open or p.skip, so that the count is the
// same in a queue that was saved and loaded.
func (q *Queue) countSpans(p *process) {
	count := len(p.open) + len(p.skip)
	q.spans += count - int(p.spans)
	p.spans = int32(count)
}

func (q *Queue) spanLimit(p *process) int {
	if q.countSpans(p); q.spans > maxAllSpans {
		return fewSpans
	}
	return maxSpans
}

// limitSpans gives up on p's first holes while it has too many.
func (q *Queue) limitSpans(p *process) {
	for len(p.skip) > q.spanLimit(p) {
		q.forceUpTo(p, p.skip[0].To)
	}
	q.limitOpen(p)
}

// limitOpen joins p's oldest gaps while it has too many. A repeat of an entry
// between them is then written again, which is better than to drop a late one.
func (q *Queue) limitOpen(p *process) {
	for len(p.open) > q.spanLimit(p) {
		p.open[1].From = p.open[0].From
		p.open.dropFirst()
	}
}
