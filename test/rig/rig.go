//go:build e2e

// Package rig builds Loggy's programs and runs them as real processes and
// containers, for end-to-end tests. It reaches them only as a user can: through
// their settings, their output, the library and the broker.
package rig

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// Root is the top of the repository.
func Root(t testing.TB) string {
	t.Helper()
	return filepath.Dir(strings.TrimSpace(Run(t, "", nil, "go", "env", "GOMOD")))
}

// Run runs a command in dir with more variables, and returns its standard
// output. The test fails if the command does.
func Run(t testing.TB, dir string, env []string, name string, args ...string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := command(env, name, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &stdout, &stderr
	if err := cmd.Run(); err != nil {
		t.Fatalf("%s: %v\n%s\n%s", cmd, err, tail(stdout.String()), tail(stderr.String()))
	}
	return stdout.String()
}

// command leaves out the caller's own settings for Loggy and its stack, which
// could point a test at a system that is not the test's.
func command(env []string, name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "LOGGY_") || strings.HasPrefix(variable, "NATS_") || strings.HasPrefix(variable, "COMPOSE_")
	}), env...)
	return cmd
}

func tail(text string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	return strings.Join(lines[max(0, len(lines)-40):], "\n")
}

// BuildEnv makes the go command build as a release does. Such builds share a
// cache of their own, which is small enough to go into the stand-in Go image.
func BuildEnv(t testing.TB) []string {
	t.Helper()
	caches, err := os.UserCacheDir()
	if err != nil {
		t.Fatal(err)
	}
	return []string{"CGO_ENABLED=0", "GOFLAGS=-trimpath -buildvcs=false", "GOCACHE=" + filepath.Join(caches, "loggy-e2e")}
}

// build returns the path of a program. It is kept, so that it is linked again
// only when it has changed.
func build(t testing.TB, name, pkg string) string {
	t.Helper()
	root := Root(t)
	path := filepath.Join(root, "bin", "e2e", name)
	Run(t, root, BuildEnv(t), "go", "build", "-o", path, pkg)
	return path
}

// FreePort returns a free loopback port below those that the system gives to
// outgoing connections, so that it is still free when its owner restarts.
func FreePort(t testing.TB) string {
	t.Helper()
	for range 100 {
		port := fmt.Sprint(10000 + rand.IntN(20000))
		if listener, err := net.Listen("tcp", "127.0.0.1:"+port); err == nil {
			listener.Close()
			return port
		}
	}
	t.Fatal("found no free port")
	return ""
}

// Get returns the body of a page, or "" if it does not answer 200.
func Get(url string) string {
	client := http.Client{Timeout: 5 * time.Second}
	resp, err := client.Get(url)
	if err != nil {
		return ""
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode != http.StatusOK {
		return ""
	}
	return string(body)
}
