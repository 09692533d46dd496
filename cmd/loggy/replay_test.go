package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/testkit"
)

// earlyLog returns a GoVector log in which b's receive stands before a's send.
func earlyLog(t *testing.T) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "run.log")
	if err := os.WriteFile(file, []byte("b {\"a\":1, \"b\":1}\nreceived\na {\"a\":1}\nsent\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

func TestReplayTwiceToARunningLogger(t *testing.T) {
	t.Parallel()
	file := earlyLog(t)
	_, url := startServe(t, t.TempDir())
	for range 2 {
		replay := runProgram(t, 0, "replay", file, "--nats-url", url, "--jitter", "10", "--json")
		replay.prints(`^\{"n":\d,"process":"a~\w+".*\n\{"n":\d,"process":"b~\w+".*\n$`)
	}
	if report := runProgram(t, 0, "tail", "--nats-url", url, "--no-follow", "--json").report(); report.Err() != nil || report.Processes != 4 {
		t.Errorf("%d processes, %v", report.Processes, report.Err())
	}
	runProgram(t, 2, "replay", file, "--nats-url", url, "--namespace", "other").says("no logger has run")
}

func TestReplayAsAUserWhoMayOnlyWrite(t *testing.T) {
	t.Parallel()
	b := testkit.StartBroker(t, func(o *server.Options) {
		o.Users = []*server.User{{Username: "admin"}, {Username: "writer", Permissions: &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: []string{"loggy.entries.*"}},
			Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.>"}},
		}}}
	})
	js, err := jetstream.New(b.Connect(nats.UserInfo("admin", "")))
	if err != nil {
		t.Fatal(err)
	}
	entries, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "loggy_entries", Subjects: []string{"loggy.entries.*"}})
	if err != nil {
		t.Fatal(err)
	}
	runProgram(t, 0, "replay", earlyLog(t), "--nats-url", b.URL(), "--nats-user", "writer", "--jitter", "0").
		says("published 2 entries; this user may not read the log")
	if info, err := entries.Info(t.Context()); err != nil || info.State.NumSubjects != 2 {
		t.Errorf("the entries stream: %+v, %v", info, err)
	}
}
