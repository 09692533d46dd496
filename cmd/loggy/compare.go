package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/loggy/loggy/internal/compare"
	"github.com/loggy/loggy/internal/service"
	"github.com/loggy/loggy/internal/settings"
)

type rowWriter func(io.Writer, []compare.Row) error

var rowWriters = map[string]rowWriter{
	".svg": compare.WritePlot, ".csv": compare.WriteCSV, ".json": compare.WriteJSON, ".jsonl": compare.WriteJSON, ".txt": compare.WriteTable,
}

func newCompareCommand() *cobra.Command {
	var (
		s             settings.Worker
		plan          compare.Plan
		asJSON, asCSV bool
		output        string
	)
	workers, runs := settings.Count(4), settings.Count(10)
	cmd := &cobra.Command{
		Use:   "compare",
		Short: "Measure the rules side by side on the same traffic",
		Long: `Compare runs workers against the real hold-back queue under every rule: none;
Lamport with the bounds time < min, <= min and <= min+1; Lamport with
heartbeats, as Loggy's logger has it; and vector.

Time is virtual, so runs take a moment and a seed always gives the same figures.
With --live they run in real time on an embedded broker.

--workers, --sleep and --jitter each take a list with commas between, and every
combination is run.`,
		Example: `  loggy compare --sleep 500ms --jitter 500ms --for 2m --runs 10
  loggy compare --workers 4,16,64,256 -o growth.svg
  loggy compare --sleep 10,100,1s --jitter 10,100,1s --paired --csv
  loggy compare --live`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			plan.Workers, plan.Runs = listOr(plan.Workers, int(workers)), int(runs)
			plan.Sleep, plan.Jitter = listOr(plan.Sleep, s.Sleep.Duration), listOr(plan.Jitter, s.Jitter.Duration)
			plan.LocalRate, plan.BroadcastRate, plan.Seed = float64(s.LocalRate), float64(s.BroadcastRate), s.Seed.OrRandom()
			write := compare.WriteTable
			switch {
			case asJSON && asCSV:
				return wrongUse(cmd, errors.New("give --json or --csv, not both"))
			case asJSON:
				write = compare.WriteJSON
			case asCSV:
				write = compare.WriteCSV
			}
			return runCompare(cmd, plan, write, output)
		},
	}
	addSettings(cmd, &s, "sleep", "jitter", "seed", "local-rate", "broadcast-rate")
	flags := cmd.Flags()
	takeList(flags.Lookup("sleep"), func() { plan.Sleep = append(plan.Sleep, s.Sleep.Duration) })
	takeList(flags.Lookup("jitter"), func() { plan.Jitter = append(plan.Jitter, s.Jitter.Duration) })
	flags.Var(listValue{&workers, func() { plan.Workers = append(plan.Workers, int(workers)) }}, "workers", "number of workers")
	// Unlike a worker, an experiment should come out the same unless told otherwise.
	seed := flags.Lookup("seed")
	seed.Usage, seed.DefValue = "seed of the random choices", "1"
	cobra.CheckErr(s.Seed.Set(seed.DefValue))
	flags.BoolVar(&plan.Paired, "paired", false, "take the first sleep with the first jitter, and so on, not every combination")
	durationVar(cmd, &plan.For, "for", 10*time.Second, "length of each run")
	flags.Var(&runs, "runs", "runs of each combination")
	flags.BoolVar(&plan.Live, "live", false, "run in real time on an embedded broker")
	flags.BoolVar(&asJSON, "json", false, "print a JSON line for each rule")
	flags.BoolVar(&asCSV, "csv", false, "print CSV")
	flags.StringVarP(&output, "output", "o", "", "also write `FILE`: a plot if it ends in .svg, or .csv, .json or .txt")
	return cmd
}

// runCompare refuses all that it can before the runs, which may be long, and
// prints their figures even if the file then cannot be written.
func runCompare(cmd *cobra.Command, plan compare.Plan, write rowWriter, output string) error {
	setups, err := plan.Setups()
	if err != nil {
		return wrongUse(cmd, err)
	}
	writeFile := rowWriters[strings.ToLower(filepath.Ext(output))]
	if output != "" {
		if writeFile == nil {
			return wrongUse(cmd, fmt.Errorf("cannot tell what to write to %q: end its name in .svg, .csv, .json or .txt", output))
		}
		if _, err := os.Stat(filepath.Dir(output)); err != nil {
			return fmt.Errorf("cannot write %q: %w", output, err)
		}
	}

	ctx, stop := service.SignalContext(cmd.Context())
	defer stop()
	bar := progressbar.NewOptions(len(setups)*plan.Runs,
		progressbar.OptionSetWriter(cmd.ErrOrStderr()), progressbar.OptionSetVisibility(isTerminal(cmd.ErrOrStderr())),
		progressbar.OptionSetDescription("runs"), progressbar.OptionShowCount(), progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	rows, err := compare.Run(ctx, plan, func() { _ = bar.Add(1) }) // a bar that cannot be drawn spoils no figure
	_ = bar.Finish()
	if err != nil {
		return err
	}

	printed := write(cmd.OutOrStdout(), rows)
	if i := slices.IndexFunc(rows, compare.Row.Disturbed); i >= 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "loggy: warning: this machine stalled for up to %.1f ms, which is in the figures; "+
			"use a quieter one, or a longer --sleep and --jitter\n", rows[i].StallMS)
	}
	if output != "" {
		var file bytes.Buffer
		if err := writeFile(&file, rows); err != nil {
			return err
		}
		if err := os.WriteFile(output, file.Bytes(), 0o666); err != nil {
			return err
		}
	}
	return printed
}

// listValue lets a flag take values with commas between, or stand several
// times. It calls keep after setting each.
type listValue struct {
	settings.Value
	keep func()
}

func (v listValue) Set(text string) error {
	for item := range strings.SplitSeq(text, ",") {
		if err := v.Value.Set(strings.TrimSpace(item)); err != nil {
			return err
		}
		v.keep()
	}
	return nil
}

func (v listValue) Type() string { return v.Value.Type() + "s" }

// takeList makes a setting's flag a listValue. Its variable still gives one value.
func takeList(flag *pflag.Flag, keep func()) {
	if setting, ok := flag.Value.(settingValue); ok {
		setting.Value = listValue{setting.Value, keep}
		flag.Value = setting
	}
}

func listOr[T any](list []T, only T) []T {
	if len(list) == 0 {
		return []T{only}
	}
	return list
}
