package causal

import (
	"context"
	"log/slog"

	"github.com/loggy/loggy/internal/slogjson"
	"github.com/loggy/loggy/internal/writer"
)

// Handler returns a handler that publishes each record as an entry, from the
// level of [WithLevel] up. It also passes records on to next, at next's own
// level. next may be nil, or slog.Default().Handler() even where the result
// becomes the default.
//
// If a record's context holds an OpenTelemetry span, its entry gets the
// attributes trace_id and span_id.
func (p *Process) Handler(next slog.Handler) slog.Handler {
	if h, ok := next.(*handler); ok && h.p.w == p.w {
		return h // another layer would publish each record twice
	}
	return &handler{p: p, next: detach(next)}
}

type handler struct {
	p     *Process
	scope slogjson.Scope
	next  slog.Handler // may be nil
}

func (h *handler) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= h.p.level.Level() || h.next != nil && h.next.Enabled(ctx, level)
}

func (h *handler) Handle(ctx context.Context, r slog.Record) error {
	if r.Level >= h.p.level.Level() {
		h.p.w.Log(ctx, writer.Event{}, h.scope, &r)
	}
	if h.next != nil && h.next.Enabled(ctx, r.Level) {
		return h.next.Handle(ctx, r)
	}
	return nil
}

func (h *handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	with := &handler{p: h.p, scope: h.scope.WithAttrs(attrs)}
	if h.next != nil {
		with.next = h.next.WithAttrs(attrs)
	}
	return with
}

func (h *handler) WithGroup(name string) slog.Handler {
	with := &handler{p: h.p, scope: h.scope.WithGroup(name)}
	if h.next != nil {
		with.next = h.next.WithGroup(name)
	}
	return with
}
