package clock_test

import (
	"maps"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/clock"
)

func TestLamport(t *testing.T) {
	for _, c := range []struct{ start, other, merged, ticked clock.Lamport }{
		{0, 0, 0, 1},
		{3, 7, 7, 8},
		{7, 3, 7, 8},
		{1, clock.Max - 1, clock.Max - 1, clock.Max},
		{1, clock.Max, clock.Max, clock.Max},
		{1, math.MaxUint64, clock.Max, clock.Max},
	} {
		l := c.start
		if l.Merge(c.other); l != c.merged {
			t.Errorf("%d merged with %d is %d, want %d", c.start, c.other, l, c.merged)
		}
		if got := l.Tick(); got != c.ticked || l != got {
			t.Errorf("%d ticks to %d and returns %d, want %d", c.merged, l, got, c.ticked)
		}
	}
}

func TestCompare(t *testing.T) {
	type v = clock.Vector
	for _, c := range []struct {
		a, b v
		want string
	}{
		{nil, nil, "same"},
		{nil, v{"p": 0}, "same"},
		{v{"p": 2}, v{"p": 2, "q": 0}, "same"},
		{nil, v{"p": 1}, "before"},
		{v{"p": 2}, v{"p": 2, "q": 1}, "before"},
		{v{"p": 5, "q": 3}, v{"p": 3, "q": 3}, "after"},
		{v{"p": 4}, v{"p": 3, "q": 3}, "concurrent"},
		{v{"p": 1}, v{"q": 1}, "concurrent"},
	} {
		if got := c.a.Compare(c.b).String(); got != c.want {
			t.Errorf("%v to %v is %s, want %s", c.a, c.b, got, c.want)
		}
	}
}

func TestVectorStopsAtMax(t *testing.T) {
	v := clock.Vector{}
	v.Merge(clock.Vector{"p": math.MaxUint64})
	if merged, ticked := v["p"], v.Tick("p"); merged != clock.Max || ticked != clock.Max {
		t.Errorf("merged to %d and ticked to %d, want both %d", merged, ticked, uint64(clock.Max))
	}
}

func TestCloneIsApart(t *testing.T) {
	for _, v := range []clock.Vector{nil, {"p": 1}} {
		before := v["p"]
		if got := v.Clone().Tick("p"); got != before+1 || v["p"] != before {
			t.Errorf("a clone ticked from %d to %d and left its source at %d", before, got, v["p"])
		}
	}
}

var processes = rapid.SampledFrom([]string{"p", "q", "r", "s"})

func TestMergeIsTheLeastUpperBound(t *testing.T) {
	vectors := rapid.MapOf(processes, rapid.Uint64Max(4))
	rapid.Check(t, func(t *rapid.T) {
		a, b := clock.Vector(vectors.Draw(t, "a")), clock.Vector(vectors.Draw(t, "b"))
		merged, other := a.Clone(), b.Clone()
		merged.Merge(b)
		for _, p := range []string{"p", "q", "r", "s"} {
			if merged[p] != max(a[p], b[p]) {
				t.Fatalf("%v merged with %v is %v", a, b, merged)
			}
		}
		if !maps.Equal(b, other) {
			t.Fatalf("Merge changed its argument from %v to %v", other, b)
		}
	})
}

// The oracle is the set of an event's causes, kept without any clock.
func TestClocksFollowCauses(t *testing.T) {
	type event struct {
		lamport clock.Lamport
		vector  clock.Vector
		past    map[int]bool
	}
	rapid.Check(t, func(t *rapid.T) {
		var events []event
		last := map[string]event{}
		for i := range rapid.IntRange(1, 30).Draw(t, "events") {
			p := processes.Draw(t, "process")
			e := event{last[p].lamport, last[p].vector.Clone(), map[int]bool{i: true}}
			maps.Copy(e.past, last[p].past)
			if from := rapid.IntRange(-1, i-1).Draw(t, "cause"); from >= 0 {
				e.lamport.Merge(events[from].lamport)
				e.vector.Merge(events[from].vector)
				maps.Copy(e.past, events[from].past)
			}
			e.lamport.Tick()
			e.vector.Tick(p)
			events, last[p] = append(events, e), e
		}
		for i, a := range events {
			for j, b := range events {
				want := clock.Concurrent
				switch {
				case i == j:
					want = clock.Same
				case b.past[i]:
					want = clock.Before
				case a.past[j]:
					want = clock.After
				}
				if got := a.vector.Compare(b.vector); got != want {
					t.Fatalf("%v to %v is %v, want %v", a.vector, b.vector, got, want)
				}
				if want == clock.Before && a.lamport >= b.lamport {
					t.Fatalf("a cause has time %d and its effect %d", a.lamport, b.lamport)
				}
			}
		}
	})
}
