package main

import (
	"encoding/json"
	"fmt"
	"io"
	"iter"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/render"
)

func formatFor(asJSON bool) render.Format {
	if asJSON {
		return render.JSON
	}
	return render.Text
}

// filePrinter prints entries of a finished log: all of them, whatever their
// level. Its columns start as wide as those of sample need.
func filePrinter(w io.Writer, format render.Format, sample []entry.Entry) *render.Printer {
	options := render.Options{Format: format, Colour: render.Colour(w)}
	cobra.CheckErr(options.Level.Set("debug"))
	out := &struct{ io.Writer }{io.Discard}
	printer := render.New(out, options)
	_ = printer.Print(sample...) // io.Discard cannot fail
	out.Writer = w
	return printer
}

// printAll prints about total records in batches, and shows its progress.
func printAll(cmd *cobra.Command, format render.Format, records iter.Seq[entry.Entry], total int) error {
	const batchSize = 2048
	progress, w := startProgress(cmd, "ordering"), cmd.OutOrStdout()
	defer progress.stop()
	var printer *render.Printer
	var batch []entry.Entry
	done := 0
	flush := func() error {
		if printer == nil {
			progress.makeRoomFor(w)
			printer = filePrinter(w, format, batch)
		}
		done += len(batch)
		progress.show("writing", done, total)
		err := printer.Print(batch...)
		batch = batch[:0]
		return err
	}
	for e := range records {
		if batch = append(batch, e); len(batch) == batchSize {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	return flush()
}

func printEntries(cmd *cobra.Command, h *history.History, entries []int, format render.Format) error {
	return printAll(cmd, format, func(yield func(entry.Entry) bool) {
		for _, i := range entries {
			if !yield(h.Entry(i)) {
				return
			}
		}
	}, len(entries))
}

// printObject prints a value as one line of JSON that a terminal only shows.
func printObject(out io.Writer, value any) error {
	line, err := json.Marshal(value)
	if err != nil {
		return fmt.Errorf("print the answer: %w", err)
	}
	return render.New(out, render.Options{Format: render.JSON}).Lines(append(line, '\n'))
}

// counted writes "1 entry" or "2 entries".
func counted[N int | uint64](n N, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, many)
}
