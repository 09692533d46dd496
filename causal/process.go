// Package causal gives a Go service a causally ordered log. It stamps the
// service's log entries and messages with logical time, and publishes the
// entries to NATS, where a Loggy logger puts those of all services in an order
// in which no effect comes before its cause.
//
//	p, err := causal.Start(nc, "checkout")
//	if err != nil {
//		return err
//	}
//	defer p.Close(ctx)
//	slog.SetDefault(slog.New(p.Handler(slog.Default().Handler())))
//
// Order across services comes from their messages: see [Process.Middleware]
// and [Process.Transport] for HTTP, [Process.Publish] and [Process.MsgHandler]
// for NATS, and [Process.Send] and [Process.Receive] for anything else.
//
// Logging never waits on the network, and memory stays bounded. The package
// never touches a message's payload, and imports neither nats-server nor
// Prometheus.
package causal

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/writer"
)

// Process is one run of a service. Make one with [Start]. Its methods are safe
// to call from many goroutines.
type Process struct {
	w         *writer.Writer
	nc        *nats.Conn
	level     slog.Leveler
	unstamped *atomic.Uint64 // shared with the process's PublicEdge
	public    bool
}

// Option changes how [Start] sets up a process.
type Option func(*writer.Config)

// WithNamespace publishes to the loggers of that namespace. The default is
// $LOGGY_NAMESPACE, or else "loggy".
func WithNamespace(namespace string) Option {
	return func(c *writer.Config) { c.Namespace = namespace }
}

// WithLevel sets the least level that [Process.Handler] publishes. The default
// is [slog.LevelInfo]. Sends and receives are published at any level.
func WithLevel(level slog.Leveler) Option {
	return func(c *writer.Config) { c.Level = level }
}

// WithBuffer sets how many bytes of entries may wait for the broker. The
// default is 32 MiB and the least is 1 KiB. Past it, new entries are dropped,
// counted, and announced as a gap.
func WithBuffer(bytes int) Option {
	return func(c *writer.Config) { c.Buffer = bytes }
}

// WithVectors puts the full vector time in every stamp and entry, for people
// and tools that read vectors. The order is the same without it, and with it
// stamps grow with the number of processes.
func WithVectors() Option {
	return func(c *writer.Config) { c.Vectors = true }
}

// Start begins a process of the named service, which publishes over nc until
// [Process.Close]. It fails only for a wrong argument: the broker may be down,
// and no logger need have run yet.
//
// The connection stays the caller's. Make it with nats.MaxReconnects(-1), or it
// gives up on a broker that is away for about two minutes.
func Start(nc *nats.Conn, service string, options ...Option) (*Process, error) {
	c := writer.Config{Service: service, Namespace: strings.TrimSpace(os.Getenv("LOGGY_NAMESPACE")), Buffer: writer.DefaultBuffer}
	for _, option := range options {
		if option != nil {
			option(&c)
		}
	}
	if c.Level == nil {
		c.Level = slog.LevelInfo
	}
	w, err := writer.Start(nc, c)
	if err != nil {
		return nil, fmt.Errorf("causal: start: %w", err)
	}
	return &Process{w: w, nc: nc, level: c.Level, unstamped: new(atomic.Uint64)}, nil
}

// Close publishes the entries that are left and tells the logger that the
// process has finished. Its error says how many entries the broker did not
// acknowledge, and why. Call it before the connection is closed or drained: a
// draining one still publishes entries, but brings no acknowledgements.
//
// Close waits until ctx is done, but allows 2 s even if it is done already. If
// ctx has no deadline, Close gives up after 5 s without an acknowledgement.
// What is logged afterwards goes only to the handler's next.
func (p *Process) Close(ctx context.Context) error {
	if ctx == nil {
		ctx = context.Background()
	}
	if err := p.w.Close(ctx); err != nil {
		return fmt.Errorf("causal: close %s: %w", p.Name(), err)
	}
	return nil
}

// Name returns the process's name in the log: the service, a ~ and a random
// suffix, such as "checkout~k3v7q2xa5m".
func (p *Process) Name() string { return p.w.Name() }

// PublicEdge returns the same process, for use with parties that are not
// trusted. Through it, messages are logged as usual, but incoming stamps are
// ignored and none are sent out. A forged stamp would make the process's
// entries wait for a cause that never comes.
func (p *Process) PublicEdge() *Process {
	edge := *p
	edge.public = true
	return &edge
}

// Stats are a process's counters. Logged is always the sum of Acknowledged,
// Buffered and Dropped.
type Stats struct {
	Logged       uint64 // entries
	Acknowledged uint64 // entries that the broker has stored
	Dropped      uint64 // entries that did not fit the buffer, or came after Close
	Cut          uint64 // entries that were shortened to fit a line or a message
	Retries      uint64 // batches that had to be sent again
	BadStamps    uint64 // stamps received that were malformed or had an absurd time
	Unstamped    uint64 // sends whose message could not take a stamp, as with a nil header

	Buffered      int // entries that wait for the broker now
	BufferedBytes int // their size

	Err error // why publishing fails now, or nil
}

// Stats returns the counters as they stand.
func (p *Process) Stats() Stats {
	c := p.w.Counts()
	return Stats{
		Logged: c.Logged, Acknowledged: c.Acknowledged, Dropped: c.Dropped, Cut: c.Cut,
		Retries: c.Retries, BadStamps: c.BadStamps, Unstamped: p.unstamped.Load(),
		Buffered: c.Buffered, BufferedBytes: c.BufferedBytes, Err: c.Err,
	}
}
