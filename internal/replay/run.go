package replay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stream"
)

const (
	batchBytes = 128 << 10 // a message takes no further line past this size
	inFlight   = 64        // messages that await the broker's answer
	ackLimit   = 10 * time.Second
	tries      = 5
)

// Publish sends each record at its time, and returns once the broker has
// stored them all.
func (r *Replay) Publish(ctx context.Context, nc *nats.Conn, names stream.Names) error {
	js, err := jetstream.New(nc, jetstream.WithPublishAsyncTimeout(ackLimit), jetstream.WithDefaultTimeout(ackLimit))
	if err != nil {
		return fmt.Errorf("publish: %w", err)
	}
	defer js.CleanupPublisher()
	var pending []jetstream.PubAckFuture
	start, limit := time.Now(), min(batchBytes, int(nc.MaxPayload()))
	for steps := r.steps; len(steps) > 0 || len(pending) > 0; {
		if len(steps) == 0 || len(pending) == inFlight {
			if err := stored(ctx, js, pending[0]); err != nil {
				return fmt.Errorf("publish on %s: %w", pending[0].Msg().Subject, err)
			}
			pending = pending[1:]
			continue
		}
		first := steps[0]
		if err := sleep(ctx, first.at-time.Since(start)); err != nil {
			return err
		}
		var data []byte
		for len(steps) > 0 && steps[0].process == first.process && steps[0].at <= first.at && (data == nil || len(data)+len(steps[0].line) < limit) {
			data, steps = append(append(data, steps[0].line...), '\n'), steps[1:]
		}
		future, err := js.PublishAsync(names.Entries(first.process.name), data)
		if err != nil {
			return fmt.Errorf("publish: %w", err)
		}
		pending = append(pending, future)
	}
	return nil
}

// stored waits for a message to be acknowledged, and sends it again if it is
// not: the logger drops repeats, and takes entries in any order.
func stored(ctx context.Context, js jetstream.JetStream, future jetstream.PubAckFuture) error {
	var err error
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-future.Ok():
	case err = <-future.Err():
	}
	for try := 1; err != nil && try < tries; try++ {
		if last := js.Conn().LastError(); errors.Is(last, nats.ErrPermissionViolation) {
			return last
		}
		if err = sleep(ctx, time.Second); err == nil {
			_, err = js.Publish(ctx, future.Msg().Subject, future.Msg().Data)
		}
	}
	return err
}

func sleep(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(d):
		}
	}
	return ctx.Err()
}

var errAllOut = errors.New("all entries are out")

// Collect gives handle this replay's records as the logger releases them, and
// returns after the last entry. after is the log's last n from before Publish.
func (r *Replay) Collect(ctx context.Context, reader *stream.Reader, after uint64, notice func(stream.Notice), handle func([]entry.Entry) error) error {
	due := r.entries
	start := stream.Start{N: after + 1}
	if after == 0 {
		start = stream.Start{Oldest: true}
	}
	var lost error
	options := stream.ReadOptions{Start: start, Follow: true, Notice: func(n stream.Notice) {
		if n.Kind == stream.NoticeLost {
			lost = errors.New(n.String())
		} else if notice != nil {
			notice(n)
		}
	}}
	err := reader.Read(ctx, options, func(batch []entry.Entry) error {
		if lost != nil {
			return lost // the count could never be reached
		}
		batch = slices.DeleteFunc(batch, func(e entry.Entry) bool { return r.processes[e.Process] == nil })
		for _, e := range batch {
			if e.Kind.IsEntry() {
				due--
			}
		}
		if err := handle(batch); err != nil || due > 0 {
			return err
		}
		return errAllOut
	})
	if errors.Is(err, errAllOut) {
		return nil
	}
	return err
}
