// Package stage runs what an example needs around it: a broker and a logger,
// both in this process. A real service has none of this, and connects to a
// broker that is already there.
package stage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/broker"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/writer"
)

// Stage is where an example starts its services.
type Stage struct {
	Conn      *nats.Conn
	processes []*causal.Process
}

// Start is causal.Start, for a service whose wall clock is off by skew.
func (s *Stage) Start(service string, skew time.Duration) (*causal.Process, error) {
	hook := &writer.Hook{Skew: skew}
	p, err := causal.Start(s.Conn, service, causal.WithNamespace(stream.DefaultNamespace), hook.Option)
	if err == nil {
		s.processes = append(s.processes, p)
	}
	return p, err
}

// Run calls play, closes the processes that it started, and returns their
// ordered log.
func Run(ctx context.Context, play func(context.Context, *Stage) error) (log []entry.Entry, err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	b, err := broker.Start(broker.Config{})
	if err != nil {
		return nil, fmt.Errorf("start the broker: %w", err)
	}
	defer func() { err = errors.Join(err, b.Close()) }()
	nc, err := nats.Connect(b.URL())
	if err != nil {
		return nil, fmt.Errorf("connect: %w", err)
	}
	defer nc.Close()

	var ordered bytes.Buffer
	l, err := logger.New(nc, logger.Config{
		Rule:   holdback.Vector,
		Log:    slog.New(slog.DiscardHandler),
		Output: func(lines []byte) error { ordered.Write(lines); return nil },
	})
	if err != nil {
		return nil, fmt.Errorf("make the logger: %w", err)
	}
	stopped := make(chan error)
	go func() { stopped <- l.Run(ctx) }()
	err = perform(ctx, l, &Stage{Conn: nc}, play)
	cancel()
	if err = errors.Join(err, <-stopped); err != nil {
		return nil, err
	}
	return parse(ordered.Bytes())
}

func perform(ctx context.Context, l *logger.Logger, s *Stage, play func(context.Context, *Stage) error) error {
	if err := l.WaitReady(ctx); err != nil {
		return fmt.Errorf("wait for the logger: %w", err)
	}
	err := play(ctx, s)
	for _, p := range s.processes {
		err = errors.Join(err, p.Close(ctx))
	}
	return errors.Join(err, l.Drain(ctx))
}

func parse(lines []byte) ([]entry.Entry, error) {
	var log []entry.Entry
	for line := range bytes.Lines(lines) {
		e, err := entry.Parse(line)
		if err != nil {
			return nil, fmt.Errorf("read the ordered log: %w", err)
		}
		log = append(log, e)
	}
	return log, nil
}
