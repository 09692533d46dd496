package logger

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stream"
)

// recovery is what a new leader finds in the streams.
type recovery struct {
	*term
	input     stream.Bounds // of the entries stream
	last      batch         // of the ordered stream; zero if it holds none
	base      *checkpoint   // nil to start from nothing
	irregular bool          // something was lost or damaged
	replayed  bool
}

// restore sets the machine to where the ordered stream ends, and puts this
// logger's settings in force.
//
// As a rule it loads the last checkpoint and replays the entries stream, and
// the checksum of what that gives must be that of the ordered log. If it is
// not, input was lost, and the machine adopts the log as it stands.
func (t *term) restore(ctx context.Context) error {
	r := recovery{term: t}
	for _, step := range []func(context.Context) error{r.survey, r.choose, r.catchUp} {
		if err := step(ctx); err != nil {
			return fmt.Errorf("recover: %w", err)
		}
	}
	if r.irregular {
		t.saved = 0 // older checkpoints may be of a log that is no more
	}
	// Else a logger that keeps crashing would have ever more to replay.
	if r.irregular || r.replayed {
		if err := t.checkpoint(ctx); err != nil {
			return err
		}
	}
	return t.send(ctx, t.settings())
}

func (r *recovery) fault(kind fault, message string, args ...string) {
	r.irregular = true
	r.tally.fault(kind, message, args...)
}

// survey finds the ends of the streams.
func (r *recovery) survey(ctx context.Context) error {
	output, err := r.ordered.Bounds(ctx)
	if err != nil {
		return fmt.Errorf("find the log's end: %w", err)
	}
	r.written = output.Last
	for m, err := range backwards(ctx, r.ordered) {
		if err != nil {
			return err
		}
		r.last, r.written = batchIn(m), max(r.written, m.Seq)
		break
	}
	if r.input, err = r.entries.Bounds(ctx); err != nil {
		return fmt.Errorf("find the entries' end: %w", err)
	}
	return r.rejections.resume(ctx, r.rejected)
}

// choose finds the newest checkpoint that is not ahead of the ordered log.
func (r *recovery) choose(ctx context.Context) error {
	var ahead *checkpoint
	var newest *machine
	r.machine = emptyMachine(r.names, r.config.Rule)
	for c, err := range checkpoints(ctx, r.checkpoints) {
		if err != nil && !errors.Is(err, errDamaged) {
			return err
		}
		var m *machine
		var written uint64
		if err == nil {
			m, written, err = c.load(r.names)
		}
		switch {
		case isFatal(err):
			return err
		case err != nil:
			r.fault(faultCheckpoint, "a checkpoint is damaged; replaying from before it", "error", err.Error())
		case m.out.n <= r.last.last, r.last.last == 0 && written <= r.written: // or the log has aged out
			r.machine, r.base, r.saved = m, &c, c.first
			return nil
		case ahead == nil:
			ahead, newest = &c, m
			r.fault(faultDeleted, "the ordered stream has lost records; writing again what the entries stream still allows")
		}
	}
	if ahead == nil {
		return nil
	}
	whole, err := newest.read.in(ctx, r.entries, r.input)
	if err != nil || whole && r.input.First <= 1 && !newest.mended {
		return err
	}
	// What is lost cannot be made again. The log goes on, with a hole in n.
	r.base, r.last = ahead, batch{}
	return r.reload()
}

func (r *recovery) reload() (err error) {
	if r.base == nil {
		r.machine = emptyMachine(r.names, r.config.Rule)
		return nil
	}
	r.machine, _, err = r.base.load(r.names)
	return err
}

// catchUp brings the machine from its checkpoint to the end of the ordered log.
func (r *recovery) catchUp(ctx context.Context) error {
	// A leader may have died between storing its last batch and printing it.
	if r.last.last > max(r.machine.out.n, r.printed) {
		if err := r.print(r.last); err != nil {
			return err
		}
	}
	continuous, err := r.machine.read.in(ctx, r.entries, r.input)
	if err != nil {
		return fmt.Errorf("find the checkpoint's place: %w", err)
	}
	if !continuous || r.machine.frozen > r.input.Last {
		r.fault(faultDeleted, "the entries stream was deleted or cut short; reading it from its start")
		r.machine.read, r.machine.frozen = position{}, r.input.Last
		return r.adopt(ctx)
	}
	if same, err := r.replay(ctx); same || err != nil {
		return err
	}
	r.fault(faultDiverged, "the entries stream no longer gives the ordered log; going on from the log as it stands")
	if err := r.reload(); err != nil {
		return err
	}
	return r.adopt(ctx)
}

// replay says whether the entries stream leads to the ordered log's end.
func (r *recovery) replay(ctx context.Context) (bool, error) {
	out := &r.machine.out
	if r.replayed = out.n < r.last.last; r.replayed {
		for msg, err := range r.entries.Scan(ctx, r.machine.read.Seq+1) {
			if err != nil {
				return false, err
			}
			if msg.Seq > r.last.read.Seq {
				break
			}
			if err := r.applyAs(msg, false); err != nil {
				return false, err
			}
			if r.rejections.full() {
				if err := r.keepRejections(ctx); err != nil {
					return false, err
				}
			}
			if out.skip(r.last.last); out.n == r.last.last {
				break
			}
		}
	}
	return r.last.last == 0 || out.n == r.last.last && out.sum == r.last.sum, nil
}

// adopt has the machine take the ordered log's records beyond it as released.
func (r *recovery) adopt(ctx context.Context) (err error) {
	m, known := r.machine, r.machine.out.n
	if m.mended = true; r.last.last == 0 {
		return nil
	}
	var oldest batch
	m.queue.Adopt(func(yield func(entry.Entry) bool) {
		for msg, failure := range r.ordered.Scan(ctx, 1) {
			if err = failure; err != nil || msg.Seq > r.written {
				return
			}
			b := batchIn(msg)
			if oldest.first == 0 {
				oldest = b
			}
			if b.last <= m.out.n {
				continue
			}
			for line := range bytes.Lines(b.lines) {
				if e, bad := m.parser.Parse(line); bad == nil && e.N > m.out.n && !yield(e) {
					return
				}
			}
			m.out.n = b.last
		}
	})
	if err != nil {
		return fmt.Errorf("read the ordered log: %w", err)
	}
	if m.out.n != r.last.last {
		return errors.New("the ordered stream changed while it was read")
	}
	m.out.sum = r.last.sum
	m.collect(witness{r.tally, &r.rejections, true})
	// The oldest records may have gone by retention. Their entries are unknown to
	// the machine, so it must not read them again.
	if oldest.first <= known+1 {
		return nil
	}
	continuous, err := oldest.read.in(ctx, r.entries, r.input)
	if continuous && oldest.read.Seq > m.read.Seq {
		m.read = oldest.read
	}
	return err
}
