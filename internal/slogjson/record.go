// Package slogjson writes a slog record as the user's part of an entry. For
// any value at all the result is valid JSON on one line, within entry.MaxDepth
// and of bounded size. It does no I/O and knows nothing of clocks.
package slogjson

import (
	"context"
	"encoding/hex"
	"log/slog"
	"math"
	"slices"
	"strconv"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/loggy/loggy/internal/entry"
)

const (
	// maxGroups is how deep groups nest. It leaves the other half of a line's
	// depth to the values inside them.
	maxGroups = entry.MaxDepth/2 - 2

	// maxBytes is the size past which further attributes are left out. It and
	// the cap on one string are no less than entry.MaxLine, so a record that
	// lost anything here is still too long, and gets cut and marked later.
	maxBytes = 16 * entry.MaxLine

	tooDeep = `"(nested too deep)"`
)

// Scope is what a handler's WithAttrs and WithGroup have gathered. The zero
// value is the empty scope. A Scope is never changed once made.
type Scope struct {
	members []byte // each ends in a comma, or opens a group
	groups  []int  // where in members each open group starts
}

// WithAttrs returns s with attrs added to its innermost group.
func (s Scope) WithAttrs(attrs []slog.Attr) Scope {
	s.members = slices.Clip(s.members)
	for _, a := range attrs {
		s.members = appendAttr(s.members, a, len(s.groups))
	}
	return s
}

// WithGroup returns s with one more group open. Past the deepest, attributes
// stay in the group before.
func (s Scope) WithGroup(name string) Scope {
	if name == "" || len(s.groups) == maxGroups {
		return s
	}
	s.groups = append(slices.Clip(s.groups), len(s.members))
	s.members = append(appendKey(slices.Clip(s.members), name), '{')
	return s
}

// Append appends r as an object with time, level, msg and attrs.
func (s Scope) Append(ctx context.Context, dst []byte, r *slog.Record) []byte {
	dst = append(dst, '{')
	if !r.Time.IsZero() {
		dst = append(appendTime(append(dst, `"time":`...), r.Time.UTC()), ',')
	}
	dst = append(append(dst, `"level":"`...), r.Level.String()...)
	dst = append(appendString(append(dst, `","msg":`...), r.Message), ',')

	attrs := len(dst)
	dst = appendSpan(ctx, append(dst, `"attrs":{`...))
	members := len(dst)
	dst = append(dst, s.members...)
	r.Attrs(func(a slog.Attr) bool {
		dst = appendAttr(dst, a, len(s.groups))
		return true
	})
	for _, start := range slices.Backward(s.groups) {
		dst = closeGroup(dst, members+start)
	}
	dst = closeGroup(dst, attrs)
	dst[len(dst)-1] = '}'
	return dst
}

func appendSpan(ctx context.Context, dst []byte) []byte {
	span := trace.SpanContextFromContext(ctx)
	if !span.IsValid() {
		return dst
	}
	traceID, spanID := span.TraceID(), span.SpanID()
	dst = hex.AppendEncode(append(dst, `"trace_id":"`...), traceID[:])
	dst = hex.AppendEncode(append(dst, `","span_id":"`...), spanID[:])
	return append(dst, `",`...)
}

// closeGroup ends the group whose key is at start, or removes it if it is empty.
func closeGroup(dst []byte, start int) []byte {
	if dst[len(dst)-1] == '{' {
		return dst[:start]
	}
	return append(dst[:len(dst)-1], '}', ',')
}

// appendAttr appends a member and its comma, or nothing.
func appendAttr(dst []byte, a slog.Attr, depth int) []byte {
	if len(dst) > maxBytes {
		return dst
	}
	v, kind := a.Value, a.Value.Kind()
	if kind == slog.KindLogValuer {
		v = v.Resolve()
		kind = v.Kind()
	}
	switch {
	case kind == slog.KindGroup:
		return appendGroup(dst, a.Key, v.Group(), depth)
	case a.Key == "" && kind == slog.KindAny && v.Any() == nil:
		return dst
	}
	return append(appendValue(appendKey(dst, a.Key), v, kind), ',')
}

func appendGroup(dst []byte, key string, attrs []slog.Attr, depth int) []byte {
	if depth >= maxGroups {
		return append(appendKey(dst, key), tooDeep+","...)
	}
	start := len(dst)
	if key != "" {
		dst = append(appendKey(dst, key), '{')
	}
	for _, a := range attrs {
		dst = appendAttr(dst, a, depth+1)
	}
	if key != "" {
		dst = closeGroup(dst, start)
	}
	return dst
}

func appendValue(dst []byte, v slog.Value, kind slog.Kind) []byte {
	switch kind {
	case slog.KindString:
		return appendString(dst, v.String())
	case slog.KindInt64:
		return strconv.AppendInt(dst, v.Int64(), 10)
	case slog.KindUint64:
		return strconv.AppendUint(dst, v.Uint64(), 10)
	case slog.KindFloat64:
		return appendFloat(dst, v.Float64())
	case slog.KindBool:
		return strconv.AppendBool(dst, v.Bool())
	case slog.KindDuration:
		return appendString(dst, v.Duration().String())
	case slog.KindTime:
		return appendTime(dst, v.Time())
	default:
		return appendAny(dst, v.Any())
	}
}

func appendKey(dst []byte, key string) []byte { return append(appendString(dst, key), ':') }

func appendString(dst []byte, s string) []byte {
	return entry.AppendString(dst, s[:min(len(s), entry.MaxLine)])
}

func appendTime(dst []byte, t time.Time) []byte {
	return append(t.AppendFormat(append(dst, '"'), time.RFC3339Nano), '"')
}

func appendFloat(dst []byte, f float64) []byte {
	switch size := math.Abs(f); {
	case math.IsNaN(f) || math.IsInf(f, 0):
		return append(strconv.AppendFloat(append(dst, '"'), f, 'g', -1, 64), '"')
	case size != 0 && (size < 1e-6 || size >= 1e21):
		return strconv.AppendFloat(dst, f, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, f, 'f', -1, 64)
}
