package main

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/causal"
)

// front takes orders over HTTP. It has each paid, then queues it for shipping.
func front(p *causal.Process, js jetstream.JetStream) http.Handler {
	log := slog.New(p.Handler(nil))
	mux := http.NewServeMux()
	mux.HandleFunc("POST /orders/{order}", func(w http.ResponseWriter, r *http.Request) {
		ctx, order := r.Context(), r.PathValue("order")
		log.InfoContext(ctx, "order placed", "order", order)

		_, err := p.Request(ctx, &nats.Msg{Subject: "shop.pay", Data: []byte(order)})
		if err == nil {
			log.InfoContext(ctx, "order confirmed", "order", order)
			_, err = p.JetStreamPublish(ctx, js, &nats.Msg{Subject: "shop.ship", Data: []byte(order)})
		}
		if err != nil {
			log.ErrorContext(ctx, "order failed", "order", order, "err", err)
			http.Error(w, "try again later", http.StatusServiceUnavailable)
			return
		}
		w.WriteHeader(http.StatusAccepted)
	})
	// Customers are outside the system: their stamps are not to be believed.
	return p.PublicEdge().Middleware(mux)
}

// payments answers NATS requests.
func payments(ctx context.Context, p *causal.Process, nc *nats.Conn) (*nats.Subscription, error) {
	log := slog.New(p.Handler(nil))
	return nc.QueueSubscribe("shop.pay", "payments", p.MsgHandler(func(m *nats.Msg) {
		log.InfoContext(ctx, "order paid", "order", string(m.Data))
		if err := p.Respond(ctx, m, []byte("paid")); err != nil {
			log.ErrorContext(ctx, "reply failed", "order", string(m.Data), "err", err)
		}
	}))
}

// shipping works through a JetStream queue, and calls done after each order.
func shipping(ctx context.Context, p *causal.Process, js jetstream.JetStream, done func()) (jetstream.ConsumeContext, error) {
	log := slog.New(p.Handler(nil))
	queue, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "shipments", Subjects: []string{"shop.ship"}})
	if err != nil {
		return nil, fmt.Errorf("make the queue: %w", err)
	}
	consumer, err := queue.CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: "shipping"})
	if err != nil {
		return nil, fmt.Errorf("join the queue: %w", err)
	}
	return consumer.Consume(p.JetStreamHandler(func(m jetstream.Msg) {
		log.InfoContext(ctx, "order shipped", "order", string(m.Data()))
		if err := m.Ack(); err != nil {
			log.ErrorContext(ctx, "ack failed", "order", string(m.Data()), "err", err)
		}
		done()
	}))
}
