// Package compat tests what a release promises to later ones: that its public
// names keep working, and that what it stored still opens.
package compat

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/testkit"
)

const (
	module = "github.com/loggy/loggy"
	root   = "../.."
)

var bin string // a folder that lasts as long as the tests

func TestMain(m *testing.M) {
	bin = must(os.MkdirTemp("", "loggy-compat-"))
	defer os.RemoveAll(bin)
	m.Run()
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// program builds loggy, and returns its path.
var program = sync.OnceValue(func() string {
	// The go command takes a cached result unless a file that the test itself
	// looked at has changed.
	for _, dir := range []string{"causal", "cmd", "internal"} {
		check(filepath.WalkDir(filepath.Join(root, dir), func(_ string, _ fs.DirEntry, err error) error { return err }))
	}
	path := filepath.Join(bin, "loggy.exe") // Windows needs the suffix, and no other system minds
	output(exec.Command("go", "build", "-o", path, module+"/cmd/loggy"))
	return path
})

func output(cmd *exec.Cmd) string {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if err != nil {
		panic(fmt.Sprintf("%s: %v\n%s", cmd, err, &stderr))
	}
	return string(stdout)
}

// loggy is a command that takes none of the caller's own settings.
func loggy(t *testing.T, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), program(), args...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "LOGGY_") })
	return cmd
}

// served is a running loggy serve.
type served struct {
	url, metrics   string
	stdout, stderr testkit.Buffer
	stop           func() // as Ctrl-C does
}

func serve(t *testing.T, data, clock string, flags ...string) *served {
	t.Helper()
	cmd := loggy(t, append([]string{
		"serve", "--data", data, "--clock", clock, "--json", "--sync=false",
		"--nats-url", "nats://127.0.0.1:0", "--metrics-addr", "127.0.0.1:0", "--view-addr", "off",
	}, flags...)...)
	s := &served{}
	cmd.Stdout, cmd.Stderr = &s.stdout, &s.stderr
	check(cmd.Start())
	exited, exit := context.WithCancel(context.Background())
	go func() {
		defer exit()
		_ = cmd.Wait() // cmd.ProcessState has the outcome
	}()
	t.Cleanup(func() { <-exited.Done() })
	s.stop = func() {
		check(cmd.Process.Signal(os.Interrupt))
		if <-exited.Done(); !cmd.ProcessState.Success() {
			t.Fatalf("loggy serve ended with %v:\n%s", cmd.ProcessState, s.stderr.String())
		}
	}

	var greeting []string
	addresses := regexp.MustCompile(`(?s)broker +(\S+).*metrics +(\S+).*Ready`)
	testkit.WaitFor(t, "loggy serve", func() bool {
		if exited.Err() != nil {
			t.Fatalf("loggy serve does not start:\n%s", s.stderr.String())
		}
		greeting = addresses.FindStringSubmatch(s.stderr.String())
		return greeting != nil
	})
	s.url, s.metrics = greeting[1], greeting[2]
	return s
}

// runLogger starts a logger that ends with the test, before its connection.
func runLogger(t *testing.T, nc *nats.Conn, config logger.Config) (*logger.Logger, *prometheus.Registry) {
	t.Helper()
	metrics := prometheus.NewRegistry()
	config.Metrics = metrics
	l := must(logger.New(nc, config))
	background(t, l.Run)
	if err := l.WaitReady(patience(t)); err != nil {
		t.Fatal(err)
	}
	return l, metrics
}

func background(t *testing.T, run func(context.Context) error) {
	var running sync.WaitGroup
	running.Go(func() {
		if err := run(t.Context()); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
}

func patience(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	t.Cleanup(cancel)
	return ctx
}

func connect(t *testing.T, url string) *nats.Conn {
	nc := must(nats.Connect(url, nats.Timeout(testkit.Patience), nats.NoReconnect()))
	t.Cleanup(nc.Close)
	return nc
}

// publish stores each line as a client in another language would.
func publish(t *testing.T, nc *nats.Conn, lines ...string) {
	t.Helper()
	process := regexp.MustCompile(`"process":"(\w+)"`)
	for _, line := range lines {
		ack := must(nc.Request("loggy.entries."+process.FindStringSubmatch(line)[1], []byte(line), testkit.Patience))
		if bytes.Contains(ack.Data, []byte(`"error"`)) {
			t.Fatalf("publish %s: %s", line, ack.Data)
		}
	}
}
