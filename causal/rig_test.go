package causal_test

import (
	"bytes"
	"context"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

// rig is a broker, and a view of what processes have stored in it.
type rig struct {
	*testkit.Broker
	t  testing.TB
	nc *nats.Conn
	js jetstream.JetStream
}

// newBareRig has no stream yet.
func newBareRig(t testing.TB, tune ...func(*server.Options)) *rig {
	t.Helper()
	r := &rig{Broker: testkit.StartBroker(t, tune...), t: t}
	r.nc = r.Connect()
	r.js = must(jetstream.New(r.nc))
	return r
}

func newRig(t testing.TB, tune ...func(*server.Options)) *rig {
	t.Helper()
	r := newBareRig(t, tune...)
	r.makeStream(jetstream.StreamConfig{})
	return r
}

// online waits until the broker answers. Just after a restart, a connection may
// still take itself for connected, and lose a request.
func (r *rig) online() {
	r.t.Helper()
	testkit.WaitFor(r.t, "the broker", func() bool {
		ctx, cancel := context.WithTimeout(r.t.Context(), time.Second)
		defer cancel()
		_, err := r.js.AccountInfo(ctx)
		return err == nil
	})
}

func (r *rig) makeStream(c jetstream.StreamConfig) {
	r.t.Helper()
	r.online()
	c.Name, c.Subjects = stream.Names{}.EntriesStream(), []string{"loggy.entries.*"}
	must(r.js.CreateOrUpdateStream(r.t.Context(), c))
}

// start begins a process on a connection of its own.
func (r *rig) start(service string, options ...causal.Option) *causal.Process {
	r.t.Helper()
	return r.startOn(r.Connect(), service, options...)
}

func (r *rig) startOn(nc *nats.Conn, service string, options ...causal.Option) *causal.Process {
	r.t.Helper()
	p := must(causal.Start(nc, service, append([]causal.Option{causal.WithNamespace("loggy")}, options...)...))
	r.t.Cleanup(func() { _ = p.Close(context.Background()) })
	return p
}

func (r *rig) close(processes ...*causal.Process) {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), testkit.Patience)
	defer cancel()
	for _, p := range processes {
		if err := p.Close(ctx); err != nil {
			r.t.Fatal(err)
		}
	}
}

func (r *rig) settle(p *causal.Process) {
	r.t.Helper()
	testkit.WaitFor(r.t, "an empty buffer", func() bool { return p.Stats().BufferedBytes == 0 })
}

// records returns every stored line. Each must be one that a logger accepts.
func (r *rig) records() []entry.Entry {
	r.t.Helper()
	r.online()
	ctx, cancel := context.WithTimeout(r.t.Context(), testkit.Patience)
	defer cancel()
	s := must(r.js.Stream(ctx, stream.Names{}.EntriesStream()))
	var records []entry.Entry
	for seq := range s.CachedInfo().State.LastSeq {
		m := must(s.GetMsg(ctx, seq+1))
		for line := range bytes.Lines(m.Data) {
			e, err := entry.Parse(line)
			if err != nil || m.Subject != (stream.Names{}).Entries(e.Process) {
				r.t.Fatalf("a logger would refuse %.200s on %s: %v", line, m.Subject, err)
			}
			records = append(records, e)
		}
	}
	return records
}

// entries closes p, and returns its entries by seq.
func (r *rig) entries(p *causal.Process) []entry.Entry {
	r.t.Helper()
	r.close(p)
	found := slices.DeleteFunc(r.records(), func(e entry.Entry) bool { return e.Process != p.Name() || !e.Kind.IsEntry() })
	slices.SortFunc(found, func(a, b entry.Entry) int { return int(a.Seq) - int(b.Seq) })
	return slices.CompactFunc(found, func(a, b entry.Entry) bool { return bytes.Equal(a.Line, b.Line) })
}

// ordered runs the stored lines, last first, through the vector rule, and
// checks that none stays held and that the result is in order.
func (r *rig) ordered() naive.Report {
	r.t.Helper()
	q := holdback.New(holdback.Config{Rule: holdback.Vector})
	records := r.records()
	var log []byte
	for _, e := range slices.Backward(records) {
		if e.Kind == entry.Leave {
			continue
		}
		if q.Add(e) == holdback.Conflict {
			r.t.Fatalf("%s was sent in two forms", e.ID)
		}
		for _, released := range q.Take() {
			log = append(released.AppendJSON(log), '\n')
		}
	}
	report := must(naive.Check(log))
	if err := report.Err(); err != nil || q.Held() > 0 {
		r.t.Fatalf("%d entries are still held; order: %v", q.Held(), err)
	}
	return report
}

// before fails unless a chain of causes leads from the entry with the first
// message to the one with the second.
func before(t *testing.T, report naive.Report, first, second string) {
	t.Helper()
	known := map[string]uint64{}
	for _, r := range slices.Backward(report.Records) {
		var msg string
		_ = json.Unmarshal(r.Msg, &msg) // a gap has none
		if msg == second {
			known[r.Process] = max(known[r.Process], r.Seq)
		}
		if r.Seq == 0 || r.Seq > known[r.Process] {
			continue
		}
		if msg == first {
			return
		}
		known[r.Cause.Process] = max(known[r.Cause.Process], r.Cause.Seq)
	}
	t.Errorf("%q is not a cause of %q", first, second)
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func cancelled() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}
