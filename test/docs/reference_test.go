package docs

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// recorded is the list of public names, which test/compat holds to the programs.
func recorded(t *testing.T) string { return read(t, "test/compat/testdata/names.txt") }

func TestMetricsPageListsWhatIsExported(t *testing.T) {
	var listed []string
	for _, row := range some(t, read(t, "docs/metrics.md"), "(?m)^\\| `(loggy_\\w+` \\| \\w+) \\|") {
		listed = append(listed, strings.Replace(row, "` |", "", 1))
	}
	slices.Sort(listed)
	if diff := cmp.Diff(slices.Compact(some(t, recorded(t), `(?m)^metric (\w+ \w+)`)), listed); diff != "" {
		t.Errorf("(-exported +listed):\n%s", diff)
	}
}

func TestNamedSettingsExist(t *testing.T) {
	const setting = `\b(LOGGY_[A-Z_]*[A-Z])\b`
	settings := some(t, recorded(t), setting)
	for _, page := range files(t, ".md") {
		for _, name := range captures(read(t, page), setting) {
			if !slices.Contains(settings, name) {
				t.Errorf("%s names %s, which is no setting", page, name)
			}
		}
	}
}

func TestNamedTestsExist(t *testing.T) {
	const name = `((?:Test|Benchmark|Fuzz)[A-Z]\w*)`
	some(t, read(t, "docs/guarantees.md"), "`"+name+"`")
	var tests []string
	for _, file := range files(t, "_test.go") {
		tests = append(tests, captures(read(t, file), `(?m)^func `+name+`\(`)...)
	}
	for _, page := range files(t, ".md") {
		for _, named := range captures(read(t, page), "`"+name+"`") {
			if !slices.Contains(tests, named) {
				t.Errorf("%s names %s, which no file has", page, named)
			}
		}
	}
}
