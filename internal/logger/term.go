package logger

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/loggy/loggy/internal/stream"
)

// term is one stretch of leading: from a recovery to the first error. Nothing
// is tried twice within it, so every kind of trouble is mended by the one path
// that also mends a crash. Its methods start no goroutine and read no clock,
// and the fault simulation calls them as Logger.lead does.
type term struct {
	*memory
	stores
	lease    func() error // fails if another logger may be leading
	output   func(lines []byte) error
	partSize int // of a checkpoint

	machine    *machine
	rejections rejections
	written    uint64 // the ordered stream's last sequence number
	saved      uint64 // the first message of the last checkpoint known to be good
}

// memory is what a logger carries from one term to the next.
type memory struct {
	config  Config
	names   stream.Names
	tally   *tally
	counted position // the tally has all up to here
	printed uint64   // the last n given to config.Output
}

func newMemory(config Config) *memory {
	return &memory{config: config, names: stream.Names{Namespace: config.Namespace}, tally: newTally(config.Log)}
}

// apply takes the next message of the entries stream.
func (t *term) apply(msg stream.Message) error {
	return t.applyAs(msg, !t.counted.covers(msg))
}

func (t *term) applyAs(msg stream.Message, news bool) error {
	if err := t.machine.apply(msg, witness{t.tally, &t.rejections, news}); err != nil {
		return err
	}
	if !t.counted.covers(msg) {
		t.counted = t.machine.read
	}
	return nil
}

// cut takes the next batch to commit.
func (t *term) cut() batch {
	b := t.machine.out.cut()
	b.read = t.machine.read
	return b
}

// commit stores a batch and prints it. Batches are committed one at a time, so
// a leader that lost a write cannot win the next, and only the last batch
// stored can be missing from the output. It may run beside apply and cut.
func (t *term) commit(ctx context.Context, b batch) error {
	for {
		if err := t.lease(); err != nil {
			return err
		}
		seq, err := t.ordered.AppendAfter(ctx, t.written, b.header(), b.lines)
		if err == nil {
			t.written = seq
			return t.print(b)
		}
		if !errors.Is(err, stream.ErrFenced) || !t.passStray(ctx) {
			return fmt.Errorf("store records %d to %d: %w", b.first, b.last, err)
		}
	}
}

// passStray moves past the ordered stream's next message if no logger wrote it.
func (t *term) passStray(ctx context.Context) bool {
	m, found, _ := t.ordered.Get(ctx, t.written+1)
	if stray := found && m.Header.Get(stream.VersionHeader) == ""; !stray {
		return false
	}
	t.written++
	return true
}

func (t *term) print(b batch) error {
	t.printed = b.last
	if err := t.output(b.lines); err != nil {
		return fatal(fmt.Errorf("print the log: %w", err))
	}
	return nil
}

// flush stores all that is released or refused. No commit may be under way.
func (t *term) flush(ctx context.Context) error {
	for len(t.machine.out.batches) > 0 {
		if err := t.commit(ctx, t.cut()); err != nil {
			return err
		}
	}
	return t.keepRejections(ctx)
}

func (t *term) keepRejections(ctx context.Context) error {
	if err := t.lease(); err != nil {
		return err
	}
	return t.rejections.flush(ctx, t.rejected, t.machine.read)
}

// checkpoint saves the machine. The checkpoint before it is kept, in case this
// one is damaged. No commit may be under way.
func (t *term) checkpoint(ctx context.Context) error {
	if err := t.flush(ctx); err != nil {
		return err
	}
	data, err := t.machine.save(t.written)
	if err != nil {
		return fatal(err)
	}
	first, err := putCheckpoint(ctx, t.checkpoints, data, t.partSize)
	if errors.Is(err, stream.ErrFull) {
		// The log goes on without it. Waits then end, and the next is smaller.
		t.tally.fault(faultFull, "the broker has no room for a checkpoint; give it more, or lower LOGGY_MAX_HELD_BYTES", "bytes", strconv.Itoa(len(data)))
		t.saved = 0
		return dropUnfinished(ctx, t.checkpoints, t.partSize)
	}
	if err != nil {
		return err
	}
	t.tally.checkpoints++
	keep := t.saved
	if t.saved = first; keep == 0 {
		keep = first
	}
	if err := t.checkpoints.Trim(ctx, keep); err != nil {
		return fmt.Errorf("remove old checkpoints: %w", err)
	}
	return nil
}

// send puts a control record in the entries stream.
func (t *term) send(ctx context.Context, c control) error {
	if err := t.lease(); err != nil {
		return err
	}
	data, err := json.Marshal(c)
	if err == nil {
		_, err = t.entries.Append(ctx, newHeader(), data)
	}
	if err != nil {
		return fmt.Errorf("send %s: %w", c.Kind, err)
	}
	return nil
}

func (t *term) settings() control {
	return control{"settings", engine, t.config.MaxWait, t.config.MaxHeldBytes, t.config.MaxProcesses}
}
