package causal

import (
	"fmt"
	"log"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
)

// detach returns next, or if that is slog's built-in handler, a copy that
// bypasses package log. The built-in one writes through log's default logger,
// which slog.SetDefault points back at the new handler: a deadlock.
//
// The copy writes where log does now, in the same form. slog has no API for
// this, and none to read the attributes that the handler already holds, hence
// reflection. If a later slog differs, a text handler takes its place.
func detach(next slog.Handler) slog.Handler {
	if fmt.Sprintf("%T", next) != "*slog.defaultHandler" {
		return next
	}
	out, flags := log.Writer(), log.Flags()
	if fmt.Sprintf("%T", out) == "*slog.handlerWriter" {
		out, flags = os.Stderr, log.LstdFlags // an earlier SetDefault has replaced both
	}
	original := reflect.ValueOf(next).Elem()
	clone := reflect.New(original.Type())
	clone.Elem().Set(original)
	output := reflect.ValueOf(outputTo(log.New(out, log.Prefix(), flags)))
	field := clone.Elem().FieldByName("output")
	detached, ok := reflect.TypeAssert[slog.Handler](clone)
	if !ok || !field.IsValid() || field.Type() != output.Type() {
		return slog.NewTextHandler(out, nil)
	}
	reflect.NewAt(field.Type(), field.Addr().UnsafePointer()).Elem().Set(output)
	return detached
}

// outputTo writes lines to l. It finds a line's place in the source by pc,
// which a log.Logger cannot do.
func outputTo(l *log.Logger) func(pc uintptr, line []byte) error {
	flags := l.Flags()
	l.SetFlags(flags &^ (log.Lshortfile | log.Llongfile))
	return func(pc uintptr, line []byte) error {
		if pc == 0 || flags == l.Flags() {
			return l.Output(0, string(line))
		}
		frame, _ := runtime.CallersFrames([]uintptr{pc}).Next()
		if flags&log.Lshortfile != 0 {
			frame.File = filepath.Base(frame.File)
		}
		return l.Output(0, fmt.Sprintf("%s:%d: %s", frame.File, frame.Line, line))
	}
}
