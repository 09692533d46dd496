//go:build e2e

// Package install tests that Loggy works outside its checkout: from a release
// archive, from go install, and as a dependency of another module.
package install

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/testkit"
	"github.com/loggy/loggy/test/rig"
)

const (
	module  = "github.com/loggy/loggy"
	version = "v0.0.1"
)

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// doesItsJob runs an installed loggy from an empty folder.
func doesItsJob(t *testing.T, loggy string) {
	t.Helper()
	dir := t.TempDir()
	if got := rig.Run(t, dir, nil, loggy, "--version"); got != "loggy "+version+"\n" {
		t.Errorf("--version says %q", got)
	}
	for _, shell := range []string{"bash", "zsh", "fish", "powershell"} {
		if !strings.Contains(rig.Run(t, dir, nil, loggy, "completion", shell), "__complete") {
			t.Errorf("there is no completion for %s", shell)
		}
	}
	log := rig.Run(t, dir, nil, loggy, "replay", filepath.Join(testkit.RealLogs(t), "chord.log"), "--json")
	if got := rig.Judge(t, []byte(log)).Entries; got != 1235 {
		t.Errorf("replay gave %d entries of 1235", got)
	}
}

func TestReleaseArchive(t *testing.T) {
	dist := t.TempDir()
	rig.Run(t, rig.Root(t), rig.BuildEnv(t), "make", "dist", "VERSION="+version, "DIST="+dist, "PLATFORMS="+runtime.GOOS+"/"+runtime.GOARCH)

	name := fmt.Sprintf("loggy_%s_%s_%s", version, runtime.GOOS, runtime.GOARCH)
	archive := name + ".tar.gz"
	want := fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(read(t, dist, archive))), archive)
	if got := read(t, dist, "checksums.txt"); got != want {
		t.Errorf("checksums.txt is %q, want %q", got, want)
	}
	rig.Run(t, dist, nil, "tar", "-xzf", archive)
	doesItsJob(t, filepath.Join(dist, name, "loggy"))
	for _, service := range []string{"loggy-logger", "loggy-worker"} {
		if help := rig.Run(t, dist, nil, filepath.Join(dist, name, service), "--help"); !strings.Contains(help, "LOGGY_NATS_URL") {
			t.Errorf("%s --help says %q", service, help)
		}
	}
	if !strings.Contains(read(t, dist, name, "LICENSE"), "MIT") {
		t.Error("the archive has no licence")
	}
}

// publish commits the work tree to a new git repository, and returns variables
// with which the go command takes that for GitHub. All else comes from this
// machine's downloads, into a module cache that ends with the test.
func publish(t *testing.T) []string {
	root, repository := rig.Root(t), t.TempDir()
	noConfig := []string{"GIT_CONFIG_GLOBAL=" + os.DevNull, "GIT_CONFIG_NOSYSTEM=1"}
	rig.Run(t, repository, noConfig, "git", "init", "--bare")
	for _, args := range [][]string{{"add", "--all"}, {"commit", "--message", "Release"}, {"tag", version}} {
		rig.Run(t, root, noConfig, "git", append([]string{
			"--git-dir", repository, "--work-tree", root, "-c", "user.name=test", "-c", "user.email=test@example.com",
		}, args...)...)
	}
	rig.Run(t, root, nil, "go", "mod", "download")
	downloads := filepath.Join(strings.TrimSpace(rig.Run(t, root, nil, "go", "env", "GOMODCACHE")), "cache", "download")
	return append(append(rig.BuildEnv(t), noConfig...),
		"GIT_ALLOW_PROTOCOL=file", "GIT_CONFIG_COUNT=1",
		"GIT_CONFIG_KEY_0=url.file://"+repository+".insteadOf", "GIT_CONFIG_VALUE_0=https://"+module,
		"GOPROXY=file://"+downloads, "GONOPROXY="+module, "GOSUMDB=off",
		"GOMODCACHE="+t.TempDir(), "GOFLAGS=-trimpath -buildvcs=false -modcacherw",
	)
}

func TestFromGit(t *testing.T) {
	bin, app := t.TempDir(), t.TempDir()
	env := append(publish(t), "GOBIN="+bin)
	rig.Run(t, bin, env, "go", "install", module+"/cmd/loggy@latest")
	loggy := filepath.Join(bin, "loggy")
	doesItsJob(t, loggy)

	rig.Run(t, app, env, "go", "mod", "init", "example.com/shop")
	rig.Run(t, app, env, "go", "get", module+"/causal")
	if err := os.WriteFile(filepath.Join(app, "main.go"), []byte(service(t)), 0o600); err != nil {
		t.Fatal(err)
	}
	rig.Run(t, app, env, "go", "build", "-o", "shop")
	if linked := rig.Run(t, app, env, "go", "version", "-m", "shop"); strings.Contains(linked, "nats-server") || strings.Contains(linked, "prometheus") {
		t.Errorf("the library brings along more than a client:\n%s", linked)
	}

	url := "nats://127.0.0.1:" + rig.FreePort(t)
	serve := rig.Start(t, nil, loggy, "serve", "--data", t.TempDir(), "--nats-url", url,
		"--view-addr", "off", "--metrics-addr", "off", "--format", "json")
	testkit.WaitFor(t, "loggy serve", func() bool { return strings.Contains(serve.Stderr.String(), "Ready") })
	rig.Run(t, app, nil, filepath.Join(app, "shop"), url)
	testkit.WaitFor(t, "the service's last entry", func() bool { return strings.Contains(serve.Stdout.String(), "last words") })
	serve.Stop()
	if report := rig.Judge(t, []byte(serve.Stdout.String())); report.Processes != 1 {
		t.Errorf("the log has %d processes, want the service", report.Processes)
	}
}

// service is a program round the README's first block of Go that starts the library.
func service(t *testing.T) string {
	for _, block := range regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(read(t, rig.Root(t), "README.md"), -1) {
		if strings.Contains(block[1], "causal.Start(") {
			return strings.Replace(read(t, "testdata", "service.go"), "// The README's lines go here.", block[1], 1)
		}
	}
	t.Fatal("README.md has no block of Go with causal.Start")
	return ""
}
