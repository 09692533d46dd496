package main

import (
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/testkit"
)

// program is a loggy that runs beside a test, which a script cannot wait on.
type program struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr testkit.Buffer
	ended          chan struct{}
}

// startProgram starts loggy. Its output goes to stdout, if that is not nil.
func startProgram(t *testing.T, stdout io.Writer, args ...string) *program {
	t.Helper()
	p := &program{t: t, cmd: exec.CommandContext(t.Context(), "loggy", args...), ended: make(chan struct{})}
	p.cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "LOGGY_") })
	p.cmd.Env = append(p.cmd.Env, "GORACE=atexit_sleep_ms=0")
	p.cmd.Stdout, p.cmd.Stderr = &p.stdout, &p.stderr
	if stdout != nil {
		p.cmd.Stdout = stdout
	}
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.ended)
		_ = p.cmd.Wait() // exits looks at the code
	}()
	t.Cleanup(func() {
		if <-p.ended; t.Failed() {
			t.Logf("loggy %q\n%.2000s\n%s", args, p.stdout.String(), p.stderr.String())
		}
	})
	return p
}

// runProgram runs loggy to its end.
func runProgram(t *testing.T, code int, args ...string) *program {
	t.Helper()
	return startProgram(t, nil, args...).exits(code)
}

func (p *program) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

func (p *program) exits(code int) *program {
	p.t.Helper()
	testkit.WaitFor(p.t, "loggy to exit", p.hasEnded)
	if got := p.cmd.ProcessState.ExitCode(); got != code {
		p.t.Fatalf("exit code %d, want %d", got, code)
	}
	return p
}

func (p *program) signal(s os.Signal) *program {
	p.t.Helper()
	if err := p.cmd.Process.Signal(s); err != nil {
		p.t.Fatal(err)
	}
	return p
}

// await waits for pattern in out, and returns its last group.
func (p *program) await(out *testkit.Buffer, pattern string) string {
	p.t.Helper()
	expression := regexp.MustCompile(pattern)
	testkit.WaitFor(p.t, pattern, func() bool { return p.hasEnded() || expression.MatchString(out.String()) })
	match := expression.FindStringSubmatch(out.String())
	if match == nil {
		p.t.Fatalf("loggy ended without %q", pattern)
	}
	return match[len(match)-1]
}

func (p *program) says(pattern string) string {
	p.t.Helper()
	return p.await(&p.stderr, pattern)
}

func (p *program) prints(pattern string) string {
	p.t.Helper()
	return p.await(&p.stdout, pattern)
}

func (p *program) report() naive.Report {
	p.t.Helper()
	report, err := naive.Check([]byte(p.stdout.String()))
	if err != nil {
		p.t.Fatal(err)
	}
	return report
}

// startServe returns a loggy serve that is ready, and its broker's URL.
func startServe(t *testing.T, data string, more ...string) (*program, string) {
	t.Helper()
	p := startProgram(t, nil, append([]string{
		"serve", "--data", data, "--sync=false", "--nats-url", "127.0.0.1:0", "--view-addr", "off", "--metrics-addr", "off",
	}, more...)...)
	p.says("Ready")
	return p, p.says(`broker +(\S+)`)
}

// publishLines returns once the broker has stored the lines of one service.
func publishLines(t *testing.T, url, service string, lines ...string) {
	t.Helper()
	nc, err := nats.Connect(url, nats.Timeout(testkit.Patience))
	if err != nil {
		t.Fatal(err)
	}
	defer nc.Close()
	if _, err := nc.Request("loggy.entries."+service, []byte(strings.Join(lines, "\n")), testkit.Patience); err != nil {
		t.Fatal(err)
	}
}
