package logger

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"
	"iter"
	"slices"
	"strconv"

	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/stream"
)

// checkpoint is a machine at a moment when all that it had released was stored.
// Its stored form is a gob of savedMachine, then the queue's snapshot, cut into
// messages that each carry the format version and the checksum of the whole.
type checkpoint struct {
	data  []byte
	first uint64 // the sequence number of its first message
}

type savedMachine struct {
	Engine  int
	Read    position
	Frozen  uint64
	Mended  bool
	Sum     uint32
	Written uint64 // the ordered stream's last sequence number
}

func (m *machine) save(written uint64) ([]byte, error) {
	var data bytes.Buffer
	// Growing by doubling would take up to three times the room.
	const entryOverhead = 32
	data.Grow(int(m.queue.HeldBytes()) + entryOverhead*m.queue.Held())
	if err := gob.NewEncoder(&data).Encode(savedMachine{engine, m.read, m.frozen, m.mended, m.out.sum, written}); err != nil {
		return nil, fmt.Errorf("encode checkpoint: %w", err)
	}
	if err := m.queue.Save(&data); err != nil {
		return nil, fmt.Errorf("encode checkpoint: %w", err)
	}
	return data.Bytes(), nil
}

// load returns the machine, and where the ordered stream ended at the time.
func (c checkpoint) load(names stream.Names) (*machine, uint64, error) {
	data := bytes.NewReader(c.data)
	var saved savedMachine
	if err := gob.NewDecoder(data).Decode(&saved); err != nil {
		return nil, 0, fmt.Errorf("decode checkpoint: %w", err)
	}
	if saved.Engine > engine {
		return nil, 0, fatal(fmt.Errorf("the checkpoint is of engine %d: %w", saved.Engine, errNewer))
	}
	queue, err := holdback.Load(data)
	if err != nil {
		return nil, 0, fmt.Errorf("decode checkpoint: %w", err)
	}
	m := newMachine(names, queue)
	m.read, m.frozen, m.mended, m.out.sum = saved.Read, saved.Frozen, saved.Mended, saved.Sum
	return m, saved.Written, nil
}

// putCheckpoint stores data in parts, and returns the first's sequence number.
func putCheckpoint(ctx context.Context, s store, data []byte, partSize int) (first uint64, err error) {
	sum := strconv.FormatUint(uint64(crc32.Checksum(data, castagnoli)), 10)
	parts := slices.Collect(slices.Chunk(data, partSize))
	for i, part := range parts {
		header := newHeader()
		header.Set(sumHeader, sum)
		header.Set(partHeader, pair(uint64(i+1), uint64(len(parts))))
		seq, err := s.Append(ctx, header, part)
		if err != nil {
			return 0, fmt.Errorf("store checkpoint: %w", err)
		}
		if i == 0 {
			first = seq
		}
	}
	return first, nil
}

// dropUnfinished frees the room that a checkpoint which was cut short has taken.
// Only a stream's start can be trimmed, so it stores the last sound one anew.
func dropUnfinished(ctx context.Context, s store, partSize int) error {
	last, found, err := s.Latest(ctx)
	if part, count := parsePair(last.Header.Get(partHeader)); !found || part == count {
		return err
	}
	var sound []byte
	for c, err := range checkpoints(ctx, s) {
		if err == nil {
			sound = c.data
			break
		} else if !errors.Is(err, errDamaged) {
			return err
		}
	}
	if err := s.Trim(ctx, last.Seq+1); err != nil {
		return fmt.Errorf("remove an unfinished checkpoint: %w", err)
	}
	_, err = putCheckpoint(ctx, s, sound, partSize)
	return err
}

var errDamaged = errors.New("its checksum is wrong, or a part is missing")

// checkpoints gives the stored checkpoints, newest first. One whose writing was
// cut short is passed over. A damaged one is given as errDamaged, and more may
// follow; any other error is the last.
func checkpoints(ctx context.Context, s store) iter.Seq2[checkpoint, error] {
	return func(yield func(checkpoint, error) bool) {
		var (
			parts [][]byte // of the checkpoint being read, last first
			sum   uint64
			next  uint64 // the part that it needs next
		)
		for m, err := range backwards(ctx, s) {
			if err != nil {
				yield(checkpoint{}, err)
				return
			}
			part, count := parsePair(m.Header.Get(partHeader))
			switch own := number(m.Header.Get(sumHeader)); {
			case part == count && part > 0:
				if next > 0 && !yield(checkpoint{}, errDamaged) {
					return
				}
				parts, sum = nil, own
			case part != next || own != sum || part == 0:
				continue
			}
			parts, next = append(parts, m.Data), part-1
			if next > 0 {
				continue
			}
			slices.Reverse(parts)
			c := checkpoint{slices.Concat(parts...), m.Seq}
			if uint64(crc32.Checksum(c.data, castagnoli)) != sum {
				err = errDamaged
			}
			if !yield(c, err) {
				return
			}
		}
		if next > 0 {
			yield(checkpoint{}, errDamaged)
		}
	}
}

// backwards gives the messages that loggers stored in s, newest first.
func backwards(ctx context.Context, s store) iter.Seq2[stream.Message, error] {
	return func(yield func(stream.Message, error) bool) {
		bounds, err := s.Bounds(ctx)
		for seq := bounds.Last; err == nil && seq >= max(bounds.First, 1); seq-- {
			var m stream.Message
			var ok bool
			if m, ok, err = s.Get(ctx, seq); ok {
				ok, err = ours(m)
			}
			if ok && !yield(m, nil) {
				return
			}
		}
		if err != nil {
			yield(stream.Message{}, err)
		}
	}
}
