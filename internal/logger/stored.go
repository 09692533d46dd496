package logger

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/stream"
)

// store is a stream.Store, or the fault simulation's stand-in for one.
type store interface {
	Bounds(ctx context.Context) (stream.Bounds, error)
	Get(ctx context.Context, seq uint64) (stream.Message, bool, error)
	Latest(ctx context.Context) (stream.Message, bool, error)
	Scan(ctx context.Context, from uint64) iter.Seq2[stream.Message, error]
	Append(ctx context.Context, header nats.Header, data []byte) (uint64, error)
	AppendAfter(ctx context.Context, last uint64, header nats.Header, data []byte) (uint64, error)
	Trim(ctx context.Context, seq uint64) error
}

type stores struct{ entries, ordered, rejected, checkpoints store }

// Headers that only loggers read.
const (
	readHeader = "Loggy-Read" // the position in the entries stream when this was written
	sumHeader  = "Loggy-Sum"  // CRC-32C of the ordered log so far, or of a whole checkpoint
	partHeader = "Loggy-Part" // of a checkpoint: its place and their number, as 2/5
)

var errNewer = errors.New("it was written by a newer Loggy; run that version or a later one")

func newHeader() nats.Header { return nats.Header{stream.VersionHeader: {stream.Version}} }

// ours says whether a logger stored m, and fails if a newer one did.
func ours(m stream.Message) (bool, error) {
	switch version := m.Header.Get(stream.VersionHeader); version {
	case "":
		return false, nil
	case stream.Version:
		return true, nil
	default:
		return false, fatal(fmt.Errorf("message %d on %s has format %.20q: %w", m.Seq, m.Subject, version, errNewer))
	}
}

// position is a message of the entries stream. Its stored time tells it from
// one with the same number in a stream that was cut short or made anew.
type position struct {
	Seq    uint64
	Stored int64 // Unix nanoseconds
}

func (p position) String() string { return pair(p.Seq, uint64(p.Stored)) }

func positionIn(header nats.Header) position {
	seq, stored := parsePair(header.Get(readHeader))
	return position{seq, int64(stored)}
}

// covers says whether whoever came as far as p has read m.
func (p position) covers(m stream.Message) bool {
	return m.Seq <= p.Seq && m.Time.UnixNano() <= p.Stored
}

// in says whether the entries stream still goes on from p.
func (p position) in(ctx context.Context, entries store, bounds stream.Bounds) (bool, error) {
	if p.Seq == 0 || p.Seq > bounds.Last {
		return p.Seq == 0, nil
	}
	// Not Get, which fails on a header that a writer has garbled.
	for m, err := range entries.Scan(ctx, p.Seq) {
		return m.Seq != p.Seq || m.Time.UnixNano() == p.Stored, err
	}
	return true, nil
}

func pair(a, b uint64) string { return strconv.FormatUint(a, 10) + "/" + strconv.FormatUint(b, 10) }

func parsePair(s string) (a, b uint64) {
	first, second, _ := strings.Cut(s, "/")
	return number(first), number(second)
}

// number reads a header's value. One that is no number reads as 0, which no
// check accepts.
func number(s string) uint64 {
	n, err := strconv.ParseUint(s, 10, 64)
	if err != nil {
		return 0
	}
	return n
}

// engine is the version of the rules by which entries become the ordered log.
const engine = 1

// control is a record that a logger puts in the entries stream. A tick only
// lets time pass. Settings change the order from their place in the stream on.
type control struct {
	Kind         string        `json:"kind"` // tick or settings
	Engine       int           `json:"engine,omitempty"`
	MaxWait      time.Duration `json:"max_wait_ns,omitempty"`
	MaxHeldBytes int64         `json:"max_held_bytes,omitempty"`
	MaxProcesses int           `json:"max_processes,omitempty"`
}

// fatalError is an error that trying again cannot mend.
type fatalError struct{ error }

func (e fatalError) Unwrap() error { return e.error }

func fatal(err error) error { return fatalError{err} }

func isFatal(err error) bool {
	_, ok := errors.AsType[fatalError](err)
	return ok
}
