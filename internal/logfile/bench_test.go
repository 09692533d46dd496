package logfile_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
	"github.com/loggy/loggy/internal/render"
)

// chatter returns a log of random messages, one process after another, so that
// nearly every entry is early.
func chatter(size, processes int, vectors bool) []byte {
	random := rand.New(rand.NewPCG(1, 1))
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	last, logs := make([]entry.Entry, processes), make([][]byte, processes)
	var send entry.Entry
	for i := range size {
		p := random.IntN(processes)
		e := entry.Entry{ID: entry.ID{Process: fmt.Sprint("worker", p), Seq: last[p].Seq + 1}, Kind: entry.Send, Lamport: last[p].Lamport}
		if i%2 == 1 && send.Process != e.Process {
			e.Kind, e.Cause = entry.Receive, send.ID
			e.Lamport.Merge(send.Lamport)
		}
		if e.Lamport.Tick(); vectors {
			vector := last[p].Clock().Clone()
			if vector.Tick(e.Process); e.Kind == entry.Receive {
				vector.Merge(send.Clock())
			}
			e.Vector = entry.Components(vector)
		}
		last[p], send = e, e
		logs[p] = appendEntry(logs[p], e, start.Add(time.Duration(i)*time.Millisecond).Format(time.RFC3339Nano))
	}
	return bytes.Join(logs, nil)
}

func appendEntry(log []byte, e entry.Entry, wall string) []byte {
	if e.Vector == nil {
		return append(entry.Compose(e, entry.Body{Time: wall, Level: "INFO", Msg: "hello"}).AppendJSON(log), '\n')
	}
	vector, _ := json.Marshal(e.Clock())
	return fmt.Appendf(log, "%s %s\n%s hello\n", e.Process, vector, wall)
}

// decodeAll is the baseline: encoding/json on each object in the log.
func decodeAll(b *testing.B, log []byte) time.Duration {
	start := time.Now()
	for line := range bytes.Lines(log) {
		if brace := bytes.IndexByte(line, '{'); brace >= 0 {
			var members map[string]json.RawMessage
			if err := json.Unmarshal(line[brace:], &members); err != nil {
				b.Fatal(err)
			}
		}
	}
	return time.Since(start)
}

func heapInUse() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

type lineCounter int

func (c *lineCounter) Write(p []byte) (int, error) {
	*c += lineCounter(bytes.Count(p, []byte("\n")))
	return len(p), nil
}

// BenchmarkOrder reads a log, links it and writes it in order as JSON Lines.
// Time and memory are in step with the input if the figures for each entry
// stay the same as the log grows.
func BenchmarkOrder(b *testing.B) {
	for _, size := range []struct {
		entries, processes int
		vectors            bool
	}{
		{100_000, 8, false}, {1_000_000, 8, false}, {100_000, 1000, false}, {1_000_000, 1000, false},
		{100_000, 8, true}, {1_000_000, 8, true}, {20_000, 1000, true},
	} {
		format := map[bool]string{false: "causes", true: "govector"}[size.vectors]
		b.Run(fmt.Sprintf("%s/entries=%d/processes=%d", format, size.entries, size.processes), func(b *testing.B) {
			text := chatter(size.entries, size.processes, size.vectors)
			baseline, before := decodeAll(b, text), heapInUse()
			var h *history.History
			for b.Loop() {
				log, err := logfile.Read("f", bytes.NewReader(text), logfile.Options{})
				if err != nil {
					b.Fatal(err)
				}
				h = history.New(log.Runs[0].Records)
				var written lineCounter
				printer := render.New(&written, render.Options{Format: render.JSON})
				for e := range h.Ordered() {
					err = printer.Print(e)
				}
				if err != nil || int(written) != size.entries {
					b.Fatalf("%d lines: %v", written, err)
				}
			}
			each, entries := b.Elapsed()/time.Duration(b.N), float64(size.entries)
			b.ReportMetric(float64(each)/entries, "ns/entry")
			b.ReportMetric(float64(each)/float64(baseline), "x-decoding")
			b.ReportMetric((heapInUse()-before)/entries, "held-B/entry")
			b.ReportMetric(float64(len(text))/entries, "input-B/entry")
			runtime.KeepAlive(h)
			runtime.KeepAlive(text)
		})
	}
}
