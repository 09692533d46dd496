//go:build e2e

package logger

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// TestSimulationCatchesBrokenCode builds the code with one fault at a time, and
// wants the fault simulation to fail for the reason that the fault should give.
func TestSimulationCatchesBrokenCode(t *testing.T) {
	for _, m := range []struct{ name, file, right, wrong, complaint string }{
		{"causes are ignored", "../holdback/queue.go", "return q.settled(e.Cause)", "return true", "before its cause"},
		{"late entries are dropped", "../holdback/process.go", " || p.open.has(e.Seq))", ")", "is not in the log"},
		{"waits never end", "../holdback/expire.go", "q.arrivals.first.arrived <= expired", "q.arrivals.first.arrived <= expired-time.Second", "was still held"},
		{"checkpoints forget gaps", "../holdback/snapshot.go", "open: s.Open, ", "", "another log|late=|is not in the log"},
		{"writes are not fenced", "term.go", "t.ordered.AppendAfter(ctx, t.written, ", "t.ordered.Append(ctx, ", "follows|stands twice"},
		{"an outage passes as time", "machine.go", "maxStep = time.Second", "maxStep = time.Hour", "nothing was missing"},
		{"the last batch is not printed again", "recover.go", "r.last.last > max(r.machine.out.n, r.printed)", "false", "never printed"},
		{"a replay is not checked", "recover.go", "r.last.last == 0 || out.n == r.last.last && out.sum == r.last.sum", "true", "breaks a promise|is not in the log"},
	} {
		t.Run(m.name, func(t *testing.T) {
			source, err := os.ReadFile(m.file)
			must(t, err)
			if strings.Count(string(source), m.right) != 1 {
				t.Fatalf("%s no longer has %q once; choose the fault anew", m.file, m.right)
			}
			original, err := filepath.Abs(m.file)
			must(t, err)
			broken, overlay := filepath.Join(t.TempDir(), "broken.go"), filepath.Join(t.TempDir(), "overlay.json")
			replace, err := json.Marshal(map[string]map[string]string{"Replace": {original: broken}})
			must(t, err)
			must(t, os.WriteFile(overlay, replace, 0o600))
			must(t, os.WriteFile(broken, []byte(strings.Replace(string(source), m.right, m.wrong, 1)), 0o600))

			out, err := exec.CommandContext(t.Context(), "go", "test", "-vet=off", "-overlay", overlay, "-run", "TestFaultSimulation", ".").CombinedOutput()
			if err == nil || !regexp.MustCompile(m.complaint).Match(out) {
				t.Errorf("want a failure with %q, got %v:\n%s", m.complaint, err, out)
			}
		})
	}
}
