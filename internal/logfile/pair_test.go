package logfile_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
)

// classicRun is a log without clocks of four workers. With jitter, each logs
// its send a while after sending, and does nothing else until then.
func classicRun(random *rand.Rand, sends int, jitter bool) string {
	const workers = 4
	var log strings.Builder
	var inbox [workers][]int
	var unlogged [workers]int
	for busy := 0; sends > 0 || busy > 0; {
		switch w := random.IntN(workers); {
		case unlogged[w] > 0:
			fmt.Fprintf(&log, "log: na w%d {sending,{hello,%d}}\n", w, unlogged[w])
			unlogged[w] = 0
			busy--
		case len(inbox[w]) > 0:
			fmt.Fprintf(&log, "log: na w%d {received,{hello,%d}}\n", w, inbox[w][0])
			inbox[w] = inbox[w][1:]
			busy--
		case sends > 0:
			number, to := 1+random.IntN(100), (w+1+random.IntN(workers-1))%workers
			inbox[to] = append(inbox[to], number)
			sends--
			if busy++; jitter {
				unlogged[w] = number
				busy++
			} else {
				fmt.Fprintf(&log, "log: na w%d {sending,{hello,%d}}\n", w, number)
			}
		}
	}
	return log.String()
}

func TestNumbersThatRecurArePaired(t *testing.T) {
	for seed := range uint64(20) {
		jitter := seed%2 == 0
		log := read(t, classicRun(rand.New(rand.NewPCG(seed, 0)), 1000, jitter), logfile.Options{})
		h := history.New(log.Runs[0].Records)
		if flaws := h.Flaws().Findings; len(flaws) > 0 {
			t.Errorf("seed %d: %s", seed, flaws[0].Text())
		}
		if early := h.Check().Count(history.Early); (early > 0) != jitter {
			t.Errorf("seed %d: %d early", seed, early)
		}
	}
}

// With a file for each worker, places say nothing about which send a receive had.
func TestNumbersThatRecurMakeNoCycleAcrossFiles(t *testing.T) {
	for seed := range uint64(12) {
		lines := slices.Collect(strings.Lines(classicRun(rand.New(rand.NewPCG(seed, 0)), 1000, seed%2 == 0)))
		lines = lines[:len(lines)-int(seed%3)*100] // a run may be stopped with sends unlogged
		slices.SortStableFunc(lines, func(a, b string) int { return strings.Compare(strings.Fields(a)[2], strings.Fields(b)[2]) })
		report := history.New(read(t, strings.Join(lines, ""), logfile.Options{}).Runs[0].Records).Flaws()
		if len(report.Findings) > 0 && (seed%3 == 0 || report.Count(history.Cycle) > 0 || report.Missing > 4) {
			t.Errorf("seed %d: %s", seed, report.Findings[0].Text())
		}
	}
}

func TestLamportTimesPairNumbersThatRecurInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var lines []string
	for time := 1; time < 2000; time += 2 {
		from, number := random.IntN(3), random.IntN(5)
		lines = append(lines, fmt.Sprintf("log: %d w%d {sending,{hello,%d}}\n", time, from, number),
			fmt.Sprintf("log: %d w%d {received,{hello,%d}}\n", time+1, (from+1+random.IntN(2))%3, number))
	}
	random.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	if flaws := history.New(read(t, strings.Join(lines, ""), logfile.Options{}).Runs[0].Records).Flaws().Findings; len(flaws) > 0 {
		t.Error(flaws[0].Text())
	}
}
