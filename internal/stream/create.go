package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// MaxBatch is the most that a logger puts in one message, headers aside.
const MaxBatch = 512 << 10

// maxRejected bounds the stream of refused lines, in bytes.
const maxRejected = 64 << 20

// ErrUnfit means that the broker cannot hold the streams as they are set.
var ErrUnfit = errors.New("the broker does not fit the settings")

// Limits bound the entries stream and each ordered stream.
type Limits struct {
	Replicas int
	MaxBytes int64
	MaxAge   time.Duration
}

// Stores are the streams of one clock's loggers.
type Stores struct {
	Entries     *Store // it appends control records
	Ordered     *Store
	Rejected    *Store
	Checkpoints *Store
	Lease       *Store

	Created []string // the streams that were not there
	Resized []string // the streams whose limits were changed
}

// Open returns the streams of a clock's loggers, and creates those that are
// missing. With resize it sets the limits of those that exist. It never lowers
// the replicas: one logger's forgotten setting must not cost the others theirs.
func Open(ctx context.Context, nc *nats.Conn, names Names, clock string, limits Limits, resize bool) (Stores, error) {
	var stores Stores
	if !nc.IsConnected() {
		return stores, fmt.Errorf("reach the broker: %w", nats.ErrDisconnected)
	}
	if least := int64(MaxBatch + 4096); nc.MaxPayload() < least {
		return stores, fmt.Errorf("%w: its max_payload is %d bytes, and must be %d or more", ErrUnfit, nc.MaxPayload(), least)
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return stores, fmt.Errorf("use JetStream: %w", err)
	}
	for _, want := range []struct {
		store   **Store
		subject string
		config  jetstream.StreamConfig
	}{
		{&stores.Entries, names.Control(clock), jetstream.StreamConfig{
			Name: names.EntriesStream(), Subjects: []string{names.ns() + ".entries.*", names.Control("*")},
			MaxBytes: limits.MaxBytes, MaxAge: limits.MaxAge,
		}},
		{&stores.Ordered, names.Ordered(clock), jetstream.StreamConfig{
			Name: names.OrderedStream(clock), Subjects: []string{names.Ordered(clock)},
			MaxBytes: limits.MaxBytes, MaxAge: limits.MaxAge,
		}},
		{&stores.Rejected, names.Rejected(clock), jetstream.StreamConfig{
			Name: names.RejectedStream(), Subjects: []string{names.Rejected("*")},
			MaxBytes: min(limits.MaxBytes, maxRejected), MaxAge: limits.MaxAge,
		}},
		// The leader trims it to two checkpoints.
		{&stores.Checkpoints, names.Checkpoints(clock), jetstream.StreamConfig{
			Name: names.CheckpointsStream(clock), Subjects: []string{names.Checkpoints(clock)}, MaxBytes: -1,
		}},
		{&stores.Lease, names.Lease(clock), jetstream.StreamConfig{
			Name: names.LeaseStream(clock), Subjects: []string{names.Lease(clock)}, MaxBytes: -1, MaxMsgs: 1,
		}},
	} {
		want.config.Replicas = limits.Replicas
		stream, err := stores.ensure(ctx, js, want.config, resize)
		if err != nil {
			return stores, fmt.Errorf("set up stream %s: %w", want.config.Name, explain(err))
		}
		*want.store = &Store{js: js, stream: stream, name: want.config.Name, subject: want.subject}
	}
	return stores, nil
}

func (s *Stores) ensure(ctx context.Context, js jetstream.JetStream, want jetstream.StreamConfig, resize bool) (jetstream.Stream, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	stream, err := js.Stream(ctx, want.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		if stream, err = js.CreateStream(ctx, want); err != nil {
			return nil, fmt.Errorf("create: %w", err)
		}
		s.Created = append(s.Created, want.Name)
	}
	if err != nil {
		return nil, fmt.Errorf("look up: %w", err)
	}
	config := stream.CachedInfo().Config
	if !resize || config.MaxBytes == want.MaxBytes && config.MaxAge == want.MaxAge && config.Replicas >= want.Replicas {
		return stream, nil
	}
	config.MaxBytes, config.MaxAge, config.Replicas = want.MaxBytes, want.MaxAge, max(config.Replicas, want.Replicas)
	config.Duplicates = 0 // the broker's default, which it fits to the age
	if stream, err = js.UpdateStream(ctx, config); err != nil {
		return nil, fmt.Errorf("change limits: %w", err)
	}
	s.Resized = append(s.Resized, want.Name)
	return stream, nil
}

// explain adds to an error of the broker what to do about it.
func explain(err error) error {
	switch code := apiCode(err); {
	case code == codeNotClustered:
		return fmt.Errorf("%w: it is no cluster, so LOGGY_REPLICAS must be 1: %w", ErrUnfit, err)
	case code == codeStorageFull || code == codeAccountFull:
		return fmt.Errorf("%w: %w for LOGGY_STREAM_MAX_BYTES, which it reserves for each stream; lower that or give it more: %w", ErrUnfit, ErrFull, err)
	case code == codeSubjectsOverlap:
		return fmt.Errorf("%w: another stream has these subjects; choose another LOGGY_NAMESPACE: %w", ErrUnfit, err)
	case errors.Is(err, jetstream.ErrInvalidStreamName):
		return fmt.Errorf("%w: LOGGY_NAMESPACE may hold only letters, digits, - and _: %w", ErrUnfit, err)
	case errors.Is(err, nats.ErrNoResponders) || code == jetstream.JSErrCodeJetStreamNotEnabled || code == jetstream.JSErrCodeJetStreamNotEnabledForAccount:
		return fmt.Errorf("JetStream is off: start nats-server with -js, or see whether its disk is full: %w", err)
	}
	return err
}
