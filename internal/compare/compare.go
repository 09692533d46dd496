// Package compare sets the rules side by side: it runs a sweep of experiments,
// in the simulator or on an embedded broker, and writes their figures. It
// never talks to a broker that it did not start.
package compare

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/loggy/loggy/internal/sim"
	"github.com/loggy/loggy/internal/worker"
)

// Limits of a plan.
const (
	maxRuns    = 100_000
	maxSetups  = 1000
	maxFor     = 1000 * time.Hour
	maxEntries = 2e9 // by estimate, over all runs: most of an hour's work
)

// announceEvery is how often the Lamport logger looks whether to announce its time.
const announceEvery = 20 * time.Millisecond

// Plan is a sweep: each number of workers with each sleep and each jitter.
type Plan struct {
	Workers       []int
	Sleep, Jitter []time.Duration
	Paired        bool // the i-th sleep goes with the i-th jitter only

	LocalRate, BroadcastRate float64

	For  time.Duration // the length of a run
	Runs int           // of each setup
	Seed uint64
	Live bool // in real time, on a broker
}

// Setups lists the plan's experiments, or says what is wrong with it.
func (p Plan) Setups() ([]sim.Setup, error) {
	count := len(p.Workers) * len(p.Sleep)
	if !p.Paired {
		count *= len(p.Jitter)
	}
	switch {
	case p.Runs < 1 || p.Runs > maxRuns:
		return nil, fmt.Errorf("runs is %d; it must be from 1 to %d", p.Runs, maxRuns)
	case p.For < time.Millisecond || p.For > maxFor:
		return nil, fmt.Errorf("a run is %v long; it must be from 1ms to %v", p.For, short(maxFor))
	case p.Paired && len(p.Sleep) != len(p.Jitter):
		return nil, fmt.Errorf("cannot pair %d of sleep with %d of jitter; give as many of each", len(p.Sleep), len(p.Jitter))
	case count < 1 || count > maxSetups:
		return nil, fmt.Errorf("the lists make %d experiments; there can be 1 to %d", count, maxSetups)
	}
	var setups []sim.Setup
	for _, workers := range p.Workers {
		for i, sleep := range p.Sleep {
			for j, jitter := range p.Jitter {
				if !p.Paired || i == j {
					habits := worker.Habits{Sleep: sleep, Jitter: jitter, LocalRate: p.LocalRate, BroadcastRate: p.BroadcastRate}
					setups = append(setups, sim.Setup{Habits: habits, Workers: workers, For: p.For})
				}
			}
		}
	}
	return setups, p.check(setups)
}

func (p Plan) check(setups []sim.Setup) error {
	entries := 0.0
	for _, s := range setups {
		if s.Workers < 2 || s.Workers > worker.MaxGroup {
			return fmt.Errorf("workers is %d; it must be from 2 to %d", s.Workers, worker.MaxGroup)
		}
		if err := s.Validate(); err != nil {
			return err
		}
		if p.Live && liveLoad(s) > maxLiveLoad {
			return fmt.Errorf("%s would send about %.0f messages a second, too many to time truly; a live run can have %d: "+
				"use fewer workers or a longer sleep, or simulate it", describe(s), liveLoad(s), maxLiveLoad)
		}
		entries += rate(s) * s.For.Seconds() * float64(p.Runs)
	}
	if entries > maxEntries {
		return fmt.Errorf("the runs would have about %.1e entries, and the limit is %.0e; use fewer or shorter runs", entries, maxEntries)
	}
	return nil
}

// rate estimates a setup's entries a second.
func rate(s sim.Setup) float64 {
	steps := float64(s.Workers) / ((s.Sleep + s.Jitter*time.Duration(100-100*s.LocalRate)/100).Seconds() / 2)
	return steps * (2 + s.BroadcastRate*float64(s.Workers))
}

// Run carries out the plan, and calls progress as each run ends. It returns a
// row for each setup and variant. Run number i has the same seed in every setup.
func Run(ctx context.Context, p Plan, progress func()) ([]Row, error) {
	setups, err := p.Setups()
	if err != nil {
		return nil, err
	}
	seeds, source := make([]uint64, p.Runs), rand.NewPCG(p.Seed, 0)
	for i := range seeds {
		seeds[i] = source.Uint64()
	}
	run := simulateAll
	if p.Live {
		run = liveAll
	}
	var rows []Row
	for _, setup := range setups {
		total := newSum(p, setup)
		if err := run(ctx, setup, seeds, total, progress); err != nil {
			return nil, err
		}
		rows = append(rows, total.rows()...)
	}
	return rows, nil
}

func simulateAll(ctx context.Context, setup sim.Setup, seeds []uint64, total *sum, progress func()) error {
	var mu sync.Mutex
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, seed := range seeds {
		if ctx.Err() != nil {
			break
		}
		group.Go(func() error {
			result, err := sim.Run(ctx, setup, seed, announceEvery)
			mu.Lock()
			defer mu.Unlock()
			total.add(result)
			progress()
			return err
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}

func liveAll(ctx context.Context, setup sim.Setup, seeds []uint64, total *sum, progress func()) error {
	for wave := range slices.Chunk(seeds, liveAtOnce(setup)) {
		results, stall, err := runLive(ctx, setup, wave)
		if err != nil {
			return err
		}
		total.stall = max(total.stall, stall)
		for _, result := range results {
			total.add(result)
			progress()
		}
	}
	return nil
}
