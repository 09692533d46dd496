package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/broker"
	"github.com/loggy/loggy/internal/datadir"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/render"
	"github.com/loggy/loggy/internal/service"
	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/viewer"
)

type serveFlags struct {
	liveFlags
	view settings.View
	data string
	sync bool
}

func newServeCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run a broker, the logger and the page, for your own services",
		Long: `Run a broker, the logger and the page in this process, until Ctrl-C, and print
the ordered log. The data is kept on disk, so the log goes on at the next start.

Everything listens on loopback unless told otherwise. If the default port of the
page or the metrics is taken, a free one is used.`,
		Example: `  loggy serve
  loggy serve --data ./loggy-data --nats-url nats://127.0.0.1:5222 --format off
  LOGGY_NATS_PASSWORD=... loggy serve --nats-url nats://0.0.0.0:4222 --nats-user me`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.add(cmd, "nats-url", "namespace", "nats-user", "nats-password", "metrics-addr",
		"max-wait", "max-held-bytes", "max-processes", "stream-max-bytes", "stream-max-age")
	addSettings(cmd, &f.view, "view-addr", "view-hosts")
	flags := cmd.Flags()
	flags.Lookup("nats-url").Usage = "where the broker listens"
	flags.Lookup("nats-user").Usage = "the user that clients must log in as"
	flags.Lookup("view-addr").Usage += ", or off"
	flags.StringVar(&f.data, "data", "", "`folder` for the data (default: loggy in your user's data folder)")
	flags.BoolVar(&f.sync, "sync", true, "sync each write to disk before it is acknowledged")
	return cmd
}

func (f *serveFlags) run(cmd *cobra.Command) error {
	config, err := f.brokerConfig(newLog(cmd, slog.LevelWarn))
	if err != nil {
		return err
	}
	release, err := datadir.Open(config.Dir)
	if err != nil {
		return err
	}
	defer release()
	ctx, stop := service.SignalContext(cmd.Context())
	defer stop()
	return service.WithinGrace(ctx, func() error { return f.serve(ctx, cmd, config) })
}

// brokerConfig also moves a user and password from the URL to their own settings.
func (f *serveFlags) brokerConfig(log *slog.Logger) (broker.Config, error) {
	u, err := url.Parse("nats://" + strings.TrimPrefix(string(f.NATS.URL), "nats://"))
	if err != nil || strings.Trim(u.Path, "/") != "" || strings.Contains(u.Host, ",") {
		return broker.Config{}, errors.New("serve listens at one nats:// address, without TLS: give --nats-url one such as nats://127.0.0.1:4222")
	}
	if u.User != nil {
		password, _ := u.User.Password()
		f.NATS.User, f.NATS.Password = settings.Text(u.User.Username()), settings.Secret(password)
	}
	if (f.NATS.User == "") != (f.NATS.Password == "") {
		return broker.Config{}, errors.New("serve needs both LOGGY_NATS_USER and LOGGY_NATS_PASSWORD, or neither")
	}
	if f.data == "" {
		if f.data, err = datadir.Default(); err != nil {
			return broker.Config{}, fmt.Errorf("%w; choose a folder with --data", err)
		}
	}
	return broker.Config{
		Addr: net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), "4222")), Dir: f.data, Sync: f.sync, Log: log,
		Tune: func(options *server.Options) {
			options.Username, options.Password = string(f.NATS.User), string(f.NATS.Password)
		},
	}, nil
}

func (f *serveFlags) serve(ctx context.Context, cmd *cobra.Command, config broker.Config) error {
	l, err := startLocal(config, f.Connection)
	if _, listening := errors.AsType[*net.OpError](err); listening {
		return fmt.Errorf("%w; choose another address with --nats-url, such as nats://127.0.0.1:5222", err)
	}
	if err != nil {
		return err
	}
	defer l.close()

	var metrics *service.Service
	if err := listenAt(cmd, "metrics-addr", f.MetricsAddr, func(addr settings.Addr) (err error) {
		metrics, err = service.Listen(addr, l.log)
		return err
	}); err != nil {
		return err
	}
	defer metrics.Close()
	if err := l.addLogger(logger.Config{
		Rule: f.Clock.Rule, MaxWait: f.MaxWait.Duration, MaxHeldBytes: int64(f.MaxHeldBytes), MaxProcesses: int(f.MaxProcesses),
		StreamMaxBytes: int64(f.StreamMaxBytes), StreamMaxAge: f.StreamMaxAge.Duration,
		Output: render.New(cmd.OutOrStdout(), f.renderOptions(cmd)).Lines, Metrics: metrics.Metrics,
	}); err != nil {
		return err
	}
	metrics.ReadyWhen(l.logger.Ready)
	if err := listenAt(cmd, "view-addr", f.view.ViewAddr, func(addr settings.Addr) error {
		if addr == "" {
			return nil
		}
		return l.addPage(viewer.Config{Addr: string(addr), Hosts: f.view.ViewHosts, Clock: f.Clock.String()})
	}); err != nil {
		return err
	}

	greeting := f.greeting(l, metrics)
	return l.run(ctx, func(running context.Context) error {
		fmt.Fprint(cmd.ErrOrStderr(), greeting)
		select {
		case <-ctx.Done():
		case <-running.Done():
		}
		return nil
	})
}

// listenAt calls listen with addr, and with a free port if that is the flag's
// default and taken: nobody can be counting on an address that they did not choose.
func listenAt(cmd *cobra.Command, flag string, addr settings.Addr, listen func(settings.Addr) error) error {
	err := listen(addr)
	if err != nil && !cmd.Flags().Changed(flag) && string(addr) == cmd.Flags().Lookup(flag).DefValue {
		err = listen("127.0.0.1:0")
	}
	if err != nil {
		return fmt.Errorf("%w; choose another address with --%s, or off", err, flag)
	}
	return nil
}

// greeting says where everything is, and how to connect.
func (f *serveFlags) greeting(l *local, metrics *service.Service) string {
	var b strings.Builder
	fmt.Fprintf(&b, "broker   %s\n", l.broker.URL())
	if l.page != nil {
		fmt.Fprintf(&b, "page     %s\n", l.page.URL())
	}
	if metrics.Addr() != "" {
		fmt.Fprintf(&b, "metrics  http://%s/metrics\n", metrics.Addr())
	}
	fmt.Fprintf(&b, "data     %s\n\n", f.data)
	if host, _, _ := net.SplitHostPort(l.broker.Addr()); f.NATS.User == "" && !net.ParseIP(host).IsLoopback() {
		fmt.Fprintf(&b, "Anyone who can reach %s can read, write and delete the log.\nSet LOGGY_NATS_USER and LOGGY_NATS_PASSWORD to ask for a login.\n\n", l.broker.Addr())
	}
	fmt.Fprintf(&b, `Connect a Go service to the broker, and call causal.Start(nc, "name").
From any other language, publish on %s:
  {"process":"name","seq":1,"msg":"hello"}
Ready. Ctrl-C stops it.

`, f.Names().Entries("name"))
	return b.String()
}
