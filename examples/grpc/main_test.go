package main

import (
	"context"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/loggy/loggy/examples/internal/stage"
)

func TestStampsTravelBothWays(t *testing.T) {
	for service, want := range map[string]codes.Code{"": codes.OK, "unknown": codes.NotFound} {
		log, err := stage.Run(t.Context(), func(ctx context.Context, s *stage.Stage) error {
			if err := call(ctx, s, service); status.Code(err) != want {
				t.Errorf("the call gave %v, want %v", err, want)
			}
			return nil
		})
		if err != nil || len(log) != 4 {
			t.Fatalf("%d entries, %v", len(log), err)
		}
		if log[1].Cause != log[0].ID || log[3].Cause != log[2].ID || log[3].Body().Msg != "grpc reply received" {
			t.Errorf("with %v:\n%s\n%s\n%s\n%s", want, log[0].Line, log[1].Line, log[2].Line, log[3].Line)
		}
	}
}
