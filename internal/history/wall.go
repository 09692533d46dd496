package history

import (
	"cmp"
	"maps"
	"slices"
	"sort"
	"time"
)

// absurd is how far a wall time may lie from the log's median and still be believed.
const absurd = int64(365 * 24 * time.Hour)

// believedWalls returns each node's wall time, or 0 where it has none or one
// that is out of line: far from all others, or not part of its process's
// longest run of times that never goes back.
func (h *History) believedWalls() []int64 {
	walls := make([]int64, len(h.nodes))
	var all []int64
	for n := range h.nodes {
		if wall := h.record(int32(n)).Wall; wall != 0 {
			all = append(all, wall)
		}
	}
	if len(all) == 0 {
		return walls
	}
	slices.Sort(all)
	median := all[len(all)/2]
	before := make([]int32, len(h.nodes))
	var ends []int32 // ends[k] ends the run of k+1 times that ends earliest
	for _, p := range h.processes {
		ends = append(ends[:0], none)
		for _, n := range p.nodes {
			wall := h.record(n).Wall
			if wall == 0 || max(wall, median)/2-min(wall, median)/2 > absurd/2 {
				continue
			}
			k := len(ends)
			if k > 1 && h.record(ends[k-1]).Wall > wall {
				k = 1 + sort.Search(k-1, func(i int) bool { return h.record(ends[i+1]).Wall > wall })
				ends[k] = n
			} else {
				ends = append(ends, n)
			}
			before[n] = ends[k-1]
		}
		for n := ends[len(ends)-1]; n != none; n = before[n] {
			walls[n] = h.record(n).Wall
		}
	}
	return walls
}

// steadyWalls gives a node without a believed time that of its latest cause,
// so that one absurd line neither holds back nor drags forward the others.
func (h *History) steadyWalls() []int64 {
	walls := h.believedWalls()
	for _, n := range h.sorted {
		if walls[n] == 0 {
			for cause := range h.causes(n) {
				walls[n] = max(walls[n], walls[cause])
			}
		}
	}
	return walls
}

// checkWalls finds the entries whose wall time is before that of a cause, and
// reports the worst for each pair of processes.
func (h *History) checkWalls(report *Report) {
	type contradiction struct {
		entry, cause int32
		lag          time.Duration
	}
	wall := func(n int32) int64 { return h.record(n).Wall }
	later := func(a, b int32) int32 {
		if a == none || b != none && wall(b) > wall(a) {
			return b
		}
		return a
	}
	believed := h.believedWalls()
	peak := make([]int32, len(h.nodes)) // the latest believed time in each node's past, itself included
	worst := map[[2]int32]contradiction{}
	for _, n := range h.sorted {
		latest := int32(none)
		peak[n] = none
		for cause := range h.causes(n) {
			peak[n] = later(peak[n], peak[cause])
			if wall(cause) != 0 {
				latest = later(latest, cause)
			}
		}
		if latest = later(latest, peak[n]); believed[n] != 0 {
			peak[n] = later(n, peak[n])
		}
		if latest == none || wall(n) == 0 || wall(n) >= wall(latest) {
			continue
		}
		lag := time.Unix(0, wall(latest)).Sub(time.Unix(0, wall(n)))
		report.Skewed++
		report.Skew = max(report.Skew, lag)
		if pair := [2]int32{h.nodes[n].process, h.nodes[latest].process}; lag > worst[pair].lag {
			worst[pair] = contradiction{n, latest, lag}
		}
	}
	for _, c := range slices.SortedFunc(maps.Values(worst), func(a, b contradiction) int {
		return cmp.Or(cmp.Compare(b.lag, a.lag), cmp.Compare(a.entry, b.entry))
	}) {
		r, cause := h.record(c.entry), h.record(c.cause)
		if r.Process == cause.Process {
			report.add(Skew, r, "the wall clock of %s runs backwards: %v is timed %v before %v (%v)", r.Process, r.ID, c.lag, cause.ID, cause.Place)
		} else {
			report.add(Skew, r, "%v is timed %v before its cause %v (%v): the wall clock of %s is at least that far behind that of %s",
				r.ID, c.lag, cause.ID, cause.Place, r.Process, cause.Process)
		}
	}
}
