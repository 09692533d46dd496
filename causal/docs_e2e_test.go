//go:build e2e

package causal_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/holdback"
)

func TestLibraryPagesProgramInAModuleOfItsOwn(t *testing.T) {
	t.Parallel()
	const module = "github.com/loggy/loggy"
	r := newBareRig(t)
	log := r.runLogger(holdback.Vector)
	dir := t.TempDir()
	// The same requirements, so that nothing has to be fetched.
	mod := strings.Replace(string(must(os.ReadFile("../go.mod"))), module, "example.com/checkout", 1)
	for name, text := range map[string]string{
		"main.go": snippets(t, libraryPage, "go")[0],
		"go.mod":  fmt.Sprintf("%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n", mod, module, must(filepath.Abs(".."))),
		"go.sum":  string(must(os.ReadFile("../go.sum"))),
	} {
		check(os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	run := exec.CommandContext(t.Context(), "go", "run", ".")
	run.Dir, run.Env = dir, append(os.Environ(), "LOGGY_NATS_URL="+r.URL())
	out, err := run.CombinedOutput()
	if err != nil || !strings.HasSuffix(string(out), " INFO order placed order=7\n") {
		t.Fatalf("%v\n%s", err, out)
	}
	if got := log(); !strings.Contains(got, `"msg":"order placed","attrs":{"order":7}`) {
		t.Errorf("the logger wrote %s", got)
	}
}
