package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	readerRetryEvery = 200 * time.Millisecond
	readerIdleCheck  = time.Second      // how soon a silent consumer is asked whether it lives
	readerPatience   = 10 * time.Second // trouble that lasts this long on a live connection is told
	readerAbandoned  = time.Minute      // when the broker removes the consumer of a reader that died
)

// NoticeKind is what a Notice is about.
type NoticeKind uint8

// The things that a reader notices.
const (
	NoticeNoLog    NoticeKind = iota // the stream is not there yet; the reader waits for it
	NoticeDeleted                    // the stream is no longer there; likewise
	NoticeReplaced                   // it was made again, and is read from its start
	NoticeLost                       // retention removed From..To before they were read
	NoticeTrouble                    // the broker is up, but reading keeps failing with Err
)

// Notice is something that whoever reads the log should be told.
type Notice struct {
	Kind     NoticeKind
	From, To uint64
	Err      error
}

func (n Notice) String() string {
	switch n.Kind {
	case NoticeNoLog:
		return fmt.Sprintf("%v; waiting for one", n.Err)
	case NoticeDeleted:
		return "the stream was deleted; waiting for a logger to make it again"
	case NoticeReplaced:
		return "the stream was deleted and made again; reading the new one from its start"
	case NoticeLost:
		return fmt.Sprintf("records %d to %d are no longer in the stream, which keeps only so many bytes for so long", n.From, n.To)
	}
	return fmt.Sprintf("%v; still trying", n.Err)
}

func (o ReadOptions) notify(n Notice) {
	if o.Notice != nil {
		o.Notice(n)
	}
}

// finalError is one that trying again cannot mend.
type finalError struct{ error }

func (e finalError) Unwrap() error { return e.error }

// errResume asks for a new consumer, when the old one cannot be trusted.
var errResume = errors.New("the consumer lost its place")

func (r *Reader) open(ctx context.Context, name string) (jetstream.Stream, error) {
	js, err := jetstream.New(r.nc)
	if err != nil {
		return nil, fmt.Errorf("open stream %s: %w", name, err)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	var looking sync.WaitGroup
	defer looking.Wait()
	defer cancel()
	denied := r.denials(name)
	looking.Go(func() {
		defer cancel()
		for tick := time.Tick(readerRetryEvery); ctx.Err() == nil && denied() == nil; {
			select {
			case <-ctx.Done():
			case <-tick:
			}
		}
	})
	s, err := js.Stream(ctx, name)
	switch {
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return nil, fmt.Errorf("%w with the %s clock in namespace %s", ErrNoLog, r.clock, r.names.ns())
	case errors.Is(err, nats.ErrNoResponders):
		return nil, fmt.Errorf("open stream %s: JetStream does not answer; the broker must run with it on", name)
	case err != nil:
		return nil, cmp.Or(denied(), fmt.Errorf("open stream %s: %w", name, err))
	}
	return s, nil
}

// denials returns a function that tells whether the broker has since refused
// a request about a stream. It answers one only with an error on the connection.
func (r *Reader) denials(name string) func() error {
	before := r.nc.LastError()
	return func() error {
		last := r.nc.LastError()
		if errors.Is(last, nats.ErrPermissionViolation) && !errors.Is(last, before) && strings.Contains(last.Error(), name) {
			return finalError{fmt.Errorf("this user may not read the log: %w", last)}
		}
		return nil
	}
}

// watch opens a stream and calls read, and does so again after each failure
// that may pass. isNew says that the stream was made since watch began.
func (r *Reader) watch(ctx context.Context, name string, options ReadOptions, read func(s jetstream.Stream, isNew bool) error) error {
	w := watcher{options: options, calm: time.Now()}
	for {
		err := nats.ErrDisconnected
		if r.nc.IsConnected() {
			var s jetstream.Stream
			if s, err = r.open(ctx, name); err == nil {
				denied := r.denials(name)
				if err = read(s, w.opened(s.CachedInfo().Created)); err != nil {
					err = cmp.Or(denied(), err)
				}
			}
		}
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case r.nc.IsClosed():
			return fmt.Errorf("read stream %s: %w", name, nats.ErrConnectionClosed)
		}
		if err := w.failed(err); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(readerRetryEvery):
		}
	}
}

// watcher is what watch knows of its stream, so that it says each thing once.
type watcher struct {
	options  ReadOptions
	created  time.Time // of the stream that was read last
	missing  bool
	calm     time.Time // when there was last no trouble
	troubled bool
}

func (w *watcher) opened(created time.Time) (isNew bool) {
	if isNew = w.missing; !w.created.IsZero() {
		if isNew = !created.Equal(w.created); isNew {
			w.options.notify(Notice{Kind: NoticeReplaced})
		}
	}
	w.created, w.missing = created, false
	return isNew
}

