//go:build e2e

package stack

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/loggy/loggy/test/rig"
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

func (d dashboard) firstQuery(t *testing.T, title string) string {
	t.Helper()
	for _, panel := range d.Panels {
		if panel.Title == title {
			return strings.ReplaceAll(panel.Targets[0].Expr, "$__rate_interval", "20s")
		}
	}
	t.Fatalf("no panel %q", title)
	return ""
}

// A healthy stack cannot show what the dashboard makes of trouble.
func TestPanelsInTrouble(t *testing.T) {
	d, path := readDashboard(t), filepath.Join(t.TempDir(), "cases.yml")
	if err := os.WriteFile(path, fmt.Appendf(nil, cases, d.firstQuery(t, "Leaders"), d.firstQuery(t, "Lines not written")), 0o600); err != nil {
		t.Fatal(err)
	}
	rig.Run(t, "", nil, "promtool", "test", "rules", path)
}
