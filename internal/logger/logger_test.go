package logger

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

func TestOrdersStoresAndPrints(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{})
	s.publish("ringo", line("ringo", 1, after("john", 1), `"n":77,"late":true,"attrs":{"big":12345678901234567890123}`))
	l.await("loggy_holdback_blocked_entries", 1, "john")
	s.publish("john", line("john", 1), "", line("john", 1)+"\r")
	l.drain()
	want := `{"n":1,"process":"john","seq":1}
{"n":2,"process":"ringo","seq":1,"kind":"receive","cause":{"process":"john","seq":1},"attrs":{"big":12345678901234567890123}}
`
	if diff := cmp.Diff(want, string(s.stored("loggy_ordered_vector"))); diff != "" {
		t.Error("stored:", diff)
	}
	if diff := cmp.Diff(want, l.printed.String()); diff != "" {
		t.Error("printed:", diff)
	}
	if got := l.Stats(); got.Released != 2 || got.PeakHeld != 1 || got.MeanWait <= 0 || l.metric("loggy_entries_repeated_total") != 1 {
		t.Errorf("stats %+v, %v repeats", got, l.metric("loggy_entries_repeated_total"))
	}
	problems, err := testutil.GatherAndLint(l.metrics)
	if err != nil || len(problems) > 0 {
		t.Errorf("metrics break Prometheus's rules: %v %v", problems, err)
	}
}

func TestMissingEntryGivesAGapThenALateEntryOnce(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{MaxWait: soon})
	s.publish("b", line("b", 1, after("a", 1)))
	l.drain()
	s.publish("a", line("a", 1), line("a", 1))
	l.drain()
	s.expect("gap(a:1-1) b:1 late(a:1)")
	if got := l.Stats(); got.Gaps != 1 || got.Late != 1 {
		t.Errorf("stats %+v", got)
	}
}

func TestBadLinesAreRejectedAloneAndKept(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{})
	bad := map[entry.Reason]string{
		entry.NotJSON:      "panic: \x1b[2J",
		entry.MissingField: `{"process":"a"}`,
		entry.BadField:     `{"process":"a","seq":"9"}`,
		entry.OutOfRange:   `{"process":"a","seq":9007199254740992}`,
		entry.TooDeep:      line("a", 9, `"x":`+strings.Repeat("[", 99)+strings.Repeat("]", 99)),
		entry.TooLong:      line("a", 9, `"x":"`+strings.Repeat("x", entry.MaxLine)+`"`),
		entry.TooWide:      line("a", 9, `"vector":{`+strings.Repeat(`"p":1,`, entry.MaxVector)+`"q":1}`),
		wrongSubject:       line("b", 1),
		conflict:           line("a", 1, `"msg":"started again"`),
	}
	lines := []string{line("a", 1)}
	for _, reason := range reasons {
		lines = append(lines, bad[reason])
	}
	s.publish("a", append(lines, line("a", 2))...)
	l.drain()
	l.crash()
	s.start(Config{}).drain() // the replay must not keep them again
	s.expect("a:1 a:2")

	kept := map[entry.Reason]int{}
	for record := range bytes.Lines(s.stored("loggy_rejected")) {
		var r stream.Rejection
		must(t, json.Unmarshal(record, &r))
		kept[entry.Reason(r.Reason)]++
		if want := bad[entry.Reason(r.Reason)]; r.Line != want[:min(len(want), maxKept)] || r.Subject != "loggy.entries.a" {
			t.Errorf("%s: kept %.80q from %s", r.Reason, r.Line, r.Subject)
		}
	}
	for _, reason := range reasons {
		if count := l.metric("loggy_entries_rejected_total", string(reason)); count != 1 || kept[reason] != 1 {
			t.Errorf("%s: counted %v times and kept %d times, want once", reason, count, kept[reason])
		}
	}
	if said := l.messages.String(); !strings.Contains(said, "level=ERROR") || !strings.Contains(said, "needs a new name") {
		t.Errorf("a name used again is not reported loudly:\n%s", said)
	}
}

func TestAFloodOfBadLinesIsReportedAtALimitedRate(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{})
	s.publish("a", strings.Repeat("x\n", 20_000)+line("a", 1))
	l.drain()
	s.expect("a:1")
	if kept := bytes.Count(s.stored("loggy_rejected"), []byte("\n")); kept != maxRecords || l.Stats().Rejected != 20_000 {
		t.Errorf("kept %d", kept)
	}
	if said := strings.Count(l.messages.String(), "rejected;"); said == 0 || said > 10 {
		t.Errorf("reported %d times", said)
	}
}

