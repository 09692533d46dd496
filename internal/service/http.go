package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/loggy/loggy/internal/settings"
)

const (
	requestLimit = 10 * time.Second
	probeLimit   = 3 * time.Second
)

// Service is a program's own messages, metrics and readiness.
type Service struct {
	Log     *slog.Logger
	Metrics prometheus.Registerer

	ready   atomic.Pointer[func() bool]
	server  http.Server
	serving sync.WaitGroup
}

// Listen serves /metrics, /healthz and /readyz until Close. With an empty addr
// it serves nothing.
func Listen(addr settings.Addr, log *slog.Logger) (*Service, error) {
	registry := prometheus.NewRegistry()
	s := &Service{Log: log, Metrics: registry}
	if addr == "" {
		return s, nil
	}
	listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", string(addr))
	if err != nil {
		return nil, fmt.Errorf("serve metrics: %w", err)
	}
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	errorLog := slog.NewLogLogger(log.Handler(), slog.LevelWarn)
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorLog: errorLog, ErrorHandling: promhttp.ContinueOnError}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", s.readyz)
	s.server = http.Server{
		Addr: listener.Addr().String(), Handler: mux, ErrorLog: errorLog,
		ReadTimeout: requestLimit, WriteTimeout: requestLimit, IdleTimeout: 2 * time.Minute,
	}
	s.serving.Go(func() {
		if err := s.server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Error("metrics are no longer served", "error", err)
		}
	})
	return s, nil
}

// Addr is the host:port that is served, or empty.
func (s *Service) Addr() string { return s.server.Addr }

// ReadyWhen gives /readyz its answer, which until then is no.
func (s *Service) ReadyWhen(ready func() bool) { s.ready.Store(&ready) }

func (s *Service) readyz(w http.ResponseWriter, _ *http.Request) {
	if ready := s.ready.Load(); ready == nil || !(*ready)() {
		http.Error(w, "not ready", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

// Close stops serving.
func (s *Service) Close() {
	_ = s.server.Close() // it fails only if the listener is closed already
	s.serving.Wait()
}

// probeOwn asks the service on this machine that listens on addr.
func probeOwn(ctx context.Context, addr settings.Addr) error {
	host, port, err := net.SplitHostPort(string(addr))
	if err != nil {
		return errors.New("there is nothing to ask while LOGGY_METRICS_ADDR is off")
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	return Probe(ctx, "http://"+net.JoinHostPort(host, port)+"/readyz")
}

// Probe returns nil if url answers 200. It uses no proxy.
func Probe(ctx context.Context, url string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, http.NoBody)
	if err != nil {
		return fmt.Errorf("check health: %w", err)
	}
	client := http.Client{Timeout: probeLimit, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Do(request)
	if err != nil {
		return fmt.Errorf("check health: %w", err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("check health: %s answers %s", request.URL.Redacted(), response.Status)
	}
	return nil
}
