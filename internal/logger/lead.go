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
	leading, resign := context.WithCancelCause(grace)
	defer resign(nil)
	t := &term{
		memory: l.memory, stores: stores{s.Entries, s.Ordered, s.Rejected, s.Checkpoints},
		lease: l.lease.Check, output: l.watchedOutput(resign), partSize: stream.MaxBatch,
	}
	group, ctx := errgroup.WithContext(leading)
	group.Go(func() error { return l.lease.Keep(ctx, s.Lease) })
	group.Go(func() error { return watch(ctx, l.nc) })
	group.Go(func() error {
		l.board.rest(l.tally.counts, true)
		defer func() { l.board.rest(l.tally.counts, false) }()
		if err := t.restore(ctx); err != nil {
			return err
		}
		l.troubled = false
		l.tally.sometimes("leading", func() { l.config.Log.Info("leading", "clock", l.clock, "next_n", t.machine.out.n+1) })
		p := newPump(l, t)
		group.Go(func() error { return p.fetch(ctx, s.Entries) })
		group.Go(func() error { return p.write(ctx) })
		group.Go(func() error { return p.watchEnd(ctx) })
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

// watchedOutput is config.Output, but a call that blocks ends the term. The
// ordered stream waits for the output, so a standby should have it meanwhile.
func (l *Logger) watchedOutput(resign func(error)) func([]byte) error {
	const patience = 5 * time.Second
	return func(lines []byte) error {
		defer time.AfterFunc(patience, func() {
			l.config.Log.Warn("nothing reads standard output, so the log is paused until it does or a standby leads", "clock", l.clock)
			resign(errors.New("standard output was blocked"))
			l.board.update(func(v *view) { v.ready, v.leading = false, false })
		}).Stop()
		return l.config.Output(lines)
	}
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
