package writer

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stamp"
)

// maxVectorBytes bounds a vector's JSON.
const maxVectorBytes = 64 << 10

// claim is a Lamport time, and who gave it: a process, or "" for a logger.
type claim struct {
	time clock.Lamport
	by   string
}

// follow moves the clock up to c's time, and returns false if that is absurd.
// One absurd time must not spread, yet a new process must be able to join a
// system that has run for years. So a leap needs two claims that agree.
func (w *Writer) follow(c claim) bool {
	if c.time > clock.MaxSane {
		return false
	}
	if c.time > w.lamport+clock.MaxLeap {
		first := w.doubted
		w.doubted = claim{c.time, strings.Clone(c.by)}
		near := max(c.time, first.time)-min(c.time, first.time) <= clock.MaxLeap
		if !near || c.by != "" && c.by == first.by {
			return false
		}
	}
	w.lamport.Merge(c.time)
	return true
}

// merge takes in a received stamp, and returns the cause to log.
func (w *Writer) merge(from stamp.Stamp) entry.ID {
	// An entry that named this process's own future would wait for itself.
	if from.Seq == 0 || from.Process == w.name && from.Seq > w.seq {
		w.counts.BadStamps++
		return entry.ID{}
	}
	// The cause orders the entry under every rule, even if its time is no use.
	if !w.follow(claim{from.Lamport, from.Process}) {
		w.counts.BadStamps++
	}
	w.vector.raise(from.ID)
	for _, id := range from.Vector {
		if id.Process != w.name {
			w.vector.raise(id)
		}
	}
	return from.ID
}

// vector is a vector clock in the order of names, as it is written. The zero
// value is off. One that outgrows its limits turns off for good: causes give
// the same order, while a part of a vector would mislead.
type vector struct {
	ids   []entry.ID
	bytes int // the most that ids can take as JSON, whatever their counts
}

func newVector(process string) vector {
	return vector{ids: []entry.ID{{Process: process}}, bytes: len(`,"vector":{}`) + componentBytes(process)}
}

func componentBytes(process string) int {
	return len(entry.AppendString(nil, process)) + len(":9007199254740991,")
}

func (v *vector) raise(id entry.ID) {
	if v.ids == nil {
		return
	}
	i, found := slices.BinarySearchFunc(v.ids, id.Process, func(have entry.ID, name string) int {
		return cmp.Compare(have.Process, name)
	})
	if found {
		v.ids[i].Seq = max(v.ids[i].Seq, id.Seq)
		return
	}
	// The name is a part of a header, which it would otherwise keep in memory.
	v.ids = slices.Insert(v.ids, i, entry.ID{Process: strings.Clone(id.Process), Seq: id.Seq})
	if v.bytes += componentBytes(id.Process); v.bytes > maxVectorBytes || len(v.ids) > entry.MaxVector {
		*v = vector{}
	}
}

func (v *vector) appendJSON(dst []byte) []byte {
	if v.ids == nil {
		return dst
	}
	dst = append(dst, `,"vector":{`...)
	for _, id := range v.ids {
		dst = append(strconv.AppendUint(append(entry.AppendString(dst, id.Process), ':'), id.Seq, 10), ',')
	}
	dst[len(dst)-1] = '}'
	return dst
}
