package broker

import (
	"errors"
	"fmt"
	"log/slog"
)

// serverLog takes the server's messages. The server reports a failed start,
// such as a port in use, only through Fatalf.
type serverLog struct {
	log   *slog.Logger
	fatal chan error
}

func (l *serverLog) Fatalf(format string, args ...any) {
	err := fmt.Errorf(format, args...)
	if len(args) > 0 {
		// A failed listen says all there is to say, and keeps its type.
		if cause, ok := args[len(args)-1].(error); ok && errors.Unwrap(cause) != nil {
			err = cause
		}
	}
	select {
	case l.fatal <- err:
	default:
	}
}

func (l *serverLog) Errorf(format string, args ...any) {
	l.log.Error("broker: " + fmt.Sprintf(format, args...))
}

func (l *serverLog) Warnf(format string, args ...any) {
	l.log.Debug("broker: " + fmt.Sprintf(format, args...))
}

func (*serverLog) Noticef(string, ...any) {}
func (*serverLog) Debugf(string, ...any)  {}
func (*serverLog) Tracef(string, ...any)  {}
