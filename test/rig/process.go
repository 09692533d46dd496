//go:build e2e

package rig

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"
	"time"

	"github.com/loggy/loggy/internal/testkit"
)

// Program is a running program that can be killed and started again. It ends
// with its test. Its output is that of all its runs.
type Program struct {
	Stdout, Stderr testkit.Buffer

	t    testing.TB
	path string
	args []string
	env  []string
	cmd  *exec.Cmd
	done chan struct{} // closed when cmd has exited
}

// Start starts a program with more variables.
func Start(t testing.TB, env []string, path string, args ...string) *Program {
	t.Helper()
	p := &Program{t: t, path: path, args: args, env: env}
	p.Restart()
	t.Cleanup(func() {
		p.Kill()
		if t.Failed() {
			t.Logf("%s ended with:\n%s", filepath.Base(path), tail(p.Stderr.String()))
		}
	})
	return p
}

// Restart starts a program that was killed.
func (p *Program) Restart() {
	p.t.Helper()
	cmd, done := command(p.env, p.path, p.args...), make(chan struct{})
	cmd.Stdout, cmd.Stderr = &p.Stdout, &p.Stderr
	if err := cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.cmd, p.done = cmd, done
	go func() {
		defer close(done)
		_ = cmd.Wait() // cmd.ProcessState has the outcome
	}()
}

// Signal sends a signal. The test fails if the program has exited by itself.
func (p *Program) Signal(signal syscall.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.t.Fatalf("%s: %v", filepath.Base(p.path), err)
	}
}

// Kill ends the program with no warning. The test fails if the program has
// exited by itself.
func (p *Program) Kill() {
	p.t.Helper()
	if p.cmd == nil {
		return
	}
	_ = p.cmd.Process.Kill() // fails only if it has exited
	if state := p.wait(); state.Signal() != syscall.SIGKILL {
		p.t.Errorf("%s exited by itself, with status %d", filepath.Base(p.path), state.ExitStatus())
	}
}

// Stop asks the program to end, and requires that it does so with success.
func (p *Program) Stop() {
	p.t.Helper()
	p.Signal(syscall.SIGTERM)
	if state := p.wait(); state.ExitStatus() != 0 {
		p.t.Errorf("%s stopped with status %d", filepath.Base(p.path), state.ExitStatus())
	}
}

func (p *Program) wait() syscall.WaitStatus {
	p.t.Helper()
	select {
	case <-p.done:
	case <-time.After(testkit.Patience):
		p.t.Fatalf("%s does not exit", filepath.Base(p.path))
	}
	state := p.cmd.ProcessState.Sys().(syscall.WaitStatus)
	p.cmd = nil
	return state
}

// Broker is nats-server with the stack's configuration.
type Broker struct {
	*Program
	Addr string
}

// StartBroker starts a broker that syncs to disk at the given interval.
func StartBroker(t testing.TB, syncInterval string) *Broker {
	t.Helper()
	path, port := build(t, "nats-server", "github.com/nats-io/nats-server/v2"), FreePort(t)
	env := []string{
		"WRITER_PASSWORD=" + Password("writer"), "WORKER_PASSWORD=" + Password("worker"),
		"LOGGER_PASSWORD=" + Password("logger"), "READER_PASSWORD=" + Password("reader"),
		"SYNC_INTERVAL='" + syncInterval + "'",
	}
	program := Start(t, env, path, "--config", filepath.Join(Root(t), "deploy/nats/server.conf"),
		"--addr", "127.0.0.1", "--port", port, "--http_port", FreePort(t), "--store_dir", t.TempDir())
	return &Broker{program, "127.0.0.1:" + port}
}

// Logger is the logger service. It prints JSON.
type Logger struct {
	*Program
	url string
}

// StartLogger starts a logger for the broker at addr, with more settings, and
// returns once it is leading or standing by.
func StartLogger(t testing.TB, addr string, settings ...string) *Logger {
	t.Helper()
	path, metrics := build(t, "logger", "./services/logger"), "127.0.0.1:"+FreePort(t)
	l := &Logger{url: "http://" + metrics, Program: Start(t, append([]string{
		"LOGGY_NATS_URL=nats://" + addr, "LOGGY_NATS_USER=logger", "LOGGY_NATS_PASSWORD=" + Password("logger"),
		"LOGGY_METRICS_ADDR=" + metrics, "LOGGY_FORMAT=json",
	}, settings...), path)}
	l.WaitReady()
	return l
}

// WaitReady returns once the logger is leading or standing by.
func (l *Logger) WaitReady() {
	l.t.Helper()
	testkit.WaitFor(l.t, "the logger to be ready", func() bool { return Get(l.url+"/readyz") != "" })
}

var leaderMetric = regexp.MustCompile(`(?m)^loggy_logger_leader\{.*\} ([01])$`)

// Leads reports whether the logger says that it is the leader.
func (l *Logger) Leads() bool { return l.leader() == "1" }

// StandsBy reports whether the logger says that it is not the leader.
func (l *Logger) StandsBy() bool { return l.leader() == "0" }

func (l *Logger) leader() string {
	if match := leaderMetric.FindStringSubmatch(Get(l.url + "/metrics")); match != nil {
		return match[1]
	}
	return ""
}
