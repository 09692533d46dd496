package logger

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

func TestMain(m *testing.M) {
	goleak.VerifyTestMain(m)
}

// system is a real broker, and a client that writes and reads.
type system struct {
	*testkit.Broker
	t     *testing.T
	js    jetstream.JetStream
	names stream.Names
}

func newSystem(t *testing.T) *system {
	t.Helper()
	t.Parallel()
	return systemOn(t, testkit.StartBroker(t))
}

func systemOn(t *testing.T, b *testkit.Broker) *system {
	t.Helper()
	js, err := jetstream.New(b.Connect())
	must(t, err)
	return &system{Broker: b, t: t, js: js}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// running is a logger in a test.
type running struct {
	*Logger
	t                 *testing.T
	printed, messages testkit.Buffer
	metrics           *prometheus.Registry
	stop              func() error
}

// launch starts a logger, which ends with the test.
func (s *system) launch(config Config) *running {
	r := &running{t: s.t, metrics: prometheus.NewPedanticRegistry()}
	config.Metrics, config.Log = r.metrics, slog.New(slog.NewTextHandler(&r.messages, nil))
	if config.StreamMaxBytes == 0 {
		config.StreamMaxBytes = 32 << 20
	}
	if config.Output == nil {
		config.Output = func(lines []byte) error {
			_, err := r.printed.Write(lines)
			return err
		}
	}
	var err error
	r.Logger, err = New(s.Connect(), config)
	must(s.t, err)
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- r.Run(ctx) }()
	r.stop = sync.OnceValue(func() error {
		cancel()
		return <-ended
	})
	s.t.Cleanup(func() {
		_ = r.stop()
		if s.t.Failed() {
			s.t.Logf("the logger said:\n%s", r.messages.String())
		}
	})
	return r
}

// start is launch, and waits until the logger is ready.
func (s *system) start(config Config) *running {
	s.t.Helper()
	r := s.launch(config)
	must(s.t, r.WaitReady(patient(s.t)))
	return r
}

func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	t.Cleanup(cancel)
	return ctx
}

func (r *running) drain() {
	r.t.Helper()
	must(r.t, r.Drain(patient(r.t)))
}

// crash ends the logger with no checkpoint and its lease still taken.
func (r *running) crash() {
	r.nc.Close()
	_ = r.stop()
}

// metric sums the samples of a family that have the label value, if one is given.
func (r *running) metric(name string, label ...string) (sum float64) {
	families, err := r.metrics.Gather()
	must(r.t, err)
	for _, family := range families {
		for _, m := range family.GetMetric() {
			matches := len(label) == 0
			for _, pair := range m.GetLabel() {
				matches = matches || pair.GetValue() == label[0]
			}
			if matches && family.GetName() == name {
				sum += m.GetCounter().GetValue() + m.GetGauge().GetValue()
			}
		}
	}
	return sum
}

func (r *running) await(name string, least float64, label ...string) {
	r.t.Helper()
	testkit.WaitFor(r.t, fmt.Sprint(name, label, " to reach ", least), func() bool { return r.metric(name, label...) >= least })
}

// publish stores lines as one message of a service.
func (s *system) publish(service string, lines ...string) {
	s.t.Helper()
	testkit.WaitFor(s.t, "the broker to acknowledge", func() bool {
		_, err := s.js.Publish(s.t.Context(), s.names.Entries(service), []byte(strings.Join(lines, "\n")))
		return err == nil
	})
}

func line(process string, seq int, more ...string) string {
	return fmt.Sprintf(`{"process":%q,"seq":%d%s}`, process, seq, strings.Join(append([]string{""}, more...), ","))
}

func after(process string, seq int) string {
	return fmt.Sprintf(`"kind":"receive","cause":{"process":%q,"seq":%d}`, process, seq)
}

func (s *system) stream(name string) jetstream.Stream {
	s.t.Helper()
	var st jetstream.Stream
	testkit.WaitFor(s.t, "stream "+name, func() bool {
		var err error
		st, err = s.js.Stream(s.t.Context(), name)
		return err == nil
	})
	return st
}

// stored returns what loggers have put in a stream.
func (s *system) stored(name string) []byte {
	s.t.Helper()
	st := s.stream(name)
	var all bytes.Buffer
	for seq := max(st.CachedInfo().State.FirstSeq, 1); seq <= st.CachedInfo().State.LastSeq; seq++ {
		m, err := st.GetMsg(s.t.Context(), seq)
		must(s.t, err)
		if m.Header.Get(stream.VersionHeader) != "" {
			all.Write(m.Data)
		}
	}
	return all.Bytes()
}

// judged returns the ordered log of a clock, which must keep the promises.
func (s *system) judged(clock string) naive.Report {
	s.t.Helper()
	report, err := naive.Check(s.stored(s.names.OrderedStream(clock)))
	must(s.t, err)
	must(s.t, report.Err())
	return report
}

// expect compares the vector clock's log with records such as "a:1 gap(b:1-2) late(b:1)".
func (s *system) expect(want string) {
	s.t.Helper()
	if got := brief(s.judged("vector")); got != want {
		s.t.Fatalf("the ordered log is\n%s, want\n%s", got, want)
	}
}

func brief(report naive.Report) string {
	var words []string
	for _, r := range report.Records {
		switch {
		case r.Kind == "gap":
			words = append(words, fmt.Sprintf("gap(%s:%d-%d)", r.Process, r.From, r.To))
		case r.Late:
			words = append(words, fmt.Sprintf("late(%s:%d)", r.Process, r.Seq))
		default:
			words = append(words, fmt.Sprintf("%s:%d", r.Process, r.Seq))
		}
	}
	return strings.Join(words, " ")
}

// forge stores a message as only a logger may.
func (s *system) forge(subject string, header nats.Header, data []byte) {
	s.t.Helper()
	_, err := s.js.PublishMsg(s.t.Context(), &nats.Msg{Subject: subject, Header: header, Data: data})
	must(s.t, err)
}

const soon = 200 * time.Millisecond
