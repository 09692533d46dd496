package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// maxReplicaLag is how long an idle consumer may lack a stored message.
const maxReplicaLag = 1500 * time.Millisecond

var errBehind = errors.New("the consumer is on a replica that is behind")

// lookout compares a consumer with its stream's leader. A cluster may put a
// consumer on a replica that has not caught up, and perhaps never will. Such a
// consumer sends heartbeats and has nothing pending, as if the stream were quiet.
type lookout struct {
	stream  jetstream.Stream
	subject string // what the consumer reads

	owed  uint64 // where the consumer stood when the leader last had more
	since time.Time
}

// finished is for a consumer that has nothing pending at from. It fails if the
// leader has a message from there to end.
func (l *lookout) finished(ctx context.Context, from, end uint64) error {
	if from > end {
		return nil
	}
	seq, err := l.first(ctx, from)
	if 0 < seq && seq <= end {
		return errBehind
	}
	return err
}

// idle is for a consumer that waits at from. A message may be on its way, so
// it fails only if the leader had one a while ago.
func (l *lookout) idle(ctx context.Context, from uint64) error {
	if l.owed == from && time.Since(l.since) < maxReplicaLag {
		return nil
	}
	seq, err := l.first(ctx, from)
	switch {
	case seq == 0 && err == nil:
		l.owed = 0
	case l.owed != from:
		l.owed, l.since = from, time.Now()
	case err != nil:
		return err
	default:
		return errBehind
	}
	return nil
}

// first returns the leader's first message at from or after it, or 0.
func (l *lookout) first(ctx context.Context, from uint64) (uint64, error) {
	msg, err := firstFrom(ctx, l.stream, l.subject, from)
	switch {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return 0, nil
	case err != nil:
		return 0, fmt.Errorf("ask the stream's leader: %w", err)
	}
	return msg.Sequence, nil
}

// firstFrom asks a stream's leader for the first message on subject at seq or after it.
func firstFrom(ctx context.Context, s jetstream.Stream, subject string, seq uint64) (*jetstream.RawStreamMsg, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return s.GetMsg(ctx, seq, jetstream.WithGetMsgSubject(subject))
}
