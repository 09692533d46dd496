package compare

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/jedib0t/go-pretty/v6/table"
	"github.com/jedib0t/go-pretty/v6/text"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/sim"
)

// WriteJSON writes a line for each row.
func WriteJSON(w io.Writer, rows []Row) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	for _, r := range rows {
		if err := encoder.Encode(r); err != nil {
			return err
		}
	}
	return nil
}

// WriteCSV writes a header and a line for each row, with the fields of WriteJSON.
func WriteCSV(w io.Writer, rows []Row) error {
	var records [][]string
	for _, r := range rows {
		object, err := json.Marshal(r)
		if err != nil {
			return err
		}
		var header, record []string
		for _, f := range entry.Fields(object) {
			header, record = append(header, f.Key), append(record, f.Text())
		}
		if records == nil {
			records = append(records, header)
		}
		records = append(records, record)
	}
	return csv.NewWriter(w).WriteAll(records)
}

// WriteTable writes a table for each setup.
func WriteTable(w io.Writer, rows []Row) error {
	var tables []string
	for variants := range slices.Chunk(rows, len(sim.Variants())) {
		t := table.NewWriter()
		t.Style().Options = table.OptionsNoBordersAndSeparators
		t.Style().Format.Header = text.FormatDefault
		t.Style().Box.PaddingLeft, t.Style().Box.PaddingRight = "  ", ""
		t.AppendHeader(table.Row{"", "longest", "", "mean", "p99", "early", "stamp"})
		t.AppendHeader(table.Row{"rule", "queue", "range", "wait ms", "wait ms", "entries", "bytes"})
		var columns []table.ColumnConfig
		for number := 2; number <= 7; number++ {
			columns = append(columns, table.ColumnConfig{Number: number, Align: text.AlignRight, AlignHeader: text.AlignRight})
		}
		t.SetColumnConfigs(columns)
		full := 0.0
		for _, r := range variants {
			t.AppendRow(table.Row{
				r.label(), fmt.Sprintf("%.1f", r.MaxQueueMean), fmt.Sprintf("%d-%d", r.MaxQueueMin, r.MaxQueueMax),
				fmt.Sprintf("%.1f", r.WaitMSMean), fmt.Sprintf("%.1f", r.WaitMSP99), r.Early, fmt.Sprintf("%.1f", r.StampBytes),
			})
			full = max(full, r.FullStampBytes)
		}
		first := variants[0]
		tables = append(tables, fmt.Sprintf("%s: %s\n\n%s\n\n  %d entries in all. With the optional full vector a stamp has %.1f bytes.\n",
			describe(first.setup), method(first), t.Render(), first.Entries, full))
	}
	_, err := io.WriteString(w, strings.Join(tables, "\n"))
	return err
}

func describe(s sim.Setup) string {
	return fmt.Sprintf("%d workers, sleep %s, jitter %s", s.Workers, short(s.Sleep), short(s.Jitter))
}

// method says what all rows of a plan have in common.
func method(r Row) string {
	kind, runs := "simulated", "runs"
	if r.Live {
		kind = "live"
	}
	if r.Runs == 1 {
		runs = "run"
	}
	s := fmt.Sprintf("%d %s %s of %s, seed %d", r.Runs, kind, runs, short(r.setup.For), r.Seed)
	if r.LocalRate+r.BroadcastRate > 0 {
		s += fmt.Sprintf(", local rate %g, broadcast rate %g", r.LocalRate, r.BroadcastRate)
	}
	return s
}

func short(d time.Duration) string { return settings.Duration{Duration: d}.String() }
