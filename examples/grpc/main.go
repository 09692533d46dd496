// Grpc shows how stamps travel in gRPC metadata. It makes one unary call to a
// server whose wall clock is behind, and prints the ordered log:
//
//	go run ./examples/grpc
//
// The part to copy into a service is interceptors.go. It is an example so that
// package causal need not import gRPC.
package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"

	"github.com/loggy/loggy/examples/internal/stage"
	"github.com/loggy/loggy/internal/render"
)

func main() {
	log, err := stage.Run(context.Background(), func(ctx context.Context, s *stage.Stage) error { return call(ctx, s, "") })
	if err == nil {
		err = render.New(os.Stdout, render.Options{Colour: render.Colour(os.Stdout)}).Print(log...)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "grpc:", err)
		os.Exit(1)
	}
}

// call asks a new server for the health of the named service. It knows only "".
func call(ctx context.Context, s *stage.Stage, service string) error {
	client, err := s.Start("client", 0)
	if err != nil {
		return err
	}
	server, err := s.Start("server", -5*time.Second)
	if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	grpcServer := grpc.NewServer(grpc.ChainUnaryInterceptor(serverInterceptor(server)))
	grpc_health_v1.RegisterHealthServer(grpcServer, health.NewServer())
	go func() { _ = grpcServer.Serve(listener) }() // if it fails, so does the call
	defer grpcServer.Stop()

	conn, err := grpc.NewClient(listener.Addr().String(),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithChainUnaryInterceptor(clientInterceptor(client)))
	if err != nil {
		return err
	}
	defer conn.Close()
	_, err = grpc_health_v1.NewHealthClient(conn).Check(ctx, &grpc_health_v1.HealthCheckRequest{Service: service})
	return err
}
