package compat

import (
	"archive/zip"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/broker"
	"github.com/loggy/loggy/internal/datadir"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

// centuries is an age limit that no sample reaches.
const centuries = 200 * 365 * 24 * time.Hour

// sequel is what arrives after a sample was made. Each line needs something
// that the logger knew then.
var sequel = []string{
	beforeTheGap[0], // a repeat
	`{"process":"ann","seq":1,"lamport":1,"msg":"a name used again"}`,
	`{"process":"ann","seq":2,"lamport":2,"msg":"in the open gap"}`,
	`{"process":"ann","seq":3,"lamport":3,"kind":"leave"}`,
	`{"process":"cy","seq":1,"lamport":20,"kind":"send","msg":"what bob waits for"}`,
	`{"process":"cy","seq":1,"lamport":20,"kind":"leave"}`,
	`{"process":"dee","seq":1,"lamport":30,"kind":"receive","cause":{"process":"ann","seq":3},"msg":"an old stamp"}`,
	`{"process":"dee","seq":1,"lamport":30,"kind":"leave"}`,
}

// sample is a copy of one that a test may change.
type sample struct {
	clock, data       string
	ordered, rejected string
}

func unpack(t *testing.T, path string) sample {
	archive, dir := must(zip.OpenReader(path)), t.TempDir()
	defer archive.Close()
	check(os.CopyFS(dir, archive))
	return sample{
		clock:    strings.TrimSuffix(path[strings.LastIndex(path, "-")+1:], ".zip"),
		data:     filepath.Join(dir, dataFolder),
		ordered:  string(must(os.ReadFile(filepath.Join(dir, orderedLog)))),
		rejected: string(must(os.ReadFile(filepath.Join(dir, rejectedLog)))),
	}
}

func eachSample(t *testing.T, test func(*testing.T, sample)) {
	t.Parallel()
	paths := must(filepath.Glob("testdata/*.zip"))
	if len(paths) == 0 {
		t.Fatal("there are no samples")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			test(t, unpack(t, path))
		})
	}
}

func TestSamplesGoOn(t *testing.T) { eachSample(t, goOn) }

// With the entries gone, only the checkpoint has what was held.
func TestSamplesGoOnFromTheCheckpoint(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		s.purge(t, stream.Names{}.EntriesStream())
		goOn(t, s)
	})
}

// With the checkpoints gone, today's engine must make the stored log again from
// the entries, byte for byte, or it counts a fault.
func TestSamplesGoOnFromTheEntries(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		s.purge(t, stream.Names{}.CheckpointsStream(s.clock))
		goOn(t, s)
	})
}

// The short age limit empties the streams, as a long pause would.
func TestSamplesOpenInServe(t *testing.T) {
	eachSample(t, func(t *testing.T, s sample) {
		server := serve(t, s.data, s.clock, "--max-wait", "1h", "--stream-max-age", "2m")
		publish(t, connect(t, server.url), sequel...)
		server.waitToPrint(t, "an old stamp")
		faults := regexp.MustCompile(`(?m)^loggy_stream_faults_total.* (\S+)$`).FindAllStringSubmatch(server.scrape(), -1)
		if len(faults) == 0 || slices.ContainsFunc(faults, func(match []string) bool { return match[1] != "0" }) {
			t.Errorf("the faults are %q:\n%s", faults, server.stderr.String())
		}
		server.stop()
		s.judge(t, s.ordered+server.stdout.String())
	})
}

func (s sample) purge(t *testing.T, name string) {
	purged := false
	editStreams(t, s.data, func(js jetstream.JetStream, info *jetstream.StreamInfo) {
		if info.Config.Name == name && info.State.Msgs > 0 {
			check(must(js.Stream(patience(t), name)).Purge(patience(t)))
			purged = true
		}
	})
	if !purged {
		t.Fatalf("the sample has nothing in %s", name)
	}
}

// goOn starts a logger on a sample, gives it the sequel, and reads all back.
func goOn(t *testing.T, s sample) {
	t.Cleanup(must(datadir.Open(s.data)))
	b := must(broker.Start(broker.Config{Dir: s.data}))
	t.Cleanup(func() { check(b.Close()) })
	nc, ctx := connect(t, b.URL()), patience(t)
	l, metrics := runLogger(t, nc, logger.Config{Rule: must(holdback.ParseRule(s.clock)), MaxWait: time.Hour, StreamMaxAge: centuries})
	publish(t, nc, sequel...)
	if err := l.Drain(ctx); err != nil {
		t.Fatalf("%v, with %+v", err, l.Stats())
	}

	reader, all := stream.NewReader(nc, stream.Names{}, s.clock), stream.ReadOptions{Start: stream.Start{Oldest: true}}
	var log []byte
	check(reader.Read(ctx, all, func(records []entry.Entry) error {
		for _, record := range records {
			log = append(record.AppendJSON(log), '\n')
		}
		return nil
	}))
	s.judge(t, string(log))

	var refused []stream.Rejection
	testkit.WaitFor(t, "the sequel's refused line", func() bool {
		refused = nil
		check(reader.ReadRejected(ctx, all, func(r stream.Rejection) error {
			refused = append(refused, r)
			return nil
		}))
		return len(refused) > 0 && refused[len(refused)-1].Line == sequel[1]
	})
	var before []stream.Rejection
	for line := range strings.Lines(s.rejected) {
		var r stream.Rejection
		check(json.Unmarshal([]byte(line), &r))
		before = append(before, r)
	}
	if diff := cmp.Diff(before, refused[:len(refused)-1]); diff != "" || len(before) == 0 || before[0].Line != beforeTheGap[3] {
		t.Errorf("the sample's refused lines are %+v (-then +now):\n%s", before, diff)
	}

	for _, family := range must(metrics.Gather()) {
		if family.GetName() != "loggy_stream_faults_total" {
			continue
		}
		for _, fault := range family.GetMetric() {
			if fault.GetCounter().GetValue() != 0 {
				t.Errorf("a fault was counted: %v", fault)
			}
		}
		return
	}
	t.Error("faults are not counted")
}

// judge requires that log is the sample's own, and then what the sequel frees.
func (s sample) judge(t *testing.T, log string) {
	t.Helper()
	if !strings.HasPrefix(log, s.ordered) {
		t.Fatalf("the log was\n%sand is\n%s", s.ordered, log)
	}
	report := must(naive.Check([]byte(log)))
	if err := report.Err(); err != nil || report.Gaps != 1 || report.Late != 1 {
		t.Errorf("%d gaps and %d late entries, want one of each; %v\n%s", report.Gaps, report.Late, err, log)
	}
	var added []string
	for _, record := range report.Records[strings.Count(s.ordered, "\n"):] {
		added = append(added, fmt.Sprint(record.Process, ":", record.Seq))
	}
	if want := []string{"ann:2", "cy:1", "bob:1", "bob:2", "dee:1"}; !slices.Equal(added, want) {
		t.Errorf("the log goes on with %v, want %v", added, want)
	}
}
