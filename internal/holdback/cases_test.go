package holdback

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// TestCases runs the files in testdata, which are the manual of the rules.
//
//	queue RULE [wait=30s] [bound=below|at-most] [bytes=N] [processes=N]
//	arrive    then a record a line: john:2 [heartbeat|leave] [t=5] [after=paul:1] [vector=a:1,b:2] [msg=x], or gap john 3 4
//	at TIME   lets time pass
//	flush, blocked, announce, reload
func TestCases(t *testing.T) {
	datadriven.Walk(t, "testdata/cases", func(t *testing.T, path string) {
		var q *Queue
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			var out []string
			switch d.Cmd {
			case "queue":
				q = New(configOf(t, d))
				return ""
			case "arrive":
				for line := range strings.Lines(d.Input) {
					e := recordOf(t, strings.Fields(line))
					if outcome := q.Add(e); outcome != Accepted {
						out = append(out, fmt.Sprint(outcome, " ", strings.TrimSpace(line)))
					}
					out = appendReleased(out, q)
				}
			case "at":
				q.Advance(parsed(t, time.ParseDuration, d.CmdArgs[0].Key))
			case "flush":
				q.Flush()
			case "reload":
				q = reloaded(t, q)
			case "announce":
				if time, ok := q.Announce(); ok {
					return fmt.Sprint("announce ", time)
				}
				return "nothing to announce"
			case "blocked":
				blocked := q.Blocked()
				for _, process := range slices.Sorted(maps.Keys(blocked)) {
					out = append(out, fmt.Sprint(blocked[process], " blocked by ", process))
				}
				return strings.Join(out, "\n")
			default:
				t.Fatalf("unknown command %s", d.Cmd)
			}
			out = appendReleased(out, q)
			for w := range q.Waits() {
				out = append(out, strings.Replace(fmt.Sprintf("held %v, waiting for %v.", w.Entry, w.For), ":0.", "'s time.", 1))
			}
			return strings.Join(out, "\n")
		})
	})
}

func appendReleased(out []string, q *Queue) []string {
	var words []string
	for _, r := range q.Take() {
		switch {
		case r.Kind == entry.Gap:
			words = append(words, fmt.Sprintf("gap(%s:%d-%d)", r.Process, r.From, r.To))
		case r.Late:
			words = append(words, fmt.Sprintf("late(%v)", r.ID))
		default:
			words = append(words, r.ID.String())
		}
	}
	if words == nil {
		return out
	}
	return append(out, "released "+strings.Join(words, " "))
}

func parsed[T any](t *testing.T, parse func(string) (T, error), text string) T {
	t.Helper()
	v, err := parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func count(t *testing.T, text string) uint64 { return uint64(parsed(t, strconv.Atoi, text)) }

func configOf(t *testing.T, d *datadriven.TestData) Config {
	c := Config{Rule: parsed(t, ParseRule, d.CmdArgs[0].Key), MaxWait: 30 * time.Second}
	var bound string
	d.MaybeScanArgs(t, "wait", &c.MaxWait)
	d.MaybeScanArgs(t, "bytes", &c.MaxHeldBytes)
	d.MaybeScanArgs(t, "processes", &c.MaxProcesses)
	d.MaybeScanArgs(t, "bound", &bound)
	c.Bound = map[string]Bound{"below": Below, "at-most": AtMost}[bound]
	return c
}

func recordOf(t *testing.T, words []string) entry.Entry {
	if words[0] == "gap" {
		return entry.NewGap(words[1], count(t, words[2]), count(t, words[3]))
	}
	process, seq, _ := strings.Cut(words[0], ":")
	e, body := entry.Entry{ID: entry.ID{Process: process, Seq: count(t, seq)}}, entry.Body{}
	for _, word := range words[1:] {
		switch key, value, _ := strings.Cut(word, "="); key {
		case "heartbeat":
			e.Kind = entry.Heartbeat
		case "leave":
			e.Kind = entry.Leave
		case "t":
			e.Lamport = clock.Lamport(count(t, value))
		case "after":
			e.Kind, e.Cause = entry.Receive, parsed(t, entry.ParseID, value)
		case "vector":
			for id := range strings.SplitSeq(value, ",") {
				e.Vector = append(e.Vector, parsed(t, entry.ParseID, id))
			}
		case "msg":
			body.Msg = value
		default:
			t.Fatalf("unknown word %s", word)
		}
	}
	return entry.Compose(e, body)
}
