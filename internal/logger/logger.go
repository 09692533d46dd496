// Package logger reads the entries stream, orders it with package holdback and
// writes the ordered stream. The ordered log is a pure function of the entries
// stream, so any logger of a clock can replay it and go on where another ended.
// The package reads no settings and renders nothing.
package logger

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/stream"
)

const (
	retryEvery = 250 * time.Millisecond // also how often a standby looks at the lease
	stopGrace  = 5 * time.Second        // for the last writes and the checkpoint
)

// Logger is one logger of a clock. It leads, or stands by while another does.
type Logger struct {
	*memory
	nc    *nats.Conn
	clock string
	lease *stream.Lease
	board *board

	opened   bool      // the streams have all existed
	troubled bool      // the last attempt failed, and that was reported
	calmFrom time.Time // when writers that the last trouble cut off should be back
}

// New returns a logger that uses nc, which should reconnect for ever.
func New(nc *nats.Conn, config Config) (*Logger, error) {
	config = config.withDefaults()
	if config.MaxWait < 0 || config.MaxHeldBytes < 0 || config.MaxProcesses < 0 {
		return nil, errors.New("set up the logger: the longest wait and the limits must be above zero")
	}
	l := &Logger{memory: newMemory(config), nc: nc, clock: config.Rule.String(), lease: stream.NewLease(), board: &board{}}
	if config.Metrics != nil {
		if err := config.Metrics.Register(newCollector(l.board, l.clock)); err != nil {
			return nil, fmt.Errorf("register metrics: %w", err)
		}
	}
	return l, nil
}

// Run leads or stands by until ctx ends, through any outage. It returns early
// only with an error that waiting cannot mend. It may be called once.
func (l *Logger) Run(ctx context.Context) (err error) {
	defer func() { l.board.finish(err) }()
	for ctx.Err() == nil {
		err := l.attempt(ctx)
		if isFatal(err) || errors.Is(err, stream.ErrUnfit) && !l.opened {
			return err
		}
		if ctx.Err() != nil {
			break
		}
		if l.nc.IsClosed() {
			return fmt.Errorf("reach the broker: %w", errors.Join(nats.ErrConnectionClosed, l.nc.LastError()))
		}
		l.report(err)
		l.board.rest(l.tally.counts, false)
		sleep(ctx, retryEvery)
	}
	return nil
}

// attempt opens the streams, waits for the lease and leads for one term.
func (l *Logger) attempt(ctx context.Context) error {
	limits := stream.Limits{Replicas: l.config.Replicas, MaxBytes: l.config.StreamMaxBytes, MaxAge: l.config.StreamMaxAge}
	s, err := stream.Open(ctx, l.nc, l.names, l.clock, limits, !l.opened)
	if l.opened && len(s.Created) > 0 {
		l.tally.fault(faultDeleted, "streams were deleted, and are made anew", "streams", strings.Join(s.Created, ","))
	}
	if len(s.Resized) > 0 {
		l.config.Log.Warn("changed the limits of streams to this logger's settings", "streams", strings.Join(s.Resized, ","))
	}
	if err != nil {
		return fmt.Errorf("open streams: %w", err)
	}
	l.opened = true
	l.board.update(func(v *view) { v.entries = s.Entries })
	if err := l.standBy(ctx, s.Lease); errors.Is(err, stream.ErrFull) {
		return errors.Join(err, dropUnfinished(ctx, s.Checkpoints, stream.MaxBatch))
	} else if err != nil {
		return err
	}
	return l.lead(ctx, s)
}

// standBy returns once this logger has the lease.
func (l *Logger) standBy(ctx context.Context, lease *stream.Store) error {
	for said := false; ctx.Err() == nil; said = true {
		if !l.nc.IsConnected() {
			return fmt.Errorf("stand by: %w", nats.ErrDisconnected)
		}
		taken, err := l.lease.Try(ctx, lease)
		if err != nil {
			return fmt.Errorf("ask for the lease: %w", err)
		}
		if taken {
			return nil
		}
		if !said {
			l.troubled = false
			l.config.Log.Info("standing by while another logger has the lease", "clock", l.clock)
			l.board.rest(l.tally.counts, true)
		}
		sleep(ctx, retryEvery)
	}
	return context.Cause(ctx)
}

// report says why an attempt ended.
func (l *Logger) report(err error) {
	// Clients wait about 2 s between attempts to reconnect.
	const reconnection = 3 * time.Second
	if l.opened {
		l.calmFrom = time.Now().Add(reconnection)
	}
	switch {
	case errors.Is(err, stream.ErrFull):
		l.tally.fault(faultFull, "the broker has no room, so the log is paused; raise its limit, or free its disk and restart it", "error", err.Error())
	case !l.opened && errors.Is(err, nats.ErrDisconnected):
		return // whoever made the connection says that it is waiting
	case !l.troubled || !errors.Is(err, nats.ErrDisconnected):
		l.tally.sometimes("paused", func() {
			l.config.Log.Warn("the log is paused; trying again", "clock", l.clock, "error", err.Error())
		})
	}
	l.troubled = true
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
