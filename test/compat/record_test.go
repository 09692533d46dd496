package compat

import (
	"archive/zip"
	"flag"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/causal"
	"github.com/loggy/loggy/internal/broker"
	"github.com/loggy/loggy/internal/testkit"
)

var sampleName = flag.String("sample", "", "keep the samples that TestNewSample makes, under this `name`")

// A sample is a zip file of these. The logs are what the release that made it read back.
const (
	dataFolder  = "data" // of loggy serve
	orderedLog  = "ordered.jsonl"
	rejectedLog = "rejected.jsonl"
)

// Every sample ever made has these lines, and the tests go on from them, so
// they may be added to but not changed.
var (
	// ann:2 is given up on, and its gap stays open.
	beforeTheGap = []string{
		`{"process":"ann","seq":1,"lamport":1,"msg":"first","attrs":{"big":18446744073709551616},"own":"é"}`,
		`{"process":"ann","seq":3,"lamport":3,"kind":"send","msg":"third"}`,
		`{"process":"ann","seq":3,"lamport":3,"kind":"leave"}`,
		`{"process":"ann","seq":"refused"}`,
	}
	// These wait for cy:1.
	held = []string{
		`{"process":"bob","seq":1,"lamport":21,"kind":"receive","cause":{"process":"cy","seq":1},"msg":"held"}`,
		`{"process":"bob","seq":2,"lamport":22,"msg":"held behind it"}`,
		`{"process":"bob","seq":2,"lamport":22,"kind":"leave"}`,
	}
)

// TestNewSample keeps the way to make a sample working.
func TestNewSample(t *testing.T) {
	t.Parallel()
	for _, clock := range []string{"vector", "lamport"} {
		t.Run(clock, func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), "new-"+clock+".zip")
			if *sampleName != "" {
				path = filepath.Join("testdata", *sampleName+"-"+clock+".zip")
			}
			pack(t, record(t, clock), path)
			goOn(t, unpack(t, path))
		})
	}
}

// record runs loggy serve and the library, and returns the folder of a sample.
func record(t *testing.T, clock string) string {
	dir := t.TempDir()
	data := filepath.Join(dir, dataFolder)

	s := serve(t, data, clock, "--max-wait", "100ms")
	publish(t, connect(t, s.url), beforeTheGap...)
	s.waitToPrint(t, "third")
	s.stop()

	s = serve(t, data, clock, "--max-wait", "1h")
	nc := connect(t, s.url)
	chat(t, nc)
	s.waitToPrint(t, "charged")
	publish(t, nc, held...)
	testkit.WaitFor(t, "two held entries", func() bool {
		return strings.Contains(s.scrape(), `loggy_holdback_entries{clock="`+clock+`"} 2`+"\n")
	})
	tail := []string{"tail", "--nats-url", s.url, "--clock", clock, "--no-follow", "--json"}
	check(os.WriteFile(filepath.Join(dir, orderedLog), []byte(output(loggy(t, tail...))), 0o600))
	check(os.WriteFile(filepath.Join(dir, rejectedLog), []byte(output(loggy(t, append(tail, "--rejected")...))), 0o600))
	s.stop()

	// The broker drops what is past a stream's age as it starts, and no setting
	// allows more than ten years.
	editStreams(t, data, func(js jetstream.JetStream, s *jetstream.StreamInfo) {
		s.Config.MaxAge = 0
		must(js.UpdateStream(patience(t), s.Config))
	})
	return dir
}

// chat has two processes of the library exchange a message, and leave.
func chat(t *testing.T, nc *nats.Conn) {
	ctx, header := patience(t), nats.Header{}
	cart := must(causal.Start(nc, "cart", causal.WithNamespace("loggy"), causal.WithVectors()))
	pay := must(causal.Start(nc, "pay", causal.WithNamespace("loggy")))
	cart.Send(ctx, header, "order placed", "order", 7)
	pay.Receive(ctx, header, "order seen", "order", 7)
	slog.New(pay.Handler(nil)).Warn("charged", "cents", 1250)
	check(pay.Close(ctx))
	check(cart.Close(ctx))
}

func (s *served) waitToPrint(t *testing.T, msg string) {
	t.Helper()
	testkit.WaitFor(t, "the entry "+msg, func() bool { return strings.Contains(s.stdout.String(), `"msg":"`+msg+`"`) })
}

func (s *served) scrape() string {
	response := must(http.Get(s.metrics))
	defer response.Body.Close()
	return string(must(io.ReadAll(response.Body)))
}

// editStreams calls edit for each stream of a data folder, with no logger running.
func editStreams(t *testing.T, data string, edit func(jetstream.JetStream, *jetstream.StreamInfo)) {
	b := must(broker.Start(broker.Config{Dir: data}))
	defer func() { check(b.Close()) }()
	js := must(jetstream.New(connect(t, b.URL())))
	streams := js.ListStreams(patience(t))
	for info := range streams.Info() {
		edit(js, info)
	}
	check(streams.Err())
}

func pack(t *testing.T, dir, path string) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		t.Fatalf("a sample is never replaced: %v", err)
	}
	archive := zip.NewWriter(file)
	check(archive.AddFS(os.DirFS(dir)))
	check(archive.Close())
	check(file.Close())
}
