package compare

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/loggy/loggy/internal/broker"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/sim"
	"github.com/loggy/loggy/internal/stamp"
	"github.com/loggy/loggy/internal/worker"
)

// A busy machine would add its own delays to those that are measured, so live
// runs are bounded in messages a second.
const (
	maxLiveLoad    = 20_000 // of one run
	sharedLiveLoad = 4000   // of runs side by side
	maxLiveAtOnce  = 20

	liveStreamBytes = 64 << 20
	liveStartTime   = time.Minute
	maxTapped       = 1 << 16 // messages that wait to be measured
)

// liveLoad estimates the entries and heartbeats a second of one run.
func liveLoad(s sim.Setup) float64 {
	return 2*rate(s) + float64(s.Workers)*min(rate(s), 1/announceEvery.Seconds())
}

func liveAtOnce(s sim.Setup) int {
	return min(max(int(sharedLiveLoad/liveLoad(s)), 1), maxLiveAtOnce)
}

// runLive is one run on a broker of its own. Announcements change the workers'
// Lamport times, so the variant with heartbeats needs a second group of
// workers, with the same seed. The other variants share the first.
func runLive(ctx context.Context, setup sim.Setup, seed uint64) (_ sim.Result, err error) {
	b, err := broker.Start(broker.Config{})
	if err != nil {
		return sim.Result{}, err
	}
	defer func() { err = errors.Join(err, b.Close()) }()

	result := sim.NewResult(setup)
	classic := trial{namespace: "classic", rule: holdback.Vector, stamps: &result.Stamps}
	beating := trial{namespace: "heartbeats", rule: holdback.Lamport, stamps: &sim.Stamps{}}
	for _, m := range result.Meters {
		if m.Heartbeats {
			beating.meters = append(beating.meters, m)
		} else {
			classic.meters = append(classic.meters, m)
		}
	}
	group, running := errgroup.WithContext(ctx)
	for _, t := range []trial{classic, beating} {
		group.Go(func() error { return t.run(running, b.URL(), setup, seed) })
	}
	err = group.Wait()
	return result, cmp.Or(ctx.Err(), err)
}

// trial is real workers and a real logger in one namespace. Its meters get the
// entries as the broker delivers them.
type trial struct {
	namespace string
	rule      holdback.Rule // the logger's; only the Lamport rule announces
	meters    []*sim.Meter
	stamps    *sim.Stamps
}

func (t trial) run(ctx context.Context, url string, setup sim.Setup, seed uint64) (err error) {
	nc, err := nats.Connect(url)
	if err != nil {
		return fmt.Errorf("connect to the embedded broker: %w", err)
	}
	defer nc.Close()
	l, err := logger.New(nc, logger.Config{Namespace: t.namespace, Rule: t.rule, MaxWait: 2*setup.For + liveStartTime, StreamMaxBytes: liveStreamBytes})
	if err != nil {
		return err
	}
	stopLogger := background(ctx, l.Run)
	defer func() { err = errors.Join(err, stopLogger()) }()
	starting, cancel := context.WithTimeout(ctx, liveStartTime)
	defer cancel()
	if err := l.WaitReady(starting); err != nil {
		return fmt.Errorf("start a logger: %w", err)
	}

	tapped := make(chan *nats.Msg, maxTapped)
	var taps []*nats.Subscription
	for _, subject := range []string{".entries.*", ".peers.>"} {
		tap, err := nc.ChanSubscribe(t.namespace+subject, tapped)
		if err != nil {
			return fmt.Errorf("listen to the workers: %w", err)
		}
		taps = append(taps, tap)
	}
	stopWorkers := background(ctx, func(ctx context.Context) error {
		return worker.RunGroup(ctx, nc, setup.Workers, worker.Config{
			Namespace: t.namespace, Habits: setup.Habits, Seed: seed, NoHeartbeats: t.rule != holdback.Lamport,
		})
	})
	err = t.measure(ctx, tapped, setup.For)
	for _, tap := range taps {
		if dropped, _ := tap.Dropped(); dropped > 0 {
			err = errors.New("this machine could not keep up with a live run: use fewer workers or a longer sleep")
		}
		err = errors.Join(err, tap.Unsubscribe())
	}
	return errors.Join(err, stopWorkers())
}

// background calls run until stop is called, whatever becomes of ctx: workers
// must stop before their logger does.
func background(ctx context.Context, run func(context.Context) error) (stop func() error) {
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	done := make(chan error, 1)
	go func() { done <- run(ctx) }()
	return func() error {
		cancel()
		return <-done
	}
}

func (t trial) measure(ctx context.Context, tapped <-chan *nats.Msg, length time.Duration) error {
	var parser entry.Parser
	start, end := time.Now(), time.After(length)
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-end:
			return nil
		case msg := <-tapped:
			if err := t.take(&parser, msg, time.Since(start)); err != nil {
				return fmt.Errorf("a worker's message on %s: %w", msg.Subject, err)
			}
		}
	}
}

func (t trial) take(parser *entry.Parser, msg *nats.Msg, now time.Duration) error {
	if strings.HasPrefix(msg.Subject, t.namespace+".peers.") {
		s, err := stamp.Parse(msg.Header.Get(stamp.Header))
		t.stamps.Add(s)
		return err
	}
	for line := range bytes.Lines(msg.Data) {
		e, err := parser.Parse(line)
		if err != nil {
			return err
		}
		for _, m := range t.meters {
			m.Add(now, e)
		}
	}
	return nil
}
