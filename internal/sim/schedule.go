package sim

import (
	"context"
	"iter"
	"time"

	"github.com/tidwall/btree"
)

// schedule runs actors in virtual time, one at a time. Actors that are due at
// the same time run in the order in which they became due.
type schedule struct {
	now    time.Duration
	over   bool
	turns  uint64
	agenda *btree.BTreeG[*actor] // every actor, the next one due first
}

func newSchedule() *schedule {
	sooner := func(a, b *actor) bool { return a.due < b.due || a.due == b.due && a.turn < b.turn }
	return &schedule{agenda: btree.NewBTreeGOptions(sooner, btree.Options{NoLocks: true})}
}

// actor is a coroutine, so that it can be written as plain blocking code.
type actor struct {
	*schedule
	due    time.Duration
	turn   uint64
	yield  func(struct{}) bool
	resume func() (struct{}, bool)
	stop   func()
}

// start adds an actor. Its body must sleep in every round, and return once
// the schedule is over and no sooner.
func (s *schedule) start(a *actor, body func()) {
	a.schedule = s
	a.resume, a.stop = iter.Pull(func(yield func(struct{}) bool) {
		a.yield = yield
		body()
	})
	a.wakeIn(0)
}

func (a *actor) wakeIn(d time.Duration) {
	a.agenda.Delete(a)
	a.turns++
	a.due, a.turn = a.now+d, a.turns
	a.agenda.Set(a)
}

// sleep lets the others run for d, or until one of them calls wakeIn.
func (a *actor) sleep(d time.Duration) {
	a.wakeIn(d)
	a.yield(struct{}{})
}

// run lets time pass until end, or until ctx ends.
func (s *schedule) run(ctx context.Context, end time.Duration) {
	for ctx.Err() == nil {
		next, ok := s.agenda.Min()
		if !ok || next.due > end {
			break
		}
		s.now = next.due
		next.resume()
	}
	s.over = true
	for _, a := range s.agenda.Items() {
		a.stop()
	}
}
