package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/chatter"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/naive"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const ms = time.Millisecond

func classic(delay, length time.Duration) Setup {
	return Setup{Habits: chatter.Habits{Sleep: delay, Jitter: delay}, Workers: 4, For: length}
}

func run(t testing.TB, setup Setup, seed uint64) Result {
	t.Helper()
	result, err := Run(t.Context(), setup, seed, 10*ms)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// The figures are those of a discrete-event model that shares no code with this one.
func TestAgreesWithTheModel(t *testing.T) {
	const runs = 200
	rules := []string{"< min", "<= min", "<= min+1", "vector"}
	for _, c := range []struct {
		setup         Setup
		queue, waitMS []float64
	}{
		{classic(500*ms, 10*time.Second), []float64{23.4, 20.5, 19.0, 6.2}, []float64{723, 562, 462, 109}},
		{classic(500*ms, 2*time.Minute), []float64{37.8, 35.4, 34.1, 8.0}, nil},
		{classic(100*ms, 10*time.Second), []float64{29.8, 27.2, 25.6, 7.3}, nil},
		{classic(time.Second, 10*time.Second), []float64{20.9, 18.0, 16.7, 5.5}, nil},
		{classic(5*time.Second, 10*time.Second), []float64{10.8, 8.9, 7.3, 4.5}, nil},
	} {
		queue, waitMS := map[string]float64{}, map[string]float64{}
		for seed := range uint64(runs) {
			for _, m := range run(t, c.setup, seed).Meters {
				queue[m.Name] += float64(m.MaxQueue) / runs
				waitMS[m.Name] += m.Waits.Mean().Seconds() * 1000 / runs
			}
		}
		check := func(what string, got map[string]float64, want []float64) {
			for i, want := range want {
				line := fmt.Sprintf("sleep %v for %v, %s: the %s is %.1f, the model's %.1f", c.setup.Sleep, c.setup.For, rules[i], what, got[rules[i]], want)
				if t.Log(line); math.Abs(got[rules[i]]-want) > want/10 {
					t.Error("that is more than 10% apart")
				}
			}
		}
		check("longest queue", queue, c.queue)
		check("mean wait", waitMS, c.waitMS)
	}
}

func TestTheSeedDecidesARun(t *testing.T) {
	figures := func(seed uint64) (all []string) {
		result := run(t, classic(50*ms, 5*time.Second), seed)
		for _, m := range result.Meters {
			all = append(all, fmt.Sprint(m.Entries, m.Early, m.MaxQueue, m.Waits, result.Stamps))
		}
		return all
	}
	if diff := cmp.Diff(figures(1), figures(1)); diff != "" {
		t.Error(diff)
	}
	if cmp.Equal(figures(1), figures(2)) {
		t.Error("two seeds gave the same run")
	}
}

func anySetup(t *rapid.T) Setup {
	return Setup{
		Workers: rapid.IntRange(1, 9).Draw(t, "workers"),
		For:     time.Duration(rapid.IntRange(1, 300).Draw(t, "for")) * ms,
		Habits: chatter.Habits{
			Sleep:         time.Duration(rapid.IntRange(1, 50).Draw(t, "sleep")) * ms,
			Jitter:        time.Duration(rapid.IntRange(0, 50).Draw(t, "jitter")) * ms,
			LocalRate:     rapid.SampledFrom([]float64{0, 0.3}).Draw(t, "local"),
			BroadcastRate: rapid.SampledFrom([]float64{0, 0.3}).Draw(t, "broadcast"),
		},
	}
}

func TestMetersCountEarlyEntriesAsTheNaiveCheckerDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		setup := anySetup(t)
		m := NewResult(setup).Meters[rapid.IntRange(0, len(Variants())-1).Draw(t, "variant")]
		var log []byte
		var s *system
		s = newSystem(setup, rapid.Uint64().Draw(t, "seed"), func(r record) {
			for _, released := range m.Add(s.now, r.Entry) {
				log = append(released.AppendJSON(log), '\n')
			}
		})
		s.run(t.Context(), setup.For)
		report, err := naive.Check(log)
		if err != nil || report.Early != m.Early || m.Rule != holdback.None && report.Err() != nil {
			t.Fatalf("the meter counts %d early, the checker %d: %v", m.Early, report.Early, errors.Join(err, report.Err()))
		}
		if report.Entries+m.queue.Held() != m.Entries {
			t.Fatalf("of %d entries %d are out and %d held", m.Entries, report.Entries, m.queue.Held())
		}
	})
}

// On the same traffic a looser bound holds no more, and no safe rule holds
// less than the vector rule.
func TestRulesStandInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		result, err := Run(t.Context(), anySetup(t), rapid.Uint64().Draw(t, "seed"), 10*ms)
		if err != nil {
			t.Fatal(err)
		}
		meters := map[string]*Meter{}
		for _, m := range result.Meters {
			if meters[m.Name] = m; m.Entries != result.Meters[0].Entries || m.Rule != holdback.None && m.Early > 0 {
				t.Fatalf("%s had %d entries of %d, %d of them early", m.Name, m.Entries, result.Meters[0].Entries, m.Early)
			}
		}
		for _, pair := range [][2]string{{"none", "vector"}, {"vector", "heartbeats"}, {"vector", "<= min+1"}, {"<= min+1", "<= min"}, {"<= min", "< min"}} {
			if a, b := meters[pair[0]], meters[pair[1]]; a.MaxQueue > b.MaxQueue {
				t.Fatalf("%s held %d, and %s only %d", a.Name, a.MaxQueue, b.Name, b.MaxQueue)
			}
		}
	})
}

func TestWithoutJitterNothingIsEarly(t *testing.T) {
	setup := classic(50*ms, 5*time.Second)
	if none := run(t, setup, 1).Meters[0]; none.Early == 0 {
		t.Error("with jitter, nothing is early either")
	}
	setup.Jitter = 0
	if none := run(t, setup, 1).Meters[0]; none.Early > 0 || none.Entries == 0 {
		t.Errorf("%d of %d entries are early", none.Early, none.Entries)
	}
}

func TestRunStopsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), ms)
	defer cancel()
	if _, err := Run(ctx, classic(ms, 1000*time.Hour), 1, ms); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
}

func TestWaits(t *testing.T) {
	var all, odd Waits
	if all.Mean() != 0 || all.Percentile(99) != 0 {
		t.Error("no waits have a mean or a percentile")
	}
	for i := range 500 {
		all.add(time.Duration(2*i+2) * 1234 * time.Microsecond)
		odd.add(time.Duration(2*i+1) * 1234 * time.Microsecond)
	}
	all.Merge(odd)
	if mean, p99 := all.Mean().Round(time.Microsecond), all.Percentile(99); mean != 617617*time.Microsecond || p99 != 1220*ms {
		t.Errorf("the mean is %v and the 99th percentile %v", mean, p99)
	}
}
