package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/broker"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/render"
	"github.com/loggy/loggy/internal/service"
	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/viewer"
	"github.com/loggy/loggy/internal/worker"
)

type demoFlags struct {
	liveFlags
	worker  settings.Worker
	workers settings.Count
	length  time.Duration
}

func newDemoCommand() *cobra.Command {
	f := demoFlags{workers: 4}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a broker, the logger and some chatting workers, and print their log",
		Long: `Run a broker, the logger, the page and some workers in this process, on free
loopback ports. The workers send each other numbers, and log each send only
after a delay, so that a receive often reaches the logger first.

It runs until Ctrl-C, or for as long as --for says, and ends with a summary on
standard error.`,
		Example: `  loggy demo --clock none --for 5s   # the problem: early entries are marked
  loggy demo --for 5s                # the vector rule holds them back
  loggy demo --workers 20 --sleep 50 --jitter 50 --clock lamport`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.add(cmd, "max-wait")
	addSettings(cmd, &f.worker, "sleep", "jitter", "seed", "local-rate", "broadcast-rate")
	cmd.Flags().Var(&f.workers, "workers", fmt.Sprintf("how many workers, from 2 to %d", worker.MaxGroup))
	durationVar(cmd, &f.length, "for", 0, "stop after this long (default: at Ctrl-C)")
	return cmd
}

func (f *demoFlags) run(cmd *cobra.Command) error {
	config := worker.Config{Seed: f.worker.Seed.OrRandom(), Log: newLog(cmd, slog.LevelWarn), Habits: f.worker.Habits()}
	if f.workers < 2 || f.workers > worker.MaxGroup {
		return wrongUse(cmd, fmt.Errorf("--workers must be from 2 to %d: a worker needs another to talk to", worker.MaxGroup))
	}
	if err := config.Habits.Validate(); err != nil {
		return wrongUse(cmd, err)
	}
	ctx, stop := service.SignalContext(cmd.Context())
	defer stop()
	l, err := startLocal(broker.Config{Log: config.Log}, f.Connection)
	if err != nil {
		return err
	}
	defer l.close()

	count, options := newTally(), f.renderOptions(cmd)
	options.Early = count.isEarly
	output := render.New(cmd.OutOrStdout(), options).Lines
	var page string
	if options.Format == render.Text && isTerminal(cmd.OutOrStdout()) && isTerminal(cmd.ErrOrStderr()) {
		output = withReminder(output, func() { fmt.Fprintf(cmd.ErrOrStderr(), "      Watch it at %s\n", page) })
	}
	if err := l.addLogger(logger.Config{Rule: f.Clock.Rule, MaxWait: f.MaxWait.Duration, Output: output}); err != nil {
		return err
	}
	if err := l.addPage(viewer.Config{Addr: "127.0.0.1:0", Clock: f.Clock.String()}); err != nil {
		return err
	}
	page = l.page.URL()
	fmt.Fprintf(cmd.ErrOrStderr(), "%d workers, clock %s, seed %d. Ctrl-C ends it.\nWatch it at %s or with: loggy tail --nats-url %s --clock %[2]s\n\n",
		f.workers, f.Clock, config.Seed, page, l.broker.URL())
	if err := l.run(ctx, func(running context.Context) error { return f.chatter(ctx, running, l, config) }); err != nil {
		return err
	}
	printDemoSummary(cmd.ErrOrStderr(), f.Clock.Rule, count, l.logger.Stats())
	if count.entries == 0 && 0 < f.length && f.length < time.Second {
		fmt.Fprintf(cmd.ErrOrStderr(), "\nNothing was logged in %v. A bare number is milliseconds: try --for 5s.\n", f.length)
	}
	return nil
}

// remindEvery is how often a terminal is told the page's address again. Its
// port is random, and the log scrolls it off the screen within seconds.
const remindEvery = 10 * time.Second

// withReminder calls remind now and then, between two calls of output.
func withReminder(output func(lines []byte) error, remind func()) func([]byte) error {
	last := time.Now()
	return func(lines []byte) error {
		if time.Since(last) >= remindEvery {
			last = time.Now()
			remind()
		}
		return output(lines)
	}
}

// chatter runs the workers, and then waits until all that they logged is out.
func (f *demoFlags) chatter(ctx, running context.Context, l *local, config worker.Config) error {
	nc, err := l.connect(settings.AsWriter)
	if err != nil {
		return err
	}
	ctx, cancel := whileBoth(ctx, running)
	defer cancel()
	if f.length > 0 {
		defer time.AfterFunc(f.length, cancel).Stop()
	}
	if err := worker.RunGroup(ctx, nc, int(f.workers), config); err != nil {
		return err
	}
	return l.logger.Drain(running)
}

func printDemoSummary(w io.Writer, rule holdback.Rule, count *tally, stats logger.Stats) {
	fmt.Fprintf(w, "\nentries:        %d\nearly entries:  %d\nlongest queue:  %d\nmean wait:      %v\n",
		count.entries, count.early, stats.PeakHeld, stats.MeanWait.Round(100*time.Microsecond))
	if count.gaps > 0 {
		fmt.Fprintf(w, "gaps:           %d\nlate entries:   %d\n", count.gaps, stats.Late)
	}
	if rule == holdback.None && count.early > 0 {
		fmt.Fprintln(w, "\nEach of those stands before one of its causes. Try --clock vector.")
	}
}
