package logger

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/loggy/loggy/internal/stream"
)

// pump moves messages through a term. One goroutine fetches, one orders and
// one writes, so a batch is as large as what was released during the last write.
type pump struct {
	*term
	logger *Logger
	chores chores

	from    uint64 // the first message to fetch
	in      chan stream.Message
	batches chan batch
	done    chan batch
	writing bool
	end     atomic.Uint64 // the entries stream's last message, as last seen
}

func newPump(l *Logger, t *term) *pump {
	now := time.Now()
	return &pump{
		term: t, logger: l, from: t.machine.read.Seq + 1,
		in: make(chan stream.Message, 16), batches: make(chan batch, 1), done: make(chan batch, 1),
		chores: chores{moved: now, savedAt: t.machine.read, nextSave: now.Add(saveEvery)},
	}
}

func (p *pump) fetch(ctx context.Context, entries *stream.Store) error {
	for msg, err := range entries.Follow(ctx, p.from) {
		if err != nil {
			return err
		}
		select {
		case p.in <- msg:
		case <-ctx.Done():
			return nil
		}
	}
	return nil
}

// watchEnd keeps the lag true even while no message is taken.
func (p *pump) watchEnd(ctx context.Context) error {
	for ; ctx.Err() == nil; sleep(ctx, time.Second) {
		bounds, err := p.entries.Bounds(ctx)
		if err != nil {
			return err
		}
		p.end.Store(bounds.Last)
	}
	return nil
}

func (p *pump) write(ctx context.Context) error {
	for {
		select {
		case b := <-p.batches:
			if err := p.commit(ctx, b); err != nil {
				return err
			}
			p.done <- b
		case <-ctx.Done():
			return nil
		}
	}
}

// run orders until stop is closed or ctx ends. It always returns an error.
func (p *pump) run(ctx context.Context, stop <-chan struct{}) error {
	ticker := time.NewTicker(choresEvery)
	defer ticker.Stop()
	for {
		out := &p.machine.out
		if !p.writing && len(out.batches) > 0 {
			p.batches <- p.cut()
			p.writing = true
		}
		in := p.in
		if len(out.batches) > maxWaiting {
			in = nil // the writer sets the pace
		}
		var err error
		select {
		case msg := <-in:
			err = p.take(ctx, msg)
		case b := <-p.done:
			p.writing = false
			out.reuse(b)
		case now := <-ticker.C:
			err = p.doChores(ctx, now)
		case <-stop:
			if err = p.save(ctx); err == nil {
				p.post(time.Now())
				err = errStopped
			}
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
		if err != nil {
			return err
		}
	}
}

func (p *pump) take(ctx context.Context, msg stream.Message) error {
	if err := p.apply(msg); err != nil {
		return err
	}
	p.chores.unsaved += len(msg.Data)
	if p.rejections.full() {
		return p.keepRejections(ctx)
	}
	return nil
}

// save waits for the write under way, and stores a checkpoint.
func (p *pump) save(ctx context.Context) error {
	if p.writing {
		select {
		case <-p.done:
			p.writing = false
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return p.checkpoint(ctx)
}
