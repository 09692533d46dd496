package writer

import (
	"maps"
	"slices"
	"sync"

	"github.com/loggy/loggy/internal/entry"
)

// A batch is full at batchBytes. Its room to spare takes the line that fills it.
const (
	batchBytes = 64 << 10
	batchRoom  = batchBytes + 8<<10
)

// batch is the lines of one message.
type batch struct {
	lines   []byte
	entries int
	bytes   int // what it counts for in the buffer: its lines before any were cut to fit a message

	id   uint64 // names it in a reply subject, the same in each attempt
	sent bool   // and not yet given up on
}

var batches = sync.Pool{New: func() any { return &batch{lines: make([]byte, 0, batchRoom)} }}

func (b *batch) recycle() {
	if cap(b.lines) == batchRoom {
		*b = batch{lines: b.lines[:0]}
		batches.Put(b)
	}
}

// buffer accounts for every line from its log call to its acknowledgement, and
// holds those that the publisher has not taken. The writer's lock guards it.
type buffer struct {
	process string
	limit   int
	wake    chan struct{} // signalled when there is a batch to take

	bytes, entries int // not yet acknowledged, wherever they are
	full           []*batch
	open           *batch // nil, or not empty
	delayed        map[uint64][]byte
	from, to       uint64 // dropped, and in no gap record yet; to is the last seq assigned
}

// add takes an entry in two parts, or drops it and returns false.
func (b *buffer) add(seq uint64, head, rest []byte, delay bool) bool {
	size := len(head) + len(rest) + 1
	if b.bytes+size > b.limit {
		if b.from == 0 {
			b.from = seq
			b.signal()
		}
		b.to = seq
		return false
	}
	b.announceGap()
	b.bytes += size
	b.entries++
	if !delay {
		b.write(head, rest, 1)
		return true
	}
	if b.delayed == nil {
		b.delayed = map[uint64][]byte{}
	}
	b.delayed[seq] = slices.Concat(head, rest)
	return true
}

func (b *buffer) publishDelayed(seq uint64) {
	if line, ok := b.delayed[seq]; ok {
		delete(b.delayed, seq)
		b.write(line, nil, 1)
	}
}

func (b *buffer) publishAllDelayed() {
	for _, seq := range slices.Sorted(maps.Keys(b.delayed)) {
		b.publishDelayed(seq)
	}
}

// addRecord takes a heartbeat, leave or gap, even past the limit. They cannot
// pile up: each follows an entry that fitted, or an empty buffer, or Close.
func (b *buffer) addRecord(line []byte) {
	b.bytes += len(line) + 1
	b.write(line, nil, 0)
}

func (b *buffer) announceGap() {
	if b.from > 0 {
		b.addRecord(entry.NewGap(b.process, b.from, b.to).Line)
		b.from, b.to = 0, 0
	}
}

func (b *buffer) write(head, rest []byte, entries int) {
	if b.open == nil {
		b.open = batches.Get().(*batch) //nolint:forcetypeassert // the pool holds nothing else
		b.signal()
	}
	open := b.open
	open.lines = append(append(append(open.lines, head...), rest...), '\n')
	open.bytes = len(open.lines)
	open.entries += entries
	if open.bytes >= batchBytes {
		b.full, b.open = append(b.full, open), nil
		b.signal()
	}
}

// take appends the full batches to dst. If that leaves dst empty, the publisher
// is idle and gets the open one. So an entry leaves at once when nothing is on
// its way, and entries gather for as long as something is.
func (b *buffer) take(dst []*batch) []*batch {
	dst = append(dst, b.full...)
	clear(b.full)
	b.full = b.full[:0]
	if len(dst) == 0 {
		if b.announceGap(); b.open != nil {
			dst, b.open = append(dst, b.open), nil
		}
	}
	return dst
}

func (b *buffer) signal() {
	select {
	case b.wake <- struct{}{}:
	default:
	}
}
