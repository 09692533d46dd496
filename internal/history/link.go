package history

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// counts is a vector by process number that is cheap to clear.
type counts struct {
	of   []uint64
	used []int32
}

func (c *counts) get(p int32) uint64 {
	if int(p) < len(c.of) {
		return c.of[p]
	}
	return 0
}

func (c *counts) raise(p int32, seq uint64) {
	for int(p) >= len(c.of) {
		c.of = append(c.of, 0)
	}
	if c.of[p] == 0 && seq > 0 {
		c.used = append(c.used, p)
	}
	c.of[p] = max(c.of[p], seq)
}

func (c *counts) clear() {
	for _, p := range c.used {
		c.of[p] = 0
	}
	c.used = c.used[:0]
}

// linker finds each entry's direct causes, and on the way the vectors that
// break the rules.
type linker struct {
	*History
	weight []uint64 // the sum of each node's vector, which grows along every path
	own    counts   // the vector in hand
	known  counts   // what the causes found so far account for
	news   []link
}

func (h *History) link() {
	l := linker{History: h, weight: make([]uint64, len(h.nodes))}
	for n := range h.nodes {
		for _, id := range h.record(int32(n)).Vector {
			l.weight[n] += min(id.Seq, 1<<50) // entry.MaxVector of these cannot overflow
		}
	}
	for n := range h.nodes {
		h.nodes[n].from = int32(len(h.links))
		l.linkEntry(int32(n))
		h.nodes[n].to = int32(len(h.links))
	}
}

func (l *linker) linkEntry(n int32) {
	r, self := l.record(n), l.nodes[n].process
	l.own.clear()
	l.known.clear()
	for _, id := range r.Vector {
		if id.Process == r.Process {
			l.own.raise(self, id.Seq)
		} else {
			l.own.raise(l.claim(id, l.nodes[n].at), id.Seq)
		}
	}
	if count := l.own.get(self); count != 0 && count != r.Seq {
		l.faults.add(BadStamp, r, "%v counts itself as %d in its vector", r.ID, count)
	}
	if before := l.previous(n); before != none {
		l.absorb(n, before)
	}
	if r.Cause.Seq > 0 {
		p := l.claim(r.Cause, l.nodes[n].at)
		if cause, found := l.resolve(p, r.Cause.Seq); found {
			l.add(n, cause)
		}
	}
	l.news = l.news[:0]
	for _, p := range l.own.used {
		if p != self && l.own.of[p] > l.known.get(p) {
			if cause, found := l.resolve(p, l.own.of[p]); found {
				l.news = append(l.news, cause)
			}
		}
	}
	// A sender outweighs every entry that it passed word of, so it comes first.
	slices.SortStableFunc(l.news, func(a, b link) int { return cmp.Compare(l.weight[b.node], l.weight[a.node]) })
	for _, cause := range l.news {
		if l.record(cause.node).Seq > l.known.get(l.nodes[cause.node].process) {
			l.add(n, cause)
		}
	}
}

func (l *linker) resolve(p int32, seq uint64) (link, bool) {
	count := l.upTo(p, seq)
	if count == 0 {
		return link{}, false
	}
	n := l.processes[p].nodes[count-1]
	return link{node: n, exact: l.record(n).Seq == seq}, true
}

func (l *linker) add(n int32, cause link) {
	l.links = append(l.links, cause)
	l.nodes[cause.node].sends = l.nodes[cause.node].sends || cause.exact
	l.absorb(n, cause.node)
}

// absorb adds what cause knew to what is accounted for. The vector of n must hold all of it.
func (l *linker) absorb(n, cause int32) {
	r, c := l.record(n), l.record(cause)
	sound := len(r.Vector) > 0
	take := func(p int32, id entry.ID) {
		l.known.raise(p, id.Seq)
		// A vector has one count for all lives of a name, so the count of one life may vanish from it.
		if !sound || p == l.nodes[n].process || l.processes[p].reused || id.Seq <= l.own.get(p) {
			return
		}
		sound = false
		if c.Process == r.Process {
			l.faults.add(BadStamp, r, "the vector of %v runs backwards: it has %s at %d, after %d in %v (%v)",
				r.ID, id.Process, l.own.get(p), id.Seq, c.ID, c.Place)
		} else {
			l.faults.add(BadStamp, r, "the vector of %v has %s at %d, yet its cause %v (%v) has it at %d",
				r.ID, id.Process, l.own.get(p), c.ID, c.Place, id.Seq)
		}
	}
	take(l.nodes[cause].process, c.ID)
	for _, id := range c.Vector {
		if id.Process != c.Process {
			take(l.processNamed(id.Process), id)
		}
	}
}

