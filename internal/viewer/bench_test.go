//go:build e2e

package viewer

import (
	"bytes"
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
)

// scrollFrames scrolls so many pixels in each of 240 frames, and gives the
// median and the 95th percentile of a frame's milliseconds.
const scrollFrames = `(async pixels => {
	const scroller = document.getElementById('scroller'), times = [];
	for (let before = await new Promise(requestAnimationFrame); times.length < 240;) {
		scroller.scrollTop += pixels;
		const now = await new Promise(requestAnimationFrame);
		times.push(now - before);
		before = now;
	}
	times.sort((a, b) => a - b);
	return [times[120], times[228]];
})(%d)`

// BenchmarkFile100000 times a log from its bytes to its first rows on screen,
// then scrolls through it. A frame of the page at rest is the baseline.
func BenchmarkFile100000(b *testing.B) {
	for _, processes := range []int{4, 30} {
		b.Run(fmt.Sprintf("processes=%d", processes), func(b *testing.B) {
			var file []byte
			for _, e := range newTalk(1, processes).next(100_000) {
				file = append(append(file, e.Line...), '\n')
			}
			p := openTab(b, "about:blank")
			var reading time.Duration
			for b.Loop() {
				start := time.Now()
				log, err := logfile.Read("test.jsonl", bytes.NewReader(file), logfile.Options{})
				if err != nil {
					b.Fatal(err)
				}
				s, _ := serve(b, Config{Document: &Document{History: history.New(log.Runs[0].Records)}})
				reading += time.Since(start)
				p.do(chromedp.Navigate(s.URL()))
				p.wantIn("#totals", "100,000 entries")
				eval[float64](p, "new Promise(requestAnimationFrame)")
			}
			b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "s-to-screen")
			b.ReportMetric(reading.Seconds()/float64(b.N), "s-of-that-in-server")
			rest, scrolling := eval[[2]float64](p, fmt.Sprintf(scrollFrames, 0)), eval[[2]float64](p, fmt.Sprintf(scrollFrames, 60))
			b.ReportMetric(scrolling[0], "ms/frame-median")
			b.ReportMetric(scrolling[1], "ms/frame-p95")
			b.ReportMetric(scrolling[0]/rest[0], "frame/frame-at-rest")
			b.ReportMetric(eval[float64](p, `(start => (document.querySelectorAll('.row')[20].click(), performance.now() - start))(performance.now())`), "ms/selection")
		})
	}
}

// BenchmarkLive10000 publishes 10,000 entries a second for 10 s through a real
// broker and logger, and times how long after the last it is on screen.
func BenchmarkLive10000(b *testing.B) {
	const rate, seconds, steps = 10_000, 10, 100
	rig := startLive(b, time.Minute)
	p := openTab(b, rig.url)
	p.want("#state h2", "No entries yet")
	var publishing, behind time.Duration
	for b.Loop() {
		entries := rig.talk.next(rate * seconds)
		start := time.Now()
		for step := range steps {
			time.Sleep(time.Until(start.Add(time.Duration(step+1) * seconds * time.Second / steps)))
			publish(b, rig.writer, entries[step*len(entries)/steps:(step+1)*len(entries)/steps])
		}
		published := time.Now()
		p.wantEnd(rig.talk.count)
		publishing, behind = publishing+published.Sub(start), behind+time.Since(published)
	}
	b.ReportMetric(float64(rig.talk.count)/publishing.Seconds(), "entries/s")
	b.ReportMetric(behind.Seconds()/float64(b.N), "s-behind")
	b.ReportMetric(eval[float64](p, `Number(document.getElementById('notice-skipped')?.textContent.replace(/\D/g, '') ?? 0)`), "entries-skipped")
	b.ReportMetric(eval[float64](p, "performance.memory.usedJSHeapSize / 2 ** 20"), "MiB-in-page")
}
