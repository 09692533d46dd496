package writer

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stream"
)

const (
	window = 16 // batches on their way at once

	// Both waits double with each failure in a row, up to their limit.
	ackWait, maxAckWait     = 2 * time.Second, 8 * time.Second
	retryWait, maxRetryWait = 10 * time.Millisecond, 500 * time.Millisecond

	heartbeatEvery = 2 * time.Second       // when idle
	answerEvery    = 10 * time.Millisecond // at most, to announcements
)

var (
	errDisconnected = errors.New("not connected to the broker")
	errNoAck        = errors.New("no acknowledgement from the broker")
	errDrained      = errors.New("the connection was drained first, which lets entries out but no acknowledgement in")
)

// publisher sends batches until the broker has acknowledged each. After a
// failure it starts again from the oldest, one at a time until one gets
// through. That may repeat lines, and the logger drops repeats.
type publisher struct {
	w     *Writer
	nc    *nats.Conn
	names stream.Names
	beats bool

	subject, inbox string
	acks           chan *nats.Msg
	subs           []*nats.Subscription
	draining       bool

	queue    []*batch // taken and not acknowledged, oldest first
	lastID   uint64
	flying   int       // batches in queue that are sent
	failures int       // since the last acknowledgement
	due      time.Time // with batches flying, when to give up on them; with none, when to retry
	lastSent time.Time
	lastBeat time.Time
}

func (p *publisher) run() {
	defer close(p.w.done)
	p.subject, p.inbox = p.names.Entries(p.w.name), p.nc.NewInbox()+"."
	p.acks = make(chan *nats.Msg, 16*window)
	status := p.nc.StatusChanged(nats.CONNECTED, nats.RECONNECTING, nats.DRAINING_SUBS, nats.CLOSED)
	defer p.nc.RemoveStatusListener(status)
	p.draining = p.nc.IsDraining()
	defer p.unsubscribe()
	timer := time.NewTimer(heartbeatEvery)
	defer timer.Stop()
	for {
		next, over := p.step(time.Now())
		if over {
			return
		}
		timer.Reset(time.Until(next))
		select {
		case <-p.w.stop:
			return
		case <-p.w.buffer.wake:
		case <-timer.C:
		case m := <-p.acks:
			p.answered(m, time.Now())
		case <-status:
			// Whatever was on its way went with the old connection.
			p.recall()
			p.due, p.failures, p.draining = time.Time{}, min(p.failures, 1), p.nc.IsDraining()
		}
	}
}

// step does what is due, and says when to look again.
func (p *publisher) step(now time.Time) (next time.Time, over bool) {
	if p.flying > 0 && !now.Before(p.due) {
		p.fail(p.silence(), now)
	}
	next, closed := p.take(now)
	if len(p.queue) == 0 {
		return next, closed
	}
	if p.flying > 0 || !now.Before(p.due) {
		send := p.send
		if p.draining {
			send = p.unload
		}
		if err := send(now); err != nil {
			p.fail(err, now)
			return p.due, closed && errors.Is(err, nats.ErrConnectionClosed)
		}
	}
	return p.due, false
}

// take fills the queue, with a heartbeat if there is nothing else and one is
// due. It returns when the next is.
func (p *publisher) take(now time.Time) (beat time.Time, closed bool) {
	w := p.w
	w.mu.Lock()
	defer w.mu.Unlock()
	p.queue = w.buffer.take(p.queue)
	if len(p.queue) > 0 || w.closed || !p.beats {
		return now.Add(heartbeatEvery), w.closed
	}
	beat = p.lastSent.Add(heartbeatEvery)
	if w.lamport > w.told {
		beat = p.lastBeat.Add(answerEvery)
	}
	if !now.Before(beat) {
		w.report(entry.Heartbeat)
		p.queue, p.lastBeat = w.buffer.take(p.queue), now
	}
	return beat, false
}

