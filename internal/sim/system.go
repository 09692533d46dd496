package sim

import (
	"slices"
	"time"

	"github.com/loggy/loggy/internal/chatter"
	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// system is the workers of one run. Its network takes no time and loses
// nothing, so the only delays are those of the loop.
type system struct {
	*schedule
	workers []*worker
	byName  map[string]*worker
	stamps  Stamps
	sends   int
	arrive  func(record) // called when an entry reaches the logger
}

// record is an entry with both of its Lamport times. Announcements move clocks
// but change no choice of the loop, so one run serves every variant.
type record struct {
	entry.Entry
	announced clock.Lamport // its time where workers follow announcements
}

type message struct {
	record
	vector []uint64
}

// worker is the chatter.World of one worker.
type worker struct {
	actor
	system    *system
	index     int
	name      string
	peers     []string
	inbox     []*message
	listening bool

	lamport, announced clock.Lamport
	vector             []uint64 // by index: a map would take most of a large run's time
}

func newSystem(setup Setup, seed uint64, arrive func(record)) *system {
	s := &system{schedule: newSchedule(), byName: map[string]*worker{}, arrive: arrive}
	names := chatter.Names(setup.Workers)
	for i, name := range names {
		w := &worker{
			system: s, index: i, name: name, vector: make([]uint64, len(names)),
			peers: slices.Concat(names[:i], names[i+1:]),
		}
		s.workers, s.byName[name] = append(s.workers, w), w
		s.start(&w.actor, func() { chatter.Loop(w, setup.Habits, seed, name) })
	}
	return s
}

func (w *worker) Running() bool         { return !w.over }
func (w *worker) Peers() []string       { return w.peers }
func (w *worker) Block(d time.Duration) { w.sleep(d) }
func (w *worker) Local()                { w.log(w.tick(entry.Local, entry.ID{})) }

func (w *worker) Receive(d time.Duration) bool {
	if len(w.inbox) == 0 {
		w.listening = true
		w.sleep(d)
		w.listening = false
	}
	if len(w.inbox) == 0 {
		return false
	}
	m := w.inbox[0]
	w.inbox = w.inbox[1:]
	w.lamport.Merge(m.Lamport)
	w.announced.Merge(m.announced)
	for i, count := range m.vector {
		w.vector[i] = max(w.vector[i], count)
	}
	w.log(w.tick(entry.Receive, m.ID))
	return true
}

func (w *worker) Send(to []string, _ int) func() {
	m := &message{record: w.tick(entry.Send, entry.ID{})}
	m.vector = slices.Clone(w.vector)
	w.system.measure(m)
	for _, name := range to {
		peer := w.system.byName[name]
		if peer.inbox = append(peer.inbox, m); peer.listening {
			peer.wakeIn(0)
		}
	}
	return func() { w.log(m.record) }
}

func (w *worker) id() entry.ID { return entry.ID{Process: w.name, Seq: w.vector[w.index]} }

func (w *worker) tick(kind entry.Kind, cause entry.ID) record {
	w.vector[w.index]++
	return record{entry.Entry{ID: w.id(), Kind: kind, Lamport: w.lamport.Tick(), Cause: cause}, w.announced.Tick()}
}

// log drops what a worker logs on its way out: the run is measured up to its end.
func (w *worker) log(r record) {
	if !w.over {
		w.system.arrive(r)
	}
}
