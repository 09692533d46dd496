//go:build e2e

package rig

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/testkit"
)

const (
	loadProcesses = 4
	loadEvery     = 2 * time.Millisecond // a send and its receive: 1,000 entries a second
	loadLimit     = 30 * time.Minute
)

// Load is services that log through the library and pass stamps to each
// other. Each has its own connection, so a receive often overtakes its send.
type Load struct {
	t         testing.TB
	processes []*causal.Process
	logged    map[string]uint64 // entries by process; the goroutine's until stop returns
	stop      func()
}

// StartLoad starts the services. They take the broker URLs in turn.
func StartLoad(t testing.TB, urls ...string) *Load {
	t.Helper()
	l := &Load{t: t, logged: map[string]uint64{}}
	for i := range loadProcesses {
		p, err := causal.Start(Connect(t, urls[i%len(urls)], "writer"), fmt.Sprint("load", i))
		if err != nil {
			t.Fatal(err)
		}
		l.processes = append(l.processes, p)
	}
	ctx, cancel := context.WithTimeout(context.Background(), loadLimit)
	var running sync.WaitGroup
	running.Go(func() { l.run(ctx) })
	l.stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(func() {
		l.stop()
		for _, p := range l.processes {
			_ = p.Close(ctx) // Finish has judged this, unless the test failed before
		}
	})
	return l
}

func (l *Load) run(ctx context.Context) {
	ticker := time.NewTicker(loadEvery)
	defer ticker.Stop()
	for ; ctx.Err() == nil; <-ticker.C {
		from, to := l.processes[rand.IntN(loadProcesses)], l.processes[rand.IntN(loadProcesses)]
		header := nats.Header{}
		from.Send(ctx, header, "sending")
		to.Receive(ctx, header, "received")
		l.logged[from.Name()]++
		l.logged[to.Name()]++
	}
}

// Finish stops the services once the broker has acknowledged all that they
// logged. It then requires each log to hold every such entry once, in order.
func (l *Load) Finish(logs ...*Log) {
	l.t.Helper()
	l.stop()
	ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
	defer cancel()
	for _, p := range l.processes {
		if err := p.Close(ctx); err != nil {
			l.t.Fatalf("%s: %v", p.Name(), err)
		}
	}
	for _, log := range logs {
		l.judge(log)
	}
}

func (l *Load) judge(log *Log) {
	l.t.Helper()
	var total uint64
	for name, last := range l.logged {
		total += last
		line := fmt.Appendf(nil, `"process":%q,"seq":%d,`, name, last)
		testkit.WaitFor(l.t, fmt.Sprintf("%s:%d in %s", name, last, log.name), func() bool { return bytes.Contains(log.Lines(), line) })
	}
	report := Judge(l.t, log.Lines())
	for name, last := range l.logged {
		for seq := uint64(1); seq <= last; seq++ {
			if times := report.Seen[naive.ID{Process: name, Seq: seq}]; times != 1 {
				l.t.Fatalf("%s:%d stands %d times in %s", name, seq, times, log.name)
			}
		}
	}
	l.t.Logf("%s holds each of %d acknowledged entries once", log.name, total)
}
