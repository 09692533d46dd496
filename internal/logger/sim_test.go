package logger

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/naive"
)

var (
	seeds     = flag.Uint64("seeds", 500, "how many seeds the fault simulation runs")
	firstSeed = flag.Uint64("seed", 1, "the first of them")
)

// TestFaultSimulation drives the real engine and recovery code through seeded
// faults, then stops the faults and judges the log.
func TestFaultSimulation(t *testing.T) {
	t.Parallel()
	var all coverage
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		s := newSim(seed, &all)
		if err := s.run(); err != nil {
			t.Fatalf("%v\nrun it alone with -run FaultSimulation -seeds 1 -seed %d", err, seed)
		}
	}
	t.Logf("%d seeds: %+v", *seeds, all)
	if *seeds >= 100 && min(all.Gaps, all.Late, all.Fenced, all.Damaged, all.Adopted, all.Rewound) == 0 {
		t.Errorf("some kind of fault never had an effect")
	}
}

// coverage counts what the seeds have led to.
type coverage struct{ Entries, Gaps, Late, Recoveries, Fenced, Damaged, Adopted, Rewound uint64 }

const simLongestWait = 5 * time.Second

// sim is writers, a broker and two loggers in virtual time. The loggers have no
// lease: both may lead at once, so only the fence keeps them apart.
type sim struct {
	*rand.Rand
	covered *coverage
	rule    holdback.Rule
	now     time.Duration
	skew    time.Duration // of the broker's clock

	faults   bool
	lossy    bool // entries are lost, forged or delayed past the longest wait
	disaster bool // streams lose what was acknowledged

	processes []*simProcess
	born      int
	stamps    []simStamp
	network   []simLine
	underWay  []func() // loggers' writes that timed out, and may yet be stored

	entries, ordered, rejected, checkpoints *simStore
	loggers                                 [2]simLogger

	acknowledged map[naive.ID]uint64 // the message that first held each entry
	badLines     int
	printed      []byte
	progress     []simProgress
	err          error
}

type simLogger struct {
	memory *memory // nil after a crash
	term   *term   // nil after an error
	cut    *batch  // being written while the term reads on
}

// simProgress says that the log reached n once message read was applied.
type simProgress struct{ read, n uint64 }

func newSim(seed uint64, covered *coverage) *sim {
	s := &sim{Rand: rand.New(rand.NewPCG(seed, 0)), covered: covered, acknowledged: map[naive.ID]uint64{}}
	s.rule = []holdback.Rule{holdback.Vector, holdback.Vector, holdback.Lamport, holdback.Lamport, holdback.None}[s.IntN(5)]
	s.lossy, s.disaster = s.IntN(3) > 0, s.IntN(4) == 0
	s.entries = &simStore{sim: s, subject: "loggy.control." + s.rule.String()}
	s.ordered, s.rejected, s.checkpoints = &simStore{sim: s}, &simStore{sim: s}, &simStore{sim: s}
	for range 2 + s.IntN(4) {
		s.processes = append(s.processes, s.newProcess())
	}
	return s
}

func (s *sim) upTo(d time.Duration) time.Duration { return time.Duration(s.Int64N(int64(d))) }
func (s *sim) fault(chance float64) bool          { return s.faults && s.Float64() < chance }

func (s *sim) failure() error {
	if s.fault(0.004) {
		return errInjected
	}
	return nil
}

func (s *sim) storedTime() time.Time {
	s.skew++ // no two messages have the same
	return time.Unix(1e9, 0).Add(s.now + s.skew)
}

func (s *sim) run() error {
	s.lead(&s.loggers[0])
	s.faults = true
	for range 150 {
		s.now += s.upTo(200 * time.Millisecond)
		s.act()
		s.deliver()
		s.lead(&s.loggers[s.IntN(8)/7])
		s.injure()
	}
	s.faults = false
	for _, land := range s.underWay {
		land()
	}
	l := &s.loggers[0]
	*l = simLogger{memory: l.memory}
	for end := s.now + 4*simLongestWait; s.now < end; s.now += tickEvery {
		s.deliver()
		s.lead(l)
	}
	if s.err != nil {
		return s.err
	}
	if l.term == nil || l.term.machine.queue.Held() > 0 {
		return fmt.Errorf("the log does not drain once the faults stop")
	}
	return s.judge()
}

