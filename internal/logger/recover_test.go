package logger

import (
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

// begun returns a system whose logger has stopped with a:1 written, b:1 held
// for a:2, and a checkpoint of that.
func begun(t *testing.T) *system {
	s := newSystem(t)
	l := s.start(Config{})
	s.publish("a", line("a", 1))
	s.publish("b", line("b", 1, after("a", 2)))
	l.await("loggy_holdback_entries", 1)
	must(t, l.stop())
	return s
}

// finish starts a logger, which must bring the log of begun to its end.
func (s *system) finish() *running {
	l := s.start(Config{})
	s.publish("a", line("a", 1), line("a", 2))
	l.drain()
	s.expect("a:1 a:2 b:1")
	return l
}

func TestRestartNeedsOnlyWhatCameSinceTheCheckpoint(t *testing.T) {
	s := begun(t)
	must(t, s.stream("loggy_entries").Purge(t.Context()))
	l := s.finish()
	if faults := l.metric("loggy_stream_faults_total"); faults != 0 || strings.Contains(l.printed.String(), `"n":1,`) {
		t.Errorf("%v faults, and printed\n%s", faults, l.printed.String())
	}
}

func TestCheckpointLargerThanAMessage(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{})
	const count = 12
	for seq := 2; seq <= count; seq++ {
		s.publish("a", line("a", seq, `"msg":"`+strings.Repeat("x", 200_000)+`"`))
	}
	l.await("loggy_holdback_entries", count-1)
	must(t, l.stop())
	must(t, s.stream("loggy_entries").Purge(t.Context()))
	l = s.start(Config{})
	s.publish("a", line("a", 1))
	l.drain()
	if report := s.judged("vector"); report.Entries != count || report.Gaps != 0 {
		t.Error(brief(report))
	}
}

func TestDamagedCheckpointIsPassedOver(t *testing.T) {
	s := begun(t)
	checkpoints := s.stream("loggy_checkpoints_vector")
	m, err := checkpoints.GetLastMsgForSubject(t.Context(), "loggy.checkpoints.vector")
	must(t, err)
	must(t, checkpoints.Purge(t.Context()))
	m.Data[len(m.Data)-20] ^= 1
	s.forge(m.Subject, m.Header, m.Data)
	if l := s.finish(); l.metric("loggy_stream_faults_total", "checkpoint") != 1 {
		t.Error("the damage is not counted")
	}
}

func TestWhatANewerLoggyStoredStopsTheLogger(t *testing.T) {
	for _, subject := range []string{"loggy.checkpoints.vector", "loggy.ordered.vector", "loggy.control.vector"} {
		t.Run(subject, func(t *testing.T) {
			s := begun(t)
			s.forge(subject, nats.Header{stream.VersionHeader: {"2"}}, []byte("{}"))
			if err := s.launch(Config{}).Drain(patient(t)); !errors.Is(err, errNewer) || !strings.Contains(err.Error(), subject) {
				t.Errorf("got %v", err)
			}
		})
	}
}

func TestRestartWithAnotherLongestWaitReplaysWithTheOld(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{MaxWait: soon})
	s.publish("b", line("b", 1, after("a", 1)))
	l.drain()
	l.crash()
	l = s.start(Config{MaxWait: time.Hour})
	s.publish("a", line("a", 1))
	l.drain()
	s.expect("gap(a:1-1) b:1 late(a:1)")
	if faults := l.metric("loggy_stream_faults_total"); faults != 0 {
		t.Errorf("%v faults", faults)
	}
}

func TestStandbyTakesOver(t *testing.T) {
	for name, end := range map[string]func(*running){"crash": (*running).crash, "stop": func(l *running) { _ = l.stop() }} {
		t.Run(name, func(t *testing.T) {
			s := newSystem(t)
			first := s.start(Config{})
			second := s.start(Config{})
			s.publish("a", line("a", 1), line("a", 3))
			testkit.WaitFor(t, "a leader", func() bool { return first.Stats().Released+second.Stats().Released == 1 })
			if first.Stats().Released == 0 {
				first, second = second, first
			}
			end(first)
			s.publish("a", line("a", 2))
			second.drain()
			s.expect("a:1 a:2 a:3")
		})
	}
}

