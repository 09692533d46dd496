// A user's service, with the names that the README's lines take for granted.
package main

import (
	"context"
	"log"
	"log/slog"
	"net/http"
	"os"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/causal"
)

var (
	ctx    = context.Background()
	next   = slog.Default().Handler()
	msg    = &nats.Msg{Subject: "orders", Header: nats.Header{}}
	client = &http.Client{}
	server = &http.Server{}
	mux    = http.NewServeMux()
)

func main() {
	nc, err := nats.Connect(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	defer nc.Close()
	if err := run(nc); err != nil {
		log.Fatal(err)
	}
}

func run(nc *nats.Conn) (err error) {
	// The README's lines go here.
	slog.Info("last words")
	return err
}
