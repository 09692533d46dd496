package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
)

// soak feeds the logger service at a steady rate while processes come and go,
// and prints its memory twenty times.
func soak(ctx context.Context, length time.Duration, rate int) error {
	if rate == 0 {
		top, err := onRig(ctx, loggerRate)
		if err != nil {
			return err
		}
		rate = int(top / 2)
	}
	fmt.Printf("%d entries a second for %v\n", rate, length)
	_, err := onRig(ctx, func(ctx context.Context, r *rig) (float64, error) {
		metrics, err := r.startService(ctx)
		if err != nil {
			return 0, err
		}
		return 0, r.feed(ctx, length, rate, metrics)
	})
	return err
}

// startService runs the logger as a process of its own, so that its memory is
// its own, and returns the address of its metrics.
func (r *rig) startService(ctx context.Context) (string, error) {
	dir, err := os.MkdirTemp("", "loggy-soak")
	if err != nil {
		return "", err
	}
	r.closers = append(r.closers, func() { _ = os.RemoveAll(dir) })
	program := filepath.Join(dir, "logger")
	if out, err := exec.CommandContext(ctx, "go", "build", "-o", program, "./services/logger").CombinedOutput(); err != nil {
		return "", fmt.Errorf("build the logger: %w\n%s", err, out)
	}
	free, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	addr := free.Addr().String()
	_ = free.Close()
	cmd := exec.CommandContext(ctx, program)
	// The limit on processes is low enough to be reached early in the run.
	cmd.Env = []string{"LOGGY_NATS_URL=" + r.URL(), "LOGGY_METRICS_ADDR=" + addr, "LOGGY_FORMAT=off", "LOGGY_MAX_PROCESSES=10000"}
	cmd.Stderr = os.Stderr
	if err := cmd.Start(); err != nil {
		return "", err
	}
	r.closers = append(r.closers, func() {
		_ = cmd.Process.Signal(os.Interrupt)
		_ = cmd.Wait()
	})
	return addr, until(ctx, "the logger to lead", func() bool { return scrape(ctx, addr)["loggy_logger_leader"] == 1 })
}

func (r *rig) feed(ctx context.Context, length time.Duration, rate int, metrics string) error {
	const lifetime, readings = 20, 20
	t, start, sent := newTraffic(batchSize, lifetime), time.Now(), 0
	fmt.Println("elapsed     released  processes  lag  heap MB  resident MB")
	for reading := range readings {
		for time.Since(start) < length/readings*time.Duration(reading+1) && ctx.Err() == nil {
			time.Sleep(time.Until(start.Add(time.Duration(float64(sent) / float64(rate) * float64(time.Second)))))
			for _, m := range t.round() {
				if err := publish(r.js, m.subject, m.data); err != nil {
					return err
				}
			}
			sent += processes * batchSize
		}
		f := scrape(ctx, metrics)
		fmt.Printf("%7v %12.0f %10d %4.0f %8.1f %12.1f\n", time.Since(start).Round(time.Second), f["loggy_entries_released_total"],
			t.born, f["loggy_logger_lag_messages"], f["go_memstats_heap_inuse_bytes"]/1e6, f["process_resident_memory_bytes"]/1e6)
	}
	var f figures
	err := until(ctx, "every entry", func() bool {
		f = scrape(ctx, metrics)
		return f["loggy_entries_released_total"] == float64(sent) || f["loggy_gaps_total"] > 0
	})
	if err != nil {
		return err
	}
	fmt.Printf("%d sent, %.0f released, %.0f gaps\n", sent, f["loggy_entries_released_total"], f["loggy_gaps_total"])
	if f["loggy_gaps_total"] > 0 {
		return errors.New("the log has gaps")
	}
	return nil
}

// scrape returns a service's counters and gauges, or none if it does not answer.
func scrape(ctx context.Context, addr string) figures {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+addr+"/metrics", nil)
	if err != nil {
		return nil
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil
	}
	defer response.Body.Close()
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, _ := parser.TextToMetricFamilies(response.Body)
	f := figures{}
	for name, family := range families {
		for _, m := range family.GetMetric() {
			f[name] += m.GetCounter().GetValue() + m.GetGauge().GetValue()
		}
	}
	return f
}
