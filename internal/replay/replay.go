// Package replay publishes a finished log as its processes once did, and reads
// it back from a logger. It reads no files and starts no logger.
package replay

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
)

// Config says how a log is replayed.
type Config struct {
	// Jitter is the longest delay of an entry. With none, the entries are
	// published in the order given.
	Jitter time.Duration
	Seed   uint64

	// Suffix, if set, is added to each process's name, so that a logger that
	// has seen this log before does not take it for repeats.
	Suffix string
}

// Replay is a log that is ready to be published.
type Replay struct {
	steps     []step
	processes map[string]*process
	entries   int
	contested int
}

// step is one record, and how long after the start it is published.
type step struct {
	at      time.Duration
	process *process
	line    []byte
}

type process struct {
	name    string
	index   int
	seq     uint64
	lamport clock.Lamport
	steps   []int // of its entries
}

// New prepares entries, which must be entries and not gaps. Since the log is
// finished, what it lacks will never come: each process says so first with a
// gap, and leaves at the end, so that only a cycle makes the logger wait.
func New(entries []entry.Entry, config Config) (*Replay, error) {
	r := &Replay{processes: map[string]*process{}}
	dryRun := holdback.New(holdback.Config{Rule: holdback.Vector})
	for _, e := range entries {
		if config.Suffix != "" {
			e = renamed(e, config.Suffix)
		}
		// The logger would refuse such a line, and the replay wait for it in vain.
		if _, err := entry.Parse(e.Line); err != nil {
			return nil, fmt.Errorf("entry %q cannot be published: %w", e.ID, err)
		}
		if dryRun.Add(e) != holdback.Accepted {
			r.contested++
			continue
		}
		dryRun.Take()
		p := r.process(e.Process)
		p.seq, p.lamport, p.steps = max(p.seq, e.Seq), max(p.lamport, e.Lamport), append(p.steps, len(r.steps))
		r.steps = append(r.steps, step{process: p, line: e.Line})
	}
	r.entries = len(r.steps)
	dryRun.Flush()
	var gaps []step
	for _, release := range dryRun.Take() {
		if release.Kind == entry.Gap {
			p := r.process(release.Process)
			p.seq = max(p.seq, release.To)
			gaps = append(gaps, step{process: p, line: bytes.Clone(release.Line)})
		}
	}

	// Sorted, so that a seed always gives the same delays.
	processes := make([]*process, len(r.processes))
	for _, p := range r.processes {
		processes[p.index] = p
	}
	r.delay(processes, config)
	var heartbeats, leaves []step
	for _, p := range processes {
		// The Lamport rule waits only for processes that it has heard of.
		heartbeats = append(heartbeats, p.say(entry.Heartbeat, 0, 0))
		leaves = append(leaves, p.say(entry.Leave, p.seq, p.lamport))
	}
	r.steps = slices.Concat(heartbeats, gaps, r.steps, leaves)
	return r, nil
}

// Entries counts what will be published.
func (r *Replay) Entries() int { return r.entries }

// Contested counts the entries left out because an earlier one has their name.
func (r *Replay) Contested() int { return r.contested }

func (r *Replay) process(name string) *process {
	p := r.processes[name]
	if p == nil {
		p = &process{name: name, index: len(r.processes)}
		r.processes[name] = p
	}
	return p
}

func (p *process) say(kind entry.Kind, seq uint64, lamport clock.Lamport) step {
	e := entry.Entry{ID: entry.ID{Process: p.name, Seq: seq}, Kind: kind, Lamport: lamport}
	return step{process: p, line: entry.Compose(e, entry.Body{}).Line}
}

// delay gives each process a lag of its own and spreads its entries, in their
// order, over the rest of the jitter. So the jitter bounds the whole replay,
// however long the log is.
func (r *Replay) delay(processes []*process, config Config) {
	if config.Jitter <= 0 {
		return
	}
	random := rand.New(rand.NewPCG(config.Seed, 0))
	draw := func(most time.Duration) time.Duration { return time.Duration(random.Int64N(int64(most) + 1)) }
	for _, p := range processes {
		lag := draw(config.Jitter / 2)
		times := make([]time.Duration, len(p.steps))
		for i := range times {
			// Entries of one millisecond go in one message.
			times[i] = (lag + draw(config.Jitter-lag)).Truncate(time.Millisecond)
		}
		slices.Sort(times)
		for i, at := range times {
			r.steps[p.steps[i]].at = at
		}
	}
	slices.SortStableFunc(r.steps, func(a, b step) int {
		return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.process.index, b.process.index))
	})
}

// renamed puts suffix on every name that orders e, and keeps all else as it is.
func renamed(e entry.Entry, suffix string) entry.Entry {
	rename := func(name string) string {
		if strings.Contains(name, "~") {
			return name + "-" + suffix
		}
		return name + "~" + suffix
	}
	e.Process = rename(e.Process)
	if e.Cause.Seq > 0 {
		e.Cause.Process = rename(e.Cause.Process)
	}
	e.Vector = slices.Clone(e.Vector)
	for i := range e.Vector {
		e.Vector[i].Process = rename(e.Vector[i].Process)
	}
	return entry.Restamp(e)
}
