package causal_test

import (
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/testkit"
)

func info(p *causal.Process, msg string) { slog.New(p.Handler(nil)).Info(msg) }

func TestPublishRequestAndRespond(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	client, service := r.start("client", causal.WithLevel(slog.LevelInfo)), r.startOn(r.nc, "service")
	must(r.nc.Subscribe("orders", service.MsgHandler(func(m *nats.Msg) {
		info(service, "got "+string(m.Data)+m.Header.Get("Own"))
		if m.Reply != "" {
			check(service.Respond(t.Context(), m, []byte("done")))
		}
	})))
	check(r.nc.Flush())

	info(client, "telling")
	plain := &nats.Msg{Subject: "orders", Data: []byte("news")}
	check(client.Publish(t.Context(), plain))
	info(client, "asking")
	question := &nats.Msg{Subject: "orders", Data: []byte("question"), Header: nats.Header{"Own": {"!"}}}
	if reply := must(client.Request(t.Context(), question)); string(reply.Data) != "done" || plain.Header != nil || len(question.Header) != 1 {
		t.Errorf("reply %q; the caller's headers are now %v and %v", reply.Data, plain.Header, question.Header)
	}
	info(client, "answered")
	if _, err := client.Request(t.Context(), nats.NewMsg("nobody")); !errors.Is(err, nats.ErrNoResponders) {
		t.Errorf("a request to nobody gave %v", err)
	}

	r.close(service)
	for _, e := range r.entries(client) {
		if helper := e.Kind.String() != "local"; helper != (e.Body().Level == "DEBUG") {
			t.Errorf("wrong level: %s", e.Line)
		}
	}
	report := r.ordered()
	before(t, report, "telling", "got news")
	before(t, report, "asking", "got question!")
	before(t, report, "got question!", "answered")
}

func TestRedeliveryAfterTheSenderHasGone(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	jobs := must(r.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "jobs"}))
	sender := r.start("sender")
	info(sender, "queued")
	if ack := must(sender.JetStreamPublish(t.Context(), r.js, &nats.Msg{Subject: "jobs"}, jetstream.WithMsgID("1"))); ack.Sequence != 1 {
		t.Errorf("ack = %+v", ack)
	}
	r.close(sender)

	worker := r.start("worker")
	done := make(chan struct{})
	consumer := must(jobs.CreateConsumer(t.Context(), jetstream.ConsumerConfig{}))
	defer must(consumer.Consume(worker.JetStreamHandler(func(m jetstream.Msg) {
		if must(m.Metadata()).NumDelivered == 1 {
			check(m.Nak())
			return
		}
		info(worker, "worked")
		check(m.Ack())
		close(done)
	}))).Stop()
	<-done
	if got := r.entries(worker); len(got) != 3 || got[0].Cause != got[1].Cause || got[1].Body().Attrs[1].Text() != "2" {
		t.Errorf("entries: %d, starting %s", len(got), got[0].Line)
	}
	before(t, r.ordered(), "queued", "worked")
}

func TestTheStampNeverCostsAStreamsMessage(t *testing.T) {
	t.Parallel()
	const limit, headerLimit = 100 << 10, 64 << 10
	r := newRig(t)
	jobs := must(r.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "jobs", MaxMsgSize: limit}))
	p := r.start("a")
	for _, msg := range []*nats.Msg{
		{Subject: "jobs", Data: make([]byte, limit)},
		{Subject: "jobs", Header: nats.Header{"Own": {strings.Repeat("a", headerLimit-30)}}},
	} {
		if _, err := p.JetStreamPublish(t.Context(), r.js, msg); err != nil {
			t.Errorf("a message that fits the stream gave %v", err)
		}
	}
	if _, err := p.JetStreamPublish(t.Context(), r.js, &nats.Msg{Subject: "jobs", Data: make([]byte, limit+1)}); err == nil {
		t.Error("a message that is too large gave no error")
	}
	if stored := must(jobs.Info(t.Context())).State.Msgs; stored != 2 || p.Stats().Unstamped != 2 {
		t.Errorf("%d messages are stored; stats = %+v", stored, p.Stats())
	}
}

func TestTheStampNeverCostsAMessage(t *testing.T) {
	t.Parallel()
	const limit = 4096
	r := newRig(t, func(o *server.Options) { o.MaxPayload = limit })
	r.Stop()
	nc := r.Connect()
	p := r.startOn(nc, "a")
	sub := must(nc.SubscribeSync("orders"))
	check(p.Publish(t.Context(), &nats.Msg{Subject: "orders", Data: []byte("before the first connect")}))
	r.Restart()
	must(sub.NextMsg(testkit.Patience))
	check(p.Publish(t.Context(), &nats.Msg{Subject: "orders", Data: make([]byte, limit)}))
	must(sub.NextMsg(testkit.Patience))
	if err := p.Publish(t.Context(), &nats.Msg{Subject: "orders", Data: make([]byte, limit+1)}); !errors.Is(err, nats.ErrMaxPayload) {
		t.Errorf("a message that is too large gave %v", err)
	}
	if s := p.Stats(); s.Unstamped != 2 {
		t.Errorf("stats = %+v", s)
	}
}
