// Package testkit gives tests a real broker, connections and a way to wait. It
// imports nothing of the project but the broker, so that any test can use it.
package testkit

import (
	"bytes"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/broker"
)

// Patience is how long a test waits for what must happen. It is reached only
// by a failing test, so it allows for a very busy machine.
const Patience = time.Minute

// Broker is an embedded broker that ends with its test.
type Broker struct {
	t      testing.TB
	broker *broker.Broker
}

// StartBroker starts a broker on a free loopback port. Each tune changes the
// server's options, to add users or lower a limit.
func StartBroker(t testing.TB, tune ...func(*server.Options)) *Broker {
	t.Helper()
	b, err := broker.Start(broker.Config{Tune: func(options *server.Options) {
		for _, change := range tune {
			change(options)
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := b.Close(); err != nil {
			t.Error(err)
		}
	})
	return &Broker{t, b}
}

// URL is what a client connects to.
func (b *Broker) URL() string { return b.broker.URL() }

// Addr is the broker's host:port.
func (b *Broker) Addr() string { return b.broker.Addr() }

// Stop begins an outage.
func (b *Broker) Stop() { b.broker.Stop() }

// Restart stops the broker if it runs, and starts it with the same port and
// data.
func (b *Broker) Restart() {
	b.t.Helper()
	// Another test's outgoing connection may hold the port for a moment.
	WaitFor(b.t, "the broker to start again", func() bool {
		err := b.broker.Restart()
		if err != nil {
			b.t.Log(err)
		}
		return err == nil
	})
}

// Connect returns a connection that ends with the test. It reconnects quickly
// and for ever, also if the broker is stopped now.
func (b *Broker) Connect(options ...nats.Option) *nats.Conn {
	b.t.Helper()
	nc, err := nats.Connect(b.URL(), append([]nats.Option{
		nats.RetryOnFailedConnect(true),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(20 * time.Millisecond),
		nats.ReconnectJitter(0, 0),
		nats.Timeout(Patience),
	}, options...)...)
	if err != nil {
		b.t.Fatal(err)
	}
	b.t.Cleanup(nc.Close)
	return nc
}

// WaitFor returns once done is true, and fails the test after Patience.
func WaitFor(t testing.TB, what string, done func() bool) {
	t.Helper()
	pause := time.Millisecond
	for start := time.Now(); !done(); pause = min(2*pause, 50*time.Millisecond) {
		if time.Since(start) > Patience {
			t.Fatalf("waited %v for %s", Patience, what)
		}
		time.Sleep(pause)
	}
}

// RealLogs returns the folder of logs that other people's systems wrote, which
// REAL_LOGS names. Without it the test is skipped, or fails if CI is set.
func RealLogs(t testing.TB) string {
	t.Helper()
	dir := os.Getenv("REAL_LOGS")
	switch {
	case dir == "" && os.Getenv("CI") != "":
		t.Fatal("REAL_LOGS must name the folder of real logs when CI is set")
	case dir == "":
		t.Skip("REAL_LOGS does not name a folder of real logs")
	case !filepath.IsAbs(dir):
		t.Fatalf("REAL_LOGS must be an absolute path, since each test runs in its own folder; it is %q", dir)
	}
	return dir
}

// Buffer collects output that one goroutine writes while another reads.
type Buffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}
