package sim

import (
	"maps"
	"slices"
	"time"
)

// Waits sums up how long entries were held, in memory that does not grow with
// their number. The zero value is empty.
type Waits struct {
	count  int
	micros uint64                // whole, so that the order of merges changes nothing
	counts map[time.Duration]int // by wait, rounded to three digits
}

func (w *Waits) add(d time.Duration) {
	unit := time.Duration(1)
	for d >= 1000*unit {
		unit *= 10
	}
	if w.counts == nil {
		w.counts = map[time.Duration]int{}
	}
	w.count++
	w.micros += uint64(d.Microseconds())
	w.counts[d.Round(unit)]++
}

// Merge adds the waits of other.
func (w *Waits) Merge(other Waits) {
	if w.counts == nil {
		w.counts = map[time.Duration]int{}
	}
	w.count += other.count
	w.micros += other.micros
	for d, count := range other.counts {
		w.counts[d] += count
	}
}

// Mean returns the mean wait, or 0 of none.
func (w *Waits) Mean() time.Duration {
	return time.Duration(w.micros/uint64(max(w.count, 1))) * time.Microsecond
}

// Percentile returns, to three digits, the least wait that percent of all
// waits do not exceed, or 0 of none.
func (w *Waits) Percentile(percent int) time.Duration {
	seen := 0
	for _, d := range slices.Sorted(maps.Keys(w.counts)) {
		if seen += w.counts[d]; seen*100 >= w.count*percent {
			return d
		}
	}
	return 0
}
