package main

import (
	"context"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/loggy/loggy/causal"
)

// carrier makes metadata a causal.Header.
type carrier metadata.MD

func (c carrier) Set(key, value string) { metadata.MD(c).Set(key, value) }

func (c carrier) Get(key string) string {
	if values := metadata.MD(c).Get(key); len(values) > 0 {
		return values[0]
	}
	return ""
}

// clientInterceptor stamps each call, and reads the stamp in its trailer.
func clientInterceptor(p *causal.Process) grpc.UnaryClientInterceptor {
	return func(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
		md, ok := metadata.FromOutgoingContext(ctx) // a copy
		if !ok {
			md = metadata.MD{}
		}
		p.Send(ctx, carrier(md), "grpc call", "method", method)
		var trailer metadata.MD
		options = append(slices.Clip(options), grpc.Trailer(&trailer)) // options may be shared by all calls
		err := invoke(metadata.NewOutgoingContext(ctx, md), method, request, reply, conn, options...)
		p.Receive(ctx, carrier(trailer), "grpc reply received", "method", method)
		return err
	}
}

// serverInterceptor reads the stamp of each call, and stamps its trailer, which
// is sent with an error too.
func serverInterceptor(p *causal.Process) grpc.UnaryServerInterceptor {
	return func(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
		md, _ := metadata.FromIncomingContext(ctx)
		p.Receive(ctx, carrier(md), "grpc call received", "method", info.FullMethod)
		reply, err := handle(ctx, request)
		trailer := metadata.MD{}
		p.Send(ctx, carrier(trailer), "grpc reply", "method", info.FullMethod)
		_ = grpc.SetTrailer(ctx, trailer) // fails only if the call is over, and then nobody reads it
		return reply, err
	}
}
