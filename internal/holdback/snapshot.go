package holdback

import (
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// A snapshot is a gob stream: a savedQueue, its processes (live,
// departed, phantoms) and its arrivals, each in their lists' order. The field names are
// the stored form. Whoever stores it adds a version and a checksum.
type (
	savedQueue struct {
		Config              Config
		Now                 time.Duration
		N                   uint64
		Highest             clock.Lamport
		Processes, Arrivals int
	}
	savedProcess struct {
		Name                                    string
		Done, Claimed, Excused                  uint64
		Open, Skip                              spans
		Heard                                   time.Duration
		Time                                    clock.Lamport
		First                                   [4]uint32
		Restarted, Live, Phantom, Left, Bounded bool
	}
	savedArrival struct {
		Line    []byte
		Arrived time.Duration
		Step    int32
		Late    bool
	}
)

// Save writes all of the queue's state but what Take would return. Every entry
// that it holds must have its line.
func (q *Queue) Save(w io.Writer) error {
	enc := gob.NewEncoder(w)
	if err := enc.Encode(savedQueue{q.config, q.now, q.n, q.highest, len(q.processes), q.arrivals.size}); err != nil {
		return fmt.Errorf("save queue: %w", err)
	}
	for _, l := range []*list[process, *process]{&q.live, &q.departed, &q.phantoms} {
		for p := range l.all() {
			saved := savedProcess{
				p.name, p.done, p.claimed, p.excused, p.open, p.skip, p.heard, p.time,
				p.first, p.restarted, p.live, p.phantom, p.left, p.bounded,
			}
			if err := enc.Encode(&saved); err != nil {
				return fmt.Errorf("save process: %w", err)
			}
		}
	}
	for h := range q.arrivals.all() {
		saved := savedArrival{h.line, h.arrived, h.step, h.late}
		if !h.kind.IsEntry() {
			saved.Line = entry.Compose(h.entry(), entry.Body{}).Line
		}
		if err := enc.Encode(&saved); err != nil {
			return fmt.Errorf("save held entry: %w", err)
		}
	}
	return nil
}

var errImpossible = errors.New("it describes a state that no queue can be in")

// Load reads what Save wrote. The queue goes on exactly as the saved one would.
func Load(r io.Reader) (*Queue, error) {
	dec := gob.NewDecoder(r)
	var saved savedQueue
	if err := dec.Decode(&saved); err != nil {
		return nil, fmt.Errorf("load queue: %w", err)
	}
	if saved.Config.Rule > None || saved.Config.Bound > Below {
		return nil, fmt.Errorf("load queue: %w", errImpossible)
	}
	q := New(saved.Config)
	q.now, q.n, q.highest = saved.Now, saved.N, saved.Highest
	for range saved.Processes {
		if err := q.loadProcess(dec); err != nil {
			return nil, fmt.Errorf("load process: %w", err)
		}
	}
	var parser entry.Parser
	for range saved.Arrivals {
		if err := q.loadArrival(dec, &parser); err != nil {
			return nil, fmt.Errorf("load held entry: %w", err)
		}
	}
	// Where each entry is filed follows from the rest, and none is free to go.
	for _, p := range q.processes {
		q.advance(p)
	}
	if q.run(); len(q.out) > 0 {
		return nil, fmt.Errorf("load queue: %w", errImpossible)
	}
	return q, nil
}

func (q *Queue) loadProcess(dec *gob.Decoder) error {
	var s savedProcess
	if err := dec.Decode(&s); err != nil {
		return fmt.Errorf("decode: %w", err)
	}
	if q.processes[s.Name] != nil || s.Done > s.Claimed || s.Live && s.Phantom || s.Claimed > clock.Max ||
		!s.Open.within(1, clock.Max) || !s.Skip.within(s.Done+2, s.Claimed) {
		return errImpossible
	}
	p := &process{
		name: s.Name, done: s.Done, whole: s.Done, claimed: s.Claimed, excused: s.Excused,
		open: s.Open, skip: s.Skip, heard: s.Heard, time: s.Time, first: s.First,
		restarted: s.Restarted, live: s.Live, phantom: s.Phantom, left: s.Left, bounded: s.Bounded,
	}
	q.processes[p.name] = p
	q.listOf(p).push(p)
	q.countSpans(p)
	if p.bounded {
		q.times.push(uint64(p.time), p)
	}
	return nil
}

func (q *Queue) loadArrival(dec *gob.Decoder, parser *entry.Parser) error {
	var s savedArrival
	if err := dec.Decode(&s); err != nil {
		return fmt.Errorf("decode: %w", err)
	}
	e, err := parser.Parse(s.Line)
	if err != nil {
		return fmt.Errorf("parse: %w", err)
	}
	p := q.processes[e.Process]
	switch {
	case p == nil || e.Kind == entry.Gap || e.Seq > p.claimed:
		return errImpossible
	case !e.Kind.IsEntry():
		q.holdMark(p, &e, s.Arrived)
	case p.held.at(e.Seq) != nil || q.config.Rule == None:
		return errImpossible
	default:
		e.Late = s.Late
		h := q.hold(p, &e, s.Arrived)
		h.step = max(h.step, s.Step)
	}
	return nil
}
