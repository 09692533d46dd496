package worker

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/loggy/loggy/internal/chatter"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

var brisk = Habits{Sleep: 50 * time.Millisecond, Jitter: 50 * time.Millisecond}

// stage is a broker whose workers have the rights that the stack gives them.
type stage struct {
	*testkit.Broker
	t       *testing.T
	admin   *nats.Conn
	entries jetstream.Stream
	next    uint64
	records []entry.Entry
}

func newStage(t *testing.T) *stage {
	t.Parallel()
	b := testkit.StartBroker(t, func(o *server.Options) {
		o.Users = []*server.User{{Username: "admin"}, {Username: "worker", Permissions: &server.Permissions{
			Publish:   &server.SubjectPermission{Allow: []string{"loggy.entries.*", "loggy.peers.>"}},
			Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.>", "loggy.time", "loggy.peers.>"}},
		}}}
	})
	return &stage{Broker: b, t: t, admin: b.Connect(nats.UserInfo("admin", "")), next: 1}
}

func (s *stage) makeStream() *stage {
	s.t.Helper()
	testkit.WaitFor(s.t, "a connection", s.admin.IsConnected)
	js, err := jetstream.New(s.admin)
	if err == nil {
		s.entries, err = js.CreateStream(s.t.Context(), jetstream.StreamConfig{Name: stream.Names{}.EntriesStream(), Subjects: []string{"loggy.entries.*"}})
	}
	if err != nil {
		s.t.Fatal(err)
	}
	return s
}

// launch calls run on a worker's connection until stop, or the test's end.
func (s *stage) launch(run func(context.Context, *nats.Conn) error) (stop func()) {
	nc := s.Connect(nats.UserInfo("worker", ""))
	ctx, cancel := context.WithCancel(s.t.Context())
	done := make(chan error, 1)
	go func() { done <- run(ctx, nc) }()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			s.t.Error(err)
		}
	})
	s.t.Cleanup(stop)
	return stop
}

func (s *stage) worker(c Config) (stop func()) {
	return s.launch(func(ctx context.Context, nc *nats.Conn) error { return Run(ctx, nc, c) })
}

// stored returns the records that are in the entries stream now. It reads no
// further, since on a busy machine workers write faster than it reads.
func (s *stage) stored() []entry.Entry {
	var info *jetstream.StreamInfo
	testkit.WaitFor(s.t, "the stream's state", func() bool {
		var err error
		info, err = s.entries.Info(s.t.Context())
		return err == nil
	})
	for ; s.next <= info.State.LastSeq; s.next++ {
		ctx, cancel := context.WithTimeout(s.t.Context(), testkit.Patience)
		msg, err := s.entries.GetMsg(ctx, s.next)
		if cancel(); err != nil {
			s.t.Fatal(err)
		}
		for line := range strings.Lines(string(msg.Data)) {
			e, err := entry.Parse([]byte(line))
			if err != nil {
				s.t.Fatal(err)
			}
			s.records = append(s.records, e)
		}
	}
	return s.records
}

// processes returns those that have a stored record of kind, sorted.
func (s *stage) processes(kind entry.Kind) []string {
	var processes []string
	for _, e := range s.stored() {
		if e.Kind == kind && !slices.Contains(processes, e.Process) {
			processes = append(processes, e.Process)
		}
	}
	slices.Sort(processes)
	return processes
}

func (s *stage) waitFor(n int, kind entry.Kind) []string {
	s.t.Helper()
	testkit.WaitFor(s.t, fmt.Sprintf("a %v of %d processes", kind, n), func() bool { return len(s.processes(kind)) >= n })
	return s.processes(kind)
}

// wantWhole checks that n processes have left, and that nothing which they
// stamped is missing or clashes.
func (s *stage) wantWhole(n int) {
	s.t.Helper()
	q := holdback.New(holdback.Config{})
	var log []byte
	for _, e := range s.stored() {
		if q.Add(e) == holdback.Conflict {
			s.t.Errorf("two entries are called %v", e.ID)
		}
	}
	q.Flush()
	for _, r := range q.Take() {
		log = append(r.AppendJSON(log), '\n')
	}
	report, err := naive.Check(log)
	if left := len(s.processes(entry.Leave)); err != nil || report.Err() != nil || report.Gaps > 0 || report.Entries == 0 || left != n {
		s.t.Errorf("%d entries, %d gaps, %d of %d processes left: %v %v", report.Entries, report.Gaps, left, n, err, report.Err())
	}
}

func wantServices(t *testing.T, processes []string, want ...string) {
	t.Helper()
	var got []string
	for _, process := range processes {
		got = append(got, entry.Service(process))
	}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("the processes are %v, want one each of %v", processes, want)
	}
}

func TestTwentyAtOnceTakeTheFirstTwentyNames(t *testing.T) {
	s := newStage(t).makeStream()
	var stops []func()
	for range 20 {
		stops = append(stops, s.worker(Config{Habits: Habits{Sleep: 500 * time.Millisecond}}))
	}
	wantServices(t, s.waitFor(20, entry.Receive), chatter.Names(20)...)
	for _, stop := range stops {
		stop()
	}
	s.wantWhole(20)
}

