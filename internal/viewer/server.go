// Package viewer is the web page and its server. It only reads: it never
// publishes to the broker, and a dropped file is neither kept nor written.
package viewer

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/loggy/loggy/internal/logfile"
	"github.com/loggy/loggy/internal/stream"
)

// DefaultAddr is where the page listens unless told otherwise.
const DefaultAddr = "127.0.0.1:8080"

// Config says what a Server shows, and where.
type Config struct {
	Addr  string   // DefaultAddr if empty; port 0 takes a free one
	Hosts []string // names allowed in the Host header, beyond localhost and IP addresses

	// With Conn, the page follows the ordered log of Clock. The broker and the
	// logger may start later.
	Conn      *nats.Conn
	Namespace string
	Clock     string // "vector" if empty

	// Without Conn, the page shows Document.
	Document *Document

	Reading logfile.Options // how to read dropped files

	Log *slog.Logger // may be nil
}

// Server serves the page.
type Server struct {
	config   Config
	listener net.Listener
	feed     *feed  // of a live page
	document []byte // of any other, as JSON
}

// Listen takes the address, so that URL is known before Run.
func Listen(config Config) (*Server, error) {
	config.Addr = cmp.Or(config.Addr, DefaultAddr)
	config.Clock = cmp.Or(config.Clock, "vector")
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	s := &Server{config: config}
	var err error
	if config.Conn != nil {
		s.feed = newFeed(config)
	} else if s.document, err = config.Document.encode(); err != nil {
		return nil, err
	}
	s.config.Document = nil // its JSON is all that is needed, and is far smaller
	if s.listener, err = new(net.ListenConfig).Listen(context.Background(), "tcp", config.Addr); err != nil {
		return nil, fmt.Errorf("serve the page: %w", err)
	}
	return s, nil
}

// URL is the address to open in a browser on this machine.
func (s *Server) URL() string {
	host, port, _ := net.SplitHostPort(s.listener.Addr().String())
	if net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return "http://" + net.JoinHostPort(host, port) + "/"
}

// Close gives up the address of a Server that was never run.
func (s *Server) Close() error { return s.listener.Close() }

// Run serves until ctx ends, and then returns nil.
func (s *Server) Run(ctx context.Context) error {
	group, ctx := errgroup.WithContext(ctx)
	server := &http.Server{
		Handler:           s.routes(),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ErrorLog:          slog.NewLogLogger(s.config.Log.Handler(), slog.LevelWarn),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       2 * time.Minute,
		WriteTimeout:      5 * time.Minute,
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    64 << 10,
	}
	group.Go(func() error {
		if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			return fmt.Errorf("serve the page: %w", err)
		}
		return nil
	})
	if s.feed != nil {
		group.Go(func() error { return s.feed.run(ctx) })
	}
	group.Go(func() error {
		<-ctx.Done()
		// No request changes anything, so none is worth waiting for.
		return server.Close()
	})
	return group.Wait()
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	begin := start{Upload: maxUpload}
	if s.feed != nil {
		begin.Live = cmp.Or(s.config.Namespace, stream.DefaultNamespace) + " · " + s.config.Clock + " clock"
		mux.HandleFunc("GET /api/log", s.feed.serve)
	} else {
		mux.HandleFunc("GET /api/file", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/json")
			w.Write(s.document)
		})
	}
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Content-Security-Policy", blankPage().policy(true)+"; frame-ancestors 'none'")
		_ = writePage(w, begin) // fails only if the browser has gone
	})
	mux.Handle("POST /api/read", newUploads(s.config.Reading))
	// The page is of use without the broker: it says what it waits for.
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { w.Write([]byte("ok\n")) })
	return guard(s.config.Hosts, mux)
}

func writeJSON[T any](w http.ResponseWriter, status int, value T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // fails only if the browser has gone
}
