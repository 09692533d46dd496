package docs

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/loggy/loggy/internal/logger"
)

// section is the README's text under a heading.
func section(t *testing.T, heading string) string {
	t.Helper()
	return some(t, read(t, "README.md")+"\n## ", `(?ms)^#+ `+heading+`\n(.*?)\n## `)[0]
}

func blocks(t *testing.T, text, language string) []string {
	t.Helper()
	return some(t, text, "(?s)```"+language+"\n(.*?)```")
}

func TestReadmeListsEveryPage(t *testing.T) {
	listed := links(section(t, "Docs"))
	for _, page := range files(t, ".md") {
		if strings.HasPrefix(page, "docs/") && !slices.Contains(listed, page) {
			t.Errorf("the README's table leaves out %s", page)
		}
	}
}

func TestReadmeProgramHasTheThreeLines(t *testing.T) {
	code := blocks(t, section(t, "Your own services"), "go")
	for line := range strings.Lines(strings.Replace(code[0], `"checkout"`, "name", 1)) {
		// The program also prints the error of the deferred call.
		if !strings.Contains(code[1], strings.TrimPrefix(strings.TrimSpace(line), "defer ")) {
			t.Errorf("the program lacks %s", line)
		}
	}
}

func TestReadmeStatesTodaysDefaults(t *testing.T) {
	for claim, holds := range map[string]bool{
		"30 s by default": logger.DefaultMaxWait == 30*time.Second,
		"a week or 1 GiB": logger.DefaultStreamMaxAge == 7*24*time.Hour && logger.DefaultStreamMaxBytes == 1<<30,
	} {
		if !holds || !strings.Contains(section(t, "Limits"), claim) {
			t.Errorf("the README and the code no longer agree on %q", claim)
		}
	}
	if version := some(t, read(t, "go.mod"), `(?m)^go (\d+\.\d+)`)[0]; !strings.Contains(section(t, "Loggy"), "Go "+version+" ") {
		t.Errorf("the README does not ask for Go %s", version)
	}
}
