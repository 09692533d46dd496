package causal_test

import (
	"context"
	"errors"
	"log/slog"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.uber.org/goleak"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/testkit"
)

func TestStartRefusesWrongArguments(t *testing.T) {
	t.Parallel()
	nc := newBareRig(t).nc
	for _, c := range []struct {
		nc      *nats.Conn
		service string
		option  causal.Option
		want    string
	}{
		{nil, "a", nil, "connection is nil"},
		{nc, "", nil, "1 to 245 bytes"},
		{nc, "a~b", nil, "without a ~"},
		{nc, "a\xff", nil, "UTF-8"},
		{nc, strings.Repeat("a", 246), nil, "1 to 245 bytes"},
		{nc, "a", causal.WithNamespace("a.b"), "the namespace must"},
		{nc, "a", causal.WithNamespace(strings.Repeat("n", 5000)), "1 to 64"},
		{nc, "a", causal.WithBuffer(-1), "at least 1024"},
	} {
		if _, err := causal.Start(c.nc, c.service, c.option); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("Start(%q) = %v, want %q", c.service, err, c.want)
		}
	}
}

func TestAnyServiceNameTravels(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	for _, service := range []string{"checkout", `a.b *>:;,"é` + "\r\n", strings.Repeat("\x01", 245)} {
		a, b := r.start(service), r.start(service)
		if a.Name() == b.Name() || entry.Service(a.Name()) != service {
			t.Errorf("processes of %q are named %q and %q", service, a.Name(), b.Name())
		}
		header := nats.Header{}
		a.Send(t.Context(), header, "sent")
		b.Receive(t.Context(), header, "received")
		if got := r.entries(b)[0].Cause; got != (entry.ID{Process: a.Name(), Seq: 1}) {
			t.Errorf("cause = %q", got)
		}
	}
}

func TestNamespace(t *testing.T) {
	r := newBareRig(t)
	must(r.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "all", Subjects: []string{"env.>", "option.>"}}))
	seen := must(r.nc.SubscribeSync("*.entries.*"))
	check(r.nc.Flush())
	t.Setenv("LOGGY_NAMESPACE", "env\r")
	r.close(must(causal.Start(r.nc, "a")), must(causal.Start(r.nc, "b", causal.WithNamespace("option"))))
	for want := map[string]bool{"env.entries.a": true, "option.entries.b": true}; len(want) > 0; {
		delete(want, must(seen.NextMsg(testkit.Patience)).Subject)
	}
}

func TestCloseFlushesThenLeavesEvenIfCancelled(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	p := r.start("a")
	log := slog.New(p.Handler(nil))
	for range 100 {
		log.Info("step")
	}
	if err := errors.Join(p.Close(cancelled()), p.Close(t.Context())); err != nil {
		t.Fatal(err)
	}
	header := nats.Header{}
	p.Send(t.Context(), header, "after the end")
	records := r.records()
	if last := records[len(records)-1]; last.Kind != entry.Leave || last.Seq != 100 || last.Lamport != 100 || len(header) > 0 {
		t.Errorf("the last record is %s, and a later send has the header %v", last.Line, header)
	}
	if s := p.Stats(); s.Logged != 101 || s.Acknowledged != 100 || s.Dropped != 1 || s.Buffered != 0 || s.BufferedBytes != 0 {
		t.Errorf("stats = %+v", s)
	}
}

func TestCloseSaysWhatItCouldNotSend(t *testing.T) {
	t.Parallel()
	for why, spoil := range map[string]func(*rig, *nats.Conn){
		"not connected to the broker": func(r *rig, nc *nats.Conn) {
			r.Stop()
			testkit.WaitFor(r.t, "the disconnect", nc.IsReconnecting)
		},
		"connection closed": func(_ *rig, nc *nats.Conn) { nc.Close() },
		"has a logger run":  func(*rig, *nats.Conn) {},
		"the broker refused": func(r *rig, _ *nats.Conn) {
			r.makeStream(jetstream.StreamConfig{MaxBytes: 1, Discard: jetstream.DiscardNew})
		},
		"something other than a stream": func(_ *rig, nc *nats.Conn) {
			must(nc.Subscribe("loggy.>", func(m *nats.Msg) { _ = m.Respond([]byte("{}")) }))
		},
	} {
		t.Run(why, func(t *testing.T) {
			t.Parallel()
			r := newBareRig(t)
			nc := r.Connect()
			spoil(r, nc)
			p := r.startOn(nc, "a")
			p.Send(t.Context(), nil, "one")
			p.Send(t.Context(), nil, "two")
			testkit.WaitFor(t, "the fault", func() bool { return p.Stats().Err != nil })
			err := p.Close(cancelled())
			if err == nil || !regexp.MustCompile("2 were not acknowledged.*"+why).MatchString(err.Error()) {
				t.Errorf("Close = %v", err)
			}
		})
	}
}

