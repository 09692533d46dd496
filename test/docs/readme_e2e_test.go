//go:build e2e

package docs

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/dustin/go-humanize"

	"github.com/loggy/loggy/internal/testkit"
	"github.com/loggy/loggy/test/rig"
)

// commands returns the words of each line of a shell block, less its comment.
func commands(block string) (all [][]string) {
	for line := range strings.Lines(block) {
		line, _, _ = strings.Cut(line, "#")
		all = append(all, strings.Fields(line))
	}
	return all
}

func write(t *testing.T, dir, name, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// The README's commands are run as they stand, but on free ports. What needs
// GitHub, go install @latest and go mod tidy, is test/install's.
func TestReadmeCommands(t *testing.T) {
	bin := t.TempDir()
	install := some(t, section(t, "Install"), `in a clone: (go install .*)`)[0]
	rig.Run(t, rig.Root(t), []string{"GOBIN=" + bin}, "sh", "-c", install)
	t.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))

	t.Run("demo", demo)
	t.Run("services", services)
	t.Run("files", fileCommands)
	t.Run("figures", figures)
}

func demo(t *testing.T) {
	words := commands(blocks(t, section(t, "Loggy"), "sh")[0])[0]
	rig.Judge(t, []byte(rig.Run(t, rig.Root(t), nil, words[0], append(words[1:], "--for", "2s", "--json")...)))

	problem := strings.Fields("demo --for 2s " + some(t, section(t, "Loggy"), "Add `(.*?)`")[0])
	if log := rig.Run(t, "", nil, "loggy", problem...); !strings.Contains(log, "EARLY") {
		t.Errorf("loggy %s shows no problem:\n%s", problem, log)
	}
}

func services(t *testing.T) {
	const module = "github.com/loggy/loggy"
	text, dir := section(t, "Your own services"), t.TempDir()
	write(t, dir, "main.go", blocks(t, text, "go")[1])
	write(t, dir, "go.sum", read(t, "go.sum"))
	write(t, dir, "go.mod", fmt.Sprintf("%s\nrequire %s v0.0.0\nreplace %[2]s => %q\n",
		strings.Replace(read(t, "go.mod"), module, some(t, text, `go mod init (\w+)`)[0], 1), module, rig.Root(t)))
	rig.Run(t, dir, nil, "go", "build")

	script := strings.NewReplacer(":8000", ":"+rig.FreePort(t), ":8001", ":"+rig.FreePort(t)).Replace(blocks(t, text, "sh")[0])
	env := []string{
		"LOGGY_NATS_URL=nats://127.0.0.1:" + rig.FreePort(t), "LOGGY_VIEW_ADDR=127.0.0.1:0", "LOGGY_METRICS_ADDR=off",
		"XDG_DATA_HOME=" + t.TempDir(),
	}
	var last *rig.Program
	for _, words := range commands(script)[1:] {
		switch words[0] {
		case "loggy":
			last = rig.Start(t, env, words[0], words[1:]...)
			testkit.WaitFor(t, strings.Join(words, " "), func() bool {
				return strings.Contains(last.Stderr.String(), "Ready") || strings.Count(last.Stdout.String(), "done") == 2
			})
		case "./shop":
			rig.Start(t, env, filepath.Join(dir, words[0]), words[1:]...)
			testkit.WaitFor(t, words[1]+" to listen", func() bool {
				conn, err := net.Dial("tcp", words[2])
				return err == nil && conn.Close() == nil
			})
		default:
			rig.Run(t, dir, []string{"no_proxy=*"}, words[0], words[1:]...)
		}
	}
	story := strings.Fields(regexp.MustCompile(`(?m)^.* (\w+)~.* (begun|done) .*$`).ReplaceAllString(last.Stdout.String(), "$1:$2"))
	if want := []string{"cart:begun", "pay:begun", "pay:done", "cart:done"}; !slices.Equal(story, want) {
		t.Errorf("the log is\n%swant %v", last.Stdout.String(), want)
	}
}

func fileCommands(t *testing.T) {
	text, dir := section(t, "A log or a scenario"), t.TempDir()
	for _, step := range strings.Split(blocks(t, text, "console")[0], "$ ")[1:] {
		command, shown, _ := strings.Cut(step, "\n")
		if name, isFile := strings.CutPrefix(command, "cat "); isFile {
			write(t, dir, name, shown)
		} else if got := rig.Run(t, dir, nil, "sh", "-c", command); got != shown {
			t.Errorf("%s prints\n%s", command, got)
		}
	}
	rig.Run(t, dir, nil, "sh", "-ec", blocks(t, text, "sh")[0])
}

func figures(t *testing.T) {
	text := section(t, "Figures")
	out := rig.Run(t, "", nil, "sh", "-c", some(t, text, "`(loggy compare.*?)`")[0]+" --json")
	rules := map[string]bool{}
	for line := range strings.Lines(out) {
		var row struct {
			Clock          string
			Early, Entries int64
			Wait           float64 `json:"wait_ms_mean"`
		}
		if err := json.Unmarshal([]byte(line), &row); err != nil {
			t.Fatal(err)
		}
		// Of the Lamport rule's variants, the README has one.
		pattern := fmt.Sprintf("\\| `%s`[^|]*\\| %s( of %s)? \\| %.0f ms \\|", row.Clock, humanize.Comma(row.Early), humanize.Comma(row.Entries), row.Wait)
		if regexp.MustCompile(pattern).MatchString(text) {
			rules[row.Clock] = true
		}
	}
	if len(rules) != 3 {
		t.Errorf("the README has the figures of %v only; they are\n%s", rules, out)
	}
}
