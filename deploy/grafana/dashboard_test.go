// Package grafana tests what the dashboard shows of trouble, which a healthy
// stack cannot.
package grafana

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// cases is a promtool test, with a place for each panel's query.
const cases = `
evaluation_interval: 5s
tests:
  - interval: 5s
    input_series:
      - {series: 'loggy_logger_leader{clock="lamport"}', values: 1x4}
      - {series: 'loggy_entries_rejected_total{clock="vector",reason="conflict"}', values: 0+5x4}
      - {series: 'loggy_entries_rejected_total{clock="vector",reason="not_json"}', values: 0+0x4}
    promql_expr_test:
      # A clock whose loggers are all down has no series.
      - expr: %q
        eval_time: 20s
        exp_samples: [{labels: '{clock="lamport"}', value: 1}, {labels: '{clock="vector"}', value: 0}]
      # Conflicts have a line of their own in this panel.
      - expr: %q
        eval_time: 20s
        exp_samples: [{labels: '{reason="not_json"}', value: 0}]
`

func firstQuery(t *testing.T, title string) string {
	t.Helper()
	var dashboard struct {
		Panels []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	text, err := os.ReadFile("dashboards/loggy.json")
	if err == nil {
		err = json.Unmarshal(text, &dashboard)
	}
	for _, panel := range dashboard.Panels {
		if panel.Title == title {
			return strings.ReplaceAll(panel.Targets[0].Expr, "$__rate_interval", "20s")
		}
	}
	t.Fatalf("no panel %q (%v)", title, err)
	return ""
}

func TestPanelsInTrouble(t *testing.T) {
	promtool, err := exec.LookPath("promtool")
	if err != nil {
		t.Skip("it needs promtool")
	}
	path := filepath.Join(t.TempDir(), "cases.yml")
	if err := os.WriteFile(path, fmt.Appendf(nil, cases, firstQuery(t, "Leaders"), firstQuery(t, "Lines not written")), 0o600); err != nil {
		t.Fatal(err)
	}
	if out, err := exec.CommandContext(t.Context(), promtool, "test", "rules", path).CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
