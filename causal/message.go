package causal

import (
	"context"
	"log/slog"
	"time"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/slogjson"
	"github.com/loggy/loggy/internal/stamp"
	"github.com/loggy/loggy/internal/writer"
)

// lowerHeader is stamp.Header as HTTP/2 and gRPC write it. Some headers keep
// the case of their keys, so it may arrive like that.
const lowerHeader = "loggy-stamp"

// Header is where a message carries its stamp, under the key "Loggy-Stamp".
// NATS headers, HTTP headers and OpenTelemetry carriers all fit.
type Header interface {
	Get(key string) string
	Set(key, value string)
}

// Send logs the sending of a message, at info level, and stamps its header.
// Call it just before the message leaves. The args are as for [slog.Info].
//
// A nil header cannot be stamped, so the receiver's entries would not wait for
// this one; [Stats] counts such sends. A nats.Msg has a header if it comes from
// nats.NewMsg, and none if it is a plain literal.
func (p *Process) Send(ctx context.Context, header Header, msg string, args ...any) {
	p.send(ctx, header, slog.LevelInfo, msg, args...)
}

// Receive logs the receipt of a message, at info level. That entry, and all
// that the process logs after it, will stand after the message's send. If the
// header is nil or has no valid stamp, the entry just names no cause.
func (p *Process) Receive(ctx context.Context, header Header, msg string, args ...any) {
	p.receive(ctx, header, slog.LevelInfo, msg, args...)
}

func (p *Process) send(ctx context.Context, header Header, level slog.Level, msg string, args ...any) {
	sent := p.log(ctx, writer.Event{Kind: entry.Send}, level, msg, args)
	switch {
	case p.public:
		removeStamp(header)
	case sent.Seq == 0 || !setStamp(header, sent.String()):
		p.unstamped.Add(1)
	}
}

func (p *Process) receive(ctx context.Context, header Header, level slog.Level, msg string, args ...any) {
	e := writer.Event{Kind: entry.Receive}
	if !p.public {
		e.Stamp = getStamp(header)
	}
	p.log(ctx, e, level, msg, args)
}

func (p *Process) log(ctx context.Context, e writer.Event, level slog.Level, msg string, args []any) stamp.Stamp {
	r := slog.NewRecord(time.Now(), level, msg, 0)
	r.Add(args...)
	return p.w.Log(ctx, e, slogjson.Scope{}, &r)
}

// setStamp returns false for a header that is nil. That can be a nil interface,
// map or pointer, or a type that wraps one, and only the call tells them all.
func setStamp(header Header, text string) (ok bool) {
	defer func() { ok = recover() == nil }()
	header.Set(stamp.Header, text)
	return true
}

func getStamp(header Header) (text string) {
	defer func() { _ = recover() }() // a nil header, as in setStamp
	if text = header.Get(stamp.Header); text != "" {
		return text
	}
	return header.Get(lowerHeader)
}

// removeStamp clears a stamp that was copied from another message.
func removeStamp(header Header) {
	defer func() { _ = recover() }() // a nil header, as in setStamp
	for _, key := range [...]string{stamp.Header, lowerHeader} {
		if h, ok := header.(interface{ Del(key string) }); ok {
			h.Del(key)
		} else if header.Get(key) != "" {
			header.Set(key, "")
		}
	}
}
