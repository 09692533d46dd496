//go:build e2e

package compare

import (
	"math"
	"testing"
	"time"
)

// A live run follows its simulated twin until real timing tips a choice the
// other way, and is from then on another sample. The delays are long, so that
// a busy machine adds little to them.
func TestLiveAgreesWithTheSimulator(t *testing.T) {
	p := Plan{Workers: []int{4}, Sleep: []time.Duration{2 * time.Second}, Jitter: []time.Duration{2 * time.Second}, For: 30 * time.Second, Runs: 100, Seed: 1}
	simulated := mustRun(t, p)
	p.Live = true
	for i, live := range mustRun(t, p) {
		for name, figure := range map[string]func(Row) float64{
			"entries":        func(r Row) float64 { return float64(r.Entries) },
			"early entries":  func(r Row) float64 { return float64(r.Early) },
			"longest queue":  func(r Row) float64 { return r.MaxQueueMean },
			"mean wait":      func(r Row) float64 { return r.WaitMSMean },
			"stamp":          func(r Row) float64 { return r.StampBytes },
			"stamp, in full": func(r Row) float64 { return r.FullStampBytes },
		} {
			if got, want := figure(live), figure(simulated[i]); math.Abs(got-want) > want/10 {
				t.Errorf("%s, %s: %v live and %v simulated; the machine stalled for %v ms", live.label(), name, got, want, live.StallMS)
			}
		}
	}
}
