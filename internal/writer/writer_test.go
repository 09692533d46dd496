package writer

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nats-io/nats.go"
	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/slogjson"
	"github.com/loggy/loggy/internal/stamp"
)

type failer interface {
	Fatalf(format string, args ...any)
}

// idle returns a writer with no publisher.
func idle(t failer, c Config) *Writer {
	w, err := newWriter(c)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return w
}

func logOne(w *Writer, e Event, msg string, args ...any) stamp.Stamp {
	r := slog.NewRecord(time.Now(), slog.LevelInfo, msg, 0)
	r.Add(args...)
	return w.Log(context.Background(), e, slogjson.Scope{}, &r)
}

// acknowledge plays a broker that stores the batches, and returns their records.
func acknowledge(t failer, w *Writer, batches []*batch) (records []entry.Entry) {
	for _, b := range batches {
		for line := range bytes.Lines(b.lines) {
			e, err := entry.Parse(line)
			if err != nil {
				t.Fatalf("%v: %.300s", err, line)
			}
			records = append(records, e)
		}
		w.acknowledged(b, time.Now())
	}
	return records
}

func drain(t failer, w *Writer) (records []entry.Entry) {
	for batches := w.buffer.take(nil); len(batches) > 0; batches = w.buffer.take(nil) {
		records = append(records, acknowledge(t, w, batches)...)
	}
	return records
}

// Every seq comes out once, as an entry or in a gap, and no heartbeat claims a
// time that a later entry undercuts.
func TestEverySeqIsAccountedFor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limit := rapid.IntRange(minBuffer, 8*minBuffer).Draw(t, "buffer")
		w := idle(t, Config{Service: "a", Buffer: limit, Vectors: rapid.Bool().Draw(t, "vectors")})
		p := publisher{w: w, beats: true}
		var records []entry.Entry
		now := time.Now()
		t.Repeat(map[string]func(*rapid.T){
			"log": func(t *rapid.T) {
				e := Event{Kind: entry.Send, delayed: rapid.Bool().Draw(t, "delayed")}
				logOne(w, e, strings.Repeat("x", rapid.IntRange(0, 3000).Draw(t, "size")))
			},
			"receive": func(t *rapid.T) {
				logOne(w, Event{Kind: entry.Receive, Stamp: fmt.Sprint("b:1:", rapid.IntRange(0, 999).Draw(t, "time"))}, "")
			},
			"announce": func(t *rapid.T) {
				p.announced(&nats.Msg{Data: fmt.Appendf(nil, `{"lamport":%d}`, rapid.IntRange(0, 999).Draw(t, "time"))})
			},
			"release": func(t *rapid.T) { w.buffer.publishDelayed(rapid.Uint64Max(w.seq).Draw(t, "seq")) },
			"take":    func(*rapid.T) { now = now.Add(time.Second); p.take(now) },
			"ack":     func(t *rapid.T) { records, p.queue = append(records, acknowledge(t, w, p.queue)...), nil },
			"": func(t *rapid.T) {
				if c := w.Counts(); c.Logged != c.Acknowledged+uint64(c.Buffered)+c.Dropped || c.BufferedBytes > limit+256 {
					t.Fatalf("counts = %+v", c)
				}
			},
		})
		w.buffer.publishAllDelayed()
		records = slices.Concat(records, acknowledge(t, w, p.queue), drain(t, w))
		checkAccount(t, w, records)
	})
}

func checkAccount(t failer, w *Writer, records []entry.Entry) {
	seen, missing := map[uint64]int{}, uint64(0)
	for _, e := range records {
		for seq := e.From; e.Kind == entry.Gap && seq <= e.To; seq++ {
			seen[seq]++
			missing++
		}
		if !e.Kind.IsEntry() {
			continue
		}
		seen[e.Seq]++
		if plain := entry.Compose(e, e.Body()).Line; e.Body().Msg != "" && !bytes.Equal(plain, e.Line) {
			t.Fatalf("got  %s\nwant %s", e.Line, plain)
		}
		for _, other := range records {
			if other.Kind != entry.Gap && (e.Seq > other.Seq) != (e.Lamport > other.Lamport) {
				t.Fatalf("out of step:\n%s\n%s", e.Line, other.Line)
			}
		}
	}
	for seq := range w.seq {
		if seen[seq+1] != 1 {
			t.Fatalf("seq %d came out %d times", seq+1, seen[seq+1])
		}
	}
	if c := w.Counts(); missing != c.Dropped || c.BufferedBytes != 0 {
		t.Fatalf("gaps name %d entries; counts = %+v", missing, c)
	}
}

func TestAnswersAreRateLimited(t *testing.T) {
	w := idle(t, Config{Service: "a", Buffer: DefaultBuffer})
	drain(t, w)
	start := time.Now()
	p := publisher{w: w, beats: true, lastSent: start}
	var beats []entry.Entry
	for ms := range 101 {
		p.announced(&nats.Msg{Data: fmt.Appendf(nil, `{"lamport":%d}`, ms+1)})
		p.take(start.Add(time.Duration(ms) * time.Millisecond))
		beats, p.queue = append(beats, acknowledge(t, w, p.queue)...), nil
	}
	if len(beats) != 11 || beats[10].Lamport != 101 {
		t.Errorf("%d answers in 100 ms, the last %s", len(beats), beats[len(beats)-1].Line)
	}
}

