//go:build e2e

package rig

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/testkit"
)

// Stack is the repository's compose file, as a project of its own with
// stand-in images and free ports. It is removed with its test.
type Stack struct {
	t       testing.TB
	root    string
	project string
	compose []string
	env     []string
	ports   map[string]string
}

// NewStack builds the images of the stack, with settings as a user would put
// them in the environment, and with override files. It starts nothing.
func NewStack(t testing.TB, settings []string, overrides ...string) *Stack {
	t.Helper()
	s := &Stack{t: t, root: Root(t), project: "loggytest" + strings.ToLower(rand.Text()[:8]), ports: map[string]string{}}
	s.env = slices.Concat(strings.Fields(Run(t, s.root, BuildEnv(t), "test/rig/stand-ins.sh")), settings)
	for _, name := range []string{"NATS", "NATS_2", "NATS_3", "VIEWER", "PROMETHEUS", "GRAFANA"} {
		s.ports[name] = FreePort(t)
		s.env = append(s.env, name+"_PORT="+s.ports[name])
	}
	// An empty file of variables keeps a developer's own .env out.
	s.compose = append(composeCommand(), "--project-name", s.project, "--env-file", tempFile(t, "env", ""), "-f", "docker-compose.yml")
	for _, file := range overrides {
		s.compose = append(s.compose, "-f", file)
	}
	s.compose = append(s.compose, "-f", tempFile(t, "dns.yml", s.localDNS()))

	t.Cleanup(func() {
		if t.Failed() {
			t.Log(s.Compose("ps"), s.Compose("logs", "--no-color", "--tail", "15"))
		}
		s.Compose("down", "--volumes", "--rmi", "local", "--timeout", "1")
	})
	s.Compose("build")
	return s
}

// composeCommand is what COMPOSE names, or else whichever is installed.
func composeCommand() []string {
	if words := strings.Fields(os.Getenv("COMPOSE")); len(words) > 0 {
		return words
	}
	if command(nil, "docker", "compose", "version").Run() == nil {
		return []string{"docker", "compose"}
	}
	return []string{"docker-compose"}
}

// localDNS is an override that keeps Docker from asking the outside world for
// the name of a service that a test has stopped.
func (s *Stack) localDNS() string {
	override := "services:\n"
	for _, service := range strings.Fields(s.Compose("config", "--services")) {
		override += fmt.Sprintf("  %s: {dns: [127.0.0.1]}\n", service)
	}
	return override
}

func tempFile(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Compose runs a Compose command, and returns its standard output.
func (s *Stack) Compose(args ...string) string {
	s.t.Helper()
	return Run(s.t, s.root, s.env, s.compose[0], slices.Concat(s.compose[1:], args)...)
}

// Docker runs a Docker command, and returns its standard output.
func (s *Stack) Docker(args ...string) string {
	s.t.Helper()
	return strings.TrimSpace(Run(s.t, "", nil, "docker", args...))
}

// Addr is where the port that the variable <name>_PORT sets is published.
func (s *Stack) Addr(name string) string { return "127.0.0.1:" + s.ports[name] }

// Network is the network that joins the containers.
func (s *Stack) Network() string { return s.project + "_default" }

// Containers returns the ids of the running containers of a service, or with
// "" of all services.
func (s *Stack) Containers(service string) []string {
	s.t.Helper()
	args := []string{"ps", "--quiet", "--filter", "label=com.docker.compose.project=" + s.project}
	if service != "" {
		args = append(args, "--filter", "label=com.docker.compose.service="+service)
	}
	return strings.Fields(s.Docker(args...))
}

// Inspect returns a line in the given format for each container.
func (s *Stack) Inspect(format string, containers ...string) []string {
	s.t.Helper()
	return strings.Split(s.Docker(append([]string{"inspect", "--format", format}, containers...)...), "\n")
}

// WaitHealthy returns once the containers pass their health checks.
func (s *Stack) WaitHealthy(containers ...string) {
	s.t.Helper()
	testkit.WaitFor(s.t, "containers to be healthy", func() bool {
		return !slices.ContainsFunc(s.Inspect("{{.State.Health.Status}}", containers...), func(status string) bool { return status != "healthy" })
	})
}

// Output returns what a container has written so far.
func (s *Stack) Output(container string) (stdout, stderr string) {
	s.t.Helper()
	var out, errs strings.Builder
	cmd := command(nil, "docker", "logs", container)
	cmd.Stdout, cmd.Stderr = &out, &errs
	if err := cmd.Run(); err != nil {
		s.t.Fatalf("%s: %v\n%s", cmd, err, errs.String())
	}
	return out.String(), errs.String()
}
