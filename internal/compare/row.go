package compare

import (
	"math"
	"time"

	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/sim"
)

// Row is one variant's figures over all runs of one setup. Its JSON names are
// also the columns of the CSV.
type Row struct {
	Clock         string  `json:"clock"`
	Rule          string  `json:"rule"`
	Workers       int     `json:"workers"`
	SleepMS       float64 `json:"sleep_ms"`
	JitterMS      float64 `json:"jitter_ms"`
	LocalRate     float64 `json:"local_rate"`
	BroadcastRate float64 `json:"broadcast_rate"`
	ForMS         float64 `json:"for_ms"`
	Runs          int     `json:"runs"`
	Seed          uint64  `json:"seed"`
	Live          bool    `json:"live"`

	Entries      int     `json:"entries"` // of all runs together, as is Early
	Early        int     `json:"early"`
	MaxQueueMean float64 `json:"max_queue_mean"`
	MaxQueueMin  int     `json:"max_queue_min"`
	MaxQueueMax  int     `json:"max_queue_max"`
	WaitMSMean   float64 `json:"wait_ms_mean"`
	WaitMSP99    float64 `json:"wait_ms_p99"`

	StampBytes     float64 `json:"stamp_bytes"`      // of the stamp that the rule needs
	FullStampBytes float64 `json:"full_stamp_bytes"` // under the vector rule, with the optional full vector

	StallMS float64 `json:"stall_ms"` // of live runs: the longest that the machine left a timer waiting

	setup sim.Setup
}

// Disturbed says whether a stall was long beside the delays that were to be
// measured.
func (r Row) Disturbed() bool { return r.StallMS > (r.SleepMS+r.JitterMS)/10 }

// label names the row's variant for people.
func (r Row) label() string {
	if r.Clock == r.Rule {
		return r.Rule
	}
	return r.Clock + " " + r.Rule
}

// sum gathers the runs of one setup. It adds whole numbers only, so the order
// in which runs end changes no figure.
type sum struct {
	variants []variantSum
	stamps   sim.Stamps
	stall    time.Duration
}

type variantSum struct {
	Row
	rule   holdback.Rule
	queues int
	waits  sim.Waits
}

func newSum(p Plan, s sim.Setup) *sum {
	var total sum
	for _, v := range sim.Variants() {
		total.variants = append(total.variants, variantSum{rule: v.Rule, Row: Row{
			Clock: v.Rule.String(), Rule: v.Name, Workers: s.Workers, SleepMS: millis(s.Sleep), JitterMS: millis(s.Jitter),
			LocalRate: s.LocalRate, BroadcastRate: s.BroadcastRate, ForMS: millis(s.For),
			Runs: p.Runs, Seed: p.Seed, Live: p.Live, MaxQueueMin: math.MaxInt, setup: s,
		}})
	}
	return &total
}

func (s *sum) add(result sim.Result) {
	s.stamps.Merge(result.Stamps)
	for i, m := range result.Meters {
		v := &s.variants[i]
		v.Entries += m.Entries
		v.Early += m.Early
		v.queues += m.MaxQueue
		v.MaxQueueMin, v.MaxQueueMax = min(v.MaxQueueMin, m.MaxQueue), max(v.MaxQueueMax, m.MaxQueue)
		v.waits.Merge(m.Waits)
	}
}

func (s *sum) rows() []Row {
	plain, full := s.stamps.Mean()
	rows := make([]Row, len(s.variants))
	for i, v := range s.variants {
		v.MaxQueueMean = round(float64(v.queues) / float64(v.Runs))
		v.WaitMSMean, v.WaitMSP99 = millis(v.waits.Mean()), millis(v.waits.Percentile(99))
		v.StallMS = millis(s.stall)
		if v.rule != holdback.None {
			v.StampBytes = round(plain)
		}
		if v.rule == holdback.Vector {
			v.FullStampBytes = round(full)
		}
		rows[i] = v.Row
	}
	return rows
}

func millis(d time.Duration) float64 { return round(float64(d) / float64(time.Millisecond)) }

func round(x float64) float64 { return math.Round(x*1000) / 1000 }