func TestHandlersMayLogWhileTheConnectionDrains(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	nc := r.Connect(nats.DrainTimeout(10 * testkit.Patience))
	p := r.startOn(nc, "a")
	r.settle(p)
	working, finish := make(chan struct{}), make(chan struct{})
	must(nc.Subscribe("work", func(*nats.Msg) { close(working); <-finish }))
	check(nc.Publish("work", nil))
	<-working
	check(nc.Drain())
	testkit.WaitFor(t, "only the handler's subscription", func() bool { return nc.NumSubscriptions() == 1 })
	for stored := range 3 {
		info(p, "still at work")
		testkit.WaitFor(t, "the entry", func() bool { return r.ordered().Entries > stored })
	}
	if err := p.Close(t.Context()); err == nil || !regexp.MustCompile("3 were not acknowledged.*drained first").MatchString(err.Error()) {
		t.Errorf("Close = %v", err)
	}
	close(finish)
	testkit.WaitFor(t, "the end of the drain", nc.IsClosed)
}

func TestLeastPermissionsAreEnough(t *testing.T) {
	t.Parallel()
	r := newRig(t, func(o *server.Options) {
		o.NoAuthUser = "admin"
		o.Users = []*server.User{{Username: "admin"}, {Username: "a", Password: "a", Permissions: &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: []string{"loggy.entries.a"}},
			Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.>", "loggy.time"}},
		}}}
	})
	nc := r.Connect(nats.UserInfo("a", "a"), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
	p := r.startOn(nc, "a")
	p.Send(t.Context(), nil, "allowed")
	if got := r.entries(p); len(got) != 1 || nc.LastError() != nil {
		t.Errorf("%d entries; the connection's error is %v", len(got), nc.LastError())
	}
	other := r.startOn(nc, "b")
	testkit.WaitFor(t, "word of the permission", func() bool { return errors.Is(other.Stats().Err, nats.ErrPermissionViolation) })
	nc.Close()
}

func TestManyGoroutinesAndNoneLeft(t *testing.T) {
	r := newRig(t)
	nc := r.Connect()
	broker := goleak.IgnoreAnyFunction("github.com/nats-io/nats-server/v2/server.(*Server).startGoRoutine.func1")
	others := goleak.IgnoreCurrent()
	a, b := r.startOn(nc, "a", causal.WithVectors()), r.startOn(nc, "b")
	var wg sync.WaitGroup
	for i := range 8 {
		from, to := a, b
		if i%2 == 0 {
			from, to = b, a
		}
		wg.Go(func() {
			log := slog.New(from.Handler(nil)).With("goroutine", i)
			for range 200 {
				header := nats.Header{}
				log.Info("step", "stats", from.Stats().Logged)
				from.Send(context.Background(), header, "sent")
				to.Receive(context.Background(), header, "received")
			}
		})
	}
	wg.Wait()
	r.close(a, b)
	goleak.VerifyNone(t, others, broker, goleak.IgnoreAnyFunction("github.com/nats-io/nats-server/v2/server.(*fileStore).flushLoop"))
	if n := nc.NumSubscriptions(); n != 0 {
		t.Errorf("%d subscriptions are left", n)
	}
	if report := r.ordered(); report.Entries != 8*200*3 || report.Gaps != 0 {
		t.Errorf("%d entries and %d gaps", report.Entries, report.Gaps)
	}
}

func TestImportsStayLight(t *testing.T) {
	t.Parallel()
	deps := string(must(exec.CommandContext(t.Context(), "go", "list", "-deps", ".").Output()))
	if !strings.Contains(deps, "nats-io/nats.go") {
		t.Fatalf("go list printed:\n%s", deps)
	}
	for _, heavy := range []string{"nats-server", "prometheus", "grpc", "otel/sdk"} {
		if strings.Contains(deps, heavy) {
			t.Errorf("causal imports %s", heavy)
		}
	}
}
