package causal_test

import (
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/testkit"
)

func TestShortOutage(t *testing.T) {
	t.Parallel()
	loadThroughOutage(t, 500*time.Millisecond)
}

// loadThroughOutage logs about 2,000 entries a second before, through and after
// an outage. The broker comes back only once the calls made during it have
// returned, so a call that waited for the broker would hang the test.
func loadThroughOutage(t *testing.T, outage time.Duration) {
	t.Helper()
	r := newRig(t)
	nc := r.Connect()
	p := r.startOn(nc, "busy")
	log := slog.New(p.Handler(nil))
	logged := 0
	var slowest time.Duration
	load := func(length time.Duration) {
		pace := time.NewTicker(10 * time.Millisecond)
		defer pace.Stop()
		for end := time.Now().Add(length); time.Now().Before(end); <-pace.C {
			for range 20 {
				began := time.Now()
				log.Info("order placed", "order", logged)
				slowest = max(slowest, time.Since(began))
				logged++
			}
		}
	}
	load(100 * time.Millisecond)
	r.Stop()
	testkit.WaitFor(t, "the disconnect", nc.IsReconnecting)
	queued := must(nc.Buffered())
	load(outage)
	during := p.Stats()
	if now := must(nc.Buffered()); now > queued+64<<10 || during.Buffered == 0 {
		t.Errorf("the service's reconnect buffer grew from %d to %d bytes; stats = %+v", queued, now, during)
	}
	r.Restart()
	back := time.Now()
	load(100 * time.Millisecond)
	r.close(p)
	t.Logf("%d entries, %d of them buffered at once; slowest call %v; all stored %v after the restart", logged, during.Buffered, slowest, time.Since(back))
	if report := r.ordered(); report.Entries != logged || report.Gaps != 0 || p.Stats().Acknowledged != uint64(logged) {
		t.Errorf("logged %d; stored %d with %d gaps; stats = %+v", logged, report.Entries, report.Gaps, p.Stats())
	}
}

func TestStartsBeforeTheBrokerAndTheStream(t *testing.T) {
	t.Parallel()
	r := newBareRig(t)
	r.Stop()
	p := r.start("early")
	p.Send(t.Context(), nil, "no broker")
	r.Restart()
	testkit.WaitFor(t, "word of the missing stream", func() bool {
		err := p.Stats().Err
		return err != nil && strings.Contains(err.Error(), "no stream")
	})
	p.Send(t.Context(), nil, "no stream")
	r.makeStream(jetstream.StreamConfig{})
	if got := r.entries(p); len(got) != 2 || p.Stats().Err != nil {
		t.Errorf("%d entries; stats = %+v", len(got), p.Stats())
	}
}

// A subscriber on the subject keeps the broker from saying that no stream is there.
func TestSilenceIsRetried(t *testing.T) {
	t.Parallel()
	r := newBareRig(t)
	watcher := must(r.nc.SubscribeSync("loggy.>"))
	check(r.nc.Flush())
	p := r.start("a")
	p.Send(t.Context(), nil, "unanswered")
	must(watcher.NextMsg(testkit.Patience))
	r.makeStream(jetstream.StreamConfig{})
	if got := r.entries(p); len(got) != 1 || p.Stats().Retries == 0 {
		t.Errorf("%d entries; stats = %+v", len(got), p.Stats())
	}
}

// stuckDialer hangs in its second dial, while the connection holds its lock.
type stuckDialer struct {
	net.Dialer
	dials          int
	stuck, release chan struct{}
}

func (d *stuckDialer) Dial(network, address string) (net.Conn, error) {
	if d.dials++; d.dials == 2 {
		close(d.stuck)
		<-d.release
	}
	return d.Dialer.Dial(network, address)
}

func TestNoCallWaitsForAStuckConnection(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	dialer := &stuckDialer{stuck: make(chan struct{}), release: make(chan struct{})}
	nc := r.Connect(nats.SetCustomDialer(dialer))
	check(nc.ForceReconnect())
	<-dialer.stuck
	defer close(dialer.release)

	p := r.startOn(nc, "a")
	slog.New(p.Handler(nil)).Info("step")
	p.Send(t.Context(), nats.Header{}, "sent")
	if err := p.Close(cancelled()); err == nil || p.Stats().Buffered != 2 {
		t.Errorf("Close = %v; stats = %+v", err, p.Stats())
	}
}

func TestOverflowGivesAnExactGap(t *testing.T) {
	t.Parallel()
	const buffer, logged = 8 << 10, 1000
	r := newRig(t)
	r.Stop()
	p := r.start("a", causal.WithBuffer(buffer))
	log := slog.New(p.Handler(nil))
	for range logged {
		log.Info("step")
	}
	full := p.Stats()
	if full.Dropped == 0 || uint64(full.Buffered)+full.Dropped != logged || full.BufferedBytes > buffer+256 {
		t.Fatalf("stats = %+v", full)
	}
	r.Restart()
	testkit.WaitFor(t, "the gap, with no further entry to bring it out", func() bool { return r.ordered().Gaps > 0 })
	log.Info("there is room again")
	r.close(p)

	report := r.ordered()
	var missing uint64
	for _, record := range report.Records {
		if record.Kind == "gap" {
			missing += record.To - record.From + 1
		}
	}
	if missing != full.Dropped || report.Entries != full.Buffered+1 || report.Late != 0 {
		t.Errorf("gaps name %d entries and %d are stored, of %+v", missing, report.Entries, full)
	}
}

func TestBatchesFitTheBrokersLimit(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(o *server.Options) { o.MaxPayload = 4096 })
	r.Stop() // so the limit is not known when the entries are made
	p := r.start("a")
	log := slog.New(p.Handler(nil))
	for i := range 1000 {
		log.Info("step", "i", i)
	}
	log.Info("large", "payload", strings.Repeat("é", 5000), "order", 7)
	r.Restart()
	got := r.entries(p)
	if s := p.Stats(); len(got) != 1001 || s.Cut != 1 || s.Acknowledged != 1001 || s.BufferedBytes != 0 {
		t.Fatalf("%d entries; stats = %+v", len(got), s)
	}
	wantCut(t, got[1000])
}

func wantCut(t *testing.T, e entry.Entry) {
	t.Helper()
	if !strings.HasSuffix(string(e.Line), `…","order":7},"cut":true}`) || e.Body().Msg != "large" {
		t.Errorf("not cut and marked: %.200s … %s", e.Line, e.Line[max(0, len(e.Line)-60):])
	}
}
