package history

import (
	"iter"
	"slices"

	"github.com/loggy/loggy/internal/clock"
)

// frontier returns how many entries of each process are n or its causes.
func (h *History) frontier(n int32) []int32 {
	reached := make([]int32, len(h.processes))
	for todo := []int32{n}; len(todo) > 0; {
		top := h.nodes[todo[len(todo)-1]]
		todo = todo[:len(todo)-1]
		for p := top.process; reached[p] <= top.rank; reached[p]++ {
			for _, l := range h.linksOf(h.processes[p].nodes[reached[p]]) {
				if !l.cut {
					todo = append(todo, l.node)
				}
			}
		}
	}
	return reached
}

// Past returns all causes of entry i, in the order of the input.
func (h *History) Past(i int) []int {
	var past []int
	reached := h.frontier(int32(i))
	for n, node := range h.nodes {
		if n != i && node.rank < reached[node.process] {
			past = append(past, n)
		}
	}
	return past
}

// Effects returns all entries that entry i is a cause of, in the order of the input.
func (h *History) Effects(i int) []int {
	affected := make([]bool, len(h.nodes))
	affected[i] = true
	for _, n := range h.sorted {
		for cause := range h.causes(n) {
			affected[n] = affected[n] || affected[cause]
		}
	}
	var effects []int
	for n, is := range affected {
		if is && n != i {
			effects = append(effects, n)
		}
	}
	return effects
}

// Vector returns the vector time of entry i: the log's own, or else one worked
// out from its past. For all entries, Vectors is much faster.
func (h *History) Vector(i int) clock.Vector {
	r := h.record(int32(i))
	v := r.Clock().Clone()
	if len(r.Vector) == 0 {
		for p, count := range h.frontier(int32(i)) {
			for _, n := range h.processes[p].nodes[:count] {
				past := h.record(n)
				v[past.Process] = max(v[past.Process], past.Seq)
				if past.Cause.Seq > v[past.Cause.Process] {
					v[past.Cause.Process] = past.Cause.Seq
				}
			}
		}
	}
	v[r.Process] = r.Seq
	return v
}

// Vectors yields the entries of order, a result of Order, each with a vector
// time worked out from the graph. It counts only entries that the log has, so
// it differs from the log's own where some are missing. The vector is indexed
// like Processes, and valid until the next step.
func (h *History) Vectors(order []int) iter.Seq2[int, []uint32] {
	return func(yield func(int, []uint32) bool) {
		names := h.Processes()
		column := make([]int, len(h.processes))
		for i, name := range names {
			column[h.byName[name]] = i
		}
		// Only the vectors of running processes and of messages in flight are kept.
		receivers := make([]int32, len(h.nodes))
		for _, l := range h.links {
			if !l.cut {
				receivers[l.node]++
			}
		}
		running := make([][]uint32, len(h.processes))
		inFlight := map[int32][]uint32{}
		for _, i := range order {
			n, p := int32(i), h.nodes[i].process
			if running[p] == nil {
				running[p] = make([]uint32, len(names))
			}
			v := running[p]
			for _, l := range h.linksOf(n) {
				if l.cut {
					continue
				}
				for q, count := range inFlight[l.node] {
					v[q] = max(v[q], count)
				}
				if receivers[l.node]--; receivers[l.node] == 0 {
					delete(inFlight, l.node)
				}
			}
			if v[column[p]]++; receivers[n] > 0 {
				inFlight[n] = slices.Clone(v)
			}
			if int(v[column[p]]) == len(h.processes[p].nodes) {
				running[p] = nil
			}
			if !yield(i, v) {
				return
			}
		}
	}
}

// Chain returns the messages that led to entry i, oldest first and ending in
// i: the last receive in its process, that message's send, the last receive
// before that send, and so on. Of several senders it follows the latest.
func (h *History) Chain(i int) []int {
	chain := []int{i}
	for n := int32(i); n != none; {
		sender := int32(none)
		for _, l := range h.linksOf(n) {
			if !l.cut && (sender == none || h.nodes[l.node].lamport > h.nodes[sender].lamport) {
				sender = l.node
			}
		}
		if sender == none {
			n = h.previous(n)
			continue
		}
		chain = append(chain, int(n), int(sender))
		n = sender
	}
	slices.Reverse(chain)
	return slices.Compact(chain)
}

// Relate says how entry a stands to entry b. If one is a cause of the other,
// path leads from it to the other by the fewest messages: both ends, and the
// send and the receive of each message.
func (h *History) Relate(a, b int) (relation clock.Relation, path []int) {
	if a == b {
		return clock.Same, nil
	}
	if path = h.path(int32(a), int32(b)); path != nil {
		return clock.Before, path
	}
	if path = h.path(int32(b), int32(a)); path != nil {
		return clock.After, path
	}
	return clock.Concurrent, nil
}

// path searches back from effect, breadth first by messages.
func (h *History) path(cause, effect int32) []int {
	type hop struct {
		send, receive int32
		next          int // the hop that follows on the way to effect
	}
	target := h.nodes[cause]
	scanned := make([]int32, len(h.processes))
	hops := []hop{{effect, effect, none}}
	for i := 0; i < len(hops); i++ {
		end := h.nodes[hops[i].send]
		if end.process == target.process && end.rank >= target.rank {
			path := []int{int(cause)}
			for ; i != none; i = hops[i].next {
				path = append(path, int(hops[i].send), int(hops[i].receive))
			}
			return slices.Compact(path)
		}
		for p := end.process; scanned[p] <= end.rank; scanned[p]++ {
			n := h.processes[p].nodes[scanned[p]]
			for _, l := range h.linksOf(n) {
				if !l.cut {
					hops = append(hops, hop{l.node, n, i})
				}
			}
		}
	}
	return nil
}

// Rivals returns the records that have the name of entry i and other content.
func (h *History) Rivals(i int) []Record {
	var rivals []Record
	for _, at := range h.rivals[int32(i)] {
		rivals = append(rivals, h.records[at])
	}
	return rivals
}
