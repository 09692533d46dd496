package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
	"github.com/loggy/loggy/internal/render"
	"github.com/loggy/loggy/internal/scenario"
)

// maxTableCounts bounds a table's events times its processes: each event shows a count for each.
const maxTableCounts = 10_000_000

func newStampCommand() *cobra.Command {
	var asJSON, long bool
	cmd := &cobra.Command{
		Use:   "stamp [SCENARIO]",
		Short: "Work out Lamport and vector times for a scenario",
		Long: `Work out the Lamport and vector times of a scenario: a file with a row for each
process. A row has a number for each event: 0, or the event whose message it
receives. 13 is process 1's third event; past nine, write 2.13.

  P1: 0 0 0 0 23
  P2: 0 13 0

Or it says the same in words. Many may receive one message.

  P1: local, local, send a, local, receive b
  P2: local, receive a, send b

With no file, on a terminal, it asks. The other commands read scenarios too.`,
		Example: `  loggy stamp
  loggy stamp lab.txt
  loggy stamp lab.txt --json | loggy relate - P1:4 P2:3`,
		Args: cobra.MaximumNArgs(1),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print entries as JSON Lines, in causal order")
	cmd.Flags().BoolVar(&long, "long", false, "give each event a row of its own")
	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		records, err := readScenario(cmd, paths)
		if err != nil {
			return err
		}
		h := history.New(records)
		if asJSON {
			return printStamped(cmd, h)
		}
		return printStampTable(cmd.OutOrStdout(), h, long)
	}
	return cmd
}

func readScenario(cmd *cobra.Command, paths []string) ([]history.Record, error) {
	if len(paths) == 0 && typing(cmd) {
		s, err := scenario.Ask(cmd.InOrStdin(), cmd.ErrOrStderr())
		return s.Records, err
	}
	in := inputFlags{options: logfile.Options{Scenario: true}, all: true}
	log, err := in.read(cmd, paths)
	if err != nil {
		return nil, err
	}
	if len(log.Runs) > 1 {
		return nil, errors.New("the file has several scenarios, each under === name ===; stamp takes one")
	}
	return log.Runs[0].Records, nil
}

// printStamped leaves out a vector that would not fit an entry; its cause says the same.
func printStamped(cmd *cobra.Command, h *history.History) error {
	names := h.Processes()
	if len(names) > entry.MaxVector {
		return printEntries(cmd, h, h.Order(), render.JSON)
	}
	return printAll(cmd, render.JSON, func(yield func(entry.Entry) bool) {
		for i, vector := range h.Vectors(h.Order()) {
			e := h.Entry(i)
			full := e
			for p, count := range vector {
				if count > 0 {
					full.Vector = append(full.Vector, entry.ID{Process: names[p], Seq: uint64(count)})
				}
			}
			if full = entry.Compose(full, e.Body()); len(full.Line) <= entry.MaxLine {
				e = full
			}
			if !yield(e) {
				return
			}
		}
	}, h.Len())
}

// printStampTable keeps the scenario's order of processes, in its rows and in its vectors.
func printStampTable(w io.Writer, h *history.History, long bool) error {
	sorted := h.Processes()
	if h.Len()*len(sorted) > maxTableCounts {
		return fmt.Errorf("a table of %d events and %d processes would have more than %d counts; use --json", h.Len(), len(sorted), maxTableCounts)
	}
	var names []string
	var rows [][]int
	for i := range h.Len() {
		if r := h.Record(i); r.Seq == 1 {
			names, rows = append(names, render.Safe(r.Process)), append(rows, nil)
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], i)
	}
	columns := make([]int, len(rows))
	for at, row := range rows {
		columns[at] = slices.Index(sorted, h.Record(row[0]).Process)
	}
	vectors, counts := make([]string, h.Len()), make([]string, len(columns))
	for i, vector := range h.Vectors(h.Order()) {
		for at, column := range columns {
			counts[at] = strconv.Itoa(int(vector[column]))
		}
		vectors[i] = "(" + strings.Join(counts, ",") + ")"
	}

	t := table.NewWriter()
	t.SetStyle(table.Style{Box: table.BoxStyle{PaddingRight: "   "}})
	t.SuppressTrailingSpaces()
	heading := "vector (" + strings.Join(names, ",") + ")"
	if long {
		t.AppendHeader(table.Row{"entry", "event", "from", "Lamport", heading})
	} else {
		t.AppendHeader(table.Row{"process", "Lamport", heading})
	}
	for at, row := range rows {
		var times []string
		for _, i := range row {
			e, from := h.Entry(i), ""
			if times = append(times, fmt.Sprint(e.Lamport)); e.Cause.Seq > 0 {
				from = render.Safe(e.Cause.String())
			}
			if long {
				t.AppendRow(table.Row{render.Safe(e.String()), render.Safe(e.Body().Msg), from, times[len(times)-1], vectors[i]})
			}
		}
		if !long {
			t.AppendRow(table.Row{names[at], strings.Join(times, " "), strings.Join(vectors[row[0]:row[0]+len(row)], " ")})
		}
	}
	if _, err := fmt.Fprintln(w, t.Render()); err != nil {
		return fmt.Errorf("print the table: %w", err)
	}
	return nil
}
