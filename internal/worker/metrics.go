package worker

import (
	"errors"
	"fmt"

	"github.com/prometheus/client_golang/prometheus"
)

// register exports the worker's own clock only: a full vector from each of N
// workers would be N² series.
func (w *worker) register(r prometheus.Registerer) error {
	labels := prometheus.Labels{"process": w.process.Name()}
	err := errors.Join(
		r.Register(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "loggy_worker_lamport_time", Help: "The worker's Lamport time.", ConstLabels: labels,
		}, func() float64 { return float64(w.hook.Lamport()) })),
		r.Register(prometheus.NewCounterFunc(prometheus.CounterOpts{
			Name: "loggy_worker_messages_sent_total", Help: "Messages sent to peers; a broadcast counts once for each.", ConstLabels: labels,
		}, func() float64 { return float64(w.sent.Load()) })),
		r.Register(prometheus.NewCounterFunc(prometheus.CounterOpts{
			Name: "loggy_worker_messages_received_total", Help: "Messages received from peers.", ConstLabels: labels,
		}, func() float64 { return float64(w.received.Load()) })),
	)
	if err != nil {
		return fmt.Errorf("register metrics: %w", err)
	}
	return nil
}
