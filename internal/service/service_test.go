package service

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"os"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"

	"github.com/loggy/loggy/internal/settings"
	"github.com/loggy/loggy/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func listen(t *testing.T) *Service {
	t.Helper()
	s, err := Listen("127.0.0.1:0", slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

// runWorker runs a service whose job is to fail, and returns its messages.
func runWorker(args ...string) (code int, messages string) {
	var s settings.Worker
	var log testkit.Buffer
	code, err := run("worker", args, &s, &s.MetricsAddr, slog.New(slog.NewTextHandler(&log, nil)),
		func(context.Context, *Service) error { return errors.New("the job ran") })
	if err != nil {
		return code, log.String() + err.Error()
	}
	return code, log.String()
}

func TestMetrics(t *testing.T) {
	s := listen(t)
	s.Metrics.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "answer"}, func() float64 { return 42 }))
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+s.Addr()+"/metrics", http.NoBody)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); !strings.Contains(string(body), "\nanswer 42\n") {
		t.Errorf("got %s", body)
	}
}

func TestHealthCommand(t *testing.T) {
	s := listen(t)
	t.Setenv("LOGGY_METRICS_ADDR", strings.TrimPrefix(s.Addr(), "127.0.0.1"))
	expect := func(want int, args ...string) {
		t.Helper()
		if code, messages := runWorker(args...); code != want {
			t.Errorf("%q exits %d, want %d: %s", args, code, want, messages)
		}
	}
	expect(1, "health")
	expect(0, "health", "http://"+s.Addr()+"/healthz")
	s.ReadyWhen(func() bool { return false })
	expect(1, "health")
	s.ReadyWhen(func() bool { return true })
	expect(0, "health")
}

func TestStart(t *testing.T) {
	for _, c := range []struct {
		name, value string
		args        []string
		code        int
		says        string
	}{
		{"LOGGY_SLEP", "1", nil, 1, "did you mean LOGGY_SLEEP?\"\nthe job ran"},
		{"LOGGY_SLEEP", "long", nil, 2, "LOGGY_SLEEP must be a duration"},
		{"LOGGY_SLEEP", "48h", nil, 2, "24h (LOGGY_SLEEP)"},
		{"LOGGY_NAME", "john~2", nil, 2, "LOGGY_NAME must be"},
		{"LOGGY_NATS_PASSWORD", "hunter2", nil, 2, "needs LOGGY_NATS_USER"},
		{"LOGGY_METRICS_ADDR", listen(t).Addr(), nil, 1, "set LOGGY_METRICS_ADDR to another address"},
		{"LOGGY_METRICS_ADDR", "", []string{"health"}, 1, "LOGGY_METRICS_ADDR is off"},
		{"LOGGY_SLEEP", "", []string{"--sleep=1"}, 2, "--help lists them"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Setenv(c.name, c.value)
			if code, messages := runWorker(c.args...); code != c.code || !strings.Contains(messages, c.says) {
				t.Errorf("exit %d: %s", code, messages)
			}
		})
	}
}

func TestWithinGrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
		defer cancel()
		start, stuck := time.Now(), make(chan error)
		defer close(stuck)
		err := WithinGrace(ctx, func() error { return <-stuck })
		if err == nil || time.Since(start) != time.Hour+Grace {
			t.Errorf("a stuck job gives %v after %v", err, time.Since(start))
		}
		if err := WithinGrace(ctx, func() error { return context.Canceled }); err != nil {
			t.Errorf("a job that was told to stop gives %v", err)
		}
	})
}

// The linker passes over a -X that names no variable.
func TestReleasesSetTheVersionOfEveryProgram(t *testing.T) {
	flag := "-X " + reflect.TypeFor[Service]().PkgPath() + ".version="
	for _, path := range []string{"../../Dockerfile", "../../Makefile", "../../deploy/dist.sh"} {
		if text, err := os.ReadFile(path); !strings.Contains(string(text), flag) {
			t.Errorf("%s lacks %s (%v)", path, flag, err)
		}
	}
	version = "v1.2.3"
	t.Cleanup(func() { version = "" })
	if got := Version(); got != version {
		t.Errorf("Version() = %q", got)
	}
}
