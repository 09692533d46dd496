package logger

import (
	"bytes"
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/stream"
)

var errInjected = errors.New("injected fault")

// simStore is a stream in memory that fails as a real one can: before a write
// is stored, after it is, or with the write still on its way.
type simStore struct {
	sim      *sim
	subject  string
	messages []stream.Message
	last     uint64
}

func (s *simStore) put(subject string, header nats.Header, data []byte) uint64 {
	s.last++
	s.messages = append(s.messages, stream.Message{
		Seq: s.last, Time: s.sim.storedTime(), Subject: subject, Header: header, Data: bytes.Clone(data),
	})
	return s.last
}

func (s *simStore) from(seq uint64) []stream.Message {
	i, _ := slices.BinarySearchFunc(s.messages, seq, func(m stream.Message, seq uint64) int { return int(m.Seq) - int(seq) })
	return s.messages[i:]
}

func (s *simStore) Bounds(context.Context) (stream.Bounds, error) {
	return stream.Bounds{First: s.last + 1 - uint64(len(s.messages)), Last: s.last}, s.sim.failure()
}

func (s *simStore) Get(_ context.Context, seq uint64) (stream.Message, bool, error) {
	rest, err := s.from(seq), s.sim.failure()
	if err != nil || len(rest) == 0 || rest[0].Seq != seq {
		return stream.Message{}, false, err
	}
	return rest[0], true, nil
}

func (s *simStore) Latest(ctx context.Context) (stream.Message, bool, error) {
	return s.Get(ctx, s.last)
}

func (s *simStore) Scan(_ context.Context, from uint64) iter.Seq2[stream.Message, error] {
	return func(yield func(stream.Message, error) bool) {
		for _, m := range s.from(from) {
			if err := s.sim.failure(); !yield(m, err) || err != nil {
				return
			}
		}
	}
}

func (s *simStore) Append(_ context.Context, header nats.Header, data []byte) (uint64, error) {
	return s.write(header, data, func() bool { return true })
}

func (s *simStore) AppendAfter(_ context.Context, last uint64, header nats.Header, data []byte) (uint64, error) {
	return s.write(header, data, func() bool { return s.last == last })
}

func (s *simStore) write(header nats.Header, data []byte, allowed func() bool) (uint64, error) {
	data = bytes.Clone(data)
	land := func() (uint64, error) {
		if !allowed() {
			return 0, stream.ErrFenced
		}
		return s.put(s.subject, header, data), nil
	}
	if !s.sim.fault(0.04) {
		return land()
	}
	switch s.sim.IntN(3) {
	case 0:
		_, _ = land()
	case 1:
		s.sim.underWay = append(s.sim.underWay, func() { _, _ = land() })
	}
	return 0, errInjected
}

func (s *simStore) Trim(_ context.Context, seq uint64) error {
	s.messages = s.from(seq)
	return s.sim.failure()
}
