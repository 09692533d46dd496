package stream_test

import (
	"bytes"
	"context"
	"iter"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

// staleConn has its first consumer act as one on a replica that is behind: it
// is alive, has nothing pending, and delivers none of the first eight messages.
type staleConn struct {
	net.Conn
	spent atomic.Bool
}

func (c *staleConn) Dial(network, address string) (_ net.Conn, err error) {
	c.Conn, err = new(net.Dialer).DialContext(context.Background(), network, address)
	return c, err
}

func (c *staleConn) Write(data []byte) (int, error) {
	if start := []byte(`"opt_start_seq":1`); bytes.Contains(data, start) && !c.spent.Swap(true) {
		data = bytes.Replace(data, start, []byte(`"opt_start_seq":9`), 1)
	}
	return c.Conn.Write(data)
}

func (l *writtenLog) connectStale() *nats.Conn {
	conn := &staleConn{}
	l.t.Cleanup(func() {
		if !conn.spent.Load() {
			l.t.Error("no consumer was made stale")
		}
	})
	return l.broker.Connect(nats.SetCustomDialer(conn))
}

func (l *writtenLog) open(nc *nats.Conn) stream.Stores {
	l.t.Helper()
	stores, err := stream.Open(l.t.Context(), nc, l.names, "vector", stream.Limits{Replicas: 1, MaxBytes: 1 << 20}, false)
	l.check(err)
	return stores
}

func TestStoreFailsOnAReplicaThatIsBehind(t *testing.T) {
	for name, read := range map[string]func(*stream.Store, context.Context, uint64) iter.Seq2[stream.Message, error]{
		"scan": (*stream.Store).Scan, "follow": (*stream.Store).Follow,
	} {
		t.Run(name, func(t *testing.T) {
			l := newWrittenLog(t)
			ordered := l.open(l.connectStale()).Ordered
			l.write(1, 1, 1)
			ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
			defer cancel()
			var last error
			for _, last = range read(ordered, ctx, 1) {
			}
			if last == nil || !strings.Contains(last.Error(), "replica that is behind") {
				t.Errorf("it ended with %v", last)
			}
		})
	}
}

// The stream then ends at a number that no consumer will ever deliver.
func TestARemovedLastMessageIsNoSignOfAReplicaBehind(t *testing.T) {
	l := newWrittenLog(t)
	ordered := l.open(l.broker.Connect()).Ordered
	l.write(1, 1)
	s, err := l.js.Stream(t.Context(), l.names.OrderedStream("vector"))
	l.check(err)
	l.check(s.DeleteMsg(t.Context(), 2))
	for _, err := range ordered.Scan(t.Context(), 1) {
		l.check(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Second) // long enough to be suspected
	defer cancel()
	for _, err := range ordered.Follow(ctx, 1) {
		if ctx.Err() == nil {
			l.check(err)
		}
	}
}

func TestReaderLeavesAReplicaThatIsBehind(t *testing.T) {
	start := func(t *testing.T) *writtenLog {
		l := newWrittenLog(t)
		l.open(l.broker.Connect())
		l.write(1, 1, 1)
		l.reader = stream.NewReader(l.connectStale(), l.names, "vector")
		return l
	}
	t.Run("following", func(t *testing.T) {
		start(t).follow(stream.Start{Oldest: true})(numbers(1, 3))
	})
	t.Run("to the end", func(t *testing.T) {
		start(t).expect(stream.ReadOptions{Start: stream.Start{Oldest: true}}, numbers(1, 3))
	})
	t.Run("refused lines", func(t *testing.T) {
		l := start(t)
		_, err := l.js.PublishMsg(t.Context(), &nats.Msg{
			Subject: l.names.Rejected("vector"), Header: nats.Header{stream.VersionHeader: {stream.Version}},
			Data: []byte(`{"reason":"syntax"}`),
		})
		l.check(err)
		var got string
		l.check(l.reader.ReadRejected(t.Context(), stream.ReadOptions{}, func(r stream.Rejection) error {
			got += r.Reason
			return nil
		}))
		if got != "syntax" {
			t.Errorf("it read the reasons %q", got)
		}
	})
}
