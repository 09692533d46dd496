package main

import (
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
)

// Work that ends before progressDelay shows nothing.
const (
	progressDelay = 300 * time.Millisecond
	progressEvery = 100 * time.Millisecond
)

// progress shows long work on a terminal: a bar once its size is known, and a spinner before.
type progress struct {
	state atomic.Pointer[progressState]
	stop  func() // wipes the display; it may be called again
}

type progressState struct {
	what        string
	done, total int
}

// startProgress shows nothing while what is empty.
func startProgress(cmd *cobra.Command, what string) *progress {
	p := &progress{stop: func() {}}
	if p.show(what, 0, 0); !isTerminal(cmd.ErrOrStderr()) {
		return p
	}
	stopped := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() { p.draw(cmd.ErrOrStderr(), stopped) })
	p.stop = sync.OnceFunc(func() {
		close(stopped)
		drawing.Wait()
	})
	return p
}

func (p *progress) show(what string, done, total int) {
	p.state.Store(&progressState{what, done, total})
}

// mayReachTerminal says whether file is a terminal, or has a far end that could write to one.
func mayReachTerminal(file *os.File) bool {
	info, err := file.Stat()
	return err != nil || info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0 || isTerminal(file)
}

// makeRoomFor ends the display if what is written to out could mix with it.
func (p *progress) makeRoomFor(out io.Writer) {
	if file, ok := out.(*os.File); !ok || mayReachTerminal(file) {
		p.stop()
	}
}

// afterProgress is output that makes room for itself.
type afterProgress struct {
	out      io.Writer
	progress *progress
}

func (w afterProgress) Write(p []byte) (int, error) {
	w.progress.makeRoomFor(w.out)
	return w.out.Write(p)
}

// draw ignores the bar's errors: work does not fail because it cannot be shown.
func (p *progress) draw(w io.Writer, stopped <-chan struct{}) {
	const longest = 36
	var bar *progressbar.ProgressBar
	var drawn progressState
	wipe := func() {
		if bar != nil {
			_ = bar.Clear()
		}
	}
	defer wipe()
	for wait := progressDelay; ; wait = progressEvery {
		select {
		case <-stopped:
			return
		case <-time.After(wait):
		}
		now := *p.state.Load()
		if now.what == "" {
			continue
		}
		if bar == nil || now.what != drawn.what || now.total != drawn.total {
			wipe()
			what, total := []rune(now.what), now.total
			if len(what) > longest {
				what = append([]rune("…"), what[len(what)-longest:]...)
			}
			if total == 0 {
				total = -1
			}
			bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(w), progressbar.OptionSetDescription(string(what)),
				progressbar.OptionSetWidth(20), progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
				progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSpinnerType(14), progressbar.OptionSetRenderBlankState(true))
		}
		if drawn = now; now.total == 0 {
			_ = bar.Add(1)
		} else {
			_ = bar.Set(min(now.done, now.total-1))
		}
	}
}
