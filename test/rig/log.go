//go:build e2e

package rig

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

// Password is the development password of one of the stack's users.
func Password(user string) string { return "dev-only-" + user }

// Connect returns a connection as one of the stack's users. It ends with the
// test, and goes to no address but those in url.
func Connect(t testing.TB, url, user string) *nats.Conn {
	t.Helper()
	options := []nats.Option{
		nats.UserInfo(user, Password(user)), nats.IgnoreDiscoveredServers(),
		nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(100 * time.Millisecond),
		nats.PingInterval(2 * time.Second),
	}
	switch user {
	case "reader":
		options = append(options, nats.CustomInboxPrefix(stream.Names{}.ReaderInbox()))
	case "logger":
		options = append(options, nats.CustomInboxPrefix(stream.Names{}.LoggerInbox()))
	}
	nc, err := nats.Connect(url, options...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(nc.Close)
	return nc
}

// JetStream is Connect, for the JetStream API.
func JetStream(t testing.TB, url, user string) jetstream.JetStream {
	t.Helper()
	js, err := jetstream.New(Connect(t, url, user), jetstream.WithDefaultTimeout(2*time.Second))
	if err != nil {
		t.Fatal(err)
	}
	return js
}

// Log is a copy of an ordered stream. It is read message by message, and not
// with the project's reader, which could hide a repeat or a hole.
type Log struct {
	t     testing.TB
	js    jetstream.JetStream
	name  string
	read  uint64 // the last message copied
	lines []byte
}

// OpenLog returns the ordered log of a clock, as the reader user sees it.
func OpenLog(t testing.TB, url, clock string) *Log {
	t.Helper()
	return &Log{t: t, js: JetStream(t, url, "reader"), name: stream.Names{}.OrderedStream(clock)}
}

// Lines returns all that the stream holds now.
func (l *Log) Lines() []byte {
	l.t.Helper()
	testkit.WaitFor(l.t, "the ordered stream to answer", func() bool { return l.copy() == nil })
	return l.lines
}

func (l *Log) copy() error {
	ctx := context.Background()
	s, err := l.js.Stream(ctx, l.name)
	if err != nil {
		return err
	}
	for l.read < s.CachedInfo().State.LastSeq {
		msg, err := s.GetMsg(ctx, l.read+1)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			l.t.Logf("message %d of %s: %v", l.read+1, l.name, err)
		}
		if err != nil {
			return err
		}
		l.lines = append(append(l.lines, bytes.TrimSpace(msg.Data)...), '\n')
		l.read++
	}
	return nil
}

// Len is the number of records in the stream now.
func (l *Log) Len() int {
	l.t.Helper()
	return bytes.Count(l.Lines(), []byte("\n"))
}

// WaitForMore returns once the log has grown by n records.
func (l *Log) WaitForMore(n int) {
	l.t.Helper()
	want := l.Len() + n
	testkit.WaitFor(l.t, "the log to move on", func() bool { return l.Len() >= want })
}

// CheckPrinted requires that each line that a logger printed is the record
// with its n, and returns the greatest n. A kill may cut a line short, so
// lines that are not JSON are passed over.
func (l *Log) CheckPrinted(printed string) (last int) {
	l.t.Helper()
	records := bytes.Split(l.Lines(), []byte("\n"))
	for line := range bytes.Lines([]byte(printed)) {
		var record struct{ N int }
		if json.Unmarshal(line, &record) != nil {
			continue
		}
		if record.N < 1 || record.N > len(records) || !bytes.Equal(records[record.N-1], bytes.TrimSpace(line)) {
			l.t.Fatalf("a logger printed what the ordered stream does not hold: %s", line)
		}
		last = max(last, record.N)
	}
	return last
}

// Judge requires a whole log: from n = 1, in order, with no repeat and no gap.
func Judge(t testing.TB, lines []byte) naive.Report {
	t.Helper()
	report, err := naive.Check(lines)
	if err != nil {
		t.Fatal(err)
	}
	if err := report.Err(); err != nil {
		t.Error(err)
	}
	if len(report.Records) == 0 {
		t.Fatal("the log is empty")
	}
	if first := report.Records[0].N; first != 1 {
		t.Errorf("the log starts at n = %d", first)
	}
	for _, record := range report.Records {
		if record.Kind == "gap" {
			t.Errorf("%d gaps where nothing was lost; the first is n = %d: %s from %d to %d",
				report.Gaps, record.N, record.Process, record.From, record.To)
			break
		}
	}
	return report
}
