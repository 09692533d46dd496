// Package service is what a long-running program needs around its job:
// settings, signals, metrics and health. It knows nothing of entries.
package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/loggy/loggy/internal/settings"
)

// Grace is how long a job may take to end after a signal. A container gets 10 s.
const Grace = 8 * time.Second

// Exit codes.
const (
	exitFailed = 1
	exitWrong  = 2 // a wrong setting or argument
)

// Job does a program's work, and returns once ctx has ended and it has
// tidied up.
type Job func(ctx context.Context, s *Service) error

// Main is the whole of a service's main function, and does not return. It
// fills spec from the environment, serves on metricsAddr, which is a field of
// spec, and runs job until a signal.
//
// With the arguments "health [URL]" the program instead asks the running one
// whether it is ready, for an image that has no other tool to do so.
func Main(name string, spec settings.Spec, metricsAddr *settings.Addr, job Job) {
	signal.Ignore(syscall.SIGPIPE)
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))
	code, err := run(name, os.Args[1:], spec, metricsAddr, log, job)
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
	}
	os.Exit(code)
}

func run(name string, args []string, spec settings.Spec, metricsAddr *settings.Addr, log *slog.Logger, job Job) (int, error) {
	health := len(args) > 0 && len(args) <= 2 && args[0] == "health"
	switch {
	case len(args) == 1 && (args[0] == "-h" || args[0] == "--help" || args[0] == "help"):
		return 0, usage(os.Stdout, name, spec)
	case len(args) == 1 && args[0] == "--version":
		_, err := fmt.Fprintln(os.Stdout, name, Version())
		return 0, err
	case len(args) > 0 && !health:
		return exitWrong, errors.New("settings come from the environment, not from arguments; --help lists them")
	case !health:
		for _, warning := range settings.Misspelt() {
			log.Warn(warning)
		}
	}
	if err := settings.Load(spec); err != nil {
		return exitWrong, err
	}
	var err error
	switch {
	case health && len(args) == 2:
		err = Probe(context.Background(), args[1])
	case health:
		err = probeOwn(context.Background(), *metricsAddr)
	default:
		err = serve(*metricsAddr, log, job)
	}
	if err != nil {
		return exitFailed, err
	}
	return 0, nil
}

func serve(metricsAddr settings.Addr, log *slog.Logger, job Job) error {
	ctx, stop := SignalContext(context.Background())
	defer stop()
	s, err := Listen(metricsAddr, log)
	if err != nil {
		return fmt.Errorf("%w; set LOGGY_METRICS_ADDR to another address, or to off", err)
	}
	defer s.Close()
	return WithinGrace(ctx, func() error { return job(ctx, s) })
}

// SignalContext ends on the first SIGINT or SIGTERM. A later one ends the
// program, but not one that follows at once: timeout(1) and others send each
// signal twice, to the program and to its group.
func SignalContext(parent context.Context) (context.Context, context.CancelFunc) {
	const echo = 500 * time.Millisecond
	ctx, stop := signal.NotifyContext(parent, os.Interrupt, syscall.SIGTERM)
	forget := context.AfterFunc(ctx, func() { time.AfterFunc(echo, stop) })
	return ctx, func() {
		// After a signal the timer calls stop, so that no echo spoils the exit code.
		if forget() {
			stop()
		}
	}
}

// WithinGrace runs job, and stops waiting for it Grace after ctx has ended.
// The program must then exit, as job is still running.
func WithinGrace(ctx context.Context, job func() error) error {
	done := make(chan error, 1)
	go func() { done <- job() }()
	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		select {
		case err = <-done:
		case <-time.After(Grace):
			return fmt.Errorf("did not stop within %v", Grace)
		}
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

// version is set for a release, with the linker's -X.
var version string

// Version is that of the release, or else the module's as the Go tool recorded it.
func Version() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func usage(w io.Writer, name string, spec settings.Spec) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Usage:\n  %s\trun until SIGINT or SIGTERM\n", name)
	fmt.Fprintf(table, "  %s health [URL]\texit 0 if the running %[1]s is ready, or if URL answers 200\n\nSettings:\n", name)
	for _, v := range settings.Variables(spec) {
		if v.Default != "" {
			v.Help += " (default " + v.Default + ")"
		}
		fmt.Fprintf(table, "  %s\t%s\n", v.Name, v.Help)
	}
	return table.Flush()
}
