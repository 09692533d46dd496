package sim

import (
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stamp"
)

// Stamps sums up the sizes of stamps. The zero value is empty.
type Stamps struct {
	count, plain, full int
}

// Add measures s with and without its vector.
func (t *Stamps) Add(s stamp.Stamp) {
	t.count++
	t.full += len(s.String())
	s.Vector = nil
	t.plain += len(s.String())
}

// Merge adds the stamps of other.
func (t *Stamps) Merge(other Stamps) {
	*t = Stamps{t.count + other.count, t.plain + other.plain, t.full + other.full}
}

// Mean returns the mean bytes of a stamp as the rules need it, and with the
// full vector.
func (t *Stamps) Mean() (plain, full float64) {
	count := float64(max(t.count, 1))
	return float64(t.plain) / count, float64(t.full) / count
}

// measure takes every stamp of a small system, and an even sample of a large
// one, where writing them all would be most of the work.
func (s *system) measure(m *message) {
	if s.sends++; (s.sends-1)%max(len(s.workers)/8, 1) != 0 {
		return
	}
	var vector []entry.ID
	for i, count := range m.vector {
		if count > 0 {
			vector = append(vector, entry.ID{Process: s.workers[i].name, Seq: count})
		}
	}
	s.stamps.Add(stamp.Stamp{ID: m.ID, Lamport: m.Lamport, Vector: vector})
}
