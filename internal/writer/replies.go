package writer

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/stream"
)

// answered handles a reply. An acknowledgement counts whichever attempt it is for.
func (p *publisher) answered(m *nats.Msg, now time.Time) {
	id, _ := strconv.ParseUint(strings.TrimPrefix(m.Subject, p.inbox), 10, 64)
	i := slices.IndexFunc(p.queue, func(b *batch) bool { return b.id == id })
	if id == 0 || i < 0 {
		return
	}
	b := p.queue[i]
	if err := p.refusal(m); err != nil {
		if b.sent {
			p.fail(err, now)
		}
		return
	}
	p.queue = slices.Delete(p.queue, i, i+1)
	if b.sent {
		p.flying--
	}
	p.failures, p.due = 0, now
	if p.flying > 0 {
		p.due = now.Add(ackWait)
	}
	p.w.acknowledged(b, now)
	b.recycle()
}

// refusal returns nil if m says that a stream has stored the batch.
func (p *publisher) refusal(m *nats.Msg) error {
	var ack struct {
		Stream string `json:"stream"`
		Error  *struct {
			Description string `json:"description"`
		} `json:"error"`
	}
	switch err := json.Unmarshal(m.Data, &ack); {
	case m.Header.Get("Status") == "503":
		return fmt.Errorf("no stream takes %s: has a logger run in this namespace?", p.subject)
	case err == nil && ack.Error != nil:
		return fmt.Errorf("the broker refused a message on %s: %s", p.subject, ack.Error.Description)
	case err != nil || ack.Stream == "":
		return fmt.Errorf("something other than a stream answers on %s", p.subject)
	}
	return nil
}

// silence explains a missing acknowledgement. A broker tells of a missing
// permission only to the connection.
func (p *publisher) silence() error {
	if err := p.nc.LastError(); errors.Is(err, nats.ErrPermissionViolation) {
		return fmt.Errorf("%w: %w", errNoAck, err)
	}
	return errNoAck
}

// announced runs on the subscription's goroutine, and touches only the writer.
func (p *publisher) announced(m *nats.Msg) {
	var a stream.Announcement
	if json.Unmarshal(m.Data, &a) != nil {
		return
	}
	p.w.mu.Lock()
	defer p.w.mu.Unlock()
	if p.w.follow(claim{time: clock.Lamport(a.Lamport)}) && p.w.lamport > p.w.told {
		p.w.buffer.signal()
	}
}

func (w *Writer) acknowledged(b *batch, now time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.buffer.bytes -= b.bytes
	w.buffer.entries -= b.entries
	w.counts.Acknowledged += uint64(b.entries)
	w.counts.Err, w.progress = nil, now
}

func (w *Writer) failing(why error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.counts.Err = why
}
