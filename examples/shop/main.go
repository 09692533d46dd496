// Shop runs three small services whose wall clocks are seconds apart, places
// one order, and prints its log twice: by wall clock, and as Loggy orders it.
//
//	go run ./examples/shop
//
// The services are in services.go, and use nothing of Loggy but package causal.
package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/examples/internal/stage"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/render"
)

const paymentsSkew, shippingSkew = 3 * time.Second, -4 * time.Second

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "shop:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer) error {
	log, err := stage.Run(ctx, placeOrder)
	if err != nil {
		return err
	}
	var text bytes.Buffer
	printer := render.New(&text, render.Options{Colour: render.Colour(out)})
	show := func(entries []entry.Entry) string {
		text.Reset()
		_ = printer.Print(entries...) // a buffer takes every write
		return text.String()
	}
	show(log) // widens the columns, which only ever grow
	fmt.Fprintf(out, "The clock of payments is %v ahead, and that of shipping %v behind.\n", paymentsSkew, -shippingSkew)
	_, err = fmt.Fprintf(out, "\nSorted by wall clock:\n%s\nOrdered by Loggy:\n%s",
		show(slices.SortedStableFunc(slices.Values(log), byWallClock)), show(log))
	return err
}

func byWallClock(a, b entry.Entry) int {
	// The library wrote both times, so they parse.
	first, _ := time.Parse(time.RFC3339, a.Body().Time)
	second, _ := time.Parse(time.RFC3339, b.Body().Time)
	return first.Compare(second)
}

// placeOrder starts the services, and returns once one order has been shipped.
func placeOrder(ctx context.Context, s *stage.Stage) error {
	js, jsErr := jetstream.New(s.Conn)
	frontProcess, frontErr := s.Start("front", 0)
	paymentsProcess, paymentsErr := s.Start("payments", paymentsSkew)
	shippingProcess, shippingErr := s.Start("shipping", shippingSkew)
	if err := errors.Join(jsErr, frontErr, paymentsErr, shippingErr); err != nil {
		return err
	}
	if _, err := payments(ctx, paymentsProcess, s.Conn); err != nil {
		return err
	}
	waiting, shipped := context.WithCancel(ctx)
	defer shipped()
	consuming, err := shipping(ctx, shippingProcess, js, shipped)
	if err != nil {
		return err
	}
	defer consuming.Stop()
	server := httptest.NewServer(front(frontProcess, js))
	defer server.Close()

	if err := post(ctx, server.URL+"/orders/7"); err != nil {
		return err
	}
	<-waiting.Done()
	return ctx.Err()
}

func post(ctx context.Context, url string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusAccepted {
		return fmt.Errorf("place the order: %s", response.Status)
	}
	return nil
}
