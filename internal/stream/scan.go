package stream

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	pullBytes     = 4 << 20 // of one request; up to two are open
	pullExpiry    = 10 * time.Second
	pullHeartbeat = time.Second

	// minDelivery is less than the broker counts for any message, as it counts
	// the subject and the reply subject too.
	minDelivery = 48
)

// Scan gives the messages from a sequence number on, until there are no more.
// A hole in their numbers is a hole in the stream, not a lost delivery.
func (s *Store) Scan(ctx context.Context, from uint64) iter.Seq2[Message, error] {
	return s.read(ctx, from, false)
}

// Follow is Scan, but waits for more until ctx ends or an error occurs.
func (s *Store) Follow(ctx context.Context, from uint64) iter.Seq2[Message, error] {
	return s.read(ctx, from, true)
}

func (s *Store) read(ctx context.Context, from uint64, follow bool) iter.Seq2[Message, error] {
	return func(yield func(Message, error) bool) {
		if err := s.consume(ctx, max(from, 1), follow, yield); err != nil {
			yield(Message{}, fmt.Errorf("read stream %s: %w", s.name, err))
		}
	}
}

func (s *Store) consume(ctx context.Context, from uint64, follow bool, yield func(Message, error) bool) error {
	var stored Bounds // a scan must come this far
	if !follow {
		var err error
		if stored, err = s.Bounds(ctx); err != nil {
			return err
		}
	}
	creating, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	consumer, err := s.js.CreateConsumer(creating, s.name, jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: from,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1,
		InactiveThreshold: 30 * time.Second, // the broker then removes it
	})
	if err != nil {
		return fmt.Errorf("create consumer: %w", err)
	}
	look := lookout{stream: s.stream, subject: ">"}
	if !follow && consumer.CachedInfo().NumPending == 0 {
		return look.finished(ctx, from, stored.Last)
	}
	p, err := newPuller(s.js.Conn(), s.name, consumer.CachedInfo().Name, follow)
	if err != nil {
		return err
	}
	defer func() { _ = p.inbox.Unsubscribe() }() // it fails only if the connection has ended
	idle := func() error { return look.idle(ctx, from) }
	for delivered := uint64(1); ; delivered++ {
		msg, err := p.next(ctx, idle)
		if err != nil {
			return err
		}
		meta, err := msg.Metadata()
		if err != nil {
			return fmt.Errorf("next message: %w", err)
		}
		if meta.Sequence.Consumer != delivered || meta.Sequence.Stream < from {
			return errors.New("a delivery was lost or came out of turn")
		}
		from = meta.Sequence.Stream + 1
		m := Message{meta.Sequence.Stream, meta.Timestamp, msg.Subject, msg.Header, msg.Data, meta.NumPending}
		if !yield(m, nil) {
			return nil
		}
		if !follow && m.Pending == 0 {
			return look.finished(ctx, from, stored.Last)
		}
	}
}

// puller takes the messages of a pull consumer. The client's own cannot serve a
// logger. They take a stored message with a Status header and no body for the
// broker's word, so any writer could stop the log with one. And the ordered
// consumer mends in silence what a logger must know of, such as a stream made anew.
type puller struct {
	nc       *nats.Conn
	subject  string
	inbox    *nats.Subscription
	messages chan *nats.Msg
	silence  *time.Timer
	follow   bool
	size     int // of a request, in bytes
	credit   int // bytes asked for and not yet taken
}

func newPuller(nc *nats.Conn, stream, consumer string, follow bool) (*puller, error) {
	p := &puller{
		nc: nc, subject: "$JS.API.CONSUMER.MSG.NEXT." + stream + "." + consumer, follow: follow,
		size: max(pullBytes, 2*int(nc.MaxPayload())), silence: time.NewTimer(patience),
	}
	p.messages = make(chan *nats.Msg, 2*p.size/minDelivery)
	var err error
	if p.inbox, err = nc.ChanSubscribe(nc.NewInbox(), p.messages); err != nil {
		return nil, fmt.Errorf("subscribe: %w", err)
	}
	return p, nil
}

// next calls idle at each heartbeat, and fails if that does.
func (p *puller) next(ctx context.Context, idle func() error) (*nats.Msg, error) {
	for {
		for ; p.credit <= p.size; p.credit += p.size {
			request := fmt.Appendf(nil, `{"batch":%d,"max_bytes":%d,"expires":%d,"idle_heartbeat":%d}`, p.size, p.size, pullExpiry, pullHeartbeat)
			if err := p.nc.PublishRequest(p.subject, p.inbox.Subject, request); err != nil {
				return nil, fmt.Errorf("ask for messages: %w", err)
			}
		}
		p.silence.Reset(3 * pullHeartbeat)
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-p.silence.C:
			if len(p.messages) == 0 {
				return nil, errors.New("the broker sends neither messages nor heartbeats")
			}
		case msg := <-p.messages:
			if msg.Reply != "" { // only a stored message has one
				p.credit -= msg.Size()
				return msg, nil
			}
			if err := p.status(msg.Header, idle); err != nil {
				return nil, err
			}
		}
	}
}

func (p *puller) status(header nats.Header, idle func() error) error {
	if unused, err := strconv.Atoi(header.Get("Nats-Pending-Bytes")); err == nil { // a request has ended
		p.credit -= unused
		return nil
	}
	if header.Get("Status") == "100" && p.follow { // a heartbeat; in a scan, its end has been removed
		return idle()
	}
	return fmt.Errorf("the broker says %s %s", header.Get("Status"), header.Get("Description"))
}
