// The logger service orders the entries stream, writes the ordered stream and
// prints it. It is set through LOGGY_ variables.
package main

import (
	"context"
	"os"

	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/render"
	"github.com/loggy/loggy/internal/service"
	"github.com/loggy/loggy/internal/settings"
)

func main() {
	var s settings.Logger
	service.Main("logger", &s, &s.MetricsAddr, func(ctx context.Context, svc *service.Service) error {
		nc, err := s.Connect(settings.AsLogger, svc.Log)
		if err != nil {
			return err
		}
		defer nc.Close()
		printer := render.New(os.Stdout, render.Options{
			Format: s.Format, Level: s.Level, Clock: s.Clock.String(), Colour: render.Colour(os.Stdout),
		})
		l, err := logger.New(nc, logger.Config{
			Namespace: string(s.Namespace), Rule: s.Clock.Rule, MaxWait: s.MaxWait.Duration,
			MaxHeldBytes: int64(s.MaxHeldBytes), MaxProcesses: int(s.MaxProcesses), Replicas: int(s.Replicas),
			StreamMaxBytes: int64(s.StreamMaxBytes), StreamMaxAge: s.StreamMaxAge.Duration,
			Output: printer.Lines, Log: svc.Log, Metrics: svc.Metrics,
		})
		if err != nil {
			return err
		}
		svc.ReadyWhen(l.Ready)
		return l.Run(ctx)
	})
}
