package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// patience is how long a logger or a reader waits for one answer of the broker.
const patience = 5 * time.Second

// Why an Append can fail.
var (
	ErrFenced = errors.New("another write came first")
	ErrFull   = errors.New("the broker has no room")
)

// Message is a message of a stream.
type Message struct {
	Seq     uint64
	Time    time.Time // when the broker stored it
	Subject string
	Header  nats.Header
	Data    []byte
	Pending uint64 // how many followed it when it was read
}

// Bounds are the sequence numbers that a stream holds. It is empty if First is 0
// or beyond Last; Last is 0 only if nothing was ever stored.
type Bounds struct{ First, Last uint64 }

// Store is one stream as a logger uses it. It never takes a stale replica's word
// for where the stream ends, and tries nothing twice: after an error, a write
// may have been stored or not, or may yet be.
type Store struct {
	js      jetstream.JetStream
	stream  jetstream.Stream
	name    string
	subject string // that it appends to
}

// Bounds returns what the stream holds now.
func (s *Store) Bounds(ctx context.Context) (Bounds, error) {
	info, err := s.info(ctx)
	if err != nil {
		return Bounds{}, err
	}
	return Bounds{info.State.FirstSeq, info.State.LastSeq}, nil
}

func (s *Store) info(ctx context.Context) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	// A fresh handle, because Stream.Info is not safe for concurrent use.
	stream, err := s.js.Stream(ctx, s.name)
	if err != nil {
		return nil, fmt.Errorf("look at stream %s: %w", s.name, err)
	}
	info := stream.CachedInfo()
	if info.Cluster != nil && info.Config.Replicas > 1 && info.Cluster.Leader == "" {
		return nil, fmt.Errorf("look at stream %s: it has no leader", s.name)
	}
	return info, nil
}

// Get returns the message seq, if the stream has it.
func (s *Store) Get(ctx context.Context, seq uint64) (Message, bool, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return s.found(s.stream.GetMsg(ctx, seq))
}

// Latest returns the last message on the subject that s appends to, if any.
func (s *Store) Latest(ctx context.Context) (Message, bool, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return s.found(s.stream.GetLastMsgForSubject(ctx, s.subject))
}

func (s *Store) found(m *jetstream.RawStreamMsg, err error) (Message, bool, error) {
	switch {
	case errors.Is(err, jetstream.ErrMsgNotFound):
		return Message{}, false, nil
	case err != nil:
		return Message{}, false, fmt.Errorf("read stream %s: %w", s.name, err)
	}
	return Message{Seq: m.Sequence, Time: m.Time, Subject: m.Subject, Header: m.Header, Data: m.Data}, true, nil
}

// Append stores a message and returns its sequence number.
func (s *Store) Append(ctx context.Context, header nats.Header, data []byte) (uint64, error) {
	return s.publish(ctx, header, data, jetstream.WithRetryAttempts(0))
}

// AppendAfter is Append, but fails with ErrFenced unless the stream ends at last.
func (s *Store) AppendAfter(ctx context.Context, last uint64, header nats.Header, data []byte) (uint64, error) {
	return s.publish(ctx, header, data, jetstream.WithRetryAttempts(0), jetstream.WithExpectLastSequence(last))
}

func (s *Store) publish(outer context.Context, header nats.Header, data []byte, options ...jetstream.PublishOpt) (uint64, error) {
	// Without a connection the client would keep the message and send it later.
	if !s.js.Conn().IsConnected() {
		return 0, fmt.Errorf("write stream %s: %w", s.name, nats.ErrDisconnected)
	}
	ctx, cancel := context.WithTimeout(outer, patience)
	defer cancel()
	ack, err := s.js.PublishMsg(ctx, &nats.Msg{Subject: s.subject, Header: header, Data: data}, options...)
	switch apiCode(err) {
	case jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant:
		err = ErrFenced
	case codeAccountFull, codeNoResources, codeStorageFull, codeStoreFailed:
		err = fmt.Errorf("%w: %w", ErrFull, err)
	}
	// On a full disk the broker goes on answering questions, but no write.
	if errors.Is(err, context.DeadlineExceeded) && s.answers(outer) {
		err = fmt.Errorf("%w, it seems: it answers, but has acknowledged no write for %v", ErrFull, patience)
	}
	if err != nil {
		return 0, fmt.Errorf("write stream %s: %w", s.name, err)
	}
	return ack.Sequence, nil
}

// answers says whether a lone broker is there. On a cluster, a write is also
// lost when a stream changes its leader.
func (s *Store) answers(ctx context.Context) bool {
	info, err := s.info(ctx)
	return err == nil && info.Config.Replicas <= 1
}

// Trim removes the messages before seq.
func (s *Store) Trim(ctx context.Context, seq uint64) error {
	if seq <= 1 { // to the broker, 0 and 1 may mean all
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := s.stream.Purge(ctx, jetstream.WithPurgeSequence(seq)); err != nil {
		return fmt.Errorf("trim stream %s: %w", s.name, err)
	}
	return nil
}

// The broker's error codes that the client has no names for.
const (
	codeAccountFull     jetstream.ErrorCode = 10002
	codeNoResources     jetstream.ErrorCode = 10023
	codeStorageFull     jetstream.ErrorCode = 10047
	codeSubjectsOverlap jetstream.ErrorCode = 10065
	codeNotClustered    jetstream.ErrorCode = 10074
	codeStoreFailed     jetstream.ErrorCode = 10077
)

func apiCode(err error) jetstream.ErrorCode {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.ErrorCode
	}
	return 0
}
