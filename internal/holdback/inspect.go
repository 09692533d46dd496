package holdback

import (
	"iter"
	"time"

	"github.com/loggy/loggy/internal/entry"
)

// Config returns the settings in force.
func (q *Queue) Config() Config { return q.config }

// Now returns the queue's time.
func (q *Queue) Now() time.Duration { return q.now }

// N returns the n of the last record released.
func (q *Queue) N() uint64 { return q.n }

// Held returns how many entries are held back.
func (q *Queue) Held() int { return q.held }

// HeldBytes returns the size of the held entries' lines.
func (q *Queue) HeldBytes() int64 { return q.bytes }

// Overflows returns how many waits this queue has given up for MaxHeldBytes.
func (q *Queue) Overflows() uint64 { return q.overflows }

// Live returns how many processes are live.
func (q *Queue) Live() int { return q.live.size }

// Clocks gives each live process with how far the queue has come with it: its
// Lamport time under that rule, and else the seq up to which all is released.
func (q *Queue) Clocks() iter.Seq2[string, uint64] {
	return func(yield func(string, uint64) bool) {
		for p := range q.live.all() {
			value := p.done
			if q.config.Rule == Lamport {
				value = uint64(p.time)
			}
			if !yield(p.name, value) {
				return
			}
		}
	}
}

// Wait is a held entry and what keeps it.
type Wait struct {
	Entry  entry.ID
	For    entry.ID // with seq 0: that process's Lamport time
	Waited time.Duration
}

// Waits gives the held entries, oldest first.
func (q *Queue) Waits() iter.Seq[Wait] {
	return func(yield func(Wait) bool) {
		for h := range q.arrivals.all() {
			if h.kind.IsEntry() && !yield(Wait{h.id(), q.awaited(h), q.now - h.arrived}) {
				return
			}
		}
	}
}

func (q *Queue) awaited(h *held) entry.ID {
	switch h.state {
	case eligible:
		return entry.ID{Process: q.times[0].item.name}
	case waiting:
		id, _ := h.dependency()
		return id
	default:
		return entry.ID{Process: h.process.name, Seq: h.process.done + 1}
	}
}

// Blocked counts, for each process, the entries that wait on it, directly or
// behind another. It takes time in proportion to the entries held.
func (q *Queue) Blocked() map[string]int {
	roots := map[string]string{}
	blocked := map[string]int{}
	for w := range q.Waits() {
		root := w.For.Process
		if w.For.Seq > 0 {
			root = q.root(root, roots)
		}
		blocked[root]++
	}
	return blocked
}

// root follows the waits from the next entry of a process to the process that
// has not sent what they all need.
func (q *Queue) root(name string, roots map[string]string) string {
	var path []string
	for {
		if root, ok := roots[name]; ok {
			name = root
			break
		}
		roots[name] = name // a cycle ends here
		path = append(path, name)
		p := q.processes[name]
		h := p.held.at(p.done + 1)
		if h == nil {
			break
		}
		id := q.awaited(h)
		if name = id.Process; id.Seq == 0 {
			break
		}
	}
	for _, passed := range path {
		roots[passed] = name
	}
	return name
}
