package logger

import (
	"context"
	"encoding/json"
	"time"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/stream"
)

const (
	choresEvery = 20 * time.Millisecond

	// tickEvery is under maxStep, so that a quiet stream keeps true time.
	tickEvery = 500 * time.Millisecond

	// announceAgain is for a process that missed an announcement.
	announceAgain = 250 * time.Millisecond

	// A checkpoint is due after so long or so many bytes of input, which bounds
	// the replay after a crash. A small stream must still hold that input.
	saveEvery = 5 * time.Second
	saveBytes = 64 << 20

	// A chore whose cost grows with the queue rests this many times as long as
	// it took.
	restFactor = 20
)

// chores is when a leader last did, or may next do, each thing that it does by
// the wall clock. None of it decides the order.
type chores struct {
	seen  position  // the machine's, at the last round
	moved time.Time // when that last changed, or a tick was sent

	announced   clock.Lamport
	announcedAt time.Time

	savedAt            position
	unsaved            int // bytes of input
	nextSave, restSave time.Time

	nextStatus time.Time
	overflows  uint64
}

func (p *pump) doChores(ctx context.Context, now time.Time) error {
	if err := p.keepRejections(ctx); err != nil {
		return err
	}
	if err := p.tick(ctx, now); err != nil {
		return err
	}
	p.announce(now)
	if err := p.saveIfDue(ctx, now); err != nil {
		return err
	}
	if overflows := p.machine.queue.Overflows(); overflows > p.chores.overflows {
		p.chores.overflows = overflows
		p.tally.sometimes("overflow", func() {
			p.config.Log.Warn("the held entries have reached LOGGY_MAX_HELD_BYTES; giving up the oldest waits early")
		})
	}
	p.post(now)
	return nil
}

// tick makes time pass in a quiet stream while anything waits for it to.
func (p *pump) tick(ctx context.Context, now time.Time) error {
	c, queue := &p.chores, p.machine.queue
	if c.seen != p.machine.read {
		c.seen, c.moved = p.machine.read, now
	}
	deadline, waits := queue.Deadline()
	if !waits || now.Before(p.logger.calmFrom) || now.Sub(c.moved) < min(tickEvery, deadline-queue.Now()) {
		return nil
	}
	c.moved = now
	return p.send(ctx, control{Kind: "tick"})
}

func (p *pump) announce(now time.Time) {
	c := &p.chores
	time, needed := p.machine.queue.Announce()
	if needed && (time > c.announced || now.Sub(c.announcedAt) >= announceAgain) {
		c.announced, c.announcedAt = time, now
		tell(p.logger, p.names.Time(), stream.Announcement{Lamport: uint64(time)})
	}
}

func (p *pump) saveIfDue(ctx context.Context, now time.Time) error {
	c := &p.chores
	if c.savedAt == p.machine.read || now.Before(c.restSave) || now.Before(c.nextSave) && int64(c.unsaved) < min(saveBytes, p.config.StreamMaxBytes/4) {
		return nil
	}
	if err := p.save(ctx); err != nil {
		return err
	}
	c.savedAt, c.unsaved = p.machine.read, 0
	c.nextSave, c.restSave = now.Add(saveEvery), now.Add(restFactor*time.Since(now))
	return nil
}

// tell publishes what is soon said again, so a failure needs no answer.
func tell[T stream.Announcement | stream.Status](l *Logger, subject string, v T) {
	if data, err := json.Marshal(v); err == nil {
		_ = l.nc.Publish(subject, data)
	}
}
