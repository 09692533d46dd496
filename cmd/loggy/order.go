package main

import (
	"errors"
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
	addJSONShortcut(cmd, &asJSON)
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
		switch {
		case shiviz:
			progress := startProgress(cmd, "writing")
			defer progress.stop()
			err = logfile.WriteShiViz(afterProgress{cmd.OutOrStdout(), progress}, h, render.Safe)
		case format == render.JSON:
			err = printAll(cmd, format, h.Ordered(), h.Len())
		default:
			err = printAll(cmd, format, h.Completed(), h.Len())
		}
		if err == nil && h.Cyclic() {
			return errNo
		}
		return err
	}
	return cmd
}