func TestLamportLoggerAsksAnIdleProcessToCatchUp(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{Rule: holdback.Lamport, MaxWait: time.Hour})
	nc := s.js.Conn()
	_, err := nc.Subscribe("loggy.time", func(m *nats.Msg) {
		var a stream.Announcement
		_ = json.Unmarshal(m.Data, &a)
		_ = nc.Publish("loggy.entries.idle", fmt.Appendf(nil, `{"process":"idle","seq":0,"kind":"heartbeat","lamport":%d}`, a.Lamport))
	})
	must(t, err)
	s.publish("idle", line("idle", 0, `"kind":"heartbeat","lamport":0`))
	s.publish("busy", line("busy", 1, `"lamport":50`))
	l.drain()
	if got := brief(s.judged("lamport")); got != "busy:1" {
		t.Errorf("log: %s", got)
	}
	l.await("loggy_logger_clock", 50, "idle")
}

func TestNamespacesStayApart(t *testing.T) {
	s := newSystem(t)
	other := *s
	other.names.Namespace = "other"
	l, otherLogger := s.start(Config{}), s.start(Config{Namespace: "other"})
	s.publish("a", line("a", 1))
	other.publish("b", line("b", 1))
	l.drain()
	otherLogger.drain()
	s.expect("a:1")
	other.expect("b:1")
}

func TestSeriesStayBoundedWithManyProcesses(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{MaxProcesses: 1000})
	for batch := range 10 {
		var lines []string
		for i := range 10_000 {
			lines = append(lines, line(fmt.Sprintf("job~%d-%d", batch, i), 1))
		}
		s.publish("job", lines...)
	}
	l.drain()
	l.await("loggy_logger_clock", maxLabels)
	series, err := testutil.GatherAndCount(l.metrics, "loggy_logger_clock")
	if live := l.metric("loggy_processes_live"); err != nil || series != maxLabels || live != 1000 || l.Stats().Released != 100_000 {
		t.Errorf("%d series, %v live, %+v, %v", series, live, l.Stats(), err)
	}
}

func TestAtTheMemoryLimitTheOldestWaitsAreGivenUp(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{MaxHeldBytes: 100})
	l.drain()
	s.publish("a", line("a~1", 1, after("x", 1)), line("a~2", 1, after("y", 1)))
	testkit.WaitFor(t, "a warning", func() bool { return strings.Contains(l.messages.String(), "LOGGY_MAX_HELD_BYTES") })
	s.publish("y", line("y", 1))
	l.drain()
	s.expect("gap(x:1-1) a~1:1 y:1 a~2:1")
}

func TestUnfitBrokerIsExplained(t *testing.T) {
	s := newSystem(t)
	for want, config := range map[string]Config{
		"LOGGY_REPLICAS must be 1": {Replicas: 3},
		"LOGGY_STREAM_MAX_BYTES":   {StreamMaxBytes: 1 << 60},
	} {
		if err := s.launch(config).WaitReady(patient(t)); !errors.Is(err, stream.ErrUnfit) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want it to name %s", err, want)
		}
	}
}

func TestFailedOutputEndsTheLogger(t *testing.T) {
	s := newSystem(t)
	broken := errors.New("broken pipe")
	l := s.start(Config{Output: func([]byte) error { return broken }})
	s.publish("a", line("a", 1))
	if err := l.Drain(patient(t)); !errors.Is(err, broken) {
		t.Fatalf("got %v", err)
	}
	next := s.start(Config{})
	next.drain()
	s.expect("a:1")
	if !strings.Contains(next.printed.String(), `"n":1,`) {
		t.Error("what was stored and not printed is not printed by the next leader")
	}
}

func TestAWritersHeadersCannotStopTheLog(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{})
	for i, status := range []string{"ok", "100", "404", "409", "503"} {
		s.forge("loggy.entries.a", nats.Header{"Status": {status}, "Description": {"Consumer Deleted"}, "Nats-Pending-Bytes": {"9"}}, nil)
		s.publish("a", line("a", i+1))
	}
	s.forge("loggy.entries.a", nats.Header{"Status": {"408"}}, nil)
	l.drain()
	must(t, l.stop())
	s.start(Config{}).drain()
	s.expect("a:1 a:2 a:3 a:4 a:5")
}

func TestBlockedOutputHandsTheLogToAStandby(t *testing.T) {
	s := newSystem(t)
	unblock := make(chan struct{})
	defer close(unblock)
	blocked := s.start(Config{Output: func([]byte) error {
		<-unblock
		return nil
	}})
	standby := s.start(Config{})
	s.publish("a", line("a", 1))
	testkit.WaitFor(t, "it to be unready", func() bool { return !blocked.Ready() })
	s.publish("a", line("a", 2))
	standby.drain()
	s.expect("a:1 a:2")
	if !strings.Contains(blocked.messages.String(), "nothing reads standard output") {
		t.Error("it does not say why")
	}
}
