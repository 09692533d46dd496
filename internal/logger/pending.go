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

// maxWaiting is how many batches may wait for the writer before the logger
// stops reading.
const maxWaiting = 4

// pending is the part of the ordered log that is released and not yet written.
type pending struct {
	n       uint64   // of the last record before it
	sum     uint32   // of the log up to n
	batches [][]byte // whole lines; none is empty
	size    int      // that a batch of several lines stays within
	spares  [][]byte
}

func (p *pending) add(e *entry.Entry) {
	const added = len(`"n":9007199254740991,"late":true,` + "\n")
	last := len(p.batches) - 1
	if last < 0 || len(p.batches[last])+len(e.Line)+added > p.size {
		var buffer []byte
		if i := len(p.spares) - 1; i >= 0 {
			buffer, p.spares = p.spares[i], p.spares[:i]
		}
		p.batches = append(p.batches, buffer)
		last++
	}
	p.batches[last] = append(e.AppendJSON(p.batches[last]), '\n')
}

// cut takes the first batch.
func (p *pending) cut() batch {
	b := batch{lines: p.batches[0], first: p.n + 1}
	p.pass(len(b.lines))
	b.last, b.sum = p.n, p.sum
	return b
}

// reuse takes back the buffer of a batch that is written.
func (p *pending) reuse(b batch) {
	if len(p.spares) < 2*maxWaiting {
		p.spares = append(p.spares, b.lines[:0])
	}
}

// skip drops the records up to n, which are written already.
func (p *pending) skip(n uint64) {
	for p.n < n && len(p.batches) > 0 {
		p.pass(bytes.IndexByte(p.batches[0], '\n') + 1)
	}
}

// pass moves on by size bytes of the first batch.
func (p *pending) pass(size int) {
	lines := p.batches[0][:size]
	p.n += uint64(bytes.Count(lines, []byte{'\n'}))
	p.sum = crc32.Update(p.sum, castagnoli, lines)
	if p.batches[0] = p.batches[0][size:]; len(p.batches[0]) == 0 {
		p.batches[0] = nil
		p.batches = p.batches[1:]
	}
}
