//go:build e2e

package stack

import (
	"fmt"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
	"github.com/loggy/loggy/test/rig"
)

// BenchmarkSync measures what NATS_SYNC_INTERVAL=always costs, against the
// broker's own default. One writer sends entries of about 200 bytes and waits
// for each acknowledgement, and the time runs until all are ordered.
func BenchmarkSync(b *testing.B) {
	for _, batch := range []int{1, 256} {
		for _, interval := range []string{"2m", "always"} {
			b.Run(fmt.Sprintf("batch=%d/sync=%s", batch, interval), func(b *testing.B) { benchmarkSync(b, batch, interval) })
		}
	}
}

func benchmarkSync(b *testing.B, batch int, interval string) {
	var names stream.Names
	broker := rig.StartBroker(b, interval)
	rig.StartLogger(b, broker.Addr, "LOGGY_FORMAT=off")
	writer := rig.Connect(b, broker.Addr, "writer")
	ordered, err := rig.JetStream(b, broker.Addr, "reader").Stream(b.Context(), names.OrderedStream("vector"))
	if err != nil {
		b.Fatal(err)
	}

	b.ResetTimer()
	var lines []byte
	seq, msg := 0, strings.Repeat("x", 160)
	for range b.N {
		lines = lines[:0]
		for range batch {
			seq++
			lines = fmt.Appendf(lines, `{"process":"a","seq":%d,"msg":"%s"}`+"\n", seq, msg)
		}
		if _, err := writer.Request(names.Entries("a"), lines, testkit.Patience); err != nil {
			b.Fatal(err)
		}
	}
	testkit.WaitFor(b, "all to be ordered", func() bool {
		last, err := ordered.GetLastMsgForSubject(b.Context(), names.Ordered("vector"))
		return err == nil && last.Header.Get(stream.LastHeader) == fmt.Sprint(seq)
	})
	b.ReportMetric(float64(seq)/b.Elapsed().Seconds(), "entries/s")
}
