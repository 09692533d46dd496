package main

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/testkit"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"loggy": main})
}

// TestScript runs testdata/script/*.txtar. Beside testscript's own commands:
//
//	exits CODE PROGRAM ARG...   run a program, which must exit with CODE
//	ordered FILE [ENTRIES]      the naive checker finds no fault in FILE (or stdout)
//	reallogs                    set $REAL_LOGS, or skip the rest of the script
func TestScript(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:           "testdata/script",
		UpdateScripts: os.Getenv("UPDATE_SCRIPTS") != "",
		Setup: func(env *testscript.Env) error {
			env.Values[testingKey{}] = env.T()
			// The race detector otherwise holds every exit up for a second.
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits":    scriptExits,
			"ordered":  scriptOrdered,
			"reallogs": scriptRealLogs,
		},
	})
}

type testingKey struct{}

func scriptExits(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: exits CODE PROGRAM ARG...")
	}
	code, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

func scriptOrdered(ts *testscript.TestScript, neg bool, args []string) {
	if len(args) < 1 || len(args) > 2 {
		ts.Fatalf("usage: ordered FILE [ENTRIES]")
	}
	report, err := naive.Check([]byte(ts.ReadFile(args[0])))
	ts.Check(err)
	switch {
	case report.Entries == 0, len(args) == 2 && strconv.Itoa(report.Entries) != args[1]:
		ts.Fatalf("%s has %d entries", args[0], report.Entries)
	case !neg:
		ts.Check(report.Err())
	case report.Early == 0:
		ts.Fatalf("%s has no early entry", args[0])
	}
}

func scriptRealLogs(ts *testscript.TestScript, _ bool, _ []string) {
	t, ok := ts.Value(testingKey{}).(testing.TB)
	if !ok {
		ts.Fatalf("the script does not run under go test")
	}
	ts.Setenv("REAL_LOGS", testkit.RealLogs(t))
}
