package main

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/loggy/loggy/internal/testkit"
)

func TestTail(t *testing.T) {
	t.Parallel()
	serve, url := startServe(t, t.TempDir())
	publishLines(t, url, "shop", `{"process":"shop~1","seq":1,"msg":"Placed","attrs":{"order":7}}`,
		`{"process":"shop~1","seq":2,"level":"DEBUG","kind":"send"}`, "not \x1b[2J JSON", `{"process":"shop~1"}`)
	publishLines(t, url, "pay", `{"process":"pay","seq":1,"level":"WARN","msg":"slow","attrs":{"order":8}}`,
		`{"process":"pay","seq":2,"msg":"paid","attrs":{"order":"7"}}`, `{"process":"pay","seq":3,"level":"DEBUG"}`)
	serve.prints("paid")
	tail := func(args string) []string {
		return append([]string{"tail", "--nats-url", url}, strings.Fields(args)...)
	}

	for args, want := range map[string]string{
		"":                            "134",
		"--level debug":               "12345",
		"--level warn":                "3",
		"--from 3":                    "34",
		"--last 2":                    "34",
		"-n 1 -p shop":                "1",
		"--last 9 --where order=7":    "14",
		"--last 1 --grep absent":      "",
		"--since 1h --grep placed":    "1",
		"--since 2200-01-01":          "",
		"--from-start --process p?y*": "34",
	} {
		var got strings.Builder
		for line := range strings.Lines(runProgram(t, 0, tail("--no-follow "+args)...).stdout.String()) {
			got.WriteString(strings.Fields(line)[0])
		}
		if got.String() != want {
			t.Errorf("tail %s prints records %s, want %s", args, got.String(), want)
		}
	}
	if report := runProgram(t, 0, tail("--no-follow --json")...).report(); report.Entries != 5 {
		t.Errorf("--json prints %d entries, want those of every level", report.Entries)
	}

	runProgram(t, 0, tail("--no-follow -p shpo --level warn")...).says("nothing to show with this --process and --level\n")
	runProgram(t, 0, tail("--no-follow --since 1")...).says("a bare number is milliseconds")
	runProgram(t, 0, tail("--no-follow --level warn")...).says("^$")

	rejected := startProgram(t, nil, tail("--rejected")...)
	rejected.prints(`loggy\.entries\.shop  not_json: .*\n    not \\x1b\[2J JSON\n.*missing_field`)
	rejected.signal(os.Interrupt).exits(0)
	runProgram(t, 0, tail("--rejected --no-follow --json")...).prints(`^\{.*"reason":"not_json".*\}\n\{.*\}\n$`)

	following := startProgram(t, nil, tail("--last 1")...)
	following.prints("paid")
	publishLines(t, url, "pay", `{"process":"pay","seq":4,"msg":"more"}`)
	following.prints(`^.*paid.*\n.*more\n$`)

	startProgram(t, closedPipeFile(t), tail("--from-start")...).exits(0).says("^$")
	startProgram(t, closedPipeFile(t), tail("--grep absent")...).exits(0).says("^$") // with nothing to write
	runProgram(t, 2, tail("--no-follow --clock lamport")...).says(`no logger has run with the lamport clock .*a log for --clock vector`)
}

func TestTailWithoutALoggerOrABroker(t *testing.T) {
	t.Parallel()
	b := testkit.StartBroker(t)
	tail := startProgram(t, nil, "tail", "--nats-url", b.URL())
	tail.says("no logger has run .*; waiting")
	b.Stop()
	tail.says("lost the broker")
	tail.signal(os.Interrupt).exits(0)
	runProgram(t, 2, "tail", "--nats-url", b.URL()).says("connect to the broker at " + b.URL() + ".*loggy serve")
}

func TestParseTime(t *testing.T) {
	now := time.Date(2026, 12, 21, 10, 0, 0, 0, time.FixedZone("", 3600))
	for text, want := range map[string]string{
		"10m":                    "21T08:50:00",
		"60000":                  "21T08:59:00",
		"09:30":                  "21T08:30:00",
		"10:00:01.5":             "20T09:00:01",
		"2026-12-20":             "19T23:00:00",
		"2026-12-20 12:00":       "20T11:00:00",
		"2026-12-20T12:00:00.1Z": "20T12:00:00",
	} {
		if got, ok := parseTime(text, now); !ok || got.UTC().Format("02T15:04:05") != want {
			t.Errorf("%s gives %v, want %s", text, got.UTC(), want)
		}
	}
}

// FuzzParseTime checks that a time, written out in full, reads as itself.
func FuzzParseTime(f *testing.F) {
	f.Add("09:30")
	f.Add("1h")
	f.Fuzz(func(t *testing.T, text string) {
		now := time.Unix(1.8e9, 0).UTC()
		if got, ok := parseTime(text, now); ok {
			if again, _ := parseTime(got.Format(time.RFC3339Nano), now); !again.Equal(got) {
				t.Errorf("%q gives %v, then %v", text, got, again)
			}
		}
	})
}
