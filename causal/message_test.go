package causal_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go"
	"go.opentelemetry.io/otel/propagation"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/testkit"
	"github.com/loggy/loggy/internal/writer"
)

const stampKey = "Loggy-Stamp"

func TestSendAndReceive(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for _, header := range []causal.Header{nats.Header{}, http.Header{}, propagation.MapCarrier{}, propagation.HeaderCarrier{}} {
		a, b := r.start("a"), r.start("b")
		slog.New(a.Handler(nil)).Info("step")
		a.Send(t.Context(), header, "order placed", "id", 7)
		if got, want := header.Get(stampKey), a.Name()+":2:2"; got != want {
			t.Errorf("%T has the stamp %q, want %q", header, got, want)
		}
		b.Receive(t.Context(), header, "order seen", "id", 7)
		got := r.entries(b)[0]
		want := fmt.Sprintf(`{"process":%q,"seq":1,"lamport":3,"kind":"receive","cause":{"process":%q,"seq":2},"time":%q,"level":"INFO","msg":"order seen","attrs":{"id":7}}`,
			b.Name(), a.Name(), got.Body().Time)
		if string(got.Line) != want {
			t.Errorf("got  %s\nwant %s", got.Line, want)
		}
	}
}

func TestNilHeaders(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	p := r.start("a")
	headers := []causal.Header{nil, new(nats.Msg).Header, http.Header(nil), (*http.Header)(nil), struct{ nats.Header }{}}
	for _, header := range headers {
		p.Send(nil, header, "sent") //nolint:staticcheck // slog takes a nil context too
		p.Receive(t.Context(), header, "received")
		p.PublicEdge().Send(t.Context(), header, "sent")
	}
	if got, s := r.entries(p), p.Stats(); len(got) != 3*len(headers) || s.Unstamped != uint64(len(headers)) || s.BadStamps != 0 {
		t.Errorf("%d entries; stats = %+v", len(got), s)
	}
}

func TestStampsOfOthers(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		key, stamp string
		cause      string
		lamport    clock.Lamport
		bad        uint64
	}{
		{stampKey, "john~2:12:17", "john~2:12", 18, 0},
		{"loggy-stamp", "john:12:17;later=x", "john:12", 18, 0},
		{stampKey, "", ":0", 1, 0},
		{stampKey, "john:12", ":0", 1, 1},
		{stampKey, "john:1:18446744073709551616", ":0", 1, 1},
		{stampKey, "john:1:9007199254740991", "john:1", 1, 1},
		{stampKey, "self:5:5", ":0", 1, 1},
	} {
		r := newRig(t)
		p := r.startOn(r.nc, "self", (&writer.Hook{Name: "self"}).Option)
		p.Receive(t.Context(), nats.Header{c.key: {c.stamp}}, "received")
		got := r.entries(p)
		if got[0].Cause.String() != c.cause || got[0].Lamport != c.lamport || p.Stats().BadStamps != c.bad {
			t.Errorf("the stamp %q gave %s and %+v", c.stamp, got[0].Line, p.Stats())
		}
	}
}

func TestVectors(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	a, b, c := r.start("a", causal.WithVectors()), r.start("b", causal.WithVectors()), r.start("c", causal.WithVectors())
	header := nats.Header{}
	a.Send(t.Context(), header, "sent")
	b.Receive(t.Context(), header, "received")
	b.Send(t.Context(), header, "passed on")
	c.Receive(t.Context(), header, "received")
	if got, want := header.Get(stampKey), fmt.Sprintf("%[2]s:2:3;v=%[1]s:1,%[2]s:2", a.Name(), b.Name()); got != want {
		t.Errorf("stamp = %q, want %q", got, want)
	}
	if diff := cmp.Diff(clock.Vector{a.Name(): 1, b.Name(): 2, c.Name(): 1}, r.entries(c)[0].Clock()); diff != "" {
		t.Error(diff)
	}
}

func (r *rig) awaitHeartbeat(p *causal.Process, seq uint64, lamport clock.Lamport, times int) {
	r.t.Helper()
	testkit.WaitFor(r.t, "a heartbeat", func() bool {
		return len(slices.DeleteFunc(r.records(), func(e entry.Entry) bool {
			return e.Kind != entry.Heartbeat || e.Process != p.Name() || e.Seq != seq || e.Lamport != lamport
		})) >= times
	})
}

func TestHeartbeats(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	p := r.start("a")
	r.awaitHeartbeat(p, 0, 0, 1)
	p.Send(t.Context(), nil, "one")
	for _, announcement := range []string{`{"lamport":9007199254740991}`, `{"lamport":1000000000000000}`, `{"lamport":-1}`, "?", `{"lamport":40}`} {
		check(r.nc.Publish("loggy.time", []byte(announcement)))
	}
	r.awaitHeartbeat(p, 1, 40, 2) // the answer, then one for being idle
	p.Send(t.Context(), nil, "two")
	if got := r.entries(p)[1]; got.Lamport != 41 {
		t.Errorf("after the announcements: %s", got.Line)
	}
}

func TestHookDelaysOnlyThePublishing(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	hook := &writer.Hook{Name: "john~2", NoHeartbeats: true}
	nc := r.Connect()
	p := r.startOn(nc, "john", hook.Option)
	header := nats.Header{}
	publish := hook.Send(t.Context(), header, "delayed")
	hook.Send(t.Context(), nats.Header{}, "delayed until Close")
	p.Send(t.Context(), nil, "prompt")
	if header.Get(stampKey) != "john~2:1:1" || hook.Lamport() != 3 {
		t.Errorf("stamp %q at time %d", header.Get(stampKey), hook.Lamport())
	}
	testkit.WaitFor(t, "the prompt entry", func() bool { return p.Stats().Acknowledged == 1 })
	if n := nc.NumSubscriptions(); n != 1 {
		t.Errorf("%d subscriptions, want none for announcements", n)
	}
	publish()
	publish()
	r.close(p)
	var got []string
	for _, e := range r.records() {
		got = append(got, fmt.Sprint(e.Kind, " ", e.Seq))
	}
	if diff := cmp.Diff([]string{"heartbeat 0", "send 3", "send 1", "send 2", "leave 3"}, slices.Compact(got)); diff != "" {
		t.Error(diff)
	}
}

// The idle process is live and far behind. Only its answers let the other's
// entries out before the longest wait.
func TestAnIdleProcessDoesNotStallALamportLogger(t *testing.T) {
	t.Parallel()
	r := newBareRig(t)
	log := r.runLogger(holdback.Lamport)
	hook := new(writer.Hook)
	r.settle(r.start("idle", hook.Option))
	busy := r.start("busy")
	for range 100 {
		info(busy, "step")
	}
	r.settle(busy)
	report := must(naive.Check([]byte(log())))
	if report.Err() != nil || report.Entries != 100 || hook.Lamport() < 99 {
		t.Errorf("%d entries, %v; the idle process is at time %d", report.Entries, report.Err(), hook.Lamport())
	}
}
