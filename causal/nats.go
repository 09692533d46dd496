package causal

import (
	"context"
	"errors"
	"log/slog"
	"maps"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Publish logs a send at debug level, and publishes a stamped copy of msg on
// the process's connection. msg itself is not changed, and may have no header.
func (p *Process) Publish(ctx context.Context, msg *nats.Msg) error {
	return p.sendMsg(ctx, "nats publish", msg, p.nc.PublishMsg)
}

// Request is like [Process.Publish], then waits for the reply until ctx is
// done, and logs its receive.
func (p *Process) Request(ctx context.Context, msg *nats.Msg) (*nats.Msg, error) {
	var reply *nats.Msg
	err := p.sendMsg(ctx, "nats request", msg, func(m *nats.Msg) (err error) {
		reply, err = p.nc.RequestMsgWithContext(ctx, m)
		return err
	})
	if err != nil {
		return nil, err
	}
	p.receive(ctx, reply.Header, slog.LevelDebug, "nats reply received", "subject", msg.Subject)
	return reply, nil
}

// Respond logs a send at debug level, and answers request with a stamped reply.
func (p *Process) Respond(ctx context.Context, request *nats.Msg, data []byte) error {
	if request == nil {
		return nats.ErrInvalidMsg
	}
	// The log shows the request's subject. RespondMsg puts the inbox in its place.
	return p.sendMsg(ctx, "nats reply", &nats.Msg{Subject: request.Subject, Data: data}, request.RespondMsg)
}

// MsgHandler returns a handler for any NATS subscription. It logs a receive at
// debug level for each message, then calls next.
func (p *Process) MsgHandler(next nats.MsgHandler) nats.MsgHandler {
	return func(msg *nats.Msg) {
		p.receive(context.Background(), msg.Header, slog.LevelDebug, "nats receive", "subject", msg.Subject)
		next(msg)
	}
}

// JetStreamPublish is like [Process.Publish], through js.
func (p *Process) JetStreamPublish(ctx context.Context, js jetstream.Publisher, msg *nats.Msg, options ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
	var ack *jetstream.PubAck
	err := p.sendMsg(ctx, "jetstream publish", msg, func(m *nats.Msg) (err error) {
		ack, err = js.PublishMsg(ctx, m, options...)
		return err
	})
	return ack, err
}

// JetStreamHandler is like [Process.MsgHandler], for a JetStream consumer. Each
// delivery of a message is a receive of its own, of the same send.
func (p *Process) JetStreamHandler(next jetstream.MessageHandler) jetstream.MessageHandler {
	return func(msg jetstream.Msg) {
		args := []any{"subject", msg.Subject()}
		if meta, err := msg.Metadata(); err == nil {
			args = append(args, "delivery", meta.NumDelivered)
		}
		p.receive(context.Background(), msg.Headers(), slog.LevelDebug, "jetstream receive", args...)
		next(msg)
	}
}

// sendMsg logs a send and hands a stamped copy of msg to deliver, whose error
// it returns as it is.
func (p *Process) sendMsg(ctx context.Context, what string, msg *nats.Msg, deliver func(*nats.Msg) error) error {
	if msg == nil {
		return nats.ErrInvalidMsg
	}
	out := &nats.Msg{Subject: msg.Subject, Reply: msg.Reply, Data: msg.Data, Header: nats.Header{}}
	maps.Copy(out.Header, msg.Header)
	p.send(ctx, out.Header, slog.LevelDebug, what, "subject", msg.Subject)
	err := deliver(out)
	if !p.public && stampMayCause(err) {
		removeStamp(out.Header)
		if err = deliver(out); err == nil {
			p.unstamped.Add(1)
		}
	}
	return err
}

// stampMayCause says whether a message might pass without its stamp. That may be
// what exceeds a size limit, and a connection takes no header before it has
// first been up. None of these errors leaves anything sent or stored.
func stampMayCause(err error) bool {
	const headerTooLarge jetstream.ErrorCode = 10097 // the client has no name for it
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		return refusal.ErrorCode == jetstream.JSErrCodeStreamMessageExceedsMaximum || refusal.ErrorCode == headerTooLarge
	}
	return errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, nats.ErrHeadersNotSupported)
}
