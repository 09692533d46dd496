//go:build e2e

package stack

import (
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
	"testing"
	"time"

	"github.com/loggy/loggy/internal/testkit"
	"github.com/loggy/loggy/test/rig"
)

var metricName = regexp.MustCompile(`loggy_\w+`)

func TestAlertRules(t *testing.T) {
	rig.Run(t, rig.Root(t), nil, "promtool", "check", "config", "deploy/prometheus/prometheus.yml")
	rig.Run(t, rig.Root(t), nil, "promtool", "test", "rules", "deploy/prometheus/alerts_test.yml")
}

// prometheus is the URL of a server.
type prometheus string

// waitFor returns once the query has a result now.
func (p prometheus) waitFor(t *testing.T, query string) {
	t.Helper()
	testkit.WaitFor(t, query, func() bool { return p.hasData("query", url.Values{"query": {query}}) })
}

// waitForHistory returns once the query has a number within the last five
// minutes, as a panel would show it.
func (p prometheus) waitForHistory(t *testing.T, query string) {
	t.Helper()
	testkit.WaitFor(t, query, func() bool {
		now := time.Now().Unix()
		return p.hasData("query_range", url.Values{
			"query": {"(" + query + ") >= 0"}, // NaN is not
			"start": {fmt.Sprint(now - 300)}, "end": {fmt.Sprint(now)}, "step": {"5"},
		})
	})
}

func (p prometheus) hasData(endpoint string, values url.Values) bool {
	var answer struct {
		Data struct{ Result []json.RawMessage }
	}
	body := rig.Get(string(p) + "/api/v1/" + endpoint + "?" + values.Encode())
	return json.Unmarshal([]byte(body), &answer) == nil && len(answer.Data.Result) > 0
}
