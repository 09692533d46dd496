package main

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"sync"
	"time"
)

var errUnread = errors.New("nobody reads the output")

// whileRead returns a context that also ends, with errUnread, if out is a pipe
// whose reader has gone. A write would show that too, but in a quiet log the
// next may be hours away, and the shell waits.
func whileRead(ctx context.Context, out io.Writer) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	var watching sync.WaitGroup
	if pipe, ok := out.(*os.File); ok && isPipe(pipe) {
		watching.Go(func() {
			for tick := time.Tick(200 * time.Millisecond); !readerGone(pipe); {
				select {
				case <-ctx.Done():
					return
				case <-tick:
				}
			}
			cancel(errUnread)
		})
	}
	return ctx, func() {
		cancel(nil)
		watching.Wait()
	}
}

func isPipe(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && info.Mode()&fs.ModeNamedPipe != 0
}
