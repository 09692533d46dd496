package main

import (
	"os"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/loggy/loggy/internal/service"
)

func TestDemoEndsOnCtrlCWithATrueSummary(t *testing.T) {
	t.Parallel()
	for _, clock := range []string{"none", "lamport", "vector"} {
		demo := startProgram(t, nil, "demo", "--json", "--sleep", "5", "--jitter", "10", "--clock", clock)
		if err := service.Probe(t.Context(), demo.says(`Watch it at (\S+)`)); err != nil {
			t.Error(err)
		}
		demo.prints(`"n":100,`)
		report := demo.signal(os.Interrupt).exits(0).report()
		demo.says(`(?m)^entries: +` + strconv.Itoa(report.Entries) + `\nearly entries: +` + strconv.Itoa(report.Early) + `\n`)
		if (report.Early > 0) != (clock == "none") || report.Gaps > 0 {
			t.Errorf("%s: %d early entries and %d gaps", clock, report.Early, report.Gaps)
		}
		for _, r := range report.Records {
			if r.Cause.Seq > 0 && report.Seen[r.Cause] == 0 {
				t.Errorf("%s: %v never came out", clock, r.Cause)
			}
		}
	}
}

func TestDemoRepeatsThePagesAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		screen := ""
		output := withReminder(func(lines []byte) error { screen += string(lines); return nil }, func() { screen += "!" })
		for range 5 {
			if err := output([]byte(".")); err != nil {
				t.Fatal(err)
			}
			time.Sleep(remindEvery / 2)
		}
		if want := "..!..!."; screen != want {
			t.Errorf("got %s, want %s", screen, want)
		}
	})
}

func TestDemoEndsQuietlyOnAClosedPipe(t *testing.T) {
	t.Parallel()
	demo := startProgram(t, closedPipeFile(t), "demo", "--sleep", "5", "--jitter", "0").exits(0)
	demo.says(`--clock vector\n\n$`)
}

func closedPipeFile(t *testing.T) *os.File {
	t.Helper()
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	_ = r.Close()
	t.Cleanup(func() { _ = w.Close() })
	return w
}
