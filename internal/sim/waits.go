package sim

import (
	"maps"
	"slices"
	"time"
)

// Waits sums up how long entries were held, in memory that does not grow with
// their number. The zero value is empty.
type Waits struct {
	count   int
	seconds float64
	counts  map[time.Duration]int // by wait, rounded to three digits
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
	w.seconds += d.Seconds()
	w.counts[d.Round(unit)]++
}

// Merge adds the waits of other.
func (w *Waits) Merge(other Waits) {
	if w.counts == nil {
		w.counts = map[time.Duration]int{}
	}
	w.count += other.count
	w.seconds += other.seconds
	for d, count := range other.counts {
		w.counts[d] += count
	}
}

// Mean returns the mean wait, or 0 of none.
func (w *Waits) Mean() time.Duration {
	return time.Duration(w.seconds / float64(max(w.count, 1)) * float64(time.Second))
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
