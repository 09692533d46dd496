package sim

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/naive"
)

// This file checks the design in docs/scaling.md: one system's processes split
// over several loggers that exchange their released counts.

// exchange says how the loggers talk.
type exchange struct {
	loggers        int
	every, latency time.Duration // each report takes from 0 to twice the latency, so they overtake
	loss           float64
	received       bool // the mistake of reporting what has arrived, not what is released
}

// report is what one logger tells the others.
type report struct {
	from   int
	length int               // of its log
	counts map[string]uint64 // by process
	due    time.Duration
}

// piece is one record of a logger's log: an entry, or else a marker that what
// follows comes after the first length records of the log of logger.
type piece struct {
	line           []byte
	logger, length int
}

type part struct {
	queue  *holdback.Queue
	counts map[string]uint64
	log    []piece
	inbox  []report
}

type split struct {
	exchange
	*system
	parts   []*part
	dice    *rand.Rand
	entries int
	byTime  []byte // all logs, in the order of release
	waits   Waits
}

// runSplit runs the workers for setup.For, and the exchange until it is done.
func runSplit(t *testing.T, setup Setup, x exchange, seed uint64) *split {
	s := &split{exchange: x, dice: rand.New(rand.NewPCG(seed, 0))}
	for range x.loggers {
		s.parts = append(s.parts, &part{queue: holdback.New(holdback.Config{}), counts: map[string]uint64{}})
	}
	s.system = newSystem(setup, seed, func(r record) {
		p := s.parts[s.byName[r.Process].index%x.loggers]
		if s.entries++; x.received {
			p.counts[r.Process] = r.Seq
		}
		s.add(p, r.Entry)
	})
	var network actor
	s.start(&network, func() {
		for ; !s.over; network.sleep(step) {
			s.talk()
		}
	})
	s.run(t.Context(), setup.For)
	return s
}

// step is the grain of the network's time.
const step = time.Millisecond / 4

func (s *split) add(p *part, e entry.Entry) {
	p.queue.Advance(s.now)
	p.queue.Add(e)
	for _, r := range p.queue.Take() {
		if r.Kind == entry.Gap {
			continue
		}
		r.N = 0
		line := append(r.AppendJSON(nil), '\n')
		p.log, s.byTime = append(p.log, piece{line: line}), append(s.byTime, line...)
		p.counts[r.Process] = max(p.counts[r.Process], r.Seq)
		s.waits.add(r.Waited)
	}
}

func (s *split) talk() {
	for i, p := range s.parts {
		for j, other := range s.parts {
			if i != j && s.now%s.every == 0 && s.dice.Float64() >= s.loss {
				due := s.now + time.Duration(s.dice.Int64N(int64(2*s.latency)+1))
				other.inbox = append(other.inbox, report{i, len(p.log), maps.Clone(p.counts), due})
			}
		}
	}
	for _, p := range s.parts {
		p.inbox = slices.DeleteFunc(p.inbox, func(r report) bool {
			if r.due > s.now {
				return false
			}
			p.log = append(p.log, piece{logger: r.from, length: r.length})
			// To the queue, entries that are out elsewhere are as a gap: not waited for.
			for _, process := range slices.Sorted(maps.Keys(r.counts)) {
				s.add(p, entry.Entry{ID: entry.ID{Process: process}, Kind: entry.Gap, From: 1, To: r.counts[process]})
			}
			return true
		})
	}
}

// merge reads the logs as a reader would that knows nothing but the markers,
// and gets each log at a pace of its own. It returns false if it is stuck.
func (s *split) merge() (log []byte, whole bool) {
	read := make([]int, len(s.parts))
	for moved := true; moved; {
		moved, whole = false, true
		for _, i := range s.dice.Perm(len(s.parts)) {
			for burst := 1 + s.dice.IntN(200); burst > 0 && read[i] < len(s.parts[i].log); burst-- {
				next := s.parts[i].log[read[i]]
				if read[next.logger] < next.length {
					break
				}
				log, read[i], moved = append(log, next.line...), read[i]+1, true
			}
			whole = whole && read[i] == len(s.parts[i].log)
		}
	}
	return log, whole
}

// settle goes on talking, without loss, until no report can still be useful:
// each round releases an entry or none ever will.
func (s *split) settle() {
	s.loss = 0
	for before := -1; before < s.waits.count; {
		before = s.waits.count
		for end := s.now + s.every + 2*s.latency + 2*step; s.now < end; {
			s.now = s.now.Truncate(step) + step
			s.talk()
		}
	}
}

func mustCheck(t interface{ Fatal(...any) }, log []byte) naive.Report {
	report, err := naive.Check(log)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestSplitLoggersKeepTheOrder(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		setup, seed := anySetup(r), rapid.Uint64().Draw(r, "seed")
		x := exchange{
			loggers: rapid.IntRange(2, 4).Draw(r, "loggers"),
			every:   time.Duration(rapid.IntRange(2, 20).Draw(r, "every")) * ms,
			latency: time.Duration(rapid.IntRange(0, 10).Draw(r, "latency")) * ms,
			loss:    rapid.SampledFrom([]float64{0, 0.5}).Draw(r, "loss"),
		}
		s, one := runSplit(t, setup, x, seed), runSplit(t, setup, exchange{loggers: 1}, seed)
		s.settle()
		merged, whole := s.merge()
		if !whole {
			r.Fatal("the reader is stuck")
		}
		for name, log := range map[string][]byte{"by time": s.byTime, "merged": merged} {
			if report := mustCheck(r, log); report.Err() != nil || report.Entries != one.waits.count {
				r.Fatalf("%s: %d entries, where one logger releases %d: %v", name, report.Entries, one.waits.count, report.Err())
			}
		}
	})
}

func TestSplitLoggersNeedReleasedCountsAndMarkers(t *testing.T) {
	setup, x := classic(50*ms, 5*time.Second), exchange{loggers: 2, every: 10 * ms, latency: ms}
	setup.Workers = 8
	s := runSplit(t, setup, x, 1)
	for _, p := range s.parts {
		p.log = slices.DeleteFunc(p.log, func(p piece) bool { return p.line == nil })
	}
	if merged, _ := s.merge(); mustCheck(t, merged).Early == 0 {
		t.Error("without markers nothing is early")
	}
	x.received = true
	if mustCheck(t, runSplit(t, setup, x, 1).byTime).Early == 0 {
		t.Error("with received counts nothing is early")
	}
}

// Its log, with -v, is the table in docs/scaling.md.
func TestSplitLoggersCost(t *testing.T) {
	setup := classic(50*ms, 5*time.Second)
	setup.Workers = 16
	var alone time.Duration
	for _, x := range []exchange{
		{loggers: 1},
		{loggers: 2, every: 5 * ms, latency: ms},
		{loggers: 4, every: 5 * ms, latency: ms},
		{loggers: 8, every: 5 * ms, latency: ms},
		{loggers: 4, every: 20 * ms, latency: ms},
		{loggers: 4, every: 100 * ms, latency: ms},
	} {
		s := runSplit(t, setup, x, 1)
		released := s.waits.count
		if x.loggers == 1 {
			alone = s.waits.Mean()
		}
		if report := mustCheck(t, s.byTime); report.Err() != nil || s.waits.Mean() < alone {
			t.Errorf("%+v: a mean wait of %v, and one logger's is %v: %v", x, s.waits.Mean(), alone, report.Err())
		}
		t.Logf("%d loggers, reports every %v: mean wait %v, p99 %v, %d of %d entries held at the end",
			x.loggers, x.every, s.waits.Mean().Round(ms/10), s.waits.Percentile(99), s.entries-released, s.entries)
	}
}
