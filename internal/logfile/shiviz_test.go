package logfile_test

import (
	"bytes"
	"encoding/json"
	"regexp"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
	"github.com/loggy/loggy/internal/render"
)

// writeShiViz writes h, and holds the result to ShiViz's rules: the header's
// expression matches every entry, a clock is JSON, a host counts 1, 2, 3, and a
// vector is the merge of those that it names.
func writeShiViz(t *testing.T, h *history.History) string {
	t.Helper()
	var out bytes.Buffer
	if err := logfile.WriteShiViz(&out, h, render.Safe); err != nil {
		t.Fatal(err)
	}
	pattern, body, _ := strings.Cut(out.String(), "\n\n")
	matches := regexp.MustCompile("(?m)^"+pattern+"$").FindAllStringSubmatch(strings.TrimSpace(body), -1)
	if len(matches) != h.Len() || strings.Count(body, "\n") != 2*h.Len() {
		t.Fatalf("%d matches for %d entries:\n%s", len(matches), h.Len(), body)
	}
	seen := map[string][]clock.Vector{}
	for _, m := range matches {
		var vector clock.Vector
		if err := json.Unmarshal([]byte(m[2]), &vector); err != nil || vector[m[1]] != uint64(len(seen[m[1]])+1) {
			t.Fatalf("%s: %v", m[0], err)
		}
		if own := seen[m[1]]; len(own) > 0 && own[len(own)-1].Compare(vector) != clock.Before {
			t.Fatalf("%s runs backwards", m[0])
		}
		for host, count := range vector {
			if host != m[1] && (count > uint64(len(seen[host])) || seen[host][count-1].Compare(vector) != clock.Before) {
				t.Fatalf("%s does not follow from %s:%d", m[0], host, count)
			}
		}
		seen[m[1]] = append(seen[m[1]], vector)
	}
	return out.String()
}

func TestShiVizGetsVectorsFromCausesAndNoHoles(t *testing.T) {
	log := read(t, `{"process":"a b","seq":3,"msg":"one\ntwo","attrs":{"k":1}}
{"process":"a_b","seq":1,"cause":{"process":"a b","seq":3},"msg":"x {\"x\":1}"}
{"process":"q\"","seq":1,"cause":{"process":"gone","seq":1}}
`, logfile.Options{})
	got := writeShiViz(t, history.New(log.Runs[0].Records))
	if want := `(?<host>\S*) (?<clock>{.*})\n(?<event>.*)

a_b_2 {"a_b_2":1}
one\ntwo k=1
a_b {"a_b_2":1, "a_b":1}
x {"x":1}
q" {"q\"":1}
local
`; got != want {
		t.Errorf("got\n%s", got)
	}
	if back := describe(read(t, got, logfile.Options{}).Runs[0]); back != `a_b_2:1 one\ntwo k=1 | a_b:1<a_b_2:1 x {"x":1} | q":1 local` {
		t.Errorf("read back as %s", back)
	}
}
