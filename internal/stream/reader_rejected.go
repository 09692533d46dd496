package stream

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// ReadRejected gives handle the lines that this clock's logger refused, as Read
// does records. Of the ways to start it knows only Time, and otherwise begins
// at the oldest that is kept.
func (r *Reader) ReadRejected(ctx context.Context, options ReadOptions, handle func(Rejection) error) error {
	next := uint64(1)
	return r.watch(ctx, r.names.RejectedStream(), options, func(s jetstream.Stream, isNew bool) error {
		if isNew {
			next = 1
		}
		end := s.CachedInfo().State.LastSeq
		return r.consume(ctx, s, r.names.Rejected(r.clock), next, func(msg jetstream.Msg, meta *jetstream.MsgMetadata) (bool, error) {
			next = meta.Sequence.Stream + 1
			done := !options.Follow && next > end
			if ok, err := byLogger(msg.Headers()); !ok || meta.Timestamp.Before(options.Start.Time) {
				return done, err
			}
			for line := range bytes.Lines(msg.Data()) {
				var rejection Rejection
				if err := json.Unmarshal(line, &rejection); err != nil {
					return done, fmt.Errorf("the rejected stream is damaged at message %d: %w", meta.Sequence.Stream, err)
				}
				if err := handle(rejection); err != nil {
					return done, err
				}
			}
			return done, nil
		}, !options.Follow)
	})
}
