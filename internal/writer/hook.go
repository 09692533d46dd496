package writer

import (
	"context"
	"log/slog"
	"time"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/slogjson"
	"github.com/loggy/loggy/internal/stamp"
)

// Hook gives this module's own programs what users of the library cannot have.
// Pass its Option method to causal.Start; its other methods work from then on.
type Hook struct {
	// Name is the process's exact name. The caller makes sure that it is valid and new.
	Name string
	// NoHeartbeats turns off heartbeats and answers to announcements. The one
	// heartbeat at the start, which makes the process live, is still sent.
	NoHeartbeats bool
	// Skew is added to the wall-clock time of every entry.
	Skew time.Duration

	w *Writer
}

// Option is a causal.Option.
func (h *Hook) Option(c *Config) { c.Hook = h }

// Lamport returns the process's Lamport time.
func (h *Hook) Lamport() clock.Lamport {
	h.w.mu.Lock()
	defer h.w.mu.Unlock()
	return h.w.lamport
}

// Send logs a send and stamps header at once, but keeps the entry from the
// broker until publish is called or the process closes.
func (h *Hook) Send(ctx context.Context, header interface{ Set(key, value string) }, msg string, args ...any) (publish func()) {
	r := slog.NewRecord(time.Now(), slog.LevelInfo, msg, 0)
	r.Add(args...)
	sent := h.w.Log(ctx, Event{Kind: entry.Send, delayed: true}, slogjson.Scope{}, &r)
	if sent.Seq > 0 {
		header.Set(stamp.Header, sent.String())
	}
	return func() {
		h.w.mu.Lock()
		defer h.w.mu.Unlock()
		h.w.buffer.publishDelayed(sent.Seq)
	}
}
