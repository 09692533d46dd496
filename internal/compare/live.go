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
	"github.com/nats-io/nats.go/jetstream"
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
	sharedLiveLoad = 5000   // of runs side by side
	maxLiveAtOnce  = 50

	liveStreamBytes = 8 << 20
	liveStartTime   = time.Minute
	maxTapped       = 1 << 15 // messages that wait to be measured
)

// liveLoad estimates the entries and heartbeats a second of one run.
func liveLoad(s sim.Setup) float64 {
	return 2*rate(s) + float64(s.Workers)*min(rate(s), 1/announceEvery.Seconds())
}

func liveAtOnce(s sim.Setup) int {
	return min(max(int(sharedLiveLoad/liveLoad(s)), 1), maxLiveAtOnce)
}

// runLive carries out one run for each seed, side by side on a new broker, and
// also returns the machine's longest stall meanwhile. Announcements change the
// workers' Lamport times, so the variant with heartbeats needs a second group
// of workers, with the same seed. The other variants share the first.
func runLive(ctx context.Context, setup sim.Setup, seeds []uint64) (results []sim.Result, stall time.Duration, err error) {
	b, err := broker.Start(broker.Config{})
	if err != nil {
		return nil, 0, err
	}
	defer func() { err = cmp.Or(ctx.Err(), errors.Join(err, b.Close())) }()

	var trials []*trial
	results = make([]sim.Result, len(seeds))
	for i, seed := range seeds {
		results[i] = sim.NewResult(setup)
		classic := &trial{namespace: fmt.Sprint("classic", i), seed: seed, stamps: &results[i].Stamps}
		beating := &trial{namespace: fmt.Sprint("heartbeats", i), seed: seed, stamps: &sim.Stamps{}, heartbeats: true}
		for _, m := range results[i].Meters {
			if m.Heartbeats {
				beating.meters = append(beating.meters, m)
			} else {
				classic.meters = append(classic.meters, m)
			}
		}
		trials = append(trials, classic, beating)
	}

	// To make or remove streams takes long enough to disturb a run, so none
	// begins before all are open, and none is closed before all are over.
	for _, t := range trials {
		defer func() { err = errors.Join(err, t.close()) }()
		if err := t.open(ctx, b.URL(), setup); err != nil {
			return nil, 0, err
		}
	}
	group, running := errgroup.WithContext(ctx)
	for _, t := range trials {
		group.Go(func() error { return t.run(running, setup) })
	}
	stall = longestStall(running, setup.For)
	return results, stall, group.Wait()
}

// longestStall returns how late a timer was at worst, over length.
func longestStall(ctx context.Context, length time.Duration) (longest time.Duration) {
	const step = 10 * time.Millisecond
	for end := time.Now().Add(length); ctx.Err() == nil && time.Now().Before(end); {
		before := time.Now()
		time.Sleep(step)
		longest = max(longest, time.Since(before)-step)
	}
	return longest
}

// trial is real workers in one namespace. Its meters get the entries as the
// broker delivers them.
type trial struct {
	namespace  string
	seed       uint64
	heartbeats bool
	meters     []*sim.Meter
	stamps     *sim.Stamps

	nc         *nats.Conn
	stopLogger func() error
}

// open starts a real Lamport logger if the workers are to hear announcements.
// Otherwise they only need a stream that acknowledges their entries.
func (t *trial) open(ctx context.Context, url string, setup sim.Setup) (err error) {
	if t.nc, err = nats.Connect(url, nats.Timeout(liveStartTime)); err != nil {
		return fmt.Errorf("connect to the embedded broker: %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, liveStartTime)
	defer cancel()
	if !t.heartbeats {
		js, err := jetstream.New(t.nc)
		if err != nil {
			return err
		}
		_, err = js.CreateStream(ctx, jetstream.StreamConfig{
			Name: t.namespace, Subjects: []string{t.namespace + ".entries.*"}, Storage: jetstream.MemoryStorage, MaxMsgs: 1,
		})
		return err
	}
	l, err := logger.New(t.nc, logger.Config{
		Namespace: t.namespace, Rule: holdback.Lamport, MaxWait: 2*setup.For + liveStartTime, StreamMaxBytes: liveStreamBytes,
	})
	if err != nil {
		return err
	}
	t.stopLogger = background(ctx, l.Run)
	if err := l.WaitReady(ctx); err != nil {
		return fmt.Errorf("start a logger: %w", err)
	}
	return nil
}

func (t *trial) close() error {
	defer t.nc.Close()
	if t.stopLogger == nil {
		return nil
	}
	return t.stopLogger()
}

func (t *trial) run(ctx context.Context, setup sim.Setup) error {
	tapped := make(chan *nats.Msg, maxTapped)
	var taps []*nats.Subscription
	for _, subject := range []string{".entries.*", ".peers.>"} {
		tap, err := t.nc.ChanSubscribe(t.namespace+subject, tapped)
		if err != nil {
			return fmt.Errorf("listen to the workers: %w", err)
		}
		taps = append(taps, tap)
	}
	stopWorkers := background(ctx, func(ctx context.Context) error {
		return worker.RunGroup(ctx, t.nc, setup.Workers, worker.Config{
			Namespace: t.namespace, Habits: setup.Habits, Seed: t.seed, NoHeartbeats: !t.heartbeats,
		})
	})
	err := t.measure(ctx, tapped, setup.For)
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

func (t *trial) measure(ctx context.Context, tapped <-chan *nats.Msg, length time.Duration) error {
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

func (t *trial) take(parser *entry.Parser, msg *nats.Msg, now time.Duration) error {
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
