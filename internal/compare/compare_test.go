package compare

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/loggy/loggy/internal/sim"
)

const ms = time.Millisecond

func small() Plan {
	return Plan{Workers: []int{4}, Sleep: []time.Duration{50 * ms}, Jitter: []time.Duration{50 * ms}, For: time.Second, Runs: 3, Seed: 1}
}

func mustRun(t *testing.T, p Plan) []Row {
	t.Helper()
	done := 0
	rows, err := Run(t.Context(), p, func() { done++ })
	if err != nil {
		t.Fatal(err)
	}
	if want := len(rows) / len(sim.Variants()) * p.Runs; done != want {
		t.Errorf("progress came to %d of %d", done, want)
	}
	return rows
}

func TestSetups(t *testing.T) {
	for want, change := range map[string]func(*Plan){
		"4/1ms/0s 4/1ms/3ms 4/2ms/0s 4/2ms/3ms ": func(p *Plan) { p.Sleep, p.Jitter = []time.Duration{ms, 2 * ms}, []time.Duration{0, 3 * ms} },
		"2/1ms/0s 2/2ms/3ms 3/1ms/0s 3/2ms/3ms ": func(p *Plan) {
			p.Workers, p.Sleep, p.Jitter, p.Paired = []int{2, 3}, []time.Duration{ms, 2 * ms}, []time.Duration{0, 3 * ms}, true
		},
		"runs is 0":        func(p *Plan) { p.Runs = 0 },
		"a run is 0s long": func(p *Plan) { p.For = 0 },
		"workers is 1;":    func(p *Plan) { p.Workers = []int{4, 1} },
		"workers is 1025":  func(p *Plan) { p.Workers = []int{1025} },
		"sleep is 0s":      func(p *Plan) { p.Sleep = []time.Duration{0} },
		"cannot pair 2":    func(p *Plan) { p.Sleep, p.Paired = []time.Duration{ms, ms}, true },
		"1001 experiments": func(p *Plan) { p.Workers = make([]int, 1001) },
		"fewer or shorter": func(p *Plan) { p.For, p.Runs = maxFor, 100 },
		"or simulate it":   func(p *Plan) { p.Workers, p.Live = []int{1000}, true },
	} {
		p := small()
		change(&p)
		setups, err := p.Setups()
		got := fmt.Sprint(err)
		for _, s := range setups {
			got += fmt.Sprintf("%d/%v/%v ", s.Workers, s.Sleep, s.Jitter)
		}
		if !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestARowSumsUpItsRuns(t *testing.T) {
	p := small()
	p.Runs = 2
	sum := newSum(p, sim.Setup{})
	for _, figure := range []int{3, 6} {
		result := sim.NewResult(sim.Setup{})
		for _, m := range result.Meters {
			m.Entries, m.Early, m.MaxQueue = 10*figure, figure, figure
		}
		sum.add(result)
	}
	for _, r := range sum.rows() {
		if got := fmt.Sprint(r.Entries, r.Early, r.MaxQueueMean, r.MaxQueueMin, r.MaxQueueMax); got != "90 9 4.5 3 6" {
			t.Errorf("%s: got %s", r.label(), got)
		}
	}
}

func TestOnlyTheFullVectorGrowsWithTheWorkers(t *testing.T) {
	p := small()
	p.Workers = []int{4, 64}
	rows := mustRun(t, p)
	few, many := rows[len(rows)/2-1], rows[len(rows)-1]
	if few.StampBytes < float64(len("john:1:1")) || many.StampBytes > 1.3*few.StampBytes || many.FullStampBytes < 5*few.FullStampBytes {
		t.Errorf("stamps go from %v to %v bytes, and full ones from %v to %v", few.StampBytes, many.StampBytes, few.FullStampBytes, many.FullStampBytes)
	}
}

func TestCSVHasTheFieldsOfJSON(t *testing.T) {
	var out bytes.Buffer
	rows := mustRun(t, small())
	if err := WriteCSV(&out, rows); err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(&out).ReadAll()
	if err != nil || len(records) != 1+len(rows) {
		t.Fatal(len(records), err)
	}
	got := map[string]string{}
	for i, name := range records[0] {
		got[name] = records[3][i]
	}
	if got["clock"] != "lamport" || got["rule"] != "<= min" || got["max_queue_mean"] != fmt.Sprint(rows[2].MaxQueueMean) {
		t.Errorf("the third row is %v", got)
	}
}

func TestPlotsOfEveryShape(t *testing.T) {
	for want, change := range map[string]func(*Plan){
		"4 workers, sleep 50ms, jitter 50ms": func(*Plan) {},
		"workers, log scale":                 func(p *Plan) { p.Workers = []int{32, 2, 4} },
		"jitter (ms)":                        func(p *Plan) { p.Jitter = []time.Duration{0, 100 * ms} },
		"sleep and jitter (ms)": func(p *Plan) {
			p.Sleep, p.Jitter, p.Paired = []time.Duration{10 * ms, 20 * ms}, []time.Duration{10 * ms, 20 * ms}, true
		},
		"3 workers, jitter 50ms":  func(p *Plan) { p.Workers, p.Sleep = []int{2, 3}, []time.Duration{10 * ms, 20 * ms, 30 * ms} },
		"longest queue (entries)": func(p *Plan) { p.For, p.Workers = ms, []int{4, 4} }, // nothing happens, twice
	} {
		p := small()
		change(&p)
		var svg bytes.Buffer
		if err := WritePlot(&svg, mustRun(t, p)); err != nil {
			t.Fatal(err)
		}
		if strings.Contains(svg.String(), "NaN") || strings.Contains(svg.String(), "Inf") {
			t.Errorf("%s: a point is nowhere", want)
		}
		texts := map[string]bool{}
		for decoder := xml.NewDecoder(&svg); ; {
			token, err := decoder.Token()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				t.Fatal(err)
			}
			if text, ok := token.(xml.CharData); ok {
				texts[string(text)] = true
			}
		}
		if !texts[want] || !texts["lamport <= min+1"] {
			t.Errorf("%q or the key is not among %v", want, texts)
		}
	}
}

func TestACancelledPlanGivesNoRows(t *testing.T) {
	for _, live := range []bool{false, true} {
		p := small()
		p.For, p.Live = 100*time.Hour, live
		ctx, cancel := context.WithTimeout(t.Context(), 300*ms)
		if rows, err := Run(ctx, p, func() {}); rows != nil || !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("live %v: got %d rows and %v", live, len(rows), err)
		}
		cancel()
	}
}
