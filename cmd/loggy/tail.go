package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/render"
	"github.com/loggy/loggy/internal/service"
	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/stream"
)

type tailFlags struct {
	liveFlags
	fromStart, noFollow, rejected bool
	from                          placeValue
	last                          settings.Count
	since                         timeValue
	processes, texts, where       []string
}

func newTailCommand() *cobra.Command {
	var f tailFlags
	cmd := &cobra.Command{
		Use:   "tail",
		Short: "Print the ordered log of a running logger",
		Long: `Print the ordered log from the broker, and follow it through any outage.

It begins at what is written next, or with --no-follow at the start. Text hides
debug entries; --json shows every level unless --level says otherwise. Gaps
pass every filter but --process.`,
		Example: `  loggy tail                                # follow
  loggy tail --last 20                      # the last 20, then follow
  loggy tail --from-start --where order=7   # one request through all services
  loggy tail --since 10m --process 'pay*' --level warn
  loggy tail --no-follow --json > all.jsonl
  loggy tail --rejected --no-follow         # lines that the logger refused`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.add(cmd, connectionFlags...)
	flags := cmd.Flags()
	flags.BoolVar(&f.fromStart, "from-start", false, "begin at the oldest record that is kept")
	flags.Var(&f.from, "from", "begin at the record with this n")
	flags.Var(&f.since, "since", "begin at what was released this long ago (10m) or at this time (15:04, 2026-12-21T10:00:00Z)")
	flags.VarP(&f.last, "last", "n", "begin with this many of the latest records that pass the filters")
	flags.BoolVar(&f.noFollow, "no-follow", false, "stop at the end of the log")
	flags.StringArrayVarP(&f.processes, "process", "p", nil, "only processes or services that match this `glob`; may be repeated")
	flags.StringArrayVar(&f.texts, "grep", nil, "only entries with this `text` in the message or an attribute, in any case")
	flags.StringArrayVar(&f.where, "where", nil, "only entries with this attribute, as `key=value`; may be repeated")
	flags.BoolVar(&f.rejected, "rejected", false, "print the lines that the logger refused, from the oldest, with the reasons")
	return cmd
}

func (f *tailFlags) run(cmd *cobra.Command) error {
	options := f.renderOptions(cmd)
	var err error
	if options.Filter, err = render.NewFilter(f.processes, f.texts, f.where); err != nil {
		return wrongUse(cmd, err)
	}
	if err := f.check(cmd); err != nil {
		return wrongUse(cmd, err)
	}
	log := newLog(cmd, slog.LevelInfo)
	nc, err := f.Dial(settings.AsReader, log)
	if err != nil {
		return err
	}
	defer nc.Close()
	ctx, stop := service.SignalContext(cmd.Context())
	defer stop()
	ctx, unwatch := whileRead(ctx, cmd.OutOrStdout())
	defer unwatch()

	read := stream.ReadOptions{Start: f.start(), Follow: !f.noFollow, Notice: func(notice stream.Notice) {
		if notice.Kind == stream.NoticeNoLog {
			log.Info(notice.String() + f.otherClock(ctx, nc))
		} else {
			log.Warn(notice.String())
		}
	}}
	if read.Start == (stream.Start{}) && !f.rejected && isTerminal(cmd.ErrOrStderr()) {
		log.Info("following from now on; --last 20 or --from-start shows earlier records")
	}
	reader := stream.NewReader(nc, f.Names(), f.Clock.String())
	out := &watchedWriter{Writer: cmd.OutOrStdout()}
	if f.rejected {
		err = reader.ReadRejected(ctx, read, func(r stream.Rejection) error { return printRejection(out, r, options.Format) })
	} else {
		err = f.print(ctx, cmd, reader, read, render.New(out, options))
	}
	switch {
	case err == nil && !read.Follow && !out.written && options.Format != render.Off:
		log.Info(f.whyNothing(cmd))
	case errors.Is(err, stream.ErrNoLog):
		return fmt.Errorf("%w%s", err, f.otherClock(ctx, nc))
	case ctx.Err() != nil && read.Follow, errors.Is(context.Cause(ctx), errUnread):
		return nil // the usual ways to end
	}
	return err
}

// watchedWriter knows whether anything was written.
type watchedWriter struct {
	io.Writer
	written bool
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	w.written = w.written || len(p) > 0
	return w.Writer.Write(p)
}

// whyNothing explains an empty output, which a mistyped filter gives too.
func (f *tailFlags) whyNothing(cmd *cobra.Command) string {
	text := "nothing to show"
	if f.rejected {
		text = "no refused lines"
	}
	if filters := given(cmd, "from", "since", "process", "grep", "where", "level"); len(filters) > 0 {
		text += " with this --" + strings.Join(filters, " and --")
	}
	if f.since.bare {
		text += "; a bare number is milliseconds, so try --since 10m"
	}
	return text
}

// given returns those of the named flags that stood on the command line.
func given(cmd *cobra.Command, names ...string) []string {
	return slices.DeleteFunc(names, func(name string) bool { return !cmd.Flags().Changed(name) })
}

// check refuses flags that contradict each other.
func (f *tailFlags) check(cmd *cobra.Command) error {
	if starts := given(cmd, "from-start", "from", "since", "last"); len(starts) > 1 {
		return fmt.Errorf("--%s and --%s both say where to begin; give one", starts[0], starts[1])
	}
	if others := given(cmd, "from", "last", "process", "grep", "where", "level"); f.rejected && len(others) > 0 {
		return fmt.Errorf("--%s does not apply to --rejected, whose lines are not entries", others[0])
	}
	return nil
}

func (f *tailFlags) start() stream.Start {
	start := stream.Start{N: uint64(f.from), Time: f.since.Time}
	start.Oldest = f.fromStart || (f.noFollow || f.last > 0) && start == stream.Start{}
	return start
}

func (f *tailFlags) print(ctx context.Context, cmd *cobra.Command, reader *stream.Reader, read stream.ReadOptions, printer *render.Printer) error {
	if f.last > 0 {
		n, err := lastShown(ctx, reader, printer, int(f.last))
		if err != nil && !errors.Is(err, stream.ErrNoLog) {
			return err
		}
		if n > 0 {
			read.Start = stream.Start{N: n}
		}
	}
	err := reader.Read(ctx, read, func(batch []entry.Entry) error { return printer.Print(batch...) })
	if err == nil {
		f.noteHidden(cmd, printer)
	}
	return err
}

// lastShown walks back through the log for the n from which printer shows
// count records, or all that it can. It is 0 for an empty log.
func lastShown(ctx context.Context, reader *stream.Reader, printer *render.Printer, count int) (uint64, error) {
	const mostAtOnce = 1 << 16
	extent, err := reader.Extent(ctx)
	if err != nil || extent.Last == 0 {
		return 0, err
	}
	n := extent.Last + 1
	for to, step := extent.Last, uint64(min(count, mostAtOnce)); to >= extent.First; step = min(4*step, mostAtOnce) {
		from := to + 1 - min(step, to+1-extent.First)
		var shown []uint64
		err := reader.Read(ctx, stream.ReadOptions{Start: stream.Start{N: from}, Until: to}, func(batch []entry.Entry) error {
			for _, e := range slices.DeleteFunc(batch, func(e entry.Entry) bool { return !printer.Shows(e) }) {
				shown = append(shown, e.N)
			}
			return nil
		})
		if err != nil {
			return 0, err
		}
		if len(shown) > 0 {
			n = shown[max(len(shown)-count, 0)]
		}
		if count -= len(shown); count <= 0 {
			break
		}
		to = from - 1
	}
	return n, nil
}

// otherClock is a hint for someone who asked for a log that is not there.
func (f *tailFlags) otherClock(ctx context.Context, nc *nats.Conn) string {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for _, clock := range flagChoices["rule"] {
		if _, err := stream.NewReader(nc, f.Names(), clock).Extent(ctx); err == nil && clock != f.Clock.String() {
			return " (there is a log for --clock " + clock + ")"
		}
	}
	return ""
}

func printRejection(w io.Writer, r stream.Rejection, format render.Format) error {
	if format != render.JSON {
		_, err := fmt.Fprintf(w, "%s  %s  %s: %s\n    %s\n",
			r.Time.Local().Format(time.DateTime), render.Safe(r.Subject), render.Safe(r.Reason), render.Safe(r.Error), render.Safe(r.Line))
		return err
	}
	line, err := json.Marshal(r)
	if err != nil {
		return fmt.Errorf("print a rejected line: %w", err)
	}
	return render.New(w, render.Options{Format: render.JSON}).Lines(append(line, '\n'))
}
