// Command worker chats with its peers over NATS and logs what it does, to give
// a logger something to order. It takes its settings from LOGGY_ variables.
package main

import (
	"context"

	"github.com/loggy/loggy/internal/service"
	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/worker"
)

func main() {
	var s settings.Worker
	service.Main("worker", &s, &s.MetricsAddr, func(ctx context.Context, svc *service.Service) error {
		nc, err := s.Connect(settings.AsWriter, svc.Log)
		if err != nil {
			return err
		}
		defer nc.Close()
		svc.ReadyWhen(nc.IsConnected)
		return worker.Run(ctx, nc, worker.Config{
			Namespace: string(s.Namespace),
			Name:      string(s.Name),
			Seed:      s.Seed.OrRandom(),
			Log:       svc.Log,
			Metrics:   svc.Metrics,
			Habits:    s.Habits(),
		})
	})
}
