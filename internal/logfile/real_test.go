package logfile_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/render"
	"github.com/loggy/loggy/internal/testkit"
)

var realLogs = []struct {
	file, run, pattern        string
	entries, processes, early int
	warned                    string
}{
	{file: "chord.log", entries: 1235, processes: 8, early: 932},
	{file: "blueprint.log", entries: 107, processes: 2, early: 40},
	{file: "simpledb.log", entries: 509, processes: 5, early: 336},
	{file: "wiredtiger-locks.log", entries: 2001, processes: 30, early: 1690},
	{file: "voldemort.log", entries: 864, processes: 20},
	{file: "akka-broadcast.log", entries: 116, processes: 4, warned: "8"},
	{file: "akka-broadcast.log", entries: 116, processes: 4, warned: "8",
		pattern: `\[\w+\] \[(?<date>([^ ]+ [^ ]+))\] [^ ]+ \[akka://Broadcast/user/(?<host>\w+)\] (?<clock>.*\}) (?<event>.*)`},
	{file: "simpledb.log", entries: 509, processes: 5, early: 336, pattern: `(?<event>.*)\n(?<host>\S*) (?<clock>{.*})`},
	{file: "two-executions.log", run: "1", entries: 47, processes: 4, early: 33},
	{file: "two-executions.log", run: "2", entries: 41, processes: 4, early: 27},
	{file: "tracing.jsonl", entries: 809, processes: 11},
	{file: "ewd998.ndjson", entries: 654, processes: 5, early: 642, warned: "1"},
}

func realLog(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(testkit.RealLogs(t), name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestRealLogs(t *testing.T) {
	for _, want := range realLogs {
		t.Run(want.file, func(t *testing.T) {
			log := read(t, realLog(t, want.file), logfile.Options{Pattern: want.pattern})
			run, err := log.Choose(want.run)
			if err != nil || warned(log) != want.warned {
				t.Fatal(err, log.Warnings)
			}
			h := history.New(run.Records)
			check := func(form string, h *history.History, early int) {
				got := h.Check()
				if got.Entries != want.entries || got.Processes != want.processes || got.Count(history.Early) != early || len(h.Flaws().Findings) > 0 {
					t.Errorf("%s: %d entries, %d processes, %d early, %d flaws", form, got.Entries, got.Processes, got.Count(history.Early), len(h.Flaws().Findings))
				}
			}
			check("as it is", h, want.early)
			written := map[string]string{"shiviz": writeShiViz(t, h)}
			for _, format := range []render.Format{render.JSON, render.Classic, render.Text} {
				var out bytes.Buffer
				printer := render.New(&out, render.Options{Format: format})
				for e := range h.Ordered() {
					if err := printer.Print(e); err != nil {
						t.Fatal(err)
					}
				}
				written[format.String()] = out.String()
			}
			for form, text := range written {
				check(form, history.New(read(t, text, logfile.Options{}).Runs[0].Records), 0)
			}
			if report, err := naive.Check([]byte(written["json"])); err != nil || report.Err() != nil || report.Entries != want.entries {
				t.Errorf("the naive checker finds %d entries: %v, %v", report.Entries, err, report.Err())
			}
		})
	}
}

// A title, a footer or a cut leaves both ends of a log of two lines an entry alike.
func TestRealLogsKeepTheirMessagesWhenTheirEndsSayNothing(t *testing.T) {
	for _, name := range []string{"chord.log", "simpledb.log", "wiredtiger-locks.log", "voldemort.log"} {
		text := realLog(t, name)
		lines := strings.SplitAfter(strings.TrimSpace(text), "\n")
		want := read(t, text, logfile.Options{}).Runs[0].Records[5]
		for change, changed := range map[string]string{
			"title": "My log\n" + text, "footer": text + "\nDone\n", "no first line": strings.Join(lines[1:], ""),
			"no last line": strings.Join(lines[:len(lines)-1], ""), "short, no last line": strings.Join(lines[:41], ""),
		} {
			log := read(t, changed, logfile.Options{})
			h := history.New(log.Runs[0].Records)
			// Twenty entries may be too few to tell by, which must then be said.
			doubted := strings.HasPrefix(change, "short") && strings.Contains(fmt.Sprint(log.Warnings), "--pattern")
			if i, _ := h.Index(want.ID); !bytes.Equal(h.Record(i).Line, want.Line) && !doubted {
				t.Errorf("%s, %s: got %s, want %s", name, change, h.Record(i).Line, want.Line)
			}
		}
	}
}
