// A user's service, which gives the README's lines their ctx and nc.
package main

import (
	"context"
	"log"
	"log/slog"
	"os"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/causal"
)

func main() {
	nc, err := nats.Connect(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	defer nc.Close()
	if err := run(context.Background(), nc); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, nc *nats.Conn) (err error) {
	// The README's lines go here.
	slog.Info("last words")
	return err
}
