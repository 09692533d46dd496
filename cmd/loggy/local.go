package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/errgroup"

	"github.com/loggy/loggy/internal/broker"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/viewer"
)

// local is a broker, a logger and perhaps the page, all in this process: what
// demo, replay and serve run on.
type local struct {
	broker     *broker.Broker
	connection settings.Connection // to that broker
	log        *slog.Logger
	conns      []*nats.Conn
	logger     *logger.Logger
	page       *viewer.Server
}

// startLocal starts the broker. Of connection it uses the namespace and the user.
func startLocal(config broker.Config, connection settings.Connection) (*local, error) {
	b, err := broker.Start(config)
	if err != nil {
		return nil, err
	}
	connection.NATS.URL = settings.URL(b.URL())
	return &local{broker: b, connection: connection, log: config.Log}, nil
}

// connect returns a connection that close closes.
func (l *local) connect(role settings.Role) (*nats.Conn, error) {
	nc, err := l.connection.Dial(role, l.log)
	if err == nil {
		l.conns = append(l.conns, nc)
	}
	return nc, err
}

func (l *local) addLogger(config logger.Config) error {
	nc, err := l.connect(settings.AsLogger)
	if err != nil {
		return err
	}
	config.Namespace, config.Log = string(l.connection.Namespace), l.log
	l.logger, err = logger.New(nc, config)
	return err
}

func (l *local) addPage(config viewer.Config) (err error) {
	if config.Conn, err = l.connect(settings.AsReader); err != nil {
		return err
	}
	config.Namespace, config.Log = string(l.connection.Namespace), l.log
	l.page, err = viewer.Listen(config)
	return err
}

// run calls job once the logger is ready, and stops the logger and the page
// when job returns. The end of ctx does not stop them, so that job can still
// drain the log. The context that job is given ends only if one of them fails.
func (l *local) run(ctx context.Context, job func(running context.Context) error) error {
	running, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	group, running := errgroup.WithContext(running)
	group.Go(func() error { return unlessStopped(running, l.logger.Run(running)) })
	if page := l.page; page != nil {
		l.page = nil // it is Run's to close
		group.Go(func() error { return page.Run(running) })
	}
	starting, cancel := whileBoth(ctx, running)
	defer cancel()
	err := l.logger.WaitReady(starting)
	if err == nil {
		err = job(running)
	}
	stop()
	// A failure of the logger is the cause of job's.
	if failure := group.Wait(); failure != nil {
		return failure
	}
	return err
}

func (l *local) close() {
	if l.page != nil {
		_ = l.page.Close() // it never served
	}
	for _, nc := range l.conns {
		nc.Close()
	}
	if err := l.broker.Close(); err != nil {
		l.log.Warn(fmt.Sprint(err))
	}
}

// unlessStopped drops the error of a part that only did as ctx told it.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		return nil
	}
	return err
}

// whileBoth returns a context that ends when either does.
func whileBoth(a, b context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(a)
	forget := context.AfterFunc(b, cancel)
	return ctx, func() {
		forget()
		cancel()
	}
}
