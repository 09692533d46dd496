// Package broker runs a NATS server with JetStream inside this process. It
// knows nothing of Loggy's streams, and the library may not import it.
package broker

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// startLimit bounds the wait for a server to listen, once its store is open.
const startLimit = time.Minute

// Config says where a broker listens and stores. The zero value is a free
// loopback port and a temporary folder that Close removes.
type Config struct {
	Addr string       // host:port
	Dir  string       // where the streams are kept
	Sync bool         // sync each write to disk before acknowledging it
	Log  *slog.Logger // gets the server's errors; may be nil

	// Tune, if set, changes the server's options before each start.
	Tune func(*server.Options)
}

// Broker is an embedded server. It is not safe for concurrent use, but for
// URL and Addr.
type Broker struct {
	config    Config
	addr      string
	temporary bool
	server    *server.Server // nil while stopped
}

// Start returns a broker that accepts connections.
func Start(config Config) (*Broker, error) {
	config.Addr = cmp.Or(config.Addr, "127.0.0.1:0")
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	b := &Broker{config: config, temporary: config.Dir == ""}
	if b.temporary {
		dir, err := os.MkdirTemp("", "loggy-")
		if err != nil {
			return nil, fmt.Errorf("make the broker's folder: %w", err)
		}
		b.config.Dir = dir
	}
	if err := b.Restart(); err != nil {
		return nil, errors.Join(err, b.Close())
	}
	b.addr = b.server.Addr().String()
	b.config.Addr = b.addr
	return b, nil
}

// Addr is the host:port on which the broker listens.
func (b *Broker) Addr() string { return b.addr }

// URL is what a client on this machine connects to.
func (b *Broker) URL() string {
	if addr, err := netip.ParseAddrPort(b.addr); err == nil && addr.Addr().IsUnspecified() {
		return fmt.Sprintf("nats://127.0.0.1:%d", addr.Port())
	}
	return "nats://" + b.addr
}

// Restart stops the broker if it runs, and starts it with the same address
// and data.
func (b *Broker) Restart() error {
	b.Stop()
	options, err := b.options()
	if err != nil {
		return err
	}
	s, err := server.NewServer(options)
	if err != nil {
		return fmt.Errorf("start the broker: %w", err)
	}
	log := &serverLog{log: b.config.Log, fatal: make(chan error, 1)}
	s.SetLogger(log, false, false)
	s.Start()
	if err := awaitReady(s, log.fatal); err != nil {
		s.Shutdown()
		s.WaitForShutdown()
		return fmt.Errorf("start the broker: %w", err)
	}
	b.server = s
	return nil
}

func (b *Broker) options() (*server.Options, error) {
	host, portText, err := net.SplitHostPort(b.config.Addr)
	if err != nil {
		return nil, fmt.Errorf("the broker's address: %w", err)
	}
	port, err := strconv.Atoi(portText)
	if err != nil {
		return nil, fmt.Errorf("the broker's port: %w", err)
	}
	options := &server.Options{
		Host:       host,
		Port:       cmp.Or(port, server.RANDOM_PORT),
		NoSigs:     true,
		JetStream:  true,
		StoreDir:   b.config.Dir,
		SyncAlways: b.config.Sync,
		// A stream's size limit is reserved up front out of this figure, which
		// by default is the free disk: a small log would not start on a small disk.
		JetStreamMaxStore:  1 << 50,
		JetStreamMaxMemory: 1 << 30,
	}
	if b.config.Tune != nil {
		b.config.Tune(options)
	}
	return options, nil
}

func awaitReady(s *server.Server, fatal <-chan error) error {
	for start := time.Now(); time.Since(start) < startLimit; {
		ready := s.ReadyForConnections(25 * time.Millisecond)
		select {
		case err := <-fatal:
			return err
		default:
		}
		if ready {
			return nil
		}
	}
	return fmt.Errorf("not listening after %v", startLimit)
}

// Stop ends the server and keeps its data, for Restart.
func (b *Broker) Stop() {
	if b.server != nil {
		b.server.Shutdown()
		b.server.WaitForShutdown()
		b.server = nil
	}
}

// Close stops the broker, and removes its folder if that is temporary.
func (b *Broker) Close() error {
	b.Stop()
	if !b.temporary {
		return nil
	}
	if err := os.RemoveAll(b.config.Dir); err != nil {
		return fmt.Errorf("remove the broker's folder: %w", err)
	}
	return nil
}
