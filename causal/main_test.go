package causal_test

import (
	"context"
	"os"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/broker"
)

// What the examples take as given: a service's connection, and its context.
var (
	nc  *nats.Conn
	js  jetstream.JetStream
	ctx = context.Background()
)

func TestMain(m *testing.M) {
	check(os.Unsetenv("LOGGY_NAMESPACE"))
	b := must(broker.Start(broker.Config{}))
	defer func() { check(b.Close()) }()
	nc = must(nats.Connect(b.URL()))
	defer nc.Close()
	js = must(jetstream.New(nc))
	must(js.CreateStream(ctx, jetstream.StreamConfig{Name: "entries", Subjects: []string{"loggy.entries.*", "staging.entries.*"}}))
	m.Run()
}
