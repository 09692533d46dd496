package stream

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Extent is what the ordered stream holds.
type Extent struct {
	First, Last uint64    // the n of its oldest and newest record; 0 if it has none
	Created     time.Time // differs for a stream that was deleted and made again
}

// Extent asks the broker once. Its error is ErrNoLog if there is no stream.
func (r *Reader) Extent(ctx context.Context) (Extent, error) {
	s, err := r.open(ctx, r.names.OrderedStream(r.clock))
	if err != nil {
		return Extent{}, err
	}
	return orderedLog{s, r.names.Ordered(r.clock)}.extent(ctx)
}

// orderedLog finds places in an ordered stream, as it was when it was opened.
type orderedLog struct {
	stream  jetstream.Stream
	subject string
}

// orderedMessage is what a stored message says of itself. The zero value is
// past the end.
type orderedMessage struct {
	seq, first, last uint64
	time             time.Time
}

// byLogger tells a logger's message from anything else on its subject.
func byLogger(header nats.Header) (bool, error) {
	switch version := header.Get(VersionHeader); version {
	case "":
		return false, nil
	case Version:
		return true, nil
	default:
		return false, finalError{fmt.Errorf("the stream has format %.20q and this program reads format %s: upgrade it", version, Version)}
	}
}

// from returns the first of a logger's messages at seq or after it.
func (l orderedLog) from(ctx context.Context, seq uint64) (orderedMessage, error) {
	for seq <= l.stream.CachedInfo().State.LastSeq {
		msg, err := firstFrom(ctx, l.stream, l.subject, max(seq, 1))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			break
		}
		if err != nil {
			return orderedMessage{}, fmt.Errorf("read the ordered stream: %w", err)
		}
		ok, err := byLogger(msg.Header)
		if err != nil {
			return orderedMessage{}, err
		}
		first, _ := strconv.ParseUint(msg.Header.Get(FirstHeader), 10, 64)
		last, _ := strconv.ParseUint(msg.Header.Get(LastHeader), 10, 64)
		if ok && 0 < first && first <= last {
			return orderedMessage{msg.Sequence, first, last, msg.Time}, nil
		}
		seq = msg.Sequence + 1
	}
	return orderedMessage{}, nil
}

// before returns the last message for which reached is false, or the zero
// value. Once reached is true it must stay so for all later messages.
func (l orderedLog) before(ctx context.Context, reached func(orderedMessage) bool) (orderedMessage, error) {
	var found orderedMessage
	state := l.stream.CachedInfo().State
	// Most searches are for the end, so the last message is tried first.
	for low, high, try := max(state.FirstSeq, 1), state.LastSeq, state.LastSeq; low <= high; try = low + (high-low)/2 {
		m, err := l.from(ctx, try)
		switch {
		case err != nil:
			return orderedMessage{}, err
		case m.seq == 0 || reached(m):
			high = try - 1
		default:
			found, low = m, m.seq+1
		}
	}
	return found, nil
}

// search returns a stream sequence before which reached holds for no message.
func (l orderedLog) search(ctx context.Context, reached func(orderedMessage) bool) (uint64, error) {
	m, err := l.before(ctx, reached)
	return m.seq + 1, err
}

func (l orderedLog) firstSince(ctx context.Context, t time.Time, extent Extent) (uint64, error) {
	m, err := l.before(ctx, func(m orderedMessage) bool { return !m.time.Before(t) })
	return max(m.last+1, extent.First), err
}

func (l orderedLog) extent(ctx context.Context) (Extent, error) {
	info := l.stream.CachedInfo()
	oldest, err := l.from(ctx, info.State.FirstSeq)
	if err != nil {
		return Extent{}, err
	}
	newest, err := l.before(ctx, func(orderedMessage) bool { return false })
	if err != nil {
		return Extent{}, err
	}
	return Extent{First: oldest.first, Last: max(newest.last, oldest.last), Created: info.Created}, nil
}
