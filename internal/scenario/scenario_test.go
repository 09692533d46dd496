package scenario_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/scenario"
)

func lamportTimes(s scenario.Scenario) string {
	h, text := history.New(s.Records), ""
	for i := range h.Len() {
		if r := h.Record(i); r.Seq == 1 {
			text += " " + r.Process + ":"
		}
		text += fmt.Sprint(" ", h.Lamport(i))
	}
	return text[1:]
}

const lab = "P1: 1 2 3 4 6 P2: 1 4 5"

var scenarios = map[string]string{
	"P1: 0 0 0 0 23\nP2: 0 13 0": lab,
	"P1: local, local, send a, local, receive b\nP2: local, receive a, send b\n":    lab,
	"Lab 3: clocks\nProcesses: 2\n\nP1 : 0,0,0,0,2.3 # a comment\r\nP2\t0\tP1:3\t0": lab,
	"0 0 0 0 23\n0 13 0": lab,
	"P1: 0 0 0\nP2: Local; Recv 13; Send b\nP1: local, receive b":                 lab,
	"P2: 0 13 0\nP1: 0 0 0 0 23":                                                  "P2: 1 4 5 P1: 1 2 3 4 6",
	"P0: 0 0\nP1: 02":                                                             "P0: 1 2 P1: 3",
	"P1: 0 0 0 0 0 0 0 0 0 0 0 0 0\nP2: 1.13":                                     "P1: 1 2 3 4 5 6 7 8 9 10 11 12 13 P2: 14",
	"ann: local, send hi all\nbob: receive hi all\ncy: receive hi all, send lost": "ann: 1 2 bob: 3 cy: 3 4",
	"ann: send q to bob, receive r\nbob: receive q from ann, send r to ann":       "ann: 1 4 bob: 2 3",
	"ann: send to bob, receive r from bob\nbob: receive from ann, send r":         "ann: 1 4 bob: 2 3",
	"ann: send q to bob, send q to cy\nbob: receive q\ncy: receive q":             "ann: 1 2 bob: 2 cy: 3",
	"P1: 0\nP2: 11\nP3: 21":                                                       "P1: 1 P2: 2 P3: 3",
}

func TestTimes(t *testing.T) {
	for text, want := range scenarios {
		s, err := scenario.Parse("f", text)
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if got := lamportTimes(s); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestImpossibleScenariosAreExplained(t *testing.T) {
	for text, want := range map[string]string{
		"P1: 22 0\nP2: 12 0":             "f:2: this cannot happen, since it has a cycle: P1:1 receives from P2:2, which comes after P2:1; P2:1 receives from P1:2, which comes after P1:1",
		"P1: 0 12":                       "f:1: P1:2 (12) receives from P1:2, which does not come before it",
		"P1: 0 27\nP2: 0":                "f:1: P1:2 (27) names event 7 of P2, whose events are 1 to 1",
		"P1: 0 31\nP2: 0":                "names process 3, which is not among the 2",
		"P1: 0 21\nP3: 0":                "names process 2",
		"P1: 0 213\nP2: 0":               "as 2.13",
		"P1: receive a":                  `receives "a", which nobody sends`,
		"P1: send a\nP2: send a":         `f:2: P1:1 and P2:1 both send "a"`,
		"P1: 0\nP2: 0 sned":              `f:2: "sned" is no event`,
		"a: send x\nb: takes x":          `f:2: "takes" is no event`,
		"P1: local send a":               "put commas between them",
		"P1: receive":                    "needs the name of a message",
		"a: send b\nb: receive a":        `what is sent is "b" by a`,
		"a: send q\nb: receive q from c": `receives "q from c", which nobody sends`,
		"a: send q to c\nb: receive q":   `what is sent is "q to c" by a`,
		"ann local, send q":              "put a colon after it",
		"hello":                          "f: no events",
	} {
		if _, err := scenario.Parse("f", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestAskExplainsWrongAnswersAndGoesOn(t *testing.T) {
	var out strings.Builder
	s, err := scenario.Ask(strings.NewReader("two\n2\n5\n3\n1.3 2.2\n2.3 1.1\n1.9 2.1\n1.1 2.2\nx\n23 -> 15\n\n"), &out)
	if err != nil || lamportTimes(s) != lab {
		t.Fatalf("%v\n%s", err, &out)
	}
	for _, want := range []string{"from 1 to 100", "it has a cycle", "whose events are 1 to 5", "P2:2 already receives", "a message is two events", "P1: 0 0 0 0 2.3\n"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("%q is not in:\n%s", want, &out)
		}
	}
	if _, err := scenario.Ask(strings.NewReader("2\n5\n"), &out); err == nil {
		t.Error("input that ends early gave a scenario")
	}
}

func FuzzParse(f *testing.F) {
	for text := range scenarios {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		scenario.IsRow(text)
		s, err := scenario.Parse("f", strings.ToValidUTF8(text, "?"))
		if err != nil {
			return
		}
		for _, r := range s.Records {
			if e, err := entry.Parse(r.Line); err != nil || e.ID != r.ID {
				t.Fatalf("%v has the line %s: %v", r.ID, r.Line, err)
			}
		}
		if flaws := history.New(s.Records).Flaws().Findings; len(flaws) > 0 {
			t.Fatal(flaws[0].Text())
		}
	})
}
