package holdback

import (
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

var benchLine = []byte("{" + strings.Repeat(" ", 198) + "}")

// ring is processes that pass a message round: entry i is received from i-1.
type ring []string

func newRing(processes int) ring {
	r := make(ring, processes)
	for i := range r {
		r[i] = "worker~" + strconv.Itoa(i)
	}
	return r
}

func (r ring) id(i int) entry.ID {
	return entry.ID{Process: r[i%len(r)], Seq: uint64(i/len(r) + 1)}
}

func (r ring) entry(i int) entry.Entry {
	e := entry.Entry{ID: r.id(i), Lamport: clock.Lamport(i + 1), Line: benchLine}
	if i > 0 {
		e.Kind, e.Cause = entry.Receive, r.id(i-1)
	}
	return e
}

// delayed is the order of arrival that keeps about backlog entries held at all
// times: one entry in every 64 comes that much later.
func delayed(backlog int) func() int {
	const every = 64
	backlog = (backlog + every - 1) / every * every
	i := -1
	return func() int {
		for i++; i%every == 0; i++ {
			if i >= backlog {
				return i - backlog
			}
		}
		return i
	}
}

type adder interface {
	add(e entry.Entry) (released int)
}

type engine struct{ *Queue }

func (q engine) add(e entry.Entry) int {
	q.Add(e)
	return len(q.Take())
}

// textbook is the queue of the exercise: a sorted list, scanned at each arrival.
type textbook struct {
	held []entry.Entry
	done map[string]uint64
}

func (q *textbook) add(e entry.Entry) int {
	i, _ := slices.BinarySearchFunc(q.held, e, func(a, b entry.Entry) int { return int(a.Lamport) - int(b.Lamport) })
	q.held = slices.Insert(q.held, i, e)
	before := len(q.held)
	q.held = slices.DeleteFunc(q.held, func(e entry.Entry) bool {
		safe := q.done[e.Process] == e.Seq-1 && q.done[e.Cause.Process] >= e.Cause.Seq
		if safe {
			q.done[e.Process] = e.Seq
		}
		return safe
	})
	return before - len(q.held)
}

// steady times one entry's way through a queue that holds backlog others.
func steady(b *testing.B, q adder, processes, backlog int) {
	r, next := newRing(processes), delayed(backlog)
	added, released := 0, 0
	for ; added < backlog+3*processes; added++ {
		released += q.add(r.entry(next()))
	}
	for ; b.Loop(); added++ {
		released += q.add(r.entry(next()))
	}
	if held := added - released; held < backlog*9/10-64 || held > backlog+processes+128 {
		b.Fatalf("%d entries are held, not about %d", held, backlog)
	}
}

func BenchmarkBacklog(b *testing.B) {
	for _, backlog := range []int{1000, 10_000, 1_000_000} {
		b.Run(strconv.Itoa(backlog), func(b *testing.B) { steady(b, engine{New(Config{})}, 16, backlog) })
	}
	b.Run("textbook", func(b *testing.B) { steady(b, &textbook{done: map[string]uint64{}}, 16, 10_000) })
}

func BenchmarkProcesses(b *testing.B) {
	for _, rule := range []Rule{Vector, Lamport} {
		for _, processes := range []int{4, 10_000} {
			b.Run(fmt.Sprint(rule, "-", processes), func(b *testing.B) {
				steady(b, engine{New(Config{Rule: rule})}, processes, 1000)
			})
		}
	}
}

func inUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkMemory gives the heap that a held entry takes, beside its line's size.
func BenchmarkMemory(b *testing.B) {
	const held = 200_000
	for b.Loop() {
		r, before, q := newRing(16), inUse(), New(Config{})
		for i := range held {
			q.Add(r.entry(i + 1))
		}
		b.ReportMetric((inUse()-before)/float64(q.Held()), "held-bytes")
		b.ReportMetric(float64(len(benchLine)), "line-bytes")
	}
}

// BenchmarkDeparted gives the heap that the record of a departed process takes.
func BenchmarkDeparted(b *testing.B) {
	const processes = 200_000
	for b.Loop() {
		before, q := inUse(), New(Config{})
		for i := range processes {
			id := entry.ID{Process: "checkout~" + strconv.Itoa(1e9+i), Seq: 1}
			q.Add(entry.Entry{ID: id, Line: benchLine})
			q.Add(entry.Entry{ID: id, Kind: entry.Leave})
			q.Take()
		}
		b.ReportMetric((inUse()-before)/float64(q.departed.size), "process-bytes")
	}
}
