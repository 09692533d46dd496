package main

import (
	"errors"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/logfile"
	"github.com/loggy/loggy/internal/render"
)

func newOrderCommand() *cobra.Command {
	var name string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "order FILE...",
		Short: "Merge finished logs in causal order",
		Long: `Merge finished logs into one in which no effect comes before its cause.

A FILE may be a folder, gzipped, or - for standard input. Its format is found
by shape: JSON Lines, GoVector, ShiViz, classic, or Loggy's text, also as saved
from docker compose logs. Concurrent entries keep close to wall-clock order.

A log with holes gets warnings and the best order. One with a cycle has no
causal order: it is printed too, with exit code 1.`,
		Example: `  loggy order client.log server.log
  loggy order logs/ --format shiviz > upload.log
  docker compose logs | loggy order - --json
  loggy order app.log --pattern '(?<host>\w+) (?<clock>{.*}) (?<event>.*)'`,
	}
	in := addInputFlags(cmd)
	cmd.Flags().StringVar(&name, "format", "text", "the output's `format`: text, json, classic or shiviz")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON Lines, as --format json does")
	cmd.MarkFlagsMutuallyExclusive("json", "format")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("format",
		cobra.FixedCompletions([]string{"text", "json", "classic", "shiviz"}, cobra.ShellCompDirectiveNoFileComp)))
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		format, shiviz := formatFor(asJSON), strings.EqualFold(name, "shiviz")
		if !asJSON && !shiviz && (format.Set(name) != nil || format == render.Off) {
			return wrongUse(cmd, errors.New("--format must be text, json, classic or shiviz"))
		}
		h, err := in.load(cmd, paths)
		if err != nil {
			return err
		}
		progress := startProgress(cmd, "ordering")
		defer progress.stop()
		out := afterProgress{cmd.OutOrStdout(), progress}
		if shiviz {
			err = logfile.WriteShiViz(out, h, render.Safe)
		} else {
			err = printAll(cmd.OutOrStdout(), format, h.Ordered(), func(done int) {
				out.makeRoom()
				progress.show("writing", done, h.Len())
			})
		}
		if err == nil && h.Cyclic() {
			return errNo
		}
		return err
	}
	return cmd
}

func formatFor(asJSON bool) render.Format {
	if asJSON {
		return render.JSON
	}
	return render.Text
}

// afterProgress is output that ends the display of progress first, unless it goes to a file.
type afterProgress struct {
	out      io.Writer
	progress *progress
}

func (w afterProgress) makeRoom() {
	if file, ok := w.out.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return
		}
	}
	w.progress.stop() // a pipe's far end may write to the terminal too
}

func (w afterProgress) Write(p []byte) (int, error) {
	w.makeRoom()
	return w.out.Write(p)
}
