package history_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// execution returns a random run in the order in which it happened, with all stamps.
func execution(random *rand.Rand, processes, size int) []entry.Entry {
	vectors, times := make([]clock.Vector, processes), make([]clock.Lamport, processes)
	var run, sends []entry.Entry
	for range size {
		p := random.IntN(processes)
		e := entry.Entry{ID: entry.ID{Process: fmt.Sprint("p", p)}, Kind: entry.Kind(random.IntN(2))}
		vectors[p] = vectors[p].Clone()
		if len(sends) > 0 && random.IntN(5) < 2 {
			if send := sends[max(len(sends)-1-random.IntN(6), 0)]; send.Process != e.Process {
				e.Kind, e.Cause = entry.Receive, send.ID
				vectors[p].Merge(send.Clock())
				times[p].Merge(send.Lamport)
			}
		}
		e.Seq, e.Lamport = vectors[p].Tick(e.Process), times[p].Tick()
		e.Vector = entry.Components(vectors[p])
		if run = append(run, e); e.Kind == entry.Send {
			sends = append(sends, e)
		}
	}
	return run
}

// Ways in which a log can say what caused what.
var stampings = map[string]func(entry.Entry) entry.Entry{
	"all":     func(e entry.Entry) entry.Entry { return e },
	"causes":  func(e entry.Entry) entry.Entry { return entry.Entry{ID: e.ID, Kind: e.Kind, Cause: e.Cause} },
	"vectors": func(e entry.Entry) entry.Entry { return entry.Entry{ID: e.ID, Vector: e.Vector} },
}

func recordsOf(run []entry.Entry, stamping func(entry.Entry) entry.Entry) []history.Record {
	records := make([]history.Record, len(run))
	for i, e := range run {
		records[i] = history.Record{Entry: entry.Compose(stamping(e), entry.Body{}), Place: history.Place{File: "f", Line: i + 1}}
	}
	return records
}

func linesOf(h *history.History) []byte {
	var lines []byte
	for e := range h.Ordered() {
		lines = append(e.AppendJSON(lines), '\n')
	}
	return lines
}

// parse reads one record a line: "a:2", then any of "<b:1" (cause), "+b:1"
// (vector), "L3", "@5" (wall seconds) and a word of message. "gap a 2 3" is a gap.
func parse(t *testing.T, text string) *history.History {
	t.Helper()
	var records []history.Record
	for line := range strings.SplitSeq(text, ";") {
		words := strings.Fields(line)
		record := history.Record{Place: history.Place{File: "f", Line: len(records) + 1}}
		id := func(word string) entry.ID {
			id, err := entry.ParseID(word)
			if err != nil {
				t.Fatal(err)
			}
			return id
		}
		number := func(word string) uint64 { return id("x:" + word).Seq }
		if words[0] == "gap" {
			record.Entry = entry.NewGap(words[1], number(words[2]), number(words[3]))
			records = append(records, record)
			continue
		}
		var body entry.Body
		record.ID = id(words[0])
		for _, word := range words[1:] {
			switch word[0] {
			case '<':
				if record.Kind = entry.Receive; word != "<" {
					record.Cause = id(word[1:])
				}
			case '+':
				record.Vector = append(record.Vector, id(word[1:]))
			case 'L':
				record.Lamport = clock.Lamport(number(word[1:]))
			case '@':
				record.Wall = int64(number(word[1:])) * 1e9
			default:
				body.Msg = word
			}
		}
		record.Entry = entry.Compose(record.Entry, body)
		records = append(records, record)
	}
	return history.New(records)
}

func names(h *history.History, entries []int) string {
	var ids []string
	for _, i := range entries {
		ids = append(ids, h.Record(i).String())
	}
	return strings.Join(ids, " ")
}
