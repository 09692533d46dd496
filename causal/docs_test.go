package causal_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/stamp"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
	"github.com/loggy/loggy/internal/writer"
)

const (
	libraryPage = "../docs/library.md"
	wirePage    = "../docs/wire-format.md"
)

// find returns the groups of each match in a file, and fails if there is none.
func find(t *testing.T, path, pattern string) (groups [][]string) {
	t.Helper()
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(must(os.ReadFile(path))), -1) {
		groups = append(groups, match[1:])
	}
	if len(groups) == 0 {
		t.Fatalf("%s has nothing like %s", path, pattern)
	}
	return groups
}

func snippets(t *testing.T, path, language string) (texts []string) {
	t.Helper()
	for _, groups := range find(t, path, "(?s)```"+language+"\n(.*?)```") {
		texts = append(texts, groups[0])
	}
	return texts
}

// runLogger starts a logger, and returns a function that gives its log so far.
func (r *rig) runLogger(rule holdback.Rule) (log func() string) {
	var out testkit.Buffer
	l := must(logger.New(r.Connect(), logger.Config{Rule: rule, StreamMaxBytes: 64 << 20, Output: func(lines []byte) error {
		_, err := out.Write(lines)
		return err
	}}))
	ctx, cancel := context.WithTimeout(context.Background(), 2*testkit.Patience)
	stopped := make(chan error)
	go func() { stopped <- l.Run(ctx) }()
	r.t.Cleanup(func() { cancel(); check(<-stopped) })
	check(l.WaitReady(ctx))
	return func() string { check(l.Drain(ctx)); return out.String() }
}

// The page's first snippet is a whole program, which an e2e test runs.
func TestLibraryPageQuotesRunnableExamples(t *testing.T) {
	flat := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	examples := flat(string(must(os.ReadFile("example_test.go"))))
	for _, snippet := range snippets(t, libraryPage, "go")[1:] {
		if !strings.Contains(examples, flat(snippet)) {
			t.Errorf("no example has this:\n%s", snippet)
		}
	}
}

func TestLibraryPageNamesEverything(t *testing.T) {
	for field := range reflect.TypeFor[causal.Stats]().Fields() {
		find(t, libraryPage, "\\| `"+field.Name+"` \\|")
	}
	for _, option := range find(t, "process.go", `func (With\w+)`) {
		find(t, libraryPage, "\\| `"+option[0]+"` \\|")
	}
	find(t, libraryPage, fmt.Sprintf("`WithBuffer` \\| %d MiB", writer.DefaultBuffer>>20))
}

func TestWirePageLinesAndLimits(t *testing.T) {
	for line := range strings.Lines(strings.Join(snippets(t, wirePage, "json"), "")) {
		if _, err := entry.Parse([]byte(line)); err != nil {
			t.Errorf("%s: %v", line, err)
		}
	}
	if want := string(must(json.Marshal(stream.Announcement{Lamport: 40}))) + "\n"; snippets(t, wirePage, "json announcement")[0] != want {
		t.Errorf("an announcement is %s", want)
	}
	for _, row := range find(t, wirePage, "\\| `(.+)` \\| `(loggy.entries.+)` \\| `(.+)` \\|") {
		s := stamp.Stamp{ID: entry.ID{Process: row[0], Seq: 12}, Lamport: 17}
		if subject := (stream.Names{}).Entries(row[0]); subject != row[1] || s.String() != row[2] {
			t.Errorf("%q has the subject %s and the stamp %s", row[0], subject, s)
		}
	}
	if text := find(t, wirePage, "`([^`]+;v=[^`]+)`")[0][0]; len(must(stamp.Parse(text)).Vector) != 1 {
		t.Errorf("%s has no vector", text)
	}
	limits := fmt.Sprint(find(t, wirePage, `\| (\d+) \|\n`))
	if want := fmt.Sprint([][]uint64{{entry.MaxLine}, {entry.MaxName}, {entry.MaxDepth}, {entry.MaxVector}, {clock.Max}, {stamp.MaxLen}}); limits != want {
		t.Errorf("the page has the limits %s, want %s", limits, want)
	}
}

func TestWirePageAgainstALogger(t *testing.T) {
	t.Parallel()
	r := newBareRig(t)
	log := r.runLogger(holdback.Vector)
	refused := find(t, wirePage, "\\| `(\\w+)` \\| `(\\{.+)` \\|")
	for _, row := range refused {
		must(r.js.Publish(t.Context(), "loggy.entries.bad", []byte(row[1])))
	}
	for _, command := range find(t, wirePage, `nats pub (\S+) '(.+)'`) {
		must(r.js.Publish(t.Context(), command[0], []byte(command[1])))
	}
	if got, want := log(), snippets(t, wirePage, "json")[0]; got != want {
		t.Errorf("the logger wrote\n%swant\n%s", got, want)
	}

	first := func(name string) jetstream.Msg {
		return must(must(r.js.OrderedConsumer(t.Context(), name, jetstream.OrderedConsumerConfig{})).Next(jetstream.FetchMaxWait(testkit.Patience)))
	}
	ordered := first("loggy_ordered_vector")
	for _, header := range find(t, wirePage, "\\| `(Loggy-\\w+)` \\|") {
		if ordered.Headers().Get(header[0]) == "" || ordered.Subject() != "loggy.ordered.vector" {
			t.Errorf("no %s among %v on %s", header[0], ordered.Headers(), ordered.Subject())
		}
	}
	rejected := must(r.js.OrderedConsumer(t.Context(), "loggy_rejected", jetstream.OrderedConsumerConfig{}))
	for len(refused) > 0 {
		for line := range bytes.Lines(must(rejected.Next(jetstream.FetchMaxWait(testkit.Patience))).Data()) {
			var got stream.Rejection
			if check(json.Unmarshal(line, &got)); got.Reason != refused[0][0] || got.Line != refused[0][1] {
				t.Errorf("the page has %q, the logger %s", refused[0], line)
			}
			refused = refused[1:]
		}
	}
}
