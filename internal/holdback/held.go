package holdback

import (
	"time"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// state is where a held entry is filed.
type state uint8

const (
	behind   state = iota // after an entry of its own process that is not out
	woken                 // in Queue.woken
	waiting               // among the waiters of the process that it awaits
	eligible              // in Queue.eligible: only the Lamport bound holds it
	released
)

// held is an entry that is held back, or a mark: a heartbeat or leave that
// overtook entries.
type held struct {
	links[held]
	process *process
	seq     uint64
	lamport clock.Lamport
	cause   entry.ID
	vector  []entry.ID
	line    []byte
	arrived time.Duration
	index   int32

	// step is the first dependency not yet known to be settled. They count from
	// 0: the process's previous entry, each component of the vector, the cause.
	step  int32
	kind  entry.Kind
	state state
	late  bool

	// apart is set if the process has moved on without this entry, or will. It
	// is then late, and nothing waits for it.
	apart   bool
	forcing bool // it is on the stack of Queue.force
}

func (h *held) id() entry.ID { return entry.ID{Process: h.process.name, Seq: h.seq} }

// dependency returns the one at h.step. One with seq 0 is settled from the start.
func (h *held) dependency() (id entry.ID, ok bool) {
	switch i := int(h.step) - 1; {
	case i < 0:
		return entry.ID{Process: h.process.name, Seq: h.seq - 1}, true
	case i > len(h.vector):
		return entry.ID{}, false
	case i == len(h.vector):
		return h.cause, true
	case h.vector[i].Process == h.process.name:
		return entry.ID{}, true
	default:
		return h.vector[i], true
	}
}

func (h *held) entry() entry.Entry {
	return entry.Entry{
		ID: h.id(), Kind: h.kind, Late: h.late, Lamport: h.lamport,
		Cause: h.cause, Vector: h.vector, Line: h.line,
	}
}

func (h *held) place() *int32 { return &h.index }

func (h *held) before(other *held) bool {
	if h.process != other.process {
		return h.process.before(other.process)
	}
	return h.seq < other.seq
}
