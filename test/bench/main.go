// Bench measures each of Loggy's speed targets beside its baseline, several
// times, and prints the ratios. With -soak it watches a logger's memory instead.
// Run it from the module's root. All its traffic goes to a broker of its own.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"runtime/pprof"
	"slices"
	"strings"

	"github.com/jedib0t/go-pretty/v6/table"
)

// figures are one round's measurements, by name.
type figures map[string]float64

// target is a ratio of two figures, and what it should be.
type target struct {
	what, figure, baseline, unit string
	must, aim                    float64 // an aim of 0 is none
	atMost                       bool
}

var targets = []target{
	{"broker and logger / relay of the same batches", "logger", "relay", "entries/s", 0.5, 0.8, false},
	{"broker and logger / relay, one entry a message", "logger", "relay-single", "entries/s", 10, 20, false},
	{"from slog calls / relay, one entry a message", "library", "relay-single", "entries/s", 5, 10, false},
	{"idle delay, median / the relay's", "delay", "relay-delay", "µs", 3, 1.5, true},
	{"queue, 1,000,000 held / 1,000 held", "Backlog/1000000", "Backlog/1000", "ns", 3, 1.5, true},
	{"vector queue, 10,000 processes / 4", "Processes/vector-10000", "Processes/vector-4", "ns", 4, 2, true},
	{"Lamport queue, 10,000 processes / 4", "Processes/lamport-10000", "Processes/lamport-4", "ns", 4, 2, true},
	{"sorted list / queue, 10,000 held", "Backlog/textbook", "Backlog/10000", "ns", 1000, 0, false},
	{"log call / slog's JSON handler", "LogCall/loggy", "LogCall/baseline", "ns", 1.5, 1, true},
	{"send and receive, 1,000 processes / 4", "SendReceive/1000", "SendReceive/4", "ns", 1.2, 0, true},
	{"stamp with 1,000 processes / 64 bytes", "SendReceive/1000 stamp-bytes", "stamp-limit", "bytes", 1, 0, true},
	{"memory for a held entry / its line", "Memory held-bytes", "Memory line-bytes", "bytes", 2, 1.3, true},
}

func main() {
	rounds := flag.Int("rounds", 5, "how often to measure each figure")
	only := flag.String("only", "", "measure just these, of: throughput, delay, queue, library")
	profile := flag.String("cpuprofile", "", "write a CPU profile of this process, broker included")
	soakFor := flag.Duration("soak", 0, "run a logger for this long and watch its memory")
	rate := flag.Int("rate", 0, "entries a second for -soak (default half of what the logger can take)")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if *soakFor > 0 {
		err = soak(ctx, *soakFor, *rate)
	} else {
		err = profiled(*profile, func() error { return measure(ctx, *rounds, *only) })
	}
	if stop(); err != nil {
		log.Fatal(err)
	}
}

func profiled(path string, job func() error) error {
	if path == "" {
		return job()
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if err := pprof.StartCPUProfile(file); err != nil {
		return err
	}
	defer pprof.StopCPUProfile()
	return job()
}

func measure(ctx context.Context, rounds int, only string) error {
	var all []figures
	for round := range rounds {
		f := figures{"stamp-limit": 64}
		for _, part := range []struct {
			name string
			run  func(context.Context, figures) error
		}{
			{"throughput", throughput},
			{"delay", delay},
			{"queue", benchmarks("./internal/holdback", "Backlog|Processes|Memory")},
			{"library", benchmarks("./causal", "LogCall|SendReceive")},
		} {
			if only != "" && !strings.Contains(only, part.name) {
				continue
			}
			log.Printf("round %d of %d: %s", round+1, rounds, part.name)
			if err := part.run(ctx, f); err != nil {
				return fmt.Errorf("%s: %w", part.name, err)
			}
		}
		all = append(all, f)
	}
	report(all)
	return nil
}

func report(all []figures) {
	t := table.NewWriter()
	t.AppendHeader(table.Row{"what", "ratio", "range", "must", "aim", "verdict", "figures"})
	for _, target := range targets {
		var ratios, values, baselines []float64
		for _, f := range all {
			if value, baseline := f[target.figure], f[target.baseline]; value > 0 && baseline > 0 {
				ratios, values, baselines = append(ratios, value/baseline), append(values, value), append(baselines, baseline)
			}
		}
		if ratios == nil {
			t.AppendRow(table.Row{target.what, "", "", "", "", "not run", ""})
			continue
		}
		t.AppendRow(table.Row{
			target.what, fmt.Sprintf("%.2f", median(ratios)), fmt.Sprintf("%.2f to %.2f", slices.Min(ratios), slices.Max(ratios)),
			target.bound(target.must), target.bound(target.aim), target.verdict(median(ratios)),
			fmt.Sprintf("%.0f / %.0f %s", median(values), median(baselines), target.unit),
		})
	}
	fmt.Println(t.Render())
}

func (t target) bound(limit float64) string {
	switch {
	case limit == 0:
		return ""
	case t.atMost:
		return fmt.Sprint("≤ ", limit)
	}
	return fmt.Sprint("≥ ", limit)
}

func (t target) verdict(ratio float64) string {
	meets := func(limit float64) bool { return t.atMost && ratio <= limit || !t.atMost && ratio >= limit }
	switch {
	case !meets(t.must):
		return "MISSED"
	case t.aim > 0 && !meets(t.aim):
		return "met, short of the aim"
	}
	return "met"
}

func median(values []float64) float64 {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
