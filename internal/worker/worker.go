// Package worker runs chatter's loop over NATS and logs it through causal. It
// uses core NATS only, since a worker has no right to the JetStream API.
package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/loggy/loggy/internal/chatter"
	"github.com/loggy/loggy/internal/stream"
)

// MaxGroup is the most workers of a group.
const MaxGroup = 1024

// Habits say how a worker behaves.
type Habits = chatter.Habits

// Config sets up a worker or a group.
type Config struct {
	Namespace string
	Habits    Habits
	Seed      uint64
	Log       *slog.Logger // for the worker's own messages; may be nil

	// NoHeartbeats leaves a Lamport logger to wait, as in the classic experiment.
	NoHeartbeats bool

	// A group uses neither of these.
	Name    string                // the part before the ~; empty for a free readable name
	Metrics prometheus.Registerer // may be nil
}

func (c Config) withDefaults() Config {
	c.Namespace = cmp.Or(c.Namespace, stream.DefaultNamespace)
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	return c
}

// Run runs one worker, which finds its peers through NATS, until ctx ends. It
// then logs what it has sent, and leaves. The broker may be down at any time.
//
// The process's name always has a random suffix. A worker cannot learn which
// names the logger remembers, and would be taken for a repeat under an old one.
func Run(ctx context.Context, nc *nats.Conn, c Config) error {
	c = c.withDefaults()
	if err := c.Habits.Validate(); err != nil {
		return err
	}
	dir, err := openDirectory(nc, c.Namespace)
	if err != nil {
		return err
	}
	defer dir.close()
	name := c.Name
	if name == "" {
		if name = dir.claim(ctx); name == "" {
			return nil
		}
	}
	w, err := start(ctx, nc, c, name, "", dir.peers)
	if err != nil {
		return err
	}
	if c.Metrics != nil {
		if err := w.register(c.Metrics); err != nil {
			return errors.Join(err, w.close())
		}
	}
	c.Log.Info("worker started", "process", w.process.Name(), "seed", c.Seed)

	var background sync.WaitGroup
	background.Go(func() { dir.attend(ctx, w.process.Name()) })
	background.Go(w.watch)
	chatter.Loop(w, c.Habits, c.Seed, name)
	background.Wait()
	return w.close()
}

// RunGroup runs n workers that talk only to each other, until ctx ends and all
// have left. Their processes have plain names, such as john, so the namespace
// must be one that has never been used.
func RunGroup(ctx context.Context, nc *nats.Conn, n int, c Config) error {
	c = c.withDefaults()
	if n < 1 || n > MaxGroup {
		return fmt.Errorf("%d workers asked for; there can be 1 to %d", n, MaxGroup)
	}
	if err := c.Habits.Validate(); err != nil {
		return err
	}
	names := chatter.Names(n)
	workers := make([]*worker, 0, n)
	for i, name := range names {
		peers := slices.Concat(names[:i], names[i+1:])
		w, err := start(ctx, nc, c, name, name, func() []string { return peers })
		if err != nil {
			for _, w := range workers {
				err = errors.Join(err, w.close())
			}
			return err
		}
		workers = append(workers, w)
	}
	var running sync.WaitGroup
	errs := make([]error, n)
	for i, w := range workers {
		running.Go(func() {
			chatter.Loop(w, c.Habits, c.Seed, names[i])
			errs[i] = w.close()
		})
	}
	running.Wait()
	return cmp.Or(errs...) // they share a connection, and so the cause
}
