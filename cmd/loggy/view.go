package main

import (
	"errors"
	"fmt"
	"log/slog"
	"net"

	"github.com/spf13/cobra"

	"github.com/loggy/loggy/internal/service"
	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/viewer"
)

type viewFlags struct {
	settings.View
	in *inputFlags
}

func newViewCommand() *cobra.Command {
	var f viewFlags
	cmd := &cobra.Command{
		Use:   "view [FILE...]",
		Short: "Serve the page, for files or for the live log",
		Long: `Serve the page until Ctrl-C, and print its address.

With files it shows them, and reads all that 'loggy order' reads. Without, it
follows the ordered log on the broker, and waits for a broker or a logger that
is not there yet. Either way, you can drop other files on the page.

It listens on loopback unless told otherwise, and asks for no login. If the
default port is taken, a free one is used.`,
		Example: `  loggy view                      # the live log
  loggy view --clock lamport
  loggy view client.log server.log
  docker compose logs | loggy view -`,
		RunE: f.run,
	}
	addSettings(cmd, &f.View, append([]string{"clock", "view-addr", "view-hosts"}, connectionFlags...)...)
	f.in = addInputFlags(cmd)
	return cmd
}

func (f *viewFlags) run(cmd *cobra.Command, paths []string) error {
	if f.ViewAddr == "" {
		return wrongUse(cmd, errors.New("--view-addr (LOGGY_VIEW_ADDR) is off, so there is nowhere to serve the page"))
	}
	config := viewer.Config{
		Addr: string(f.ViewAddr), Hosts: f.ViewHosts, Namespace: string(f.Namespace), Clock: f.Clock.String(),
		Reading: f.in.options, Log: newLog(cmd, slog.LevelInfo),
	}
	var err error
	if len(paths) > 0 {
		config.Document, err = loadDocument(cmd, f.in, paths)
	} else if config.Conn, err = f.Connect(settings.AsReader, config.Log); err == nil {
		defer config.Conn.Close()
	}
	if err != nil {
		return err
	}

	page, err := viewer.Listen(config)
	if isListenError(err) && config.Addr == viewer.DefaultAddr && !cmd.Flags().Changed("view-addr") {
		config.Addr = "127.0.0.1:0"
		page, err = viewer.Listen(config)
	}
	if isListenError(err) {
		return fmt.Errorf("%w; choose another address with --view-addr", err)
	}
	if err != nil {
		return err
	}
	ctx, stop := service.SignalContext(cmd.Context())
	defer stop()
	fmt.Fprintf(cmd.ErrOrStderr(), "The page is at %s (Ctrl-C stops it)\n", page.URL())
	return service.WithinGrace(ctx, func() error { return page.Run(ctx) })
}

func isListenError(err error) bool {
	_, is := errors.AsType[*net.OpError](err)
	return is
}

func loadDocument(cmd *cobra.Command, in *inputFlags, paths []string) (*viewer.Document, error) {
	h, err := in.load(cmd, paths)
	if err != nil {
		return nil, err
	}
	return &viewer.Document{Files: paths, History: h, Warnings: in.log.Warnings}, nil
}
