// Package writer is one process's side of the wire: its clocks, its bounded
// buffer, and the goroutine that publishes the buffer. Package causal is its
// public face. Only that goroutine touches the connection, whose lock is held
// through dials and writes, and it uses no JetStream API.
package writer

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/slogjson"
	"github.com/loggy/loggy/internal/stamp"
	"github.com/loggy/loggy/internal/stream"
)

// maxHead bounds the ordering fields of a line, its vector aside: two names
// with every byte escaped, and the numbers.
const maxHead = 2*6*entry.MaxName + 256

// Writer is one process. It is safe for concurrent use.
type Writer struct {
	name    string
	lead    []byte // how each line starts, up to the value of seq
	maxBody int
	skew    time.Duration

	stop, done chan struct{} // of the publisher
	closeOnce  sync.Once
	closeErr   error

	mu       sync.Mutex // never held across I/O or the user's code
	seq      uint64     // the last assigned
	lamport  clock.Lamport
	told     clock.Lamport // the time of the last record that the buffer took
	doubted  claim         // the last time that was too far ahead to follow
	vector   vector
	buffer   buffer
	head     []byte // scratch
	closed   bool
	counts   Counts
	progress time.Time // of the last acknowledgement
}

// Counts are a writer's counters. causal.Stats describes them.
type Counts struct {
	Logged, Acknowledged, Dropped, Cut, Retries, BadStamps uint64
	Buffered, BufferedBytes                                int
	Err                                                    error
}

// Event is the part of an entry that its caller decides.
type Event struct {
	Kind    entry.Kind
	Stamp   string // of a receive: the header as it came, or ""
	delayed bool
}

// Start begins a process and its publisher, which Close ends.
func Start(nc *nats.Conn, c Config) (*Writer, error) {
	if nc == nil {
		return nil, errors.New("the connection is nil: to start while the broker is down, connect with nats.RetryOnFailedConnect(true)")
	}
	w, err := newWriter(c)
	if err != nil {
		return nil, err
	}
	p := publisher{w: w, nc: nc, names: stream.Names{Namespace: c.Namespace}, beats: c.Hook == nil || !c.Hook.NoHeartbeats}
	go p.run()
	return w, nil
}

func newWriter(c Config) (*Writer, error) {
	name, err := c.name()
	if err != nil {
		return nil, err
	}
	w := &Writer{
		name:    name,
		lead:    append(entry.AppendString([]byte(`{"process":`), name), `,"seq":`...),
		maxBody: entry.MaxLine - maxHead,
		stop:    make(chan struct{}),
		done:    make(chan struct{}),
		buffer:  buffer{process: name, limit: c.Buffer, wake: make(chan struct{}, 1)},
	}
	if c.Vectors {
		w.vector, w.maxBody = newVector(name), w.maxBody-maxVectorBytes
	}
	// An entry that not even an empty buffer could hold is cut, not dropped.
	w.maxBody = min(w.maxBody, c.Buffer/2)
	if c.Hook != nil {
		c.Hook.w, w.skew = w, c.Hook.Skew
	}
	w.report(entry.Heartbeat)
	return w, nil
}

// Name returns the process's name.
func (w *Writer) Name() string { return w.name }

// Counts returns the counters as they stand.
func (w *Writer) Counts() Counts {
	w.mu.Lock()
	defer w.mu.Unlock()
	c := w.counts
	c.Buffered, c.BufferedBytes = w.buffer.entries, w.buffer.bytes
	return c
}

var bodies = sync.Pool{New: func() any { return new([]byte) }}

// Log makes an entry of r and returns its stamp, which is zero after Close.
func (w *Writer) Log(ctx context.Context, e Event, scope slogjson.Scope, r *slog.Record) stamp.Stamp {
	if w.skew != 0 {
		r.Time = r.Time.Add(w.skew)
	}
	scratch := bodies.Get().(*[]byte) //nolint:forcetypeassert // the pool holds nothing else
	body := scope.Append(ctx, (*scratch)[:0], r)
	if cap(body) <= batchBytes {
		*scratch = body
	}
	defer bodies.Put(scratch)
	tooLong := len(body) > w.maxBody
	if tooLong {
		body = cutBody(body, w.maxBody)
	}
	var from stamp.Stamp
	if e.Stamp != "" {
		from, _ = stamp.Parse(e.Stamp) // merge counts a zero stamp as bad
	}

	w.mu.Lock()
	defer w.mu.Unlock()
	w.counts.Logged++
	if w.closed {
		w.counts.Dropped++
		return stamp.Stamp{}
	}
	if tooLong {
		w.counts.Cut++
	}
	var cause entry.ID
	if e.Stamp != "" {
		cause = w.merge(from)
	}
	return w.assign(e, cause, body)
}

// assign gives an entry its seq and time. One that does not fit the buffer has
// them too, so that its gap is exact and a stamp may name it.
func (w *Writer) assign(e Event, cause entry.ID, body []byte) stamp.Stamp {
	w.seq++
	s := stamp.Stamp{ID: entry.ID{Process: w.name, Seq: w.seq}, Lamport: w.lamport.Tick()}
	w.vector.raise(s.ID)
	if e.Kind == entry.Send {
		s.Vector = slices.Clone(w.vector.ids)
	}
	w.head = append(w.vector.appendJSON(w.appendHead(w.head[:0], e.Kind, cause)), ',')
	if w.buffer.add(w.seq, w.head, body[1:], e.delayed) {
		w.told = w.lamport
	} else {
		w.counts.Dropped++
	}
	return s
}

// appendHead writes what entry.Compose would, without its allocations, and
// leaves the object open.
func (w *Writer) appendHead(dst []byte, kind entry.Kind, cause entry.ID) []byte {
	dst = strconv.AppendUint(append(dst, w.lead...), w.seq, 10)
	dst = strconv.AppendUint(append(dst, `,"lamport":`...), uint64(w.lamport), 10)
	dst = append(append(append(dst, `,"kind":"`...), kind.String()...), '"')
	if cause.Seq > 0 {
		dst = entry.AppendString(append(dst, `,"cause":{"process":`...), cause.Process)
		dst = append(strconv.AppendUint(append(dst, `,"seq":`...), cause.Seq, 10), '}')
	}
	return dst
}

// report queues a heartbeat or a leave. The lock is held from reading the
// clocks to here, so no entry after its seq has a time up to its time.
func (w *Writer) report(kind entry.Kind) {
	w.head = append(w.appendHead(w.head[:0], kind, entry.ID{}), '}')
	w.buffer.announceGap()
	w.buffer.addRecord(w.head)
	w.told = w.lamport
}
