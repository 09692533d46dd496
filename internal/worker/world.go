package worker

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/writer"
)

const (
	// maxInbox bounds the messages that queue up while a worker is blocked. The
	// connection drops further ones, and their sends then have no receive.
	maxInbox = 8192
	// closeTime leaves room within a container's 10 s of grace.
	closeTime = 5 * time.Second
	// watchEvery is long enough that an ordinary start of the stack says nothing.
	watchEvery = 5 * time.Second
)

// greeting is the payload of a message between workers.
type greeting struct {
	From  string `json:"from"`
	Hello int    `json:"hello"`
}

// worker is the chatter.World of one process on NATS. It holds the context of
// its one run, which the loop's methods have no way to pass.
type worker struct {
	ctx     context.Context
	config  Config
	nc      *nats.Conn
	name    string
	peers   func() []string
	process *causal.Process
	hook    *writer.Hook
	entries *slog.Logger
	sub     *nats.Subscription
	inbox   chan *nats.Msg

	sent, received atomic.Uint64
}

// start begins a process of the service name. It is called exactly exact, or
// gets a suffix if that is empty.
func start(ctx context.Context, nc *nats.Conn, c Config, name, exact string, peers func() []string) (*worker, error) {
	w := &worker{
		ctx: ctx, config: c, nc: nc, name: name, peers: peers, inbox: make(chan *nats.Msg, maxInbox),
		hook: &writer.Hook{Name: exact, NoHeartbeats: c.NoHeartbeats},
	}
	var err error
	if w.process, err = causal.Start(nc, name, w.hook.Option, causal.WithNamespace(c.Namespace), causal.WithVectors()); err != nil {
		return nil, err
	}
	w.entries = slog.New(w.process.Handler(nil))
	if w.sub, err = nc.ChanSubscribe(inboxSubject(c.Namespace, w.process.Name()), w.inbox); err != nil {
		return nil, errors.Join(fmt.Errorf("listen for messages: %w", err), w.close())
	}
	return w, nil
}

func (w *worker) close() error {
	_ = w.sub.Unsubscribe() // fails only if there is nothing to undo
	ctx, cancel := context.WithTimeout(context.WithoutCancel(w.ctx), closeTime)
	defer cancel()
	return w.process.Close(ctx)
}

func (w *worker) Running() bool   { return w.ctx.Err() == nil }
func (w *worker) Peers() []string { return w.peers() }
func (w *worker) Local()          { w.entries.InfoContext(w.ctx, "working") }

func (w *worker) Block(d time.Duration) {
	select {
	case <-time.After(d):
	case <-w.ctx.Done():
	}
}

func (w *worker) Receive(d time.Duration) bool {
	timeout := time.After(d)
	for {
		select {
		case msg := <-w.inbox:
			var g greeting
			if json.Unmarshal(msg.Data, &g) != nil {
				continue
			}
			w.process.Receive(w.ctx, msg.Header, "received", "hello", g.Hello, "from", g.From)
			w.received.Add(1)
			return true
		case <-timeout:
			return false
		case <-w.ctx.Done():
			return false
		}
	}
}

func (w *worker) Send(to []string, hello int) func() {
	whom := "all"
	if len(to) == 1 {
		whom = entry.Service(to[0])
	}
	msg := nats.NewMsg("")
	msg.Data = fmt.Appendf(nil, `{"from":%s,"hello":%d}`, entry.AppendString(nil, w.name), hello)
	log := w.hook.Send(w.ctx, msg.Header, "sending", "hello", hello, "to", whom)
	for _, process := range to {
		msg.Subject = inboxSubject(w.config.Namespace, process)
		if err := w.nc.PublishMsg(msg); err != nil {
			w.config.Log.Debug("a message was lost", "to", process, "error", err)
			continue
		}
		w.sent.Add(1)
	}
	return log
}

// watch says why a worker's entries are not to be seen, once for each spell.
func (w *worker) watch() {
	alone, failing := 0, 0
	for w.Block(watchEvery); w.Running(); w.Block(watchEvery) {
		if alone++; len(w.peers()) > 0 {
			alone = 0
		} else if alone == 1 {
			w.config.Log.Info("waiting for another worker", "namespace", w.config.Namespace)
		}
		stats := w.process.Stats()
		if failing++; stats.Err == nil {
			failing = 0
		} else if failing == 2 {
			w.config.Log.Warn("entries wait for the broker", "entries", stats.Buffered, "error", stats.Err)
		}
	}
}
