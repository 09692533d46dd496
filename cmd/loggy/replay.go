package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/loggy/loggy/internal/broker"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/render"
	"github.com/loggy/loggy/internal/replay"
	"github.com/loggy/loggy/internal/service"
	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/stream"
)

// replayStall is how long a replay may print nothing before it says why.
const replayStall = 5 * time.Second

type replayFlags struct {
	liveFlags
	delays settings.Worker
}

func newReplayCommand() *cobra.Command {
	var f replayFlags
	cmd := &cobra.Command{
		Use:   "replay FILE...",
		Short: "Push a recorded log through a broker and a logger",
		Long: `Publish a recorded log, each process with its own delays, and print what the
logger releases. To just put files in order, 'loggy order' is quicker.

The broker and the logger are its own. Only --nats-url on the command line sends
the log to a running broker, where its processes get a fresh suffix.`,
		Example: `  loggy replay run.log --json
  loggy replay run.log --clock none --jitter 0        # as in the file, early entries marked
  loggy replay run.log --nats-url nats://127.0.0.1:4222`,
	}
	in := addInputFlags(cmd)
	f.add(cmd, append([]string{"max-wait"}, connectionFlags...)...)
	addSettings(cmd, &f.delays, "jitter", "seed")
	flags := cmd.Flags()
	flags.Lookup("jitter").Usage = "longest delay of an entry; 0 publishes in the order of the files"
	flags.Lookup("nats-url").Usage = "send the log to this broker, and read it from its logger"
	flags.Lookup("nats-url").DefValue = ""
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		h, err := in.load(cmd, args)
		if err != nil {
			return err
		}
		return f.run(cmd, h)
	}
	return cmd
}

func (f *replayFlags) run(cmd *cobra.Command, h *history.History) error {
	log, remote := newLog(cmd, slog.LevelWarn), cmd.Flags().Changed("nats-url")
	config := replay.Config{Jitter: f.delays.Jitter.Duration, Seed: f.delays.Seed.OrRandom()}
	if remote {
		config.Suffix = strings.ToLower(rand.Text()[:8])
	}
	entries := make([]entry.Entry, h.Len())
	for i := range entries {
		entries[i] = h.Entry(i)
	}
	r, err := replay.New(entries, config)
	switch {
	case err != nil:
		return err
	case r.Entries() == 0:
		return errors.New("the log has no entries to replay")
	case r.Contested() > 0:
		log.Warn(fmt.Sprintf("entries left out because an earlier one has their process and seq: %d; 'loggy check' lists them", r.Contested()))
	}
	if h.LamportOnly() && f.Clock.Rule == holdback.Vector {
		log.Warn("the log names no causes, so only its Lamport times can order it: use --clock lamport")
	}
	ctx, stop := service.SignalContext(cmd.Context())
	defer stop()
	if remote {
		return f.play(ctx, cmd, r, f.Connection)
	}

	l, err := startLocal(broker.Config{Log: log}, settings.Connection{Namespace: f.Namespace})
	if err != nil {
		return err
	}
	defer l.close()
	// The whole log is in memory already, so no limit should cut it.
	if err := l.addLogger(logger.Config{
		Rule: f.Clock.Rule, MaxWait: f.MaxWait.Duration + config.Jitter,
		MaxHeldBytes: 1 << 40, MaxProcesses: math.MaxInt32, StreamMaxBytes: 1 << 40,
	}); err != nil {
		return err
	}
	return l.run(ctx, func(running context.Context) error {
		ctx, cancel := whileBoth(ctx, running)
		defer cancel()
		return f.play(ctx, cmd, r, l.connection)
	})
}

// play publishes r and prints it as it comes out. Writing and reading have a
// connection each, since their replies come on different subjects.
func (f *replayFlags) play(ctx context.Context, cmd *cobra.Command, r *replay.Replay, connection settings.Connection) error {
	log := newLog(cmd, slog.LevelInfo)
	writing, err := connection.Dial(settings.AsWriter, log)
	if err != nil {
		return err
	}
	defer writing.Close()
	reading, err := connection.Dial(settings.AsReader, nil)
	if err != nil {
		return err
	}
	defer reading.Close()
	reader := stream.NewReader(reading, connection.Names(), f.Clock.String())
	extent, err := reader.Extent(ctx)
	if errors.Is(err, nats.ErrPermissionViolation) {
		if err = r.Publish(ctx, writing, connection.Names()); err == nil {
			log.Info(fmt.Sprintf("published %d entries; this user may not read the log, so use 'loggy tail' as one who may", r.Entries()))
		}
		return err
	}
	if err != nil {
		return err
	}

	count, options := newTally(), f.renderOptions(cmd)
	options.Early = count.isEarly
	printer := render.New(cmd.OutOrStdout(), options)
	patience := f.delays.Jitter.Duration + replayStall
	stalled := time.AfterFunc(patience, func() {
		log.Info("still waiting for the logger: it may be down, or waiting out --max-wait for entries that are each other's causes")
	})
	defer stalled.Stop()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return r.Publish(ctx, writing, connection.Names()) })
	group.Go(func() error {
		return r.Collect(ctx, reader, extent.Last, func(n stream.Notice) { log.Warn(n.String()) }, func(batch []entry.Entry) error {
			if len(batch) > 0 && stalled.Stop() {
				defer stalled.Reset(patience)
			}
			return printer.Print(batch...)
		})
	})
	if err := group.Wait(); err != nil {
		return err
	}
	f.noteHidden(cmd, printer)
	fmt.Fprintf(cmd.ErrOrStderr(), "entries: %d, early entries: %d, gaps: %d\n", count.entries, count.early, count.gaps)
	return nil
}