func TestAbsurdTimes(t *testing.T) {
	const far = 1 << 40
	for name, c := range map[string]struct {
		claims []claim
		want   clock.Lamport
	}{
		"a leap within reason":      {[]claim{{clock.MaxLeap, "a"}}, clock.MaxLeap},
		"one stamp":                 {[]claim{{far, "a"}}, 0},
		"one announcement":          {[]claim{{far, ""}}, 0},
		"one broken process":        {[]claim{{far, "a"}, {far + 1, "a"}, {far + 2, "a"}}, 0},
		"two that disagree":         {[]claim{{far, "a"}, {2 * far, "b"}}, 0},
		"two that agree":            {[]claim{{far, "a"}, {far + 5, "b"}}, far + 5},
		"a repeated announcement":   {[]claim{{far, ""}, {far, ""}}, far},
		"two that are past the top": {[]claim{{clock.Max, "a"}, {clock.Max, "b"}, {1<<64 - 1, ""}, {1<<64 - 1, ""}}, 0},
	} {
		var w Writer
		for _, claim := range c.claims {
			w.follow(claim)
		}
		if w.lamport != c.want {
			t.Errorf("%s: the clock is at %d, want %d", name, w.lamport, c.want)
		}
	}
}

func TestTheLargestLineIsValid(t *testing.T) {
	long := strings.Repeat("\x01", entry.MaxName-3)
	w := idle(t, Config{Buffer: DefaultBuffer, Vectors: true, Hook: &Hook{Name: long}})
	for i := 0; w.vector.ids != nil; i++ {
		from := stamp.Stamp{ID: entry.ID{Process: fmt.Sprint(long, i), Seq: clock.Max}}
		logOne(w, Event{Kind: entry.Receive, Stamp: from.String()}, strings.Repeat("x", w.maxBody-100))
		records := drain(t, w)
		if last := records[len(records)-1]; last.Cause != from.ID || (last.Vector == nil) != (w.vector.ids == nil) || w.counts.Cut > 0 {
			t.Fatalf("entry %d has %d components; counts = %+v", last.Seq, len(last.Vector), w.counts)
		}
	}
}

func TestCutFitsAndKeepsTheOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := idle(t, Config{Service: "a", Buffer: DefaultBuffer, Vectors: true})
		args := []any{"order", 7}
		for range rapid.IntRange(0, 20).Draw(t, "attrs") {
			text := strings.Repeat(rapid.String().Draw(t, "text"), rapid.IntRange(0, 200).Draw(t, "times"))
			args = append(args, rapid.SampledFrom([]slog.Attr{slog.String("s", text), slog.Int(text, 1), slog.Group("g", "s", text)}).Draw(t, "attr"))
		}
		logOne(w, Event{Kind: entry.Receive, Stamp: "b:3:4"}, "kept", args...)
		limit := rapid.IntRange(512, 8192).Draw(t, "limit")
		whole := w.buffer.take(nil)[0]
		parts, _ := split(whole, limit)
		for _, part := range parts {
			if len(part.lines) > limit {
				t.Fatalf("a batch of %d bytes", len(part.lines))
			}
		}
		e := acknowledge(t, w, parts)[1]
		cut := w.counts.Cut > 0 || !bytes.Contains(whole.lines, e.Line)
		if cut != bytes.HasSuffix(e.Line, []byte(cutMark)) {
			t.Fatalf("cut is %v for %s", cut, e.Line)
		}
		if body := e.Body(); e.Cause.Seq != 3 || e.Lamport != 5 || body.Msg != "kept" || body.Attrs[0].Text() != "7" || w.buffer.bytes != 0 {
			t.Fatalf("%d bytes are left after %s", w.buffer.bytes, e.Line)
		}
	})
}

func TestHowLongCloseWaits(t *testing.T) {
	for name, c := range map[string]struct {
		timeout, cancel, lastAck, want time.Duration
	}{
		"no deadline":                {want: patience},
		"no deadline, with progress": {lastAck: 4 * time.Second, want: 4*time.Second + patience},
		"cancelled at once":          {cancel: 1, want: grace},
		"cancelled later":            {cancel: 3 * time.Second, want: 3 * time.Second},
		"a short deadline":           {timeout: time.Millisecond, want: grace},
		"a long deadline":            {timeout: time.Minute, want: time.Minute},
	} {
		synctest.Test(t, func(t *testing.T) {
			w := idle(t, Config{Service: "a", Buffer: DefaultBuffer})
			go func() { <-w.stop; close(w.done) }()
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			if c.timeout > 0 {
				var stop func()
				ctx, stop = context.WithTimeout(ctx, c.timeout)
				defer stop()
			}
			if c.cancel > 0 {
				time.AfterFunc(c.cancel, cancel)
			}
			time.AfterFunc(c.lastAck, func() { w.acknowledged(new(batch), time.Now()) })
			start := time.Now()
			if err := w.Close(ctx); err == nil || time.Since(start) != c.want {
				t.Errorf("%s: Close = %v after %v, want an error after %v", name, err, time.Since(start), c.want)
			}
		})
	}
}