func (p *publisher) send(now time.Time) error {
	room := window
	if p.failures > 0 {
		room = 1
	}
	if p.flying >= min(room, len(p.queue)) {
		return nil
	}
	if err := p.ready(); err != nil {
		return err
	}
	limit := int(p.nc.MaxPayload())
	for i := 0; i < len(p.queue) && p.flying < room; i++ {
		if p.queue[i].sent {
			continue
		}
		if len(p.queue[i].lines) > limit {
			p.divide(i, limit)
		}
		if err := p.publish(p.queue[i], now); err != nil {
			return err
		}
	}
	return nil
}

// unload publishes the whole queue and forgets it. A draining connection has
// ended the subscription to acknowledgements and will never be up again, while
// the service's handlers are still at work and log.
func (p *publisher) unload(now time.Time) error {
	for limit := int(p.nc.MaxPayload()); len(p.queue) > 0; p.queue = slices.Delete(p.queue, 0, 1) {
		if len(p.queue[0].lines) > limit {
			p.divide(0, limit)
		}
		if err := p.nc.Publish(p.subject, p.queue[0].lines); err != nil {
			return fmt.Errorf("publish to %s: %w", p.subject, err)
		}
		p.queue[0].recycle()
	}
	p.lastSent = now
	p.w.failing(errDrained)
	return nil
}

// ready subscribes if need be. It refuses while the connection is down, since
// the reconnect buffer is for the service's own messages.
func (p *publisher) ready() error {
	switch status := p.nc.Status(); {
	case status == nats.CLOSED:
		return nats.ErrConnectionClosed
	case status != nats.CONNECTED:
		return errDisconnected
	case p.subs != nil:
		return nil
	}
	acks, err := p.nc.ChanSubscribe(p.inbox+"*", p.acks)
	if err != nil {
		return fmt.Errorf("subscribe to acknowledgements: %w", err)
	}
	p.subs = append(p.subs, acks)
	if p.beats {
		announcements, err := p.nc.Subscribe(p.names.Time(), p.announced)
		if err != nil {
			p.unsubscribe()
			return fmt.Errorf("subscribe to %s: %w", p.names.Time(), err)
		}
		p.subs = append(p.subs, announcements)
	}
	return nil
}

func (p *publisher) unsubscribe() {
	for _, sub := range p.subs {
		_ = sub.Unsubscribe() // fails only if the connection has ended it already
	}
	p.subs = nil
}

func (p *publisher) divide(i, limit int) {
	parts, cut := split(p.queue[i], limit)
	p.queue[i].recycle()
	p.queue = slices.Replace(p.queue, i, i+1, parts...)
	p.w.mu.Lock()
	defer p.w.mu.Unlock()
	p.w.counts.Cut += cut
}

func (p *publisher) publish(b *batch, now time.Time) error {
	if b.id == 0 {
		p.lastID++
		b.id = p.lastID
	}
	if err := p.nc.PublishRequest(p.subject, p.inbox+strconv.FormatUint(b.id, 10), b.lines); err != nil {
		return fmt.Errorf("publish to %s: %w", p.subject, err)
	}
	if p.flying == 0 {
		p.due = now.Add(p.backoff(ackWait, maxAckWait))
	}
	b.sent, p.lastSent = true, now
	p.flying++
	return nil
}

func (p *publisher) fail(err error, now time.Time) {
	p.recall()
	p.due = now.Add(p.backoff(retryWait, maxRetryWait))
	p.failures++
	p.w.failing(err)
}

// recall gives up on the batches that are flying, so that they are sent again.
func (p *publisher) recall() {
	for _, b := range p.queue {
		b.sent = false
	}
	p.w.mu.Lock()
	defer p.w.mu.Unlock()
	p.w.counts.Retries += uint64(p.flying)
	p.flying = 0
}

func (p *publisher) backoff(first, limit time.Duration) time.Duration {
	return min(first<<min(p.failures, 16), limit)
}
