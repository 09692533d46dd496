package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/broker"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/stream"
)

var names stream.Names

// rig is a fresh broker with the logger's streams, stored in files.
type rig struct {
	*broker.Broker
	js      jetstream.JetStream
	closers []func()
}

// onRig runs one measurement on a rig of its own.
func onRig(ctx context.Context, job func(context.Context, *rig) (float64, error)) (float64, error) {
	runtime.GC()
	b, err := broker.Start(broker.Config{})
	if err != nil {
		return 0, err
	}
	defer b.Close()
	r := &rig{Broker: b}
	defer func() {
		for i := len(r.closers) - 1; i >= 0; i-- {
			r.closers[i]()
		}
	}()
	if r.js, err = r.connect(); err != nil {
		return 0, err
	}
	limits := stream.Limits{Replicas: 1, MaxBytes: logger.DefaultStreamMaxBytes, MaxAge: logger.DefaultStreamMaxAge}
	if _, err := stream.Open(ctx, r.js.Conn(), names, "vector", limits, false); err != nil {
		return 0, err
	}
	return job(ctx, r)
}

func (r *rig) connect() (jetstream.JetStream, error) {
	nc, err := nats.Connect(r.URL())
	if err != nil {
		return nil, err
	}
	r.closers = append(r.closers, nc.Close)
	// Enough writes in flight to keep the broker busy, and few enough for its queue.
	return jetstream.New(nc, jetstream.WithPublishAsyncMaxPending(512))
}

func publish(js jetstream.JetStream, subject string, data []byte) error {
	_, err := js.PublishAsync(subject, data, jetstream.WithStallWait(time.Minute))
	return err
}

func acknowledged(ctx context.Context, js jetstream.JetStream) error {
	select {
	case <-js.PublishAsyncComplete():
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// consume calls handle with each message of a stream, on a connection of its own.
func (r *rig) consume(ctx context.Context, name string, handle func(jetstream.JetStream, jetstream.Msg)) error {
	js, err := r.connect()
	if err != nil {
		return err
	}
	consumer, err := js.OrderedConsumer(ctx, name, jetstream.OrderedConsumerConfig{})
	if err != nil {
		return err
	}
	consuming, err := consumer.Consume(func(m jetstream.Msg) { handle(js, m) }, jetstream.PullMaxBytes(8<<20))
	if err == nil {
		r.closers = append(r.closers, consuming.Stop)
	}
	return err
}

// startRelay is the baseline: it copies each message of the entries stream to
// the ordered stream, with many writes in flight, and looks at none.
func (r *rig) startRelay(ctx context.Context) error {
	return r.consume(ctx, names.EntriesStream(), func(js jetstream.JetStream, m jetstream.Msg) {
		_ = publish(js, names.Ordered("vector"), m.Data()) // one that fails is never counted
	})
}

func (r *rig) startLogger(ctx context.Context, output func([]byte) error) (*logger.Logger, error) {
	js, err := r.connect()
	if err != nil {
		return nil, err
	}
	l, err := logger.New(js.Conn(), logger.Config{Output: output})
	if err != nil {
		return nil, err
	}
	running, stop := context.WithCancel(ctx)
	var wg sync.WaitGroup
	wg.Go(func() { _ = l.Run(running) }) // WaitReady and Drain give its error
	r.closers = append(r.closers, func() {
		stop()
		wg.Wait()
	})
	return l, l.WaitReady(ctx)
}

// until returns once done is true.
func until(ctx context.Context, what string, done func() bool) error {
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(2 * time.Millisecond) {
		if ctx.Err() != nil || time.Now().After(deadline) {
			return errors.Join(fmt.Errorf("gave up waiting for %s", what), ctx.Err())
		}
	}
	return nil
}
