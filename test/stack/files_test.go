// Package stack tests the Dockerfile, the compose file and deploy/. The tests
// that run them have the build tag e2e.
package stack

import (
	"encoding/json"
	"image"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../..", path))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// find returns the first group of each match in a file. There must be one.
func find(t *testing.T, path, pattern string) []string {
	t.Helper()
	var found []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(read(t, path), -1) {
		found = append(found, match[1])
	}
	if len(found) == 0 {
		t.Fatalf("%s has no %s", path, pattern)
	}
	return found
}

type dashboard struct {
	Panels []struct {
		Title      string
		Datasource struct{ UID string }
		GridPos    struct{ X, Y, W, H int }
		Targets    []struct{ Expr string }
	}
}

func readDashboard(t *testing.T) dashboard {
	t.Helper()
	var d dashboard
	if err := json.Unmarshal([]byte(read(t, "deploy/grafana/dashboards/loggy.json")), &d); err != nil {
		t.Fatal(err)
	}
	if len(d.queries()) == 0 {
		t.Fatal("the dashboard has no queries")
	}
	return d
}

func (d dashboard) queries() []string {
	var queries []string
	for _, panel := range d.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	return queries
}

// No test runs Grafana, so this one checks what its files say of each other.
func TestGrafanaFilesAgree(t *testing.T) {
	uid := find(t, "deploy/grafana/datasource.yml", `uid: (\S+)`)[0]
	var places []image.Rectangle
	for _, panel := range readDashboard(t).Panels {
		if panel.Datasource.UID != uid || len(panel.Targets) == 0 {
			t.Errorf("%q must query the data source %q", panel.Title, uid)
		}
		at := panel.GridPos
		place := image.Rect(at.X, at.Y, at.X+at.W, at.Y+at.H)
		for _, other := range places {
			if place.Overlaps(other) {
				t.Errorf("%q overlaps another panel", panel.Title)
			}
		}
		places = append(places, place)
	}

	scrape := find(t, "deploy/prometheus/prometheus.yml", `scrape_interval: (\S+)`)[0]
	if got := find(t, "deploy/grafana/datasource.yml", `timeInterval: (\S+)`)[0]; got != scrape {
		t.Errorf("timeInterval is %s, and Prometheus scrapes every %s", got, scrape)
	}
	mount := find(t, "docker-compose.yml", `\./deploy/grafana/dashboards:([^:]+)`)[0]
	if got := find(t, "deploy/grafana/provider.yml", `path: (\S+)`)[0]; got != mount {
		t.Errorf("Grafana looks for dashboards in %s, and they are in %s", got, mount)
	}
	if got := find(t, "docker-compose.yml", `HOME_DASHBOARD_PATH: (\S+)`)[0]; got != mount+"/loggy.json" {
		t.Errorf("Grafana's home page is %s", got)
	}
	for _, source := range find(t, "docker-compose.yml", `- \./(deploy/[^:]+)`) {
		if _, err := os.Stat(filepath.Join("../..", source)); err != nil {
			t.Error(err)
		}
	}
}

func TestTheManualNamesEachAlertAndVariable(t *testing.T) {
	manual := read(t, "docs/running.md")
	for path, pattern := range map[string]string{
		"deploy/prometheus/alerts.yml": `alert: (\w+)`,
		"docker-compose.yml":           `\$\{(\w+):-`,
		"docker-compose.cluster.yml":   `\$\{(\w+):-`,
	} {
		for _, name := range find(t, path, pattern) {
			if !strings.Contains(manual, "`"+name+"`") {
				t.Errorf("docs/running.md says nothing of %s, in %s", name, path)
			}
		}
	}
}
