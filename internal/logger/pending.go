package logger

import (
	"bytes"
	"hash/crc32"
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/stream"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// batch is one message of the ordered stream.
type batch struct {
	lines       []byte
	first, last uint64   // the n of its records
	sum         uint32   // of the whole log up to last
	read        position // at or beyond every message that led to it
}

func (b batch) header() nats.Header {
	h := newHeader()
	h.Set(stream.FirstHeader, strconv.FormatUint(b.first, 10))
	h.Set(stream.LastHeader, strconv.FormatUint(b.last, 10))
	h.Set(sumHeader, strconv.FormatUint(uint64(b.sum), 10))
	h.Set(readHeader, b.read.String())
	return h
}

func batchIn(m stream.Message) batch {
	return batch{
		lines: m.Data, first: number(m.Header.Get(stream.FirstHeader)), last: number(m.Header.Get(stream.LastHeader)),
		sum: uint32(number(m.Header.Get(sumHeader))), read: positionIn(m.Header),
	}
}

// pending is the part of the ordered log that is released and not yet written.
type pending struct {
	n     uint64 // of the last record before it
	sum   uint32 // of the log up to n
	lines []byte
	spare []byte // an empty buffer, to go on in while a batch is being written
}

func (p *pending) add(e *entry.Entry) {
	p.lines = append(e.AppendJSON(p.lines), '\n')
}

// cut takes the first lines, up to limit bytes but at least one, as a batch.
func (p *pending) cut(limit int) batch {
	size := len(p.lines)
	if size > limit {
		if size = bytes.LastIndexByte(p.lines[:limit], '\n') + 1; size == 0 {
			size = bytes.IndexByte(p.lines, '\n') + 1
		}
	}
	b := batch{lines: p.lines[:size:size], first: p.n + 1}
	rest := p.lines[size:]
	if len(rest) <= limit {
		b.lines = p.lines[:size] // the whole buffer goes, and may come back
		rest, p.spare = append(p.spare, rest...), nil
	}
	p.lines = rest
	p.n += uint64(bytes.Count(b.lines, []byte{'\n'}))
	p.sum = crc32.Update(p.sum, castagnoli, b.lines)
	b.last, b.sum = p.n, p.sum
	return b
}

// reuse takes back the buffer of a batch that is written.
func (p *pending) reuse(b batch) {
	if cap(b.lines) <= 4*stream.MaxBatch {
		p.spare = b.lines[:0]
	}
}

// skip drops the records up to n, which are written already.
func (p *pending) skip(n uint64) {
	size := 0
	for ; p.n < n && size < len(p.lines); p.n++ {
		size += bytes.IndexByte(p.lines[size:], '\n') + 1
	}
	p.sum = crc32.Update(p.sum, castagnoli, p.lines[:size])
	p.lines = p.lines[:copy(p.lines, p.lines[size:])]
}
