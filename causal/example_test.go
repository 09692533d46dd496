package causal_test

import (
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/causal"
)

// In all examples, nc is the service's *nats.Conn.
func Example() {
	p, err := causal.Start(nc, "checkout")
	if err != nil {
		log.Fatal(err)
	}
	defer p.Close(ctx)
	slog.SetDefault(slog.New(p.Handler(slog.Default().Handler())))

	slog.Info("order placed", "order", 7)
	fmt.Println(p.Stats().Logged, "entry")
	// Output: 1 entry
}

func ExampleStart() {
	p, err := causal.Start(nc, "checkout",
		causal.WithNamespace("staging"),
		causal.WithLevel(slog.LevelDebug),
		causal.WithBuffer(128<<20))
	if err != nil {
		log.Fatal(err)
	}
	defer p.Close(ctx)

	service, _, _ := strings.Cut(p.Name(), "~")
	fmt.Println(service)
	// Output: checkout
}

func ExampleWithVectors() {
	p, _ := causal.Start(nc, "checkout", causal.WithVectors())
	defer p.Close(ctx)

	header := http.Header{}
	p.Send(ctx, header, "order placed")
	fmt.Println(strings.ReplaceAll(header.Get("Loggy-Stamp"), p.Name(), "NAME"))
	// Output: NAME:1:1;v=NAME:1
}

func ExampleProcess_Handler() {
	p, _ := causal.Start(nc, "checkout")
	defer p.Close(ctx)

	today := slog.NewTextHandler(os.Stdout, &slog.HandlerOptions{Level: slog.LevelWarn, ReplaceAttr: withoutTime})
	logger := slog.New(p.Handler(today))
	logger.Info("for Loggy only")
	logger.Warn("for both")
	fmt.Println(p.Stats().Logged, "entries")
	// Output:
	// level=WARN msg="for both"
	// 2 entries
}

func ExampleProcess_Close() {
	p, _ := causal.Start(nc, "checkout")
	slog.New(p.Handler(nil)).Info("shutting down")

	if err := p.Close(ctx); err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	stats := p.Stats()
	fmt.Println(stats.Acknowledged, "stored,", stats.Dropped, "dropped")
	// Output: 1 stored, 0 dropped
}

func ExampleProcess_Send() {
	p, _ := causal.Start(nc, "checkout")
	defer p.Close(ctx)

	msg := nats.NewMsg("orders")
	p.Send(ctx, msg.Header, "order placed", "id", 7)

	// At the other end:
	p.Receive(ctx, msg.Header, "order seen", "id", 7)

	fmt.Println(strings.Replace(msg.Header.Get("Loggy-Stamp"), p.Name(), "NAME", 1))
	// Output: NAME:1:1
}

func ExampleProcess_Publish() {
	p, _ := causal.Start(nc, "checkout")
	defer p.Close(ctx)
	got := make(chan string)
	sub, _ := nc.Subscribe("orders", p.MsgHandler(func(m *nats.Msg) { got <- string(m.Data) }))
	defer func() { _ = sub.Unsubscribe() }()

	err := p.Publish(ctx, &nats.Msg{Subject: "orders", Data: []byte("order 7")})
	fmt.Println(<-got, err)
	// Output: order 7 <nil>
}

func ExampleProcess_Request() {
	p, _ := causal.Start(nc, "checkout")
	defer p.Close(ctx)

	sub, _ := nc.Subscribe("pay", p.MsgHandler(func(m *nats.Msg) {
		_ = p.Respond(ctx, m, []byte("paid"))
	}))
	defer func() { _ = sub.Unsubscribe() }()

	reply, err := p.Request(ctx, &nats.Msg{Subject: "pay", Data: []byte("order 7")})
	fmt.Println(string(reply.Data), err)
	// Output: paid <nil>
}

func ExampleProcess_JetStreamPublish() {
	p, _ := causal.Start(nc, "checkout")
	defer p.Close(ctx)
	queue, _ := js.CreateStream(ctx, jetstream.StreamConfig{Name: "ship"})
	consumer, _ := queue.CreateConsumer(ctx, jetstream.ConsumerConfig{})
	got := make(chan string)

	_, err := p.JetStreamPublish(ctx, js, &nats.Msg{Subject: "ship", Data: []byte("order 7")})

	consuming, _ := consumer.Consume(p.JetStreamHandler(func(m jetstream.Msg) {
		_ = m.Ack()
		got <- string(m.Data())
	}))
	defer consuming.Stop()
	fmt.Println(<-got, err)
	// Output: order 7 <nil>
}

func ExampleProcess_Middleware() {
	p, _ := causal.Start(nc, "checkout")
	defer p.Close(ctx)
	mux, client := http.NewServeMux(), &http.Client{}
	test := httptest.NewUnstartedServer(nil)
	server := test.Config

	client.Transport = p.Transport(nil)
	server.Handler = p.Middleware(mux)

	test.Start()
	defer test.Close()
	response, err := client.Get(test.URL)
	if err != nil {
		fmt.Println(err)
		return
	}
	defer response.Body.Close()
	fmt.Println(p.Stats().Logged, "entries: a send and a receive each way")
	// Output: 4 entries: a send and a receive each way
}

func ExampleProcess_PublicEdge() {
	p, _ := causal.Start(nc, "front")
	defer p.Close(ctx)
	mux, server := http.NewServeMux(), &http.Server{}

	server.Handler = p.PublicEdge().Middleware(mux)

	response := httptest.NewRecorder()
	server.Handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
	fmt.Printf("stamp: %q\n", response.Header().Get("Loggy-Stamp"))
	// Output: stamp: ""
}