func TestNoProcessNameIsUsedTwice(t *testing.T) {
	s := newStage(t).makeStream()
	for round := 1; round <= 2; round++ {
		stopNamed, stopFree := s.worker(Config{Habits: brisk, Name: "a.b c"}), s.worker(Config{Habits: brisk})
		s.waitFor(2*round, entry.Receive)
		stopNamed()
		stopFree()
		s.Restart()
	}
	wantServices(t, s.waitFor(4, entry.Leave), "a.b c", "a.b c", "john", "john")
	s.wantWhole(4)
}

func TestALoneWorkerWaitsForCompany(t *testing.T) {
	s := newStage(t).makeStream()
	s.worker(Config{Habits: Habits{Sleep: brisk.Sleep, LocalRate: 0.5}, Name: "john"})
	// The second heartbeat comes only after a spell with nothing to publish.
	testkit.WaitFor(t, "two records", func() bool { return len(s.stored()) >= 2 })
	if slices.ContainsFunc(s.stored(), func(e entry.Entry) bool { return e.Kind.IsEntry() }) {
		t.Error("a lone worker logged an entry")
	}
	s.worker(Config{Habits: brisk})
	wantServices(t, s.waitFor(2, entry.Receive), "john", "paul")
}

func TestAStopLogsTheSendThatIsStillBlocked(t *testing.T) {
	s := newStage(t).makeStream()
	metrics := prometheus.NewPedanticRegistry()
	stopListener := s.worker(Config{Habits: Habits{Sleep: chatter.MaxDelay}, Name: "listener", Metrics: metrics})
	stopSender := s.worker(Config{Habits: Habits{Sleep: time.Millisecond, Jitter: chatter.MaxDelay}, Name: "sender", Metrics: metrics})
	s.waitFor(1, entry.Receive)
	if len(s.processes(entry.Send)) > 0 {
		t.Error("the send was logged before its block was over")
	}
	stopSender()
	stopListener()
	s.wantWhole(2)

	families, err := metrics.Gather()
	var got []string
	for _, family := range families {
		for _, m := range family.GetMetric() {
			got = append(got, fmt.Sprint(family.GetName(), " ", entry.Service(m.GetLabel()[0].GetValue()), " ", m.GetGauge().GetValue()+m.GetCounter().GetValue()))
		}
	}
	if want := []string{
		"loggy_worker_lamport_time listener 2", "loggy_worker_lamport_time sender 1",
		"loggy_worker_messages_received_total listener 1", "loggy_worker_messages_received_total sender 0",
		"loggy_worker_messages_sent_total listener 0", "loggy_worker_messages_sent_total sender 1",
	}; err != nil || !slices.Equal(got, want) {
		t.Errorf("the metrics are %q: %v", got, err)
	}
}

func TestWorkersStartFirstAndOutliveAnOutage(t *testing.T) {
	s := newStage(t)
	s.Stop()
	stops := []func(){s.worker(Config{Habits: brisk}), s.worker(Config{Habits: brisk})}
	s.Restart()
	hellos, err := s.admin.SubscribeSync("loggy.peers.to.>")
	if err == nil {
		_, err = hellos.NextMsg(testkit.Patience)
	}
	if err != nil {
		t.Fatal(err)
	}
	wantServices(t, s.makeStream().waitFor(2, entry.Receive), "john", "paul")

	s.Restart()
	restarted := time.Now()
	testkit.WaitFor(t, "a receive after the outage", func() bool {
		return slices.ContainsFunc(s.stored(), func(e entry.Entry) bool {
			at, err := time.Parse(time.RFC3339Nano, e.Body().Time)
			return err == nil && e.Kind == entry.Receive && at.After(restarted)
		})
	})
	for _, stop := range stops {
		stop()
	}
	s.wantWhole(2)
}

func TestAGroupHasPlainNamesAndFullVectors(t *testing.T) {
	s := newStage(t).makeStream()
	habits := brisk
	habits.LocalRate, habits.BroadcastRate = 0.2, 0.2
	stop := s.launch(func(ctx context.Context, nc *nats.Conn) error { return RunGroup(ctx, nc, 3, Config{Habits: habits}) })
	s.waitFor(3, entry.Local)
	testkit.WaitFor(t, "a broadcast", func() bool {
		return slices.ContainsFunc(s.stored(), func(e entry.Entry) bool { return strings.Contains(string(e.Line), `"to":"all"`) })
	})
	if got := s.waitFor(3, entry.Receive); !slices.Equal(got, []string{"john", "paul", "ringo"}) {
		t.Errorf("the processes are %v", got)
	}
	stop()
	s.wantWhole(3)
	byID := map[entry.ID]entry.Entry{}
	for _, e := range s.stored() {
		if e.Kind.IsEntry() {
			byID[e.ID] = e
		}
	}
	for _, e := range byID {
		if e.Kind != entry.Receive {
			continue
		}
		send := byID[e.Cause]
		if send.Kind != entry.Send || send.Clock().Compare(e.Clock()).String() != "before" || send.Body().Attrs[0].Text() != e.Body().Attrs[0].Text() {
			t.Fatalf("%s\ndoes not follow from\n%s", e.Line, send.Line)
		}
	}
}

func TestWrongSettingsAreRefused(t *testing.T) {
	nc := newStage(t).admin
	for want, err := range map[string]error{
		"sleep is 0s": Run(t.Context(), nc, Config{}),
		"without a ~": Run(t.Context(), nc, Config{Habits: brisk, Name: "john~2"}),
		"1 to 1024":   RunGroup(t.Context(), nc, 0, Config{Habits: brisk}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
