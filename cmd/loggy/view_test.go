package main

import (
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/loggy/loggy/internal/testkit"
)

const pageAddress = `at (http://\S+/)`

func getPage(t *testing.T, url, host string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Host = host
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return string(body)
}

func TestViewServesFiles(t *testing.T) {
	file := filepath.Join(t.TempDir(), "app.log")
	if err := os.WriteFile(file, []byte("a {\"a\":1}\nhello\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	view := startProgram(t, nil, "view", file, "--view-addr", "0", "--view-hosts", "logs.example")
	url := view.says(pageAddress)
	for host, want := range map[string]string{"": `"msg":"hello"`, "logs.example": `"title":"app.log"`, "other.example": "LOGGY_VIEW_HOSTS"} {
		if got := getPage(t, url+"api/file", host); !strings.Contains(got, want) {
			t.Errorf("host %q gets %s", host, got)
		}
	}
	runProgram(t, exitWrong, "view", file, "--view-addr", strings.Trim(url, "htp:/")).says("choose another address with --view-addr")
	runProgram(t, exitWrong, "view", file, "--view-addr", "off").says("nowhere to serve")
	runProgram(t, exitWrong, "view", file+".absent", "--view-addr", "0").says("app.log.absent")
	view.signal(os.Interrupt).exits(exitYes)
}

func TestViewFollowsALogger(t *testing.T) {
	_, broker := startServe(t, t.TempDir())
	view := startProgram(t, nil, "view", "--nats-url", broker, "--view-addr", "0")
	url := view.says(pageAddress)
	publishLines(t, broker, "a", `{"process":"a","seq":1,"msg":"hello"}`)
	testkit.WaitFor(t, "the entry", func() bool { return strings.Contains(getPage(t, url+"api/log?after=0&limit=1", ""), `"msg":"hello"`) })
	view.signal(os.Interrupt).exits(exitYes)
}
