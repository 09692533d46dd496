// Package sim runs workers and the logger's queue in virtual time. The workers
// are chatter's loop and the queue is holdback's, so only the network and the
// clock are made up. It does no I/O, and a seed decides all of a run.
package sim

import (
	"context"
	"time"

	"github.com/loggy/loggy/internal/chatter"
	"github.com/loggy/loggy/internal/entry"
)

// Setup is one experiment.
type Setup struct {
	chatter.Habits
	Workers int
	For     time.Duration
}

// Result is what one run measured.
type Result struct {
	Meters []*Meter // in the order of Variants
	Stamps Stamps
}

// NewResult returns a result to which nothing has been added.
func NewResult(setup Setup) Result {
	var r Result
	names := chatter.Names(setup.Workers)
	for _, v := range Variants() {
		r.Meters = append(r.Meters, NewMeter(v, names))
	}
	return r
}

// Run simulates one run, with the same traffic for every variant. The logger
// of a variant with heartbeats announces, if it needs to, at each multiple of
// announceEvery. The only error is that of ctx.
func Run(ctx context.Context, setup Setup, seed uint64, announceEvery time.Duration) (Result, error) {
	result := NewResult(setup)
	var s *system
	var a *announcer
	s = newSystem(setup, seed, func(r record) {
		for _, m := range result.Meters {
			e := r.Entry
			if m.Heartbeats {
				e.Lamport = r.announced
			}
			m.Add(s.now, e)
		}
		a.notice()
	})
	for _, m := range result.Meters {
		if m.Heartbeats {
			a = &announcer{system: s, meter: m, every: announceEvery}
		}
	}
	s.start(&a.actor, a.loop)
	s.run(ctx, setup.For)
	result.Stamps = s.stamps
	return result, ctx.Err()
}

// announcer is the Lamport logger's announcements and the workers' answers.
type announcer struct {
	actor
	system *system
	meter  *Meter
	every  time.Duration
	idle   bool
}

func (a *announcer) notice() {
	if a.idle {
		a.idle = false
		a.wakeIn(a.every - a.now%a.every)
	}
}

func (a *announcer) loop() {
	for !a.over {
		lamport, wanted := a.meter.queue.Announce()
		if a.idle = !wanted; a.idle {
			a.sleep(a.every << 20) // or until notice
			continue
		}
		for _, w := range a.system.workers {
			if w.announced < lamport {
				w.announced.Merge(lamport)
				a.meter.Add(a.now, entry.Entry{ID: w.id(), Kind: entry.Heartbeat, Lamport: w.announced})
			}
		}
		a.sleep(a.every)
	}
}
