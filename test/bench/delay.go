package main

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/causal"
)

// delay measures, in microseconds, the median time from a call to a reader of
// the ordered stream, when nothing else is going on.
func delay(ctx context.Context, f figures) (err error) {
	if f["relay-delay"], err = onRig(ctx, relayDelay); err != nil {
		return err
	}
	f["delay"], err = onRig(ctx, loggerDelay)
	return err
}

func relayDelay(ctx context.Context, r *rig) (float64, error) {
	if err := r.startRelay(ctx); err != nil {
		return 0, err
	}
	m := newTraffic(1, 0).round()[0]
	return r.medianDelay(ctx, func(int) error { return publish(r.js, m.subject, m.data) })
}

func loggerDelay(ctx context.Context, r *rig) (float64, error) {
	if _, err := r.startLogger(ctx, nil); err != nil {
		return 0, err
	}
	p, err := causal.Start(r.js.Conn(), "svc", causal.WithNamespace("loggy"))
	if err != nil {
		return 0, err
	}
	log := slog.New(p.Handler(nil))
	micros, err := r.medianDelay(ctx, func(i int) error {
		logOne(ctx, log, i)
		return nil
	})
	return micros, errors.Join(err, p.Close(ctx))
}

func (r *rig) medianDelay(ctx context.Context, call func(i int) error) (float64, error) {
	const samples, rest = 300, 5 * time.Millisecond
	arrivals := make(chan time.Time, samples)
	err := r.consume(ctx, names.OrderedStream("vector"), func(jetstream.JetStream, jetstream.Msg) { arrivals <- time.Now() })
	if err != nil {
		return 0, err
	}
	var micros []float64
	for i := range samples {
		time.Sleep(rest)
		start := time.Now()
		if err := call(i); err != nil {
			return 0, err
		}
		select {
		case arrived := <-arrivals:
			micros = append(micros, float64(arrived.Sub(start))/float64(time.Microsecond))
		case <-time.After(time.Minute):
			return 0, errors.New("an entry did not come out")
		}
	}
	return median(micros), nil
}
