package logger

import (
	"cmp"
	"slices"
	"time"

	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/stream"
)

// Limits on what is shown of a queue. The first bounds each metric's process labels.
const (
	maxLabels = 100
	maxShown  = 20
)

// reading is one process's clock.
type reading struct {
	process string
	value   uint64
}

// post updates the board, and now and then sends the leader's status.
func (p *pump) post(now time.Time) {
	queue := p.machine.queue
	idle := !p.writing && len(p.machine.out.batches) == 0
	p.logger.board.update(func(v *view) {
		v.counts, v.ready, v.leading = p.tally.counts, true, true
		v.held, v.bytes, v.live, v.lag = queue.Held(), queue.HeldBytes(), queue.Live(), max(p.end.Load(), p.machine.read.Seq)-p.machine.read.Seq
		v.notePeak(now, max(p.tally.peak, queue.Held()))
		if idle && queue.Held() == 0 {
			v.drained = p.machine.read.Seq
		}
	})
	p.tally.peak = 0
	if now.Before(p.chores.nextStatus) {
		return
	}
	start := time.Now()
	status, clocks := statusOf(queue), clocksOf(queue)
	p.chores.nextStatus = now.Add(max(stream.StatusEvery, restFactor*time.Since(start)))
	p.logger.board.update(func(v *view) { v.blocked, v.clocks = status.Blocked, clocks })
	tell(p.logger, p.names.Status(p.logger.clock), status)
}

func statusOf(queue *holdback.Queue) stream.Status {
	status := stream.Status{
		Clock: queue.Config().Rule.String(), N: queue.N(), Held: queue.Held(), Live: queue.Live(),
		Blocked: []stream.Blocker{}, Oldest: []stream.Waiting{},
	}
	for process, entries := range queue.Blocked() {
		status.Blocked = append(status.Blocked, stream.Blocker{Process: process, Entries: entries})
	}
	slices.SortFunc(status.Blocked, func(a, b stream.Blocker) int {
		return cmp.Or(b.Entries-a.Entries, cmp.Compare(a.Process, b.Process))
	})
	status.Blocked = slices.Clone(status.Blocked[:min(len(status.Blocked), maxLabels)])
	for w := range queue.Waits() {
		status.Oldest = append(status.Oldest, stream.Waiting{Entry: w.Entry, For: w.For, WaitedMS: w.Waited.Milliseconds()})
		if len(status.Oldest) == maxShown {
			break
		}
	}
	return status
}

// clocksOf returns the clocks of the live processes that are first by name, so
// that the same ones keep their series from scrape to scrape.
func clocksOf(queue *holdback.Queue) []reading {
	var first []reading
	for process, value := range queue.Clocks() {
		i, _ := slices.BinarySearchFunc(first, process, func(r reading, name string) int { return cmp.Compare(r.process, name) })
		if i < maxLabels {
			first = slices.Insert(first[:min(len(first), maxLabels-1)], i, reading{process, value})
		}
	}
	return first
}