func TestOutageLongerThanTheLongestWaitMakesNoGap(t *testing.T) {
	const wait = 4 * time.Second
	s := newSystem(t)
	l := s.start(Config{MaxWait: wait})
	s.publish("b", line("b", 1, after("a", 1)))
	s.Stop()
	down := time.Now()
	testkit.WaitFor(t, "the outage to be long", func() bool { return !l.Ready() && time.Since(down) > wait })
	s.Restart()
	l.await("loggy_logger_leader", 1)
	s.publish("a", line("a", 1))
	l.drain()
	s.expect("a:1 b:1")
}

func TestLoggerMayStartBeforeTheBroker(t *testing.T) {
	s := newSystem(t)
	s.Stop()
	l := s.launch(Config{})
	s.Restart()
	s.publish("a", line("a", 1))
	l.drain()
	s.expect("a:1")
}

func TestLossToRetentionIsReported(t *testing.T) {
	s := begun(t)
	s.publish("c", line("c", 1))
	must(t, s.stream("loggy_entries").Purge(t.Context()))
	if l := s.finish(); l.metric("loggy_stream_faults_total", "retention") == 0 || !strings.Contains(l.messages.String(), "removed from the entries stream unread") {
		t.Error("the loss is not reported")
	}
}

func TestWithNeitherCheckpointNorInputTheLogIsAdopted(t *testing.T) {
	s := begun(t)
	must(t, s.stream("loggy_checkpoints_vector").Purge(t.Context()))
	must(t, s.stream("loggy_entries").Purge(t.Context()))
	s.publish("b", line("b", 1, after("a", 2)))
	if l := s.finish(); l.metric("loggy_stream_faults_total", "diverged") != 1 {
		t.Error("the adoption is not counted")
	}
}

func TestDeletedStreamIsNoticedAndMadeAnew(t *testing.T) {
	for _, name := range []string{"loggy_entries", "loggy_ordered_vector", "loggy_lease_vector", "loggy_checkpoints_vector"} {
		t.Run(name, func(t *testing.T) {
			s := begun(t)
			l := s.start(Config{})
			l.await("loggy_holdback_entries", 1)
			must(t, s.js.DeleteStream(t.Context(), name))
			s.publish("a", line("a", 1), line("a", 2))
			l.await("loggy_stream_faults_total", 1, "deleted")
			l.drain()
			s.expect("a:1 a:2 b:1")
		})
	}
}

func TestFullBrokerPausesTheLogAndLosesNothing(t *testing.T) {
	s := begun(t)
	ordered := s.stream("loggy_ordered_vector").CachedInfo().Config
	l := s.start(Config{})
	full := ordered
	full.MaxMsgs, full.Discard = 1, jetstream.DiscardNew
	_, err := s.js.UpdateStream(t.Context(), full)
	must(t, err)
	s.publish("a", line("a", 2))
	l.await("loggy_stream_faults_total", 1, "full")
	_, err = s.js.UpdateStream(t.Context(), ordered)
	must(t, err)
	l.drain()
	s.expect("a:1 a:2 b:1")
}

func TestSmallMaxPayloadIsRefused(t *testing.T) {
	t.Parallel()
	s := systemOn(t, testkit.StartBroker(t, func(o *server.Options) { o.MaxPayload = 64 << 10 }))
	if err := s.launch(Config{}).WaitReady(patient(t)); !strings.Contains(fmt.Sprint(err), "max_payload is 65536") {
		t.Errorf("got %v", err)
	}
}

func TestStrayMessagesInTheLoggersStreamsChangeNothing(t *testing.T) {
	s := begun(t)
	stray := func() {
		for _, kind := range []string{"ordered", "checkpoints", "control", "rejected", "lease"} {
			s.forge("loggy."+kind+".vector", nil, []byte(`{"kind":"settings","max_wait_ns":1}`))
		}
	}
	stray()
	l := s.start(Config{})
	l.await("loggy_holdback_entries", 1)
	stray()
	s.publish("a", line("a", 2))
	l.drain()
	s.expect("a:1 a:2 b:1")
}