// failed returns nil if it is worth trying again.
func (w *watcher) failed(err error) error {
	if final, ok := errors.AsType[finalError](err); ok {
		return final.error
	}
	switch absent := errors.Is(err, ErrNoLog); {
	case absent && !w.options.Follow:
		return err
	case absent && !w.missing && w.created.IsZero():
		w.options.notify(Notice{Kind: NoticeNoLog, Err: err})
		w.missing = true
	case absent && !w.missing:
		w.options.notify(Notice{Kind: NoticeDeleted})
		w.missing = true
	case absent, errors.Is(err, errResume), errors.Is(err, nats.ErrDisconnected):
	case time.Since(w.calm) < readerPatience || w.troubled:
		return nil
	case !w.options.Follow:
		return err
	default:
		w.options.notify(Notice{Kind: NoticeTrouble, Err: err})
		w.troubled = true
		return nil
	}
	w.calm, w.troubled = time.Now(), false
	return nil
}

// consume gives take the messages of subject from seq on, until take is done,
// or with toEnd until there are no more. It is not an ordered consumer, which
// would pass over a deleted stream in silence.
func (r *Reader) consume(ctx context.Context, s jetstream.Stream, subject string, seq uint64,
	take func(jetstream.Msg, *jetstream.MsgMetadata) (done bool, err error), toEnd bool,
) error {
	request, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	consumer, err := s.CreateConsumer(request, jetstream.ConsumerConfig{
		FilterSubject:     subject,
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       seq,
		AckPolicy:         jetstream.AckNonePolicy,
		InactiveThreshold: readerAbandoned,
		MemoryStorage:     true,
		Replicas:          1,
	})
	if err != nil {
		return fmt.Errorf("start to read: %w", err)
	}
	defer r.remove(ctx, s, consumer.CachedInfo().Name)
	// The stream may have been replaced since it was opened.
	created, end := s.CachedInfo().Created, s.CachedInfo().State.LastSeq
	if info, err := s.Info(request); err != nil || !info.Created.Equal(created) {
		return errors.Join(errResume, err)
	}
	look := lookout{stream: s, subject: subject}
	finish := func() error {
		if err := look.finished(ctx, seq, end); err != nil {
			return errors.Join(errResume, err)
		}
		return nil
	}
	if toEnd && consumer.CachedInfo().NumPending == 0 {
		return finish()
	}
	// With a limit on messages too, the client has no room for the status that ends each pull.
	messages, err := consumer.Messages(jetstream.PullMaxBytes(2 * int(r.nc.MaxPayload())))
	if err != nil {
		return fmt.Errorf("start to read: %w", err)
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	idle := func() error { return look.idle(ctx, seq) }
	for count := uint64(0); ; count++ {
		msg, meta, err := r.next(ctx, consumer, messages, count, idle)
		if err != nil {
			return errors.Join(errResume, err)
		}
		done, err := take(msg, meta)
		if err != nil {
			return finalError{err}
		}
		if done {
			return nil
		}
		if seq = meta.Sequence.Stream + 1; toEnd && meta.NumPending == 0 {
			return finish()
		}
	}
}

// next returns the message after the first count, or an error if that was lost.
// It calls idle while the consumer has nothing, and fails if that does.
func (r *Reader) next(ctx context.Context, consumer jetstream.Consumer, messages jetstream.MessagesContext,
	count uint64, idle func() error,
) (jetstream.Msg, *jetstream.MsgMetadata, error) {
	for {
		msg, err := messages.Next(jetstream.NextMaxWait(readerIdleCheck))
		if errors.Is(err, nats.ErrTimeout) && r.nc.IsConnected() {
			request, cancel := context.WithTimeout(ctx, readerIdleCheck)
			info, err := consumer.Info(request)
			cancel()
			if err != nil || info.Delivered.Consumer != count || info.NumPending > 0 {
				return nil, nil, errors.Join(errResume, err)
			}
			if err := idle(); err != nil {
				return nil, nil, err
			}
			continue
		}
		if err != nil {
			return nil, nil, err
		}
		meta, err := msg.Metadata()
		if err != nil || meta.Sequence.Consumer != count+1 {
			return nil, nil, errors.Join(errResume, err)
		}
		return msg, meta, nil
	}
}

// remove is a courtesy: the broker removes an abandoned consumer by itself.
func (r *Reader) remove(ctx context.Context, s jetstream.Stream, consumer string) {
	if r.nc.IsConnected() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), readerIdleCheck)
		defer cancel()
		_ = s.DeleteConsumer(ctx, consumer)
	}
}
