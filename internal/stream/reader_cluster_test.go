//go:build e2e

package stream_test

import (
	"context"
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

func startReaderCluster(t *testing.T) []*testkit.Broker {
	t.Helper()
	var listeners []net.Listener
	var routes []string
	for range 3 {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		listeners, routes = append(listeners, listener), append(routes, "nats://"+listener.Addr().String())
	}
	var nodes []*testkit.Broker
	for i, listener := range listeners {
		_, portText, _ := net.SplitHostPort(listener.Addr().String())
		port, _ := strconv.Atoi(portText)
		_ = listener.Close()
		nodes = append(nodes, testkit.StartBroker(t, func(o *server.Options) {
			o.ServerName, o.Routes = fmt.Sprint("node", i), server.RoutesFromStr(strings.Join(routes, ","))
			o.Cluster = server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: port}
		}))
	}
	return nodes
}

// Each node in turn is lost and comes back, so the reader's connection, its
// consumer and the stream's leader all move. None of that is a new stream.
func TestReaderOutlastsEachNodeOfACluster(t *testing.T) {
	nodes := startReaderCluster(t)
	l := &writtenLog{t: t}
	l.reader = stream.NewReader(nodes[0].Connect(), l.names, "vector")
	var err error
	l.js, err = jetstream.New(nodes[1].Connect())
	l.check(err)
	persist := func(what string, try func(context.Context) error) {
		testkit.WaitFor(t, what, func() bool {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			return try(ctx) == nil
		})
	}
	config := jetstream.StreamConfig{Name: l.names.OrderedStream("vector"), Subjects: []string{l.names.Ordered("vector")}, Replicas: 3}
	write := func() {
		config.MaxAge += time.Hour
		persist("the stream", func(ctx context.Context) error {
			_, err := l.js.CreateOrUpdateStream(ctx, config)
			return err
		})
		for range 20 {
			l.n++
			n := strconv.FormatUint(l.n, 10)
			persist("a write", func(ctx context.Context) error {
				_, err := l.js.PublishMsg(ctx, &nats.Msg{
					Subject: config.Subjects[0], Data: fmt.Appendf(nil, `{"n":%s,"process":"john","seq":%[1]s}`, n),
					Header: nats.Header{stream.VersionHeader: {stream.Version}, stream.FirstHeader: {n}, stream.LastHeader: {n}},
				}, jetstream.WithMsgID(n))
				return err
			})
		}
	}
	write()
	expect := l.follow(stream.Start{Oldest: true})
	expect(numbers(1, l.n))
	for _, node := range nodes {
		from := l.n + 1
		node.Stop()
		write()
		expect(numbers(from, l.n))
		node.Restart()
		persist("all replicas", func(ctx context.Context) error {
			s, err := l.js.Stream(ctx, config.Name)
			if err != nil {
				return err
			}
			for _, replica := range s.CachedInfo().Cluster.Replicas {
				if !replica.Current {
					return fmt.Errorf("%s is behind", replica.Name)
				}
			}
			return nil
		})
		l.expect(stream.ReadOptions{Start: stream.Start{Oldest: true}}, numbers(1, l.n))
	}
}
