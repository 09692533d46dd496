package settings

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func TestDocsListEverySettingWithItsDefault(t *testing.T) {
	sections := map[string]map[string]string{}
	row := regexp.MustCompile("(?m)^\\| `(LOGGY_\\w+)` \\|([^|]*)\\|")
	for section := range strings.SplitSeq(string(must(os.ReadFile("../../docs/settings.md"))), "\n## ") {
		title, _, _ := strings.Cut(section, "\n")
		sections[title] = map[string]string{}
		for _, match := range row.FindAllStringSubmatch(section, -1) {
			sections[title][match[1]] = strings.Trim(match[2], " `")
		}
	}
	for title, spec := range map[string]Spec{"The broker": new(Connection), "The logger": new(Logger), "The worker": new(Worker), "The page": new(View)} {
		want := map[string]string{}
		for _, v := range Variables(spec) {
			if _, shared := sections["The broker"][v.Name]; !shared || title == "The broker" {
				want[v.Name] = v.Default
			}
		}
		if diff := cmp.Diff(want, sections[title]); diff != "" {
			t.Errorf("%s (-code +docs):\n%s", title, diff)
		}
	}
}
