package datadir

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOneUserAtATime(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	for range 2 {
		release, err := Open(dir)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "another loggy serve") {
			t.Errorf("a second user gets %v", err)
		}
		release()
	}
	if content, _ := os.ReadFile(filepath.Join(dir, formatFile)); string(content) != "1\n" {
		t.Errorf("the format is %q", content)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, formatFile), []byte("2\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), `format "2"`) {
		t.Errorf("got %v", err)
	}
}
