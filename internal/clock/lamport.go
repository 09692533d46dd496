// Package clock has Lamport and vector clocks. It imports nothing of the
// project, and its values are not safe for concurrent use.
package clock

// Max is the largest time or count: the largest integer that every JSON
// reader holds exactly. Clocks stop there rather than overflow.
const Max = 1<<53 - 1

// A Lamport time is absurd if it lies more than MaxLeap beyond all others, or
// beyond MaxSane, which leaves a clock more ticks than any process has entries.
// Processes and the logger draw these lines alike.
const (
	MaxLeap = 1 << 32
	MaxSane = 1 << 52
)

// Lamport is a Lamport time. The zero value is the time before any entry.
type Lamport uint64

// Tick moves the clock on for one entry and returns the new time.
func (l *Lamport) Tick() Lamport {
	*l = min(*l, Max-1) + 1
	return *l
}

// Merge moves the clock up to other, if it is behind.
func (l *Lamport) Merge(other Lamport) {
	*l = max(*l, min(other, Max))
}
