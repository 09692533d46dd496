package stream_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

// writtenLog is an ordered stream that a test writes as a logger would.
type writtenLog struct {
	t      *testing.T
	broker *testkit.Broker
	js     jetstream.JetStream
	stream jetstream.Stream
	names  stream.Names
	reader *stream.Reader
	n      uint64
}

func newWrittenLog(t *testing.T, tune ...func(*server.Options)) *writtenLog {
	t.Helper()
	t.Parallel()
	l := &writtenLog{t: t, broker: testkit.StartBroker(t, tune...)}
	var err error
	l.js, err = jetstream.New(l.broker.Connect(), jetstream.WithDefaultTimeout(testkit.Patience))
	l.check(err)
	l.reader = stream.NewReader(l.broker.Connect(), l.names, "vector")
	return l
}

func (l *writtenLog) check(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func (l *writtenLog) create() {
	l.t.Helper()
	var err error
	l.stream, err = l.js.CreateStream(l.t.Context(), jetstream.StreamConfig{
		Name: l.names.OrderedStream("vector"), Subjects: []string{l.names.Ordered("vector")},
	})
	l.check(err)
}

// write stores one message for each size, of that many records. Size 0 is a
// message that no logger wrote.
func (l *writtenLog) write(sizes ...int) {
	l.t.Helper()
	for _, size := range sizes {
		msg := nats.NewMsg(l.names.Ordered("vector"))
		if size == 0 {
			msg.Data = []byte(`{"n":999,"process":"forged","seq":1}`)
		} else {
			msg.Header.Set(stream.VersionHeader, stream.Version)
			msg.Header.Set(stream.FirstHeader, strconv.FormatUint(l.n+1, 10))
			msg.Header.Set(stream.LastHeader, strconv.FormatUint(l.n+uint64(size), 10))
		}
		for range size {
			l.n++
			msg.Data = fmt.Appendf(msg.Data, `{"n":%d,"process":"john","seq":%[1]d}`+"\n", l.n)
		}
		_, err := l.js.PublishMsg(l.t.Context(), msg)
		l.check(err)
	}
}

// transcribe notes each n and each notice of one Read, as words.
func (l *writtenLog) transcribe(ctx context.Context, options stream.ReadOptions, out *testkit.Buffer) error {
	options.Notice = func(n stream.Notice) {
		fmt.Fprint(out, map[stream.NoticeKind]string{
			stream.NoticeNoLog: "none ", stream.NoticeDeleted: "deleted ", stream.NoticeReplaced: "replaced ",
			stream.NoticeLost: fmt.Sprintf("lost:%d-%d ", n.From, n.To), stream.NoticeTrouble: "trouble ",
		}[n.Kind])
	}
	return l.reader.Read(ctx, options, func(batch []entry.Entry) error {
		for _, e := range batch {
			fmt.Fprint(out, e.N, " ")
		}
		return nil
	})
}

func (l *writtenLog) expect(options stream.ReadOptions, want string) {
	l.t.Helper()
	var out testkit.Buffer
	l.check(l.transcribe(l.t.Context(), options, &out))
	if out.String() != want {
		l.t.Errorf("%+v\n got %q\nwant %q", options, out.String(), want)
	}
}

// follow reads until the test ends. What it returns waits for more of the transcript.
func (l *writtenLog) follow(start stream.Start) (expect func(more string)) {
	var out testkit.Buffer
	done := make(chan error)
	go func() { done <- l.transcribe(l.t.Context(), stream.ReadOptions{Start: start, Follow: true}, &out) }()
	l.t.Cleanup(func() {
		if err := <-done; !errors.Is(err, context.Canceled) {
			l.t.Errorf("Read ended with %v", err)
		}
	})
	var want string
	return func(more string) {
		l.t.Helper()
		want += more
		testkit.WaitFor(l.t, more, func() bool { return len(out.String()) >= len(want) })
		if out.String() != want {
			l.t.Fatalf(" got %q\nwant %q", out.String(), want)
		}
	}
}

func numbers(from, to uint64) string {
	var b strings.Builder
	for n := from; n <= to; n++ {
		fmt.Fprint(&b, n, " ")
	}
	return b.String()
}

func TestReaderStarts(t *testing.T) {
	l := newWrittenLog(t)
	l.create()
	l.expect(stream.ReadOptions{Start: stream.Start{Oldest: true}}, "")
	l.write(0, 3, 1, 0, 0, 4, 2, 0)
	third, err := l.stream.GetMsg(t.Context(), 6)
	l.check(err)
	for start, want := range map[stream.Start]string{
		{}:                                "",
		{Oldest: true}:                    numbers(1, 10),
		{N: 6}:                            numbers(6, 10),
		{N: 11}:                           "",
		{Last: 3}:                         numbers(8, 10),
		{Last: 99}:                        numbers(1, 10),
		{Time: third.Time}:                numbers(5, 10),
		{Time: time.Unix(1, 0)}:           numbers(1, 10),
		{Time: third.Time.Add(time.Hour)}: "",
	} {
		l.expect(stream.ReadOptions{Start: start}, want)
	}
}

func TestReaderGivesEveryRange(t *testing.T) {
	l := newWrittenLog(t)
	l.create()
	random := rand.New(rand.NewPCG(1, 2))
	for range 400 {
		l.write(random.IntN(4))
	}
	if extent, err := l.reader.Extent(t.Context()); err != nil || extent.First != 1 || extent.Last != l.n {
		t.Fatalf("extent %+v, %v; want 1 to %d", extent, err, l.n)
	}
	for range 40 {
		from, to := 1+random.Uint64N(l.n+20), 1+random.Uint64N(l.n+20)
		var got strings.Builder
		l.check(l.reader.Read(t.Context(), stream.ReadOptions{Start: stream.Start{N: from}, Until: to}, func(batch []entry.Entry) error {
			for _, e := range batch {
				fmt.Fprint(&got, e.N, " ")
			}
			return nil
		}))
		if got.String() != numbers(from, min(to, l.n)) {
			t.Fatalf("range %d to %d gives %s", from, to, got.String())
		}
	}
	info, err := l.stream.Info(t.Context())
	if l.check(err); info.State.Consumers != 0 {
		t.Errorf("%d consumers are left", info.State.Consumers)
	}
}

// A reader that is slower than the broker must not ask for more than it has room for.
func TestSlowReaderDropsNothing(t *testing.T) {
	l := newWrittenLog(t)
	l.create()
	l.write(slices.Repeat([]int{1}, 2000)...)
	nc := l.broker.Connect()
	var read uint64
	l.check(stream.NewReader(nc, l.names, "vector").Read(t.Context(), stream.ReadOptions{Start: stream.Start{Oldest: true}}, func(batch []entry.Entry) error {
		read += uint64(len(batch))
		return nc.FlushTimeout(testkit.Patience) // a round trip, in which the broker gets ahead
	}))
	if read != l.n || nc.LastError() != nil {
		t.Errorf("read %d of %d records; the connection says %v", read, l.n, nc.LastError())
	}
}

func TestReaderFollowsFromNow(t *testing.T) {
	l := newWrittenLog(t)
	l.create()
	l.write(5)
	expect := l.follow(stream.Start{})
	testkit.WaitFor(t, "the reader's consumer", func() bool {
		info, err := l.stream.Info(t.Context())
		return err == nil && info.State.Consumers == 1
	})
	l.write(2)
	expect("6 7 ")
}

func TestReaderResumesAcrossRestarts(t *testing.T) {
	l := newWrittenLog(t)
	l.create()
	expect := l.follow(stream.Start{Oldest: true})
	for round := range 3 {
		from := l.n + 1
		l.write(slices.Repeat([]int{3}, 100)...)
		// A logger with other settings updates its stream, which is not a new one for that.
		config := l.stream.CachedInfo().Config
		config.MaxAge = time.Duration(round+1) * time.Hour
		_, err := l.js.UpdateStream(t.Context(), config)
		l.check(err)
		reconnects := l.js.Conn().Stats().Reconnects
		l.broker.Restart()
		testkit.WaitFor(t, "the writer", func() bool { return l.js.Conn().Stats().Reconnects > reconnects && l.js.Conn().IsConnected() })
		l.write(1, 2)
		expect(numbers(from, l.n))
	}
}

func TestReaderNoticesRetention(t *testing.T) {
	l := newWrittenLog(t)
	l.create()
	l.write(2, 2, 2, 2)
	l.check(l.stream.Purge(t.Context(), jetstream.WithPurgeSequence(2)))
	l.check(l.stream.DeleteMsg(t.Context(), 3))
	l.expect(stream.ReadOptions{Start: stream.Start{N: 2}}, "lost:2-2 3 4 lost:5-6 7 8 ")
	l.expect(stream.ReadOptions{Start: stream.Start{Oldest: true}, Until: 4}, "3 4 ")

	l.check(l.stream.Purge(t.Context()))
	l.expect(stream.ReadOptions{Start: stream.Start{Oldest: true}}, "")
	expect := l.follow(stream.Start{N: 7})
	l.write(1)
	expect("lost:7-8 9 ")
}

func TestReaderWaitsForALoggerAndNoticesADeletedStream(t *testing.T) {
	l := newWrittenLog(t)
	if err := l.reader.Read(t.Context(), stream.ReadOptions{}, nil); !errors.Is(err, stream.ErrNoLog) {
		t.Errorf("got %v, want ErrNoLog", err)
	}
	expect := l.follow(stream.Start{})
	expect("none ")
	l.create()
	l.write(3)
	expect("1 2 3 ")
	l.check(l.js.DeleteStream(t.Context(), l.names.OrderedStream("vector")))
	expect("deleted ")
	l.n = 0
	l.create()
	l.write(2)
	expect("replaced 1 2 ")
}

func TestReaderStopsForAnError(t *testing.T) {
	l := newWrittenLog(t)
	l.create()
	l.write(1)
	follow := stream.ReadOptions{Start: stream.Start{Oldest: true}, Follow: true}
	full := errors.New("full")
	if err := l.reader.Read(t.Context(), follow, func([]entry.Entry) error { return full }); !errors.Is(err, full) {
		t.Errorf("got %v, want the handler's error", err)
	}
	_, err := l.js.PublishMsg(t.Context(), &nats.Msg{Subject: l.names.Ordered("vector"), Header: nats.Header{stream.VersionHeader: {"2"}}})
	l.check(err)
	if err := l.transcribe(t.Context(), follow, new(testkit.Buffer)); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("a newer format gives %v", err)
	}
}

func TestReaderSaysThatItIsNotAllowed(t *testing.T) {
	l := newWrittenLog(t, func(o *server.Options) {
		o.NoAuthUser = "writer"
		o.Users = []*server.User{{Username: "writer", Permissions: &server.Permissions{
			Publish: &server.SubjectPermission{Allow: []string{"loggy.entries.*"}},
		}}}
	})
	err := l.transcribe(t.Context(), stream.ReadOptions{Follow: true}, new(testkit.Buffer))
	if !errors.Is(err, nats.ErrPermissionViolation) {
		t.Errorf("got %v", err)
	}
}
