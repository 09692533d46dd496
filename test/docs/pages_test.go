// Package docs tests that the manual as a whole is true: its links, the tests
// and metrics that it names, and the README. A page about one package is tested
// beside that package.
package docs

import (
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var repository = os.DirFS("../..")

func read(t *testing.T, name string) string {
	t.Helper()
	text, err := fs.ReadFile(repository, name)
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

// files lists the repository's files whose names end in suffix.
func files(t *testing.T, suffix string) (names []string) {
	t.Helper()
	err := fs.WalkDir(repository, ".", func(name string, d fs.DirEntry, err error) error {
		if slices.Contains([]string{".git", "bin", "dist"}, name) && d.IsDir() {
			return fs.SkipDir
		}
		if strings.HasSuffix(name, suffix) {
			names = append(names, name)
		}
		return err
	})
	if err != nil || len(names) == 0 {
		t.Fatalf("found no *%s: %v", suffix, err)
	}
	return names
}

// captures returns the first group of each match.
func captures(text, pattern string) (found []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

// some is captures, for a test that would prove nothing without any.
func some(t *testing.T, text, pattern string) []string {
	t.Helper()
	found := captures(text, pattern)
	if len(found) == 0 {
		t.Fatalf("found nothing like %s", pattern)
	}
	return found
}

var (
	fenced     = regexp.MustCompile("(?ms)^```.*?^```")
	inlineCode = regexp.MustCompile("`[^`\n]*`")
)

func links(page string) []string {
	return captures(inlineCode.ReplaceAllString(fenced.ReplaceAllString(page, ""), ""), `\]\(([^)\s]+)\)`)
}

func TestNamedMakeTargetsExist(t *testing.T) {
	targets := some(t, read(t, "Makefile"), `(?m)^(\w+):`)
	for _, page := range files(t, ".md") {
		for _, target := range captures(read(t, page), "(?m)(?:`|^ *)make (\\w+)(?:`|$| +[A-Z#])") {
			if !slices.Contains(targets, target) {
				t.Errorf("%s names make %s, which the Makefile lacks", page, target)
			}
		}
	}
}

func TestArchitectureListsPackagesAboveWhatTheyImport(t *testing.T) {
	const module = "github.com/loggy/loggy/"
	_, table, _ := strings.Cut(read(t, "ARCHITECTURE.md"), "| package |")
	rows := map[string]int{}
	for i, cell := range some(t, table, "(?m)^\\| (`.*?) \\|") {
		for _, name := range captures(cell, "`(.*?)`") {
			rows[name] = i + 1
		}
	}
	unseen := slices.Collect(maps.Keys(rows))
	for _, file := range files(t, ".go") {
		name := strings.TrimPrefix(path.Dir(file), "internal/")
		if top, _, _ := strings.Cut(name, "/"); strings.HasSuffix(file, "_test.go") || slices.Contains([]string{"examples", "test", "naive", "testkit"}, top) {
			continue
		}
		unseen = slices.DeleteFunc(unseen, func(listed string) bool { return listed == name })
		if rows[name] == 0 {
			t.Fatalf("ARCHITECTURE.md leaves out %s", name)
		}
		for _, imported := range captures(read(t, file), `(?m)"`+module+`(?:internal/)?(.*)"$`) {
			if rows[imported] <= rows[name] {
				t.Errorf("%s imports %s, which ARCHITECTURE.md does not list below it", file, imported)
			}
		}
	}
	if len(unseen) > 0 {
		t.Errorf("ARCHITECTURE.md lists %v, which the code lacks", unseen)
	}
}