// sorter puts every node after its causes. Each process has a head, its first
// entry not yet placed; a head that waits for another process goes on a stack,
// so a process that is met twice on the stack closes a cycle.
type sorter struct {
	*History
	head  []int32 // by process: the rank of its head
	next  []int32 // by process: how many links of its head are met
	depth []int   // by process: its place on the stack plus 1, or 0
	stack []wait
}

// wait asks for the entries of a process up to a rank.
type wait struct{ process, rank int32 }

func (h *History) sort() {
	count := len(h.processes)
	s := sorter{History: h, head: make([]int32, count), next: make([]int32, count), depth: make([]int, count)}
	h.sorted = make([]int32, 0, len(h.nodes))
	for p := range h.processes {
		s.push(wait{int32(p), int32(len(h.processes[p].nodes)) - 1})
		for len(s.stack) > 0 {
			s.step()
		}
	}
}

func (s *sorter) push(w wait) {
	s.stack = append(s.stack, w)
	s.depth[w.process] = len(s.stack)
}

func (s *sorter) popTo(size int) {
	for _, w := range s.stack[size:] {
		s.depth[w.process] = 0
	}
	s.stack = s.stack[:size]
}

// pending returns the head of p and the link that it waits on, if any.
func (s *sorter) pending(p int32) (int32, *link) {
	n := s.processes[p].nodes[s.head[p]]
	if links := s.linksOf(n); int(s.next[p]) < len(links) {
		return n, &links[s.next[p]]
	}
	return n, nil
}

func (s *sorter) step() {
	top := s.stack[len(s.stack)-1]
	p := top.process
	if s.head[p] > top.rank {
		s.popTo(len(s.stack) - 1)
		return
	}
	n, l := s.pending(p)
	if l == nil {
		s.place(n)
		s.head[p]++
		s.next[p] = 0
		return
	}
	switch cause := s.nodes[l.node]; {
	case l.cut || cause.rank < s.head[cause.process]:
		s.next[p]++
	case s.depth[cause.process] == 0:
		s.push(wait{cause.process, cause.rank})
	default:
		s.cutCycle(s.depth[cause.process] - 1)
	}
}

func (s *sorter) place(n int32) {
	s.sorted = append(s.sorted, n)
	time := s.record(n).Lamport
	if time == 0 {
		var latest clock.Lamport
		for cause := range s.causes(n) {
			latest.Merge(s.nodes[cause].lamport)
		}
		time = latest.Tick()
	}
	s.nodes[n].lamport = time
}

// cutCycle reports the cycle that runs through the stack from start up, and
// cuts the link most likely to be false: the one that reaches furthest ahead.
func (s *sorter) cutCycle(start int) {
	const maxSteps = 12
	worst, furthest := start, int64(-1)
	var steps []string
	var loop [][2]entry.ID
	for i := start; i < len(s.stack); i++ {
		n, l := s.pending(s.stack[i].process)
		cause := s.nodes[l.node]
		reach := int64(cause.rank - s.head[cause.process])
		if !l.exact {
			reach += 1 << 32
		}
		if reach >= furthest {
			worst, furthest = i, reach
		}
		r, c := s.record(n), s.record(l.node)
		if loop = append(loop, [2]entry.ID{r.ID, c.ID}); len(steps) < maxSteps {
			steps = append(steps, fmt.Sprintf("%v (%v) depends on %v (%v)", r.ID, r.Place, c.ID, c.Place))
		} else if len(steps) == maxSteps {
			steps = append(steps, fmt.Sprintf("%d more", len(s.stack)-i))
		}
	}
	n, l := s.pending(s.stack[worst].process)
	l.cut = true
	s.faults.add(Cycle, s.record(n), "a cycle, which no order can satisfy: %s; %v is placed without waiting for %v",
		strings.Join(steps, ", and "), s.record(n).ID, s.record(l.node).ID)
	s.faults.Findings[len(s.faults.Findings)-1].Loop = loop
	s.popTo(worst + 1)
}
