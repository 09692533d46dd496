package writer

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/loggy/loggy/internal/entry"
)

const (
	// grace is how long Close tries even if its context is done.
	grace = 2 * time.Second
	// patience is how long Close waits for an acknowledgement if its context has no deadline.
	patience = 5 * time.Second
	// stopWait is how long Close waits for a publisher that is stuck in the
	// connection. It ends by itself when that call returns.
	stopWait = 100 * time.Millisecond
)

// Close publishes what is left and a leave, and ends the publisher. Later
// calls return the same result.
func (w *Writer) Close(ctx context.Context) error {
	w.closeOnce.Do(func() {
		w.mu.Lock()
		w.closed, w.progress = true, time.Now()
		w.buffer.publishAllDelayed()
		w.report(entry.Leave)
		w.buffer.signal()
		w.mu.Unlock()

		w.flush(ctx)
		close(w.stop)
		w.await(context.WithoutCancel(ctx), stopWait)
		w.closeErr = w.unsent()
	})
	return w.closeErr
}

func (w *Writer) flush(ctx context.Context) {
	if w.await(context.WithoutCancel(ctx), grace) {
		return
	}
	if deadline, ok := ctx.Deadline(); ok {
		w.await(ctx, time.Until(deadline))
		return
	}
	for {
		w.mu.Lock()
		left := patience - time.Since(w.progress)
		w.mu.Unlock()
		if left <= 0 || w.await(ctx, left) {
			return
		}
	}
}

// await returns true if the publisher or ctx ends within limit.
func (w *Writer) await(ctx context.Context, limit time.Duration) bool {
	select {
	case <-w.done:
	case <-ctx.Done():
	case <-time.After(limit):
		return false
	}
	return true
}

func (w *Writer) unsent() error {
	c := w.Counts()
	why := cmp.Or(c.Err, errNoAck)
	switch {
	case c.BufferedBytes == 0:
		return nil
	case c.Buffered == 0 && c.Dropped == 0:
		return fmt.Errorf("no entry is lost, but the leave was not acknowledged: %w", why)
	}
	return fmt.Errorf("of %d entries, %d were not acknowledged and %d were dropped: %w", c.Logged, c.Buffered, c.Dropped, why)
}
