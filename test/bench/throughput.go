package main

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/logger"
)

const (
	batchedEntries = 500 * processes * batchSize
	singleEntries  = 10_000 * processes
	libraryEntries = 60_000 * processes
)

// throughput measures entries a second. But for the library's, the entries are
// stored beforehand, so that no shared cost of publishing evens out the ratio.
func throughput(ctx context.Context, f figures) (err error) {
	for _, run := range []struct {
		name string
		job  func(context.Context, *rig) (float64, error)
	}{
		{"relay", relayRate(batchedEntries, batchSize)},
		{"logger", loggerRate},
		{"relay-single", relayRate(singleEntries, 1)},
		{"library", libraryRate},
	} {
		if f[run.name], err = onRig(ctx, run.job); err != nil {
			return fmt.Errorf("%s: %w", run.name, err)
		}
	}
	return nil
}

func (r *rig) preload(ctx context.Context, entries, perBatch int) error {
	t := newTraffic(perBatch, 0)
	for range entries / perBatch / processes {
		for _, m := range t.round() {
			if err := publish(r.js, m.subject, m.data); err != nil {
				return err
			}
		}
	}
	return acknowledged(ctx, r.js)
}

func relayRate(entries, perBatch int) func(context.Context, *rig) (float64, error) {
	return func(ctx context.Context, r *rig) (float64, error) {
		if err := r.preload(ctx, entries, perBatch); err != nil {
			return 0, err
		}
		start := time.Now()
		if err := r.startRelay(ctx); err != nil {
			return 0, err
		}
		err := until(ctx, "the relay", func() bool {
			s, err := r.js.Stream(ctx, names.OrderedStream("vector"))
			return err == nil && s.CachedInfo().State.LastSeq == uint64(entries/perBatch)
		})
		return float64(entries) / time.Since(start).Seconds(), err
	}
}

func loggerRate(ctx context.Context, r *rig) (float64, error) {
	if err := r.preload(ctx, batchedEntries, batchSize); err != nil {
		return 0, err
	}
	start := time.Now()
	l, err := r.startLogger(ctx, nil)
	if err != nil {
		return 0, err
	}
	return rateOf(ctx, l, batchedEntries, start)
}

// rateOf waits for the log to be stored, and fails unless it is whole.
func rateOf(ctx context.Context, l *logger.Logger, entries uint64, start time.Time) (float64, error) {
	if err := l.Drain(ctx); err != nil {
		return 0, err
	}
	if stats := l.Stats(); stats.Released != entries || stats.Gaps > 0 {
		return 0, fmt.Errorf("of %d entries: %+v", entries, stats)
	}
	return float64(entries) / time.Since(start).Seconds(), nil
}

func libraryRate(ctx context.Context, r *rig) (float64, error) {
	l, err := r.startLogger(ctx, nil)
	if err != nil {
		return 0, err
	}
	start := time.Now()
	var services errgroup.Group
	for range processes {
		js, err := r.connect()
		if err != nil {
			return 0, err
		}
		services.Go(func() error { return logMany(ctx, js.Conn(), libraryEntries/processes) })
	}
	if err := services.Wait(); err != nil {
		return 0, err
	}
	return rateOf(ctx, l, libraryEntries, start)
}

// logMany logs lines of about lineSize bytes, as fast as it can.
func logMany(ctx context.Context, nc *nats.Conn, entries int) error {
	p, err := causal.Start(nc, "svc", causal.WithNamespace("loggy"))
	if err != nil {
		return err
	}
	log := slog.New(p.Handler(nil))
	for i := range entries {
		logOne(ctx, log, i)
	}
	return p.Close(ctx)
}

func logOne(ctx context.Context, log *slog.Logger, i int) {
	log.InfoContext(ctx, "order placed", "order", i, "customer", "c-20931", "items", 3)
}
