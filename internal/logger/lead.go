package logger

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/loggy/loggy/internal/stream"
)

// errStopped ends a term that was asked to, and has saved its state.
var errStopped = errors.New("stopped")

// lead runs one term. When stop ends it finishes its writes, saves a checkpoint
// and frees the lease.
func (l *Logger) lead(stop context.Context, s stream.Stores) error {
	grace, cancel := context.WithCancel(context.WithoutCancel(stop))
	defer cancel()
	defer context.AfterFunc(stop, func() {
		sleep(grace, stopGrace)
		cancel()
	})()
	t := &term{
		memory: l.memory, stores: stores{s.Entries, s.Ordered, s.Rejected, s.Checkpoints},
		lease: l.lease.Check, partSize: stream.MaxBatch,
	}
	group, ctx := errgroup.WithContext(grace)
	group.Go(func() error { return l.lease.Keep(ctx, s.Lease) })
	group.Go(func() error { return watch(ctx, l.nc) })
	group.Go(func() error {
		l.board.rest(l.tally.counts, true)
		if err := t.restore(ctx); err != nil {
			return err
		}
		l.troubled = false
		l.config.Log.Info("leading", "clock", l.clock, "next_n", t.machine.out.n+1)
		p := newPump(l, t)
		group.Go(func() error { return p.fetch(ctx, s.Entries) })
		group.Go(func() error { return p.write(ctx) })
		return p.run(ctx, stop.Done())
	})
	err := group.Wait()
	if stop.Err() != nil && l.nc.IsConnected() {
		if err := l.lease.Release(grace, s.Lease); err != nil {
			l.config.Log.Warn("could not free the lease; it lapses in 3 s", "error", err.Error())
		}
	}
	return err
}

// watch fails when the connection is lost, long before a request would time out.
func watch(ctx context.Context, nc *nats.Conn) error {
	for reconnects := nc.Stats().Reconnects; ctx.Err() == nil; sleep(ctx, 100*time.Millisecond) {
		if !nc.IsConnected() || nc.Stats().Reconnects != reconnects {
			return fmt.Errorf("lost the broker: %w", nats.ErrDisconnected)
		}
	}
	return nil
}
