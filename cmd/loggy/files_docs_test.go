package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const filesPage = "../../docs/files.md"

// TestFilesPage runs the page's examples. "$ cat NAME" makes a file of the lines after it.
func TestFilesPage(t *testing.T) {
	page, err := os.ReadFile(filesPage)
	if err != nil {
		t.Fatal(err)
	}
	folder, ran := t.TempDir(), 0
	example := regexp.MustCompile("(?m)^\\$ (.*)\n((?:[^$`\n].*\n|\n)*)")
	got := example.ReplaceAllStringFunc(string(page), func(text string) string {
		command, shown, _ := strings.Cut(text[len("$ "):], "\n")
		if name, isFile := strings.CutPrefix(command, "cat "); isFile {
			if err := os.WriteFile(filepath.Join(folder, name), []byte(shown), 0o600); err != nil {
				t.Fatal(err)
			}
			return text
		}
		ran++
		return "$ " + command + "\n" + runPipeline(t, folder, command)
	})
	if os.Getenv("UPDATE_SCRIPTS") != "" {
		if err := os.WriteFile(filesPage, []byte(got), 0o600); err != nil {
			t.Fatal(err)
		}
	} else if diff := cmp.Diff(string(page), got); diff != "" || ran == 0 {
		t.Errorf("%d examples ran; UPDATE_SCRIPTS=1 rewrites them:\n%s", ran, diff)
	}
	cmd := &cobra.Command{}
	addInputFlags(cmd)
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if !bytes.Contains(page, []byte("`--"+flag.Name+"`")) {
			t.Errorf("the page lacks --%s", flag.Name)
		}
	})
}

// runPipeline returns what a terminal would show.
func runPipeline(t *testing.T, folder, pipeline string) string {
	t.Helper()
	var messages bytes.Buffer
	var output []byte
	for command := range strings.SplitSeq(pipeline, " | ") {
		words := strings.Fields(strings.ReplaceAll(command, "'", ""))
		cmd := exec.CommandContext(t.Context(), words[0], words[1:]...)
		cmd.Dir, cmd.Stdin, cmd.Stderr = folder, bytes.NewReader(output), &messages
		cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
		var err error
		if output, err = cmd.Output(); cmd.ProcessState == nil {
			t.Fatal(err)
		}
	}
	return messages.String() + string(output)
}
