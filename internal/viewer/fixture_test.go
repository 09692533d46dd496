package viewer

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

// shop is a small log in causal order. web reaches db only through api, and
// cron hears from nobody.
const shop = `{"process":"web","seq":1,"kind":"send","level":"DEBUG","msg":"order placed","attrs":{"order":7}}
{"process":"cron","seq":1,"msg":"tick"}
{"process":"api","seq":1,"kind":"receive","cause":{"process":"web","seq":1},"level":"DEBUG","msg":"order seen","attrs":{"order":7}}
{"process":"cron","seq":2,"msg":"tock"}
{"process":"api","seq":2,"kind":"send","level":"INFO","msg":"saving","attrs":{"order":7,"user":{"id":9007199254740993,"name":"Ada L"}}}
{"process":"cron","seq":3,"msg":"tick"}
{"process":"web","seq":2,"level":"WARN","msg":"slow","attrs":{"order":8}}
{"process":"db","seq":1,"kind":"receive","cause":{"process":"api","seq":2},"level":"ERROR","msg":"disk full\n  at write","attrs":{"order":7}}
`

func parse(t testing.TB, lines string) []entry.Entry {
	t.Helper()
	var entries []entry.Entry
	for line := range bytes.Lines([]byte(lines)) {
		e, err := entry.Parse(line)
		if err != nil {
			t.Fatal(err)
		}
		entries = append(entries, e)
	}
	return entries
}

func documentOf(entries []entry.Entry) *Document {
	records := make([]history.Record, len(entries))
	for i, e := range entries {
		records[i].Entry = e
	}
	return &Document{Files: []string{"test.jsonl"}, History: history.New(records)}
}

// talk makes entries in causal order, with vectors, as workers would.
type talk struct {
	random  *rand.Rand
	clocks  []clock.Vector
	inboxes [][]entry.Entry
	count   int
}

func newTalk(seed uint64, processes int) *talk {
	t := &talk{random: rand.New(rand.NewPCG(seed, 0)), inboxes: make([][]entry.Entry, processes)}
	for range processes {
		t.clocks = append(t.clocks, clock.Vector{})
	}
	return t
}

// next returns count more entries. The message of the i-th of all is "#i.".
func (t *talk) next(count int) []entry.Entry {
	entries := make([]entry.Entry, count)
	for i := range entries {
		p, peer := t.random.IntN(len(t.clocks)), t.random.IntN(len(t.clocks))
		e := entry.Entry{ID: entry.ID{Process: "p" + strconv.Itoa(p)}}
		if inbox := t.inboxes[p]; len(inbox) > 0 {
			e.Kind, e.Cause, t.inboxes[p] = entry.Receive, inbox[0].ID, inbox[1:]
			t.clocks[p].Merge(inbox[0].Clock())
		} else if peer != p && t.random.IntN(3) > 0 {
			e.Kind = entry.Send
		}
		e.Seq = t.clocks[p].Tick(e.Process)
		if e.Vector = entry.Components(t.clocks[p]); e.Kind == entry.Send {
			t.inboxes[peer] = append(t.inboxes[peer], e)
		}
		t.count++
		entries[i] = entry.Compose(e, entry.Body{
			Time: time.Unix(1e9, int64(t.count)*1e6).UTC().Format(time.RFC3339Nano), Level: "INFO", Msg: fmt.Sprintf("#%d.", t.count),
			Attrs: []entry.Field{{Key: "hello", Value: json.RawMessage(strconv.Itoa(t.random.IntN(100)))}},
		})
	}
	return entries
}

// background runs job until stop is called or the test ends.
func background(t testing.TB, job func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var done sync.WaitGroup
	done.Go(func() {
		if err := job(ctx); err != nil && ctx.Err() == nil {
			t.Error(err)
		}
	})
	stop = func() {
		cancel()
		done.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func serve(t testing.TB, config Config) (s *Server, stop func()) {
	t.Helper()
	if config.Addr == "" {
		config.Addr = "127.0.0.1:0"
	}
	s, err := Listen(config)
	if err != nil {
		t.Fatal(err)
	}
	return s, background(t, s.Run)
}

func startLogger(t testing.TB, broker *testkit.Broker, maxWait time.Duration) (stop func()) {
	t.Helper()
	return startLoggerWith(t, broker, logger.Config{Rule: holdback.Vector, MaxWait: maxWait})
}

func startLoggerWith(t testing.TB, broker *testkit.Broker, config logger.Config) (stop func()) {
	t.Helper()
	l, err := logger.New(broker.Connect(), config)
	if err != nil {
		t.Fatal(err)
	}
	stop = background(t, l.Run)
	testkit.WaitFor(t, "the logger", l.Ready)
	return stop
}

// publish sends entries in their order, a stretch of one process to a message.
func publish(t testing.TB, nc *nats.Conn, entries []entry.Entry) {
	t.Helper()
	var lines []byte
	for i, e := range entries {
		lines = append(append(lines, e.Line...), '\n')
		last := i == len(entries)-1
		if !last && entries[i+1].Process == e.Process && len(lines) < 256<<10 {
			continue
		}
		// Waiting for the broker now and then keeps it from dropping a flood.
		var err error
		if subject := (stream.Names{}).Entries(e.Process); last || i%500 == 0 {
			_, err = nc.Request(subject, lines, testkit.Patience)
		} else {
			err = nc.Publish(subject, lines)
		}
		if lines = lines[:0]; err != nil {
			t.Fatal(err)
		}
	}
}
