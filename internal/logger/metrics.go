package logger

import (
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// metric is one family of a logger's metrics.
type metric struct {
	name, help string
	label      string // its one label beside clock, if any
	values     func(v *view, add func(value float64, label ...string))
}

func plain[T int | int64 | uint64](name, help string, value func(*view) T) metric {
	return metric{name, help, "", func(v *view, add func(float64, ...string)) { add(float64(value(v))) }}
}

var counters = []metric{
	plain("loggy_entries_received_total", "Valid entries read, repeats included.", func(v *view) uint64 { return v.received }),
	plain("loggy_entries_released_total", "Entries put in the ordered log.", func(v *view) uint64 { return v.released }),
	plain("loggy_entries_late_total", "Entries released after their gap.", func(v *view) uint64 { return v.late }),
	plain("loggy_entries_repeated_total", "Exact repeats dropped.", func(v *view) uint64 { return v.repeated }),
	plain("loggy_entries_conflicting_total", "Entries refused because another had their process and seq.",
		func(v *view) uint64 { return v.rejected[slices.Index(reasons[:], conflict)] }),
	plain("loggy_gaps_total", "Gap records put in the ordered log.", func(v *view) uint64 { return v.gaps }),
	plain("loggy_logger_checkpoints_total", "Checkpoints stored.", func(v *view) uint64 { return v.checkpoints }),
	{"loggy_entries_rejected_total", "Lines refused.", "reason", func(v *view, add func(float64, ...string)) {
		for i, reason := range reasons {
			add(float64(v.rejected[i]), string(reason))
		}
	}},
	{"loggy_stream_faults_total", "Losses and damage found in the broker's streams.", "fault", func(v *view, add func(float64, ...string)) {
		for i, name := range faultNames {
			add(float64(v.faults[i]), name)
		}
	}},
}

// gauges describe the queue, so only a leader has them.
var gauges = []metric{
	plain("loggy_holdback_entries", "Entries held back now.", func(v *view) int { return v.held }),
	plain("loggy_holdback_peak_entries", "The most entries held back in the last 15 s.", func(v *view) int { return v.recentPeak(time.Now()) }),
	plain("loggy_holdback_bytes", "Size of the held entries' lines.", func(v *view) int64 { return v.bytes }),
	plain("loggy_processes_live", "Processes heard within the longest wait that have not left.", func(v *view) int { return v.live }),
	plain("loggy_logger_lag_messages", "Messages of the entries stream not yet read.", func(v *view) uint64 { return v.lag }),
	{"loggy_holdback_blocked_entries", "Entries that wait on a process, directly or behind another.", "process", func(v *view, add func(float64, ...string)) {
		for _, b := range v.blocked {
			add(float64(b.Entries), b.Process)
		}
	}},
	{"loggy_logger_clock", "A live process's Lamport time under that rule, and else its released seq.", "process", func(v *view, add func(float64, ...string)) {
		for _, r := range v.clocks {
			add(float64(r.value), r.process)
		}
	}},
}

var (
	leader = metric{name: "loggy_logger_leader", help: "1 while this logger writes the ordered log."}
	waits  = metric{name: "loggy_holdback_wait_seconds", help: "How long released entries were held back."}
)

// collector reads the board at each scrape, so the series of a process go when
// it does.
type collector struct {
	board *board
	descs map[string]*prometheus.Desc
}

func newCollector(b *board, clock string) collector {
	c := collector{b, map[string]*prometheus.Desc{}}
	for _, m := range slices.Concat(counters, gauges, []metric{leader, waits}) {
		var labels []string
		if m.label != "" {
			labels = []string{m.label}
		}
		c.descs[m.name] = prometheus.NewDesc(m.name, m.help, labels, prometheus.Labels{"clock": clock})
	}
	return c
}

func (c collector) Describe(out chan<- *prometheus.Desc) {
	for _, desc := range c.descs {
		out <- desc
	}
}

func (c collector) Collect(out chan<- prometheus.Metric) {
	v := c.board.get()
	collect := func(metrics []metric, kind prometheus.ValueType) {
		for _, m := range metrics {
			m.values(&v, func(value float64, label ...string) {
				if sample, err := prometheus.NewConstMetric(c.descs[m.name], kind, value, label...); err == nil {
					out <- sample
				}
			})
		}
	}
	collect(counters, prometheus.CounterValue)
	leading := 0.0
	if v.leading {
		leading = 1
		collect(gauges, prometheus.GaugeValue)
	}
	out <- prometheus.MustNewConstMetric(c.descs[leader.name], prometheus.GaugeValue, leading)

	buckets, within := map[float64]uint64{}, uint64(0)
	for i, bound := range waitBuckets {
		within += v.waits[i]
		buckets[bound.Seconds()] = within
	}
	out <- prometheus.MustNewConstHistogram(c.descs[waits.name], v.released, v.waited, buckets)
}