func TestLimitsOfExistingStreamsFollowTheSettings(t *testing.T) {
	s := begun(t)
	s.start(Config{StreamMaxBytes: 8 << 20, StreamMaxAge: time.Minute})
	for _, name := range []string{"loggy_entries", "loggy_ordered_vector"} {
		if config := s.stream(name).CachedInfo().Config; config.MaxBytes != 8<<20 || config.MaxAge != time.Minute {
			t.Errorf("%s: %d bytes, %v", name, config.MaxBytes, config.MaxAge)
		}
	}
}

// By the wall clock, b:1 is older than the longest wait when it is first read.
func TestBacklogMakesNoGap(t *testing.T) {
	const wait = 2500 * time.Millisecond // more than the two steps of the stream's time below
	s := newSystem(t)
	l := s.start(Config{MaxWait: wait})
	l.drain()
	must(t, l.stop())
	s.publish("b", line("b", 1, after("a", 1)))
	s.publish("c", line("c", 1))
	s.publish("a", line("a", 1))
	stored := time.Now()
	testkit.WaitFor(t, "the backlog to be old", func() bool { return time.Since(stored) > wait })
	s.start(Config{MaxWait: wait}).drain()
	s.expect("c:1 a:1 b:1")
}

func TestALogThatCannotBeMadeAgainGoesOnWithAHole(t *testing.T) {
	s := begun(t)
	must(t, s.js.DeleteStream(t.Context(), "loggy_entries"))
	must(t, s.finish().stop())
	must(t, s.js.DeleteStream(t.Context(), "loggy_ordered_vector"))
	must(t, s.stream("loggy_checkpoints_vector").Purge(t.Context(), jetstream.WithPurgeKeep(1)))
	l := s.start(Config{})
	s.publish("a", line("a", 3))
	l.drain()
	if got := string(s.stored("loggy_ordered_vector")); got != `{"n":4,"process":"a","seq":3}`+"\n" {
		t.Errorf("the log is\n%s", got)
	}
}

func TestACheckpointThatDoesNotFitIsDropped(t *testing.T) {
	s := begun(t)
	config := s.stream("loggy_checkpoints_vector").CachedInfo().Config
	config.MaxBytes, config.Discard = stream.MaxBatch+100_000, jetstream.DiscardNew
	l := s.start(Config{StreamMaxBytes: 2 << 20})
	_, err := s.js.UpdateStream(t.Context(), config)
	must(t, err)
	for seq := 2; seq <= 7; seq++ {
		s.publish("b", line("b", seq, `"msg":"`+strings.Repeat("x", 200_000)+`"`))
	}
	l.await("loggy_stream_faults_total", 1, "full")
	if state := s.stream("loggy_checkpoints_vector").CachedInfo().State; state.Msgs == 0 {
		t.Error("the last sound checkpoint is gone")
	}
	s.publish("a", line("a", 2))
	l.drain()
	s.expect("a:1 a:2 b:1 b:2 b:3 b:4 b:5 b:6 b:7")
}

// The client cannot even send such a header, so the test speaks the protocol.
func TestACheckpointAtAGarbledHeaderCanBeLoaded(t *testing.T) {
	s := newSystem(t)
	l := s.start(Config{})
	l.drain()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", s.Addr())
	must(t, err)
	defer conn.Close()
	header, body := "no colon here\r\n\r\n", line("a", 1)
	_, err = fmt.Fprintf(conn, "CONNECT {\"headers\":true}\r\nHPUB loggy.entries.a %d %d\r\n%s%s\r\n", len(header), len(header+body), header, body)
	must(t, err)
	l.await("loggy_entries_released_total", 1)
	must(t, l.stop())
	s.start(Config{}).drain()
	s.expect("a:1")
}
