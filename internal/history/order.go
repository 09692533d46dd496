package history

import (
	"cmp"
	"iter"
	"slices"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
)

// Order returns every entry in causal order: the order in which a logger
// would have released them, had each arrived at its wall-clock time. The same
// records always give the same order.
func (h *History) Order() []int {
	// The queue sees ranks for seqs and links for vectors: a log without holes
	// or cycles, so it never has to give up a wait.
	ranked := func(n int32) entry.ID {
		return entry.ID{Process: h.processes[h.nodes[n].process].name, Seq: uint64(h.nodes[n].rank) + 1}
	}
	queue := holdback.New(holdback.Config{Rule: holdback.Vector})
	order := make([]int, 0, len(h.nodes))
	for _, n := range h.arrivals() {
		e := entry.Entry{ID: ranked(n)}
		for _, l := range h.linksOf(n) {
			if !l.cut && h.nodes[l.node].process != h.nodes[n].process {
				e.Vector = append(e.Vector, ranked(l.node))
			}
		}
		queue.Add(e)
		for _, out := range queue.Take() {
			order = append(order, int(h.processes[h.byName[out.Process]].nodes[out.Seq-1]))
		}
	}
	return order
}

// arrivals sorts the nodes by wall time. Where that does not decide, one file
// that is in order stays as it is, and any other log goes by Lamport time, so
// that no process's backlog comes whole before another's.
func (h *History) arrivals() []int32 {
	nodes := make([]int32, len(h.nodes))
	keep := true
	for n := range int32(len(nodes)) {
		nodes[n] = n
		keep = keep && h.record(n).Place.File == h.record(0).Place.File
		for cause := range h.causes(n) {
			keep = keep && cause < n
		}
	}
	walls, lamportOnly := h.steadyWalls(), h.LamportOnly()
	place := make([]int, len(h.processes))
	for i, name := range h.Processes() {
		place[h.byName[name]] = i
	}
	slices.SortFunc(nodes, func(i, j int32) int {
		a, b := &h.nodes[i], &h.nodes[j]
		switch {
		case lamportOnly && a.lamport != b.lamport:
			return cmp.Compare(a.lamport, b.lamport)
		case walls[i] != walls[j]:
			return cmp.Compare(walls[i], walls[j])
		case keep:
			return cmp.Compare(i, j)
		}
		return cmp.Or(cmp.Compare(h.processes[a.process].life, h.processes[b.process].life),
			cmp.Compare(a.lamport, b.lamport), cmp.Compare(place[a.process], place[b.process]), cmp.Compare(a.rank, b.rank))
	})
	return nodes
}

// LamportOnly says whether Lamport times show that messages passed, while
// nothing says which entry sent them. Only those times can order such a log.
func (h *History) LamportOnly() bool {
	messages := false
	for n := range h.nodes {
		r := h.record(int32(n))
		if r.Lamport == 0 || r.Cause.Seq > 0 || len(r.Vector) > 0 {
			return false
		}
		messages = messages || r.Kind == entry.Receive || uint64(r.Lamport) != r.Seq
	}
	return messages && len(h.processes) > 1
}

// Ordered yields the ordered log: every entry, and a gap for each stretch of
// missing ones, numbered by N. Lines of Loggy's own format pass unchanged;
// others are completed as by Entry. Entries that contest a name follow each other.
func (h *History) Ordered() iter.Seq[entry.Entry] { return h.ordered(false) }

// Completed is Ordered with all entries completed, for a format that shows
// a message only by the kinds of its ends and by their times.
func (h *History) Completed() iter.Seq[entry.Entry] { return h.ordered(true) }

func (h *History) ordered(completeAll bool) iter.Seq[entry.Entry] {
	return func(yield func(entry.Entry) bool) {
		var count uint64
		emit := func(e entry.Entry) bool {
			count++
			e.N, e.Late = count, false
			return yield(e)
		}
		after := map[int32]hole{}
		for _, gap := range h.holes() {
			if gap.after != none {
				after[gap.after] = gap
			} else if !emit(entry.NewGap(gap.process, gap.from, gap.to)) {
				return
			}
		}
		for _, i := range h.Order() {
			n := int32(i)
			e := h.record(n).Entry
			if completeAll || h.record(n).Foreign {
				e = h.Entry(i)
			}
			ok := emit(e)
			for _, at := range h.rivals[n] {
				ok = ok && emit(h.records[at].Entry)
			}
			if gap, found := after[n]; found {
				ok = ok && emit(entry.NewGap(gap.process, gap.from, gap.to))
			}
			if !ok {
				return
			}
		}
	}
}

// hole is a stretch of entries that the log implies and does not have.
type hole struct {
	process  string
	from, to uint64
	after    int32 // the node before it, or none
	witness  int32 // a record that implies it
}

func (h *History) holes() []hole {
	var holes []hole
	for _, p := range h.processes {
		last, seq := int32(none), uint64(0)
		for _, n := range p.nodes {
			next := h.record(n).Seq
			if next > seq+1 {
				holes = append(holes, hole{p.name, seq + 1, next - 1, last, h.nodes[n].at})
			}
			last, seq = n, next
		}
		if p.claimed > seq {
			holes = append(holes, hole{p.name, seq + 1, p.claimed, last, p.claimer})
		}
	}
	slices.SortStableFunc(holes, func(a, b hole) int { return compareNames(a.process, b.process) })
	return holes
}
