package causal_test

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/writer"
)

// burst is how many entries are logged between pauses in which the broker
// catches up. A dropped entry is cheaper, so none may be.
const burst = 50_000

func newBenchRig(b *testing.B) *rig {
	b.Helper()
	r := newBareRig(b)
	r.makeStream(jetstream.StreamConfig{MaxBytes: 256 << 20})
	return r
}

func logOrder(log *slog.Logger, i int) {
	log.LogAttrs(context.Background(), slog.LevelInfo, "order placed",
		slog.Int("order", i), slog.String("customer", "ada@example.com"), slog.Bool("express", true))
}

func noneDropped(b *testing.B, processes ...*causal.Process) {
	b.Helper()
	for _, p := range processes {
		if s := p.Stats(); s.Dropped > 0 || s.BadStamps > 0 {
			b.Fatalf("stats = %+v", s)
		}
	}
}

// The publisher and the broker run beside the calls, in this process.
func BenchmarkLogCall(b *testing.B) {
	b.Run("loggy", func(b *testing.B) {
		r := newBenchRig(b)
		p := r.start("checkout")
		log := slog.New(p.Handler(nil))
		b.ReportAllocs()
		for i := 1; b.Loop(); i++ {
			if logOrder(log, i); i%burst == 0 {
				b.StopTimer()
				r.settle(p)
				b.StartTimer()
			}
		}
		noneDropped(b, p)
	})
	b.Run("baseline", func(b *testing.B) {
		log := slog.New(slog.NewJSONHandler(io.Discard, nil)) //nolint:sloglint // it has to format
		b.ReportAllocs()
		for i := 1; b.Loop(); i++ {
			logOrder(log, i)
		}
	})
}

// oneHeader is a header that costs nothing, so that the library's work shows.
type oneHeader struct{ value string }

func (h *oneHeader) Get(string) string   { return h.value }
func (h *oneHeader) Set(_, value string) { h.value = value }

// A message first goes twice round all the processes, so that each has all the
// others in its past. Then four of them are timed, while the rest stay live:
// that way both cases have as many publishers busy on this one machine.
func BenchmarkSendReceive(b *testing.B) {
	for _, n := range []int{4, 1000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			r := newBenchRig(b)
			nc := r.Connect()
			processes := make([]*causal.Process, n)
			for i := range processes {
				processes[i] = r.startOn(nc, "checkout")
			}
			header, stampBytes := new(oneHeader), 0
			pass := func(i, among int) {
				processes[i%among].Send(context.Background(), header, "order placed", "id", 7)
				processes[(i+1)%among].Receive(context.Background(), header, "order seen", "id", 7)
				stampBytes = max(stampBytes, len(header.value))
			}
			settle := func(among int) {
				for _, p := range processes[:among] {
					r.settle(p)
				}
			}
			for i := range 2 * n {
				pass(i, n)
			}
			settle(n)
			b.ReportAllocs()
			for i := 1; b.Loop(); i++ {
				if pass(i, 4); i%burst == 0 {
					b.StopTimer()
					settle(4)
					b.StartTimer()
				}
			}
			b.ReportMetric(float64(stampBytes), "stamp-bytes")
			noneDropped(b, processes...)
		})
	}
}

// BenchmarkToBroker times entries from the log call to their acknowledgement.
func BenchmarkToBroker(b *testing.B) {
	r := newBenchRig(b)
	p := r.start("checkout")
	log := slog.New(p.Handler(nil))
	b.ResetTimer()
	for i := range b.N {
		logOrder(log, i)
		for i%1000 == 0 && p.Stats().BufferedBytes > writer.DefaultBuffer/2 {
			time.Sleep(time.Millisecond)
		}
	}
	r.close(p)
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "entries/s")
	noneDropped(b, p)
}