// lead gives a logger a turn: what Logger.lead and its pump do, in any order
// that their goroutines allow.
func (s *sim) lead(l *simLogger) {
	if l.memory == nil {
		l.memory = newMemory(s.settings().withDefaults())
	}
	before := l.memory.tally.faults
	err := s.turn(context.Background(), l)
	faults := l.memory.tally.faults
	s.covered.Damaged += faults[faultCheckpoint] - before[faultCheckpoint]
	s.covered.Adopted += faults[faultDiverged] - before[faultDiverged]
	s.covered.Rewound += faults[faultDeleted] - before[faultDeleted]
	if faults[faultDiverged] > 0 && !s.disaster {
		s.err = fmt.Errorf("a replay gave another log, though no input was lost")
	}
	if err != nil {
		s.noteError(err)
		l.term, l.cut = nil, nil
	}
	if isFatal(err) { // the program ends
		l.memory = nil
	}
}

func (s *sim) settings() Config {
	c := Config{Rule: s.rule, MaxWait: simLongestWait - s.upTo(time.Second), Output: func(lines []byte) error {
		if s.fault(0.02) {
			return errInjected
		}
		s.printed = append(s.printed, lines...)
		return nil
	}}
	if s.lossy && s.IntN(4) == 0 {
		c.MaxHeldBytes = 600
	}
	return c
}

func (s *sim) turn(ctx context.Context, l *simLogger) error {
	if l.term == nil {
		s.covered.Recoveries++
		l.term = &term{
			memory: l.memory, stores: stores{s.entries, s.ordered, s.rejected, s.checkpoints},
			lease: func() error { return nil }, output: l.memory.config.Output, partSize: 200 + s.IntN(2000),
		}
		err := l.term.restore(ctx)
		if err == nil {
			l.term.machine.out.size = l.term.partSize
		}
		return err
	}
	t := l.term
	for _, msg := range s.entries.from(t.machine.read.Seq + 1) {
		if s.fault(0.1) {
			break
		}
		if err := t.apply(msg); err != nil {
			return err
		}
	}
	if b := l.cut; b != nil {
		l.cut = nil
		if err := t.commit(ctx, *b); err != nil {
			return err
		}
		t.machine.out.reuse(*b)
	}
	switch {
	case s.fault(0.08):
		return t.checkpoint(ctx)
	case s.fault(0.5) && len(t.machine.out.batches) > 0:
		l.cut = new(t.cut())
		return nil
	case s.fault(0.5):
		return nil
	}
	if err := t.flush(ctx); err != nil {
		return err
	}
	s.progress = append(s.progress, simProgress{t.machine.read.Seq, t.machine.out.n})
	return t.send(ctx, control{Kind: "tick"})
}

// injure does what can happen to a logger or a broker.
func (s *sim) injure() {
	switch stored := s.checkpoints.messages; {
	case s.fault(0.03):
		s.loggers[s.IntN(2)] = simLogger{}
	case s.fault(0.2) && len(s.underWay) > 0:
		s.underWay[0]()
		s.underWay = s.underWay[1:]
	case s.fault(0.01) && len(stored) > 0:
		m := &stored[s.IntN(len(stored))]
		m.Data[s.IntN(len(m.Data))] ^= 1 << s.IntN(8)
	case s.fault(0.003):
		s.checkpoints.messages = nil
	case s.fault(0.01):
		[]*simStore{s.ordered, s.checkpoints, s.rejected}[s.IntN(3)].put("", nil, []byte("stray\n"))
	case s.fault(0.01) && s.lossy:
		s.skew -= s.upTo(time.Minute) // another leader, with another clock
	case s.fault(0.01) && !s.recentOutage():
		s.skew += time.Hour // an outage: nothing is stored, and nothing on its way is lost
	case s.fault(0.015) && s.disaster:
		s.destroy()
	}
}

func (s *sim) recentOutage() bool {
	recent := s.entries.messages[max(len(s.entries.messages)-20, 0):]
	return len(recent) == 0 || s.storedTime().Sub(recent[0].Time) > time.Minute
}

// destroy takes acknowledged messages from the entries stream: the oldest, the
// newest or all. Entries in them may then be missing from the log.
func (s *sim) destroy() {
	e := s.entries
	cut := s.IntN(len(e.messages) + 1)
	lost := slices.Clone(e.messages[:cut])
	switch s.IntN(3) {
	case 0:
		e.messages = e.messages[cut:]
	case 1:
		lost = slices.Clone(e.messages[cut:])
		e.messages, e.last = e.messages[:cut], e.last-uint64(len(lost))
		s.endTerms()
	case 2:
		lost, e.messages, e.last = e.messages, nil, 0
		s.endTerms()
	}
	for id, seq := range s.acknowledged {
		if len(lost) > 0 && lost[0].Seq <= seq && seq <= lost[len(lost)-1].Seq {
			delete(s.acknowledged, id)
		}
	}
}

// endTerms is a broker restart, which no consumer survives.
func (s *sim) endTerms() {
	for i, l := range s.loggers {
		s.loggers[i] = simLogger{memory: l.memory}
	}
}
