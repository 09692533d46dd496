package stream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/entry"
)

// ErrNoLog says that the broker has no such stream.
var ErrNoLog = errors.New("no logger has run")

// Reader reads the ordered log of one clock. It is safe for concurrent use.
//
// Its place in the log is an n, never a stream sequence, which it looks up
// again after any trouble. So nothing that JetStream skips or repeats can pass
// unseen.
type Reader struct {
	nc    *nats.Conn
	names Names
	clock string
}

// NewReader returns a reader. Neither the broker nor the stream need be there.
func NewReader(nc *nats.Conn, names Names, clock string) *Reader {
	return &Reader{nc, names, clock}
}

// Start is where reading begins. At most one field is set; with none, it
// begins at what is written next.
type Start struct {
	Oldest bool      // the oldest record that is kept
	N      uint64    // the record with this n
	Time   time.Time // the first record released then or later, by the broker's clock
	Last   uint64    // this many records before the end
}

// ReadOptions say what Read reads.
type ReadOptions struct {
	Start  Start
	Follow bool         // wait for more, and for a logger if none has run
	Until  uint64       // without Follow, the last n to read; 0 is the end as it is now
	Notice func(Notice) // may be nil; called between batches
}

// Read gives handle the records in order, each once and with its N, through
// any outage. The batches are handle's to keep. It returns at the end of the
// log unless it follows, or with the error of ctx or of handle.
func (r *Reader) Read(ctx context.Context, options ReadOptions, handle func([]entry.Entry) error) error {
	p := place{options: options, handle: handle}
	return r.watch(ctx, r.names.OrderedStream(r.clock), options, func(s jetstream.Stream, isNew bool) error {
		log := orderedLog{s, r.names.Ordered(r.clock)}
		if isNew {
			// All of a stream that was made while we watched is news.
			if p.placed || p.options.Start.N == 0 {
				p.options.Start = Start{Oldest: true}
			}
			p.placed, p.next = false, 0
		}
		if !p.placed {
			if err := p.begin(ctx, log); err != nil {
				return err
			}
		}
		if p.done() {
			return nil
		}
		seq, err := log.search(ctx, func(m orderedMessage) bool { return m.last >= p.next })
		if err != nil {
			return err
		}
		err = r.consume(ctx, s, log.subject, seq, func(msg jetstream.Msg, _ *jetstream.MsgMetadata) (bool, error) {
			err := p.take(msg)
			return p.done(), err
		}, !options.Follow)
		if err != nil || p.done() {
			return err
		}
		return p.fellShort(ctx, log)
	})
}

// place is how far one Read has come.
type place struct {
	options ReadOptions
	handle  func([]entry.Entry) error
	parser  entry.Parser
	placed  bool
	next    uint64 // the n that is due; 0 is whichever comes first
	end     uint64 // the last n to read, unless following
}

func (p *place) begin(ctx context.Context, log orderedLog) error {
	extent, err := log.extent(ctx)
	if err != nil {
		return err
	}
	switch start := p.options.Start; {
	case start.N > 0:
		p.next = start.N
	case start.Oldest:
		p.next = extent.First
	case start.Last > 0:
		p.next = max(extent.First, extent.Last+1-min(start.Last, extent.Last))
	case !start.Time.IsZero():
		if p.next, err = log.firstSince(ctx, start.Time, extent); err != nil {
			return err
		}
	default:
		p.next = extent.Last + 1
	}
	if extent.Last == 0 && p.options.Start.N == 0 {
		p.next = 0 // the stream is empty, perhaps by age, so any n may come
	}
	if p.end = extent.Last; p.options.Until > 0 {
		p.end = min(p.end, p.options.Until)
	}
	p.placed = true
	return nil
}

func (p *place) done() bool { return !p.options.Follow && max(p.next, 1) > p.end }

// fellShort explains a consumer that had no more before the end: retention
// took the rest. If more has come since, the next consumer will show the hole.
func (p *place) fellShort(ctx context.Context, log orderedLog) error {
	extent, err := log.extent(ctx)
	if err != nil {
		return err
	}
	if extent.Last >= p.next {
		return fmt.Errorf("the broker does not deliver record %d", p.next)
	}
	p.options.notify(Notice{Kind: NoticeLost, From: p.next, To: p.end})
	return nil
}

// take hands on those records of msg that are due.
func (p *place) take(msg jetstream.Msg) error {
	if ok, err := byLogger(msg.Headers()); !ok {
		return err
	}
	batch := make([]entry.Entry, 0, bytes.Count(msg.Data(), []byte{'\n'})+1)
	for line := range bytes.Lines(msg.Data()) {
		e, err := p.parser.Parse(line)
		if err != nil {
			return fmt.Errorf("the ordered stream is damaged at n %d: %w", p.next, err)
		}
		if e.N < p.next {
			continue
		}
		if p.next > 0 && e.N > p.next {
			p.options.notify(Notice{Kind: NoticeLost, From: p.next, To: e.N - 1})
		}
		if p.next = e.N; p.done() {
			break
		}
		batch = append(batch, e)
		p.next++
	}
	if len(batch) == 0 {
		return nil
	}
	return p.handle(batch)
}
