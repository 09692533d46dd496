//go:build e2e

package stack

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/testkit"
	"github.com/loggy/loggy/test/rig"
)

// services are all but Grafana, for which there is no stand-in.
var services = []string{"nats", "worker", "logger", "logger-lamport", "viewer", "prometheus"}

// stack is one run of the compose file, which the steps of TestStack share.
type stack struct {
	*rig.Stack
	prometheus      prometheus
	vector, lamport *rig.Log
}

func TestStack(t *testing.T) {
	s := stack{Stack: rig.NewStack(t, []string{"LOGGY_FORMAT=json", "LOGGY_SLEEP=100ms", "LOGGY_JITTER=300ms"})}
	s.up()
	s.WaitHealthy(s.Containers("")...)
	s.prometheus = prometheus("http://" + s.Addr("PROMETHEUS"))
	s.vector, s.lamport = rig.OpenLog(t, s.Addr("NATS"), "vector"), rig.OpenLog(t, s.Addr("NATS"), "lamport")

	// These are not subtests: each needs the stack as the one before left it.
	for _, step := range []func(*testing.T){
		s.isConfined, s.isQuiet, s.servesThePage, s.ordersPlainPublishes,
		s.scalesWorkers, s.feedsTheDashboard, s.stopsInTimeWithAWholeLog, s.survivesKills,
	} {
		if step(t); t.Failed() {
			return
		}
	}
}

func (s stack) up(flags ...string) {
	s.Compose(slices.Concat([]string{"up", "--detach"}, flags, services)...)
}

func (s stack) isConfined(t *testing.T) {
	ports := s.Inspect(`{{range .NetworkSettings.Ports}}{{range .}}{{.HostIp}} {{end}}{{end}}`, s.Containers("")...)
	if got := strings.Fields(strings.Join(ports, " ")); !slices.Equal(got, []string{"127.0.0.1", "127.0.0.1", "127.0.0.1"}) {
		t.Errorf("ports are published on %v, want three on 127.0.0.1", got)
	}
	for _, service := range []string{"worker", "logger", "viewer"} {
		if user := s.Inspect("{{.Config.User}}", s.Containers(service)[0])[0]; user != "65532:65532" {
			t.Errorf("%s runs as %q", service, user)
		}
	}
}

func (s stack) isQuiet(t *testing.T) {
	s.vector.WaitForMore(50)
	for _, service := range services[1:] {
		stdout, stderr := s.Output(s.Containers(service)[0])
		if service != "logger" && stdout != "" || strings.Count(stderr, "\n") > 5 {
			t.Errorf("%s is not quiet:\n%s%s", service, stdout, stderr)
		}
	}
}

func (s stack) servesThePage(t *testing.T) {
	if page := rig.Get("http://" + s.Addr("VIEWER")); !strings.Contains(page, "<title>") {
		t.Errorf("the page is %.200q", page)
	}
	rig.Judge(t, []byte(s.tail("--json")))
}

// tail runs loggy tail as the manual does, in the page's container.
func (s stack) tail(flag string) string {
	return s.Compose("exec", "-T", "viewer", "loggy", "tail", "--no-follow", flag)
}

func (s stack) ordersPlainPublishes(t *testing.T) {
	// With no home, the tool finds no context that names another server.
	env := []string{"HOME=" + t.TempDir(), "XDG_CONFIG_HOME=" + t.TempDir()}
	for _, message := range [][2]string{
		{"shop", `{"process":"shop","seq":1,"lamport":2,"kind":"receive","cause":{"process":"cart","seq":1},"msg":"plain receive"}`},
		{"cart", `{"process":"cart","seq":1,"lamport":1,"kind":"send","msg":"plain send"}`},
		{"cart", `not JSON`},
		{"cart", `{"process":"cart","seq":1,"lamport":1,"kind":"leave"}`},
		{"shop", `{"process":"shop","seq":1,"lamport":2,"kind":"leave"}`},
	} {
		rig.Run(t, "", env, "nats", "--server", s.Addr("NATS"), "--user", "writer", "--password", rig.Password("writer"),
			"pub", "loggy.entries."+message[0], message[1])
	}
	for _, log := range []*rig.Log{s.vector, s.lamport} {
		testkit.WaitFor(t, "the plain receive", func() bool { return bytes.Contains(log.Lines(), []byte("plain receive")) })
		rig.Judge(t, log.Lines())
	}

	s.prometheus.waitFor(t, `count(ALERTS{alertname="LoggyEntriesRejected",clock="vector"}) == 1`)
	if kept := s.tail("--rejected"); !strings.Contains(kept, "not JSON") {
		t.Errorf("the refused line is kept as %q", kept)
	}
}

func (s stack) scalesWorkers(t *testing.T) {
	for _, workers := range []int{4, 20, 2} {
		s.up("--scale", fmt.Sprint("worker=", workers))
		s.prometheus.waitFor(t, fmt.Sprintf(`count(up{job="worker"} == 1) == %d`, workers))
		s.prometheus.waitFor(t, fmt.Sprintf(`count(count by (process) (loggy_worker_lamport_time > 0)) == %d`, workers))
		s.prometheus.waitFor(t, fmt.Sprintf(`count(loggy_processes_live == %d) == 2`, workers))
		s.vector.WaitForMore(20)
		s.lamport.WaitForMore(20)
	}
}

func (s stack) feedsTheDashboard(t *testing.T) {
	for _, query := range readDashboard(t).queries() {
		s.prometheus.waitForHistory(t, strings.NewReplacer("$__rate_interval", "20s", "$__range", "5m").Replace(query))
	}
	for _, metric := range metricName.FindAllString(read(t, "deploy/prometheus/alerts.yml"), -1) {
		s.prometheus.waitFor(t, metric)
	}
	s.prometheus.waitFor(t, `absent(ALERTS{alertstate="firing",alertname!="LoggyEntriesRejected"})`)
}

func (s stack) stopsInTimeWithAWholeLog(t *testing.T) {
	all, logger := s.Containers(""), s.Containers("logger")[0]
	s.Compose("stop")
	// A container that outlasts its grace time is killed, and exits with 137.
	for _, state := range s.Inspect("{{.Name}} {{.State.ExitCode}}", all...) {
		if !strings.HasSuffix(state, " 0") {
			t.Errorf("stopped badly: %s", state)
		}
	}
	printed, _ := s.Output(logger)
	report := rig.Judge(t, []byte(printed))
	if want := 20 + 2; report.Processes != want {
		t.Errorf("the printed log has %d processes, want %d", report.Processes, want)
	}
	t.Logf("the logger printed %d entries of %d processes", report.Entries, report.Processes)
}

func (s stack) survivesKills(t *testing.T) {
	// Only the volume is left of the first run. The logs that the test has
	// copied so far must go on from where they were.
	s.Compose("down")
	s.up("--scale", "logger=2", "--scale", "worker=2")
	s.prometheus.waitFor(t, `count(loggy_logger_leader{clock="vector"}) == 2 and sum(loggy_logger_leader{clock="vector"}) == 1`)

	load := rig.StartLoad(t, s.Addr("NATS"))
	for _, victim := range slices.Concat(s.Containers("logger"), s.Containers("nats"), s.Containers("logger-lamport")) {
		s.Docker("kill", victim)
		s.Docker("start", victim)
		s.vector.WaitForMore(500)
	}
	load.Finish(s.vector, s.lamport)
}
