package logfile_test

import (
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
)

var traces = map[string]string{
	"Java":   "java.io.IOException: closed at 10:00:00\n\tat a.B.c(B.java:1)\nCaused by: java.net.Timeout\n\t... 3 more",
	"Python": "Traceback (most recent call last):\n  File \"a.py\", line 1, in <module>\n    f()\nValueError: bad",
	"Go":     "panic: boom\ngoroutine 1 [running]:\nmain.main()\n\t/a/main.go:5 +0x1d\nexit status 2",
	"Erlang": "** exception error: bad argument\n     in function a:b/1",
	"other":  "it went wrong\n  here",
}

func TestAStackTraceJoinsItsEntry(t *testing.T) {
	for _, layout := range []string{"Loggy", "Loggy's text", "other JSON", "classic", "one line"} {
		for language, trace := range traces {
			lines := strings.SplitAfter(layouts[layout], "\n")
			lines[1] += trace + "\n"
			log := read(t, strings.Join(lines, ""), logfile.Options{})
			if got, want := describe(log.Runs[0]), strings.Replace(theRun, "café", "café\n"+trace, 1); got != want || len(log.Warnings) > 0 {
				t.Errorf("%s in %s: got %q, and %v", language, layout, got, log.Warnings)
			}
		}
	}
}

func TestWhatIsNoStackTraceIsReported(t *testing.T) {
	const first, second = `{"process":"a","seq":1}` + "\n", `{"process":"a","seq":2}` + "\n"
	for text, want := range map[string]string{
		first + "listening\n" + second:                                           "2",
		first + "10:00:00 another writer fails\n\tat x\n" + second:               "2-3",
		first + `{"level":"ERROR"}` + "\n\tat x\n" + second:                      "2-3",
		first + `  {"process":"a","seq":-1}` + "\n" + second:                     "2!",
		first + `{"process":"b","seq":0,"kind":"leave"}` + "\n\tat x\n" + second: "3",
		first + "\t" + strings.Repeat("x", entry.MaxLine) + "\n" + second:        "2",
		"   1  a:1  L1\n   2  10:00:0\n   2  a:2  L2\n":                          "2",
	} {
		if log := read(t, text, logfile.Options{}); warned(log) != want || describe(log.Runs[0]) != "a:1 | a:2" {
			t.Errorf("%.80q: got %.80q, and warnings for %s", text, describe(log.Runs[0]), warned(log))
		}
	}
}

// A logger that crashes prints an entry again after its restart.
func TestAStackTraceMakesNoConflictOfARepeat(t *testing.T) {
	const line, trace = `{"process":"a","msg":"x","seq":1,"id":18446744073709551615}` + "\n", "panic: boom\n"
	for _, text := range []string{line + trace + line, line + line + trace, line + trace + line + trace} {
		h := history.New(read(t, text, logfile.Options{}).Runs[0].Records)
		if got := string(h.Record(0).Line); got != `{"process":"a","msg":"x\npanic: boom","seq":1,"id":18446744073709551615}` || h.Check().Count(history.Repeat) != 1 {
			t.Errorf("%q: got %s", text, got)
		}
	}
}
