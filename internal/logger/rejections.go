package logger

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stream"
)

const (
	// maxKept is how much of a refused line is kept. Escaped, it still fits a batch.
	maxKept = 64 << 10

	// maxRecords is how many lines of one message are kept. A message of junk
	// would else grow eighty times, and push all else out of the stream.
	maxRecords = 1000
)

// rejections gathers refused lines for the rejected stream, as JSON Lines.
type rejections struct {
	kept    position // the stream has all refused lines up to here
	batches [][]byte
	message uint64 // the last to have a line refused
	records int    // of that message
}

func (r *rejections) resume(ctx context.Context, s store) error {
	m, _, err := s.Latest(ctx)
	if err != nil {
		return fmt.Errorf("find the last refused line: %w", err)
	}
	r.kept = positionIn(m.Header)
	return nil
}

func (r *rejections) add(m stream.Message, line []byte, why *entry.Error) {
	if m.Seq != r.message {
		r.message, r.records = m.Seq, 0
	}
	if r.records++; r.kept.covers(m) || r.records > maxRecords {
		return
	}
	detail := why.Detail
	if r.records == maxRecords {
		detail += fmt.Sprintf(" (further refused lines of this message are only counted; the entries stream has it as message %d)", m.Seq)
	}
	if len(line) > maxKept {
		detail += fmt.Sprintf(" (the first %d of its %d bytes are kept)", maxKept, len(line))
	}
	record, err := json.Marshal(stream.Rejection{
		Version: 1, Time: m.Time.UTC(), Subject: m.Subject,
		Reason: string(why.Reason), Error: detail, Line: string(line[:min(len(line), maxKept)]),
	})
	if err != nil { // a stored time beyond the year 9999
		return
	}
	if last := len(r.batches) - 1; last < 0 || len(r.batches[last])+len(record) >= stream.MaxBatch {
		r.batches = append(r.batches, nil)
	}
	last := &r.batches[len(r.batches)-1]
	*last = append(append(*last, record...), '\n')
}

func (r *rejections) full() bool { return len(r.batches) > 1 }

// flush stores the lines refused up to read.
func (r *rejections) flush(ctx context.Context, s store, read position) error {
	for ; len(r.batches) > 0; r.batches = r.batches[1:] {
		if len(r.batches) == 1 {
			r.kept = read
		}
		header := newHeader()
		header.Set(readHeader, r.kept.String())
		if _, err := s.Append(ctx, header, r.batches[0]); err != nil {
			return fmt.Errorf("keep refused lines: %w", err)
		}
	}
	r.batches = nil
	return nil
}
