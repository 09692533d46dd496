package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/render"
	"github.com/loggy/loggy/internal/settings"
)

// liveFlags are the settings of a command that prints a logger's ordered log.
type liveFlags struct {
	settings.Logger
	json bool
}

// add gives cmd the flags for the rule and the output, and the named settings.
func (f *liveFlags) add(cmd *cobra.Command, more ...string) {
	addSettings(cmd, &f.Logger, append([]string{"clock", "format", "level"}, more...)...)
	addJSONShortcut(cmd, &f.json)
}

// addJSONShortcut gives --json to a command that has --format.
func addJSONShortcut(cmd *cobra.Command, into *bool) {
	cmd.Flags().BoolVar(into, "json", false, "print JSON Lines, as --format json does")
	cmd.PreRunE = func(cmd *cobra.Command, _ []string) error {
		if format := cmd.Flag("format"); *into && format.Changed && !strings.EqualFold(format.Value.String(), "json") {
			return wrongUse(cmd, errors.New("give --json or --format, not both"))
		}
		return nil
	}
}

func (f *liveFlags) renderOptions(cmd *cobra.Command) render.Options {
	options := render.Options{Format: f.Format, Level: f.Level, Clock: f.Clock.String(), Colour: render.Colour(cmd.OutOrStdout())}
	if f.json {
		options.Format = render.JSON
	}
	return options
}

// noteHidden explains entries that are absent although nobody asked for that.
func (f *liveFlags) noteHidden(cmd *cobra.Command, printer *render.Printer) {
	if printer.Hidden() > 0 && f.Level.String() == "" {
		fmt.Fprintf(cmd.ErrOrStderr(), "loggy: debug entries not shown: %d; --level debug shows them\n", printer.Hidden())
	}
}

// newLog returns where a command's parts put their own messages: standard
// error, as sentences rather than as a log, which they would be mistaken for.
func newLog(cmd *cobra.Command, least slog.Level) *slog.Logger {
	return slog.New(messageHandler{w: cmd.ErrOrStderr(), least: least})
}

type messageHandler struct {
	w     io.Writer
	least slog.Level
	attrs []string
}

func (h messageHandler) Enabled(_ context.Context, level slog.Level) bool { return level >= h.least }

func (h messageHandler) Handle(_ context.Context, r slog.Record) error {
	line := r.Message
	if r.Level >= slog.LevelWarn {
		line = "warning: " + line
	}
	for attr := range r.Attrs {
		h = h.with(attr)
	}
	if len(h.attrs) > 0 {
		line += " (" + strings.Join(h.attrs, "; ") + ")"
	}
	_, err := fmt.Fprintln(h.w, "loggy:", render.Safe(line))
	return err
}

func (h messageHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	for _, attr := range attrs {
		h = h.with(attr)
	}
	return h
}

func (h messageHandler) with(attr slog.Attr) messageHandler {
	h.attrs = append(slices.Clip(h.attrs), attr.Key+": "+attr.Value.Resolve().String())
	return h
}

func (h messageHandler) WithGroup(string) slog.Handler { return h }
