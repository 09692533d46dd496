package logger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/loggy/loggy/internal/stream"
)

// peakSeconds is how long the peak gauge remembers: longer than a usual scrape
// interval, so that no peak falls between two.
const peakSeconds = 15

// view is what other goroutines may know of a running logger.
type view struct {
	counts
	ready, leading bool

	held, live int
	bytes      int64
	lag        uint64
	blocked    []stream.Blocker
	clocks     []reading

	peak  int // since the start
	peaks [peakSeconds]struct {
		second int64
		held   int
	}

	entries *stream.Store
	drained uint64 // all up to this message of it is written
	ended   error  // why Run returned
}

func (v *view) notePeak(now time.Time, held int) {
	slot := &v.peaks[now.Unix()%peakSeconds]
	if slot.second != now.Unix() {
		slot.second, slot.held = now.Unix(), 0
	}
	slot.held, v.peak = max(slot.held, held), max(v.peak, held)
}

func (v *view) recentPeak(now time.Time) int {
	peak := v.held
	for _, slot := range v.peaks {
		if now.Unix()-slot.second < peakSeconds {
			peak = max(peak, slot.held)
		}
	}
	return peak
}

// board guards the view.
type board struct {
	mu   sync.Mutex
	view view
}

func (b *board) update(change func(*view)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	change(&b.view)
}

func (b *board) get() view {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.view
}

// rest shows a logger that is not ordering now.
func (b *board) rest(c counts, ready bool) {
	b.update(func(v *view) { v.counts, v.ready, v.leading, v.drained = c, ready, false, 0 })
}

func (b *board) finish(err error) {
	b.update(func(v *view) {
		v.ready, v.leading, v.ended = false, false, cmp.Or(err, errors.New("the logger has stopped"))
	})
}

// await returns once the view is as wanted.
func (b *board) await(ctx context.Context, wanted func(*view) bool) error {
	for ; ctx.Err() == nil; sleep(ctx, choresEvery/4) {
		if v := b.get(); wanted(&v) {
			return nil
		} else if v.ended != nil {
			return v.ended
		}
	}
	return context.Cause(ctx)
}

// Stats sums up what a logger has done since it started.
type Stats struct {
	Released, Gaps, Late, Rejected uint64
	Held, PeakHeld                 int
	MeanWait                       time.Duration
}

// Stats may lag by some milliseconds, but not once Drain or Run has returned.
func (l *Logger) Stats() Stats {
	v := l.board.get()
	s := Stats{Released: v.released, Gaps: v.gaps, Late: v.late, Held: v.held, PeakHeld: v.peak}
	for _, count := range v.rejected {
		s.Rejected += count
	}
	if v.released > 0 {
		s.MeanWait = time.Duration(v.waited / float64(v.released) * float64(time.Second))
	}
	return s
}

// Ready says whether the streams exist and the logger leads or stands by.
func (l *Logger) Ready() bool { return l.board.get().ready }

// WaitReady returns once the logger is ready, or with the error that ended Run.
func (l *Logger) WaitReady(ctx context.Context) error {
	return l.board.await(ctx, func(v *view) bool { return v.ready })
}

// Drain returns once this logger has read all that is in the entries stream
// now, holds nothing back, and has stored and printed what it released.
func (l *Logger) Drain(ctx context.Context) error {
	if err := l.WaitReady(ctx); err != nil {
		return err
	}
	bounds, err := l.board.get().entries.Bounds(ctx)
	if err != nil {
		return fmt.Errorf("drain: %w", err)
	}
	return l.board.await(ctx, func(v *view) bool { return v.drained >= bounds.Last })
}
