package main

import (
	"errors"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/loggy/loggy/internal/service"
	"github.com/loggy/loggy/internal/settings"
)

func TestServeGoesOnAfterARestartAndSoDoesTail(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	serve, url := startServe(t, data, "--sync")
	tail := startProgram(t, nil, "tail", "--nats-url", url, "--from-start", "--json")
	publishLines(t, url, "ship", `{"process":"ship","seq":1,"cause":{"process":"pay","seq":3},"msg":"shipped"}`)
	publishLines(t, url, "pay", `{"process":"pay","seq":1,"msg":"first"}`)
	serve.prints(`pay:1 +first`)
	tail.prints("first")
	serve.signal(syscall.SIGTERM).exits(0)

	serve, _ = startServe(t, data, "--sync", "--nats-url", url)
	publishLines(t, url, "pay", `{"process":"pay","seq":2}`)
	serve.signal(os.Kill).exits(-1)

	serve, _ = startServe(t, data, "--nats-url", url)
	publishLines(t, url, "pay", `{"process":"pay","seq":3}`)
	serve.prints(`4 +ship:1 +shipped`)
	tail.prints("shipped")
	if report := tail.signal(os.Interrupt).exits(0).report(); report.Err() != nil || len(report.Records) != 4 {
		t.Errorf("%d records, %v", len(report.Records), report.Err())
	}
}

func TestServeRefusesWhatIsInUse(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	serve, url := startServe(t, data, "--view-addr", "0", "--metrics-addr", "0")
	page, metrics := serve.says(`page +http://(\S+)/`), serve.says(`metrics +http://(\S+)/metrics`)
	for _, url := range []string{page + "/", metrics + "/readyz"} {
		if err := service.Probe(t.Context(), "http://"+url); err != nil {
			t.Error(err)
		}
	}
	for flag, value := range map[string]string{"--data": data, "--nats-url": url, "--view-addr": page, "--metrics-addr": metrics} {
		runProgram(t, 2, "serve", "--data", t.TempDir(), "--nats-url", "127.0.0.1:0", "--view-addr", "off", "--metrics-addr", "off", flag, value).
			says("choose another \\w+ with " + flag)
	}
}

func TestServeMovesOffADefaultPortThatIsTaken(t *testing.T) {
	var tried []settings.Addr
	err := listenAt(newServeCommand(), "view-addr", "127.0.0.1:8080", func(addr settings.Addr) error {
		if tried = append(tried, addr); len(tried) == 1 {
			return errors.New("in use")
		}
		return nil
	})
	if err != nil || !slices.Equal(tried, []settings.Addr{"127.0.0.1:8080", "127.0.0.1:0"}) {
		t.Errorf("tried %q: %v", tried, err)
	}
}

func TestServeAsksForItsLogin(t *testing.T) {
	t.Parallel()
	serve, url := startServe(t, t.TempDir(), "--nats-url", "nats://john:hunter2@127.0.0.1:0")
	runProgram(t, 2, "tail", "--nats-url", url).says("check LOGGY_NATS_USER")
	runProgram(t, 0, "tail", "--nats-url", url, "--nats-user", "john", "--nats-password", "hunter2", "--no-follow")
	if strings.Contains(serve.stderr.String(), "hunter2") {
		t.Error("serve printed the password")
	}
}
