package clock

import "maps"

// Vector is a vector time: for each process, how many of its entries are
// known. A zero component means the same as none.
type Vector map[string]uint64

// Tick counts one more entry of process and returns its count.
func (v Vector) Tick(process string) uint64 {
	v[process] = min(v[process], Max-1) + 1
	return v[process]
}

// Merge raises each component of v to that of other.
func (v Vector) Merge(other Vector) {
	for process, count := range other {
		if count > v[process] {
			v[process] = min(count, Max)
		}
	}
}

// Clone returns a copy that can be written to, even of a nil vector.
func (v Vector) Clone() Vector {
	c := make(Vector, len(v))
	maps.Copy(c, v)
	return c
}

// Relation says how one time stands to another.
type Relation uint8

// The four ways in which two vector times can stand.
const (
	Same Relation = iota
	Before
	After
	Concurrent
)

func (r Relation) String() string {
	return [...]string{"same", "before", "after", "concurrent"}[r]
}

// Compare says how v stands to other. The order is partial, so Compare must
// not be used to sort.
func (v Vector) Compare(other Vector) Relation {
	switch ahead, behind := v.exceeds(other), other.exceeds(v); {
	case ahead && behind:
		return Concurrent
	case ahead:
		return After
	case behind:
		return Before
	}
	return Same
}

func (v Vector) exceeds(other Vector) bool {
	for process, count := range v {
		if count > other[process] {
			return true
		}
	}
	return false
}
