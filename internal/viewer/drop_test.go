//go:build e2e

package viewer

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/loggy/loggy/internal/testkit"
)

func TestDroppedFiles(t *testing.T) {
	s, _ := serve(t, Config{Conn: testkit.StartBroker(t).Connect()})
	p := openTab(t, s.URL())
	p.wantIn("#state", "no logger has run")

	p.drop(writeFile(t, "shop.jsonl.gz", gzipped(t, []byte(shop))))
	p.want(".row .who", allOfShop)
	p.want("#title, #pulse, #held, #state", "shop.jsonl.gz")

	client := writeFile(t, "client.log", []byte("client {\"client\":1}\nask\nclient {\"client\":2,\"server\":2}\nthanks\n"))
	server := filepath.Join(filepath.Dir(client), "server.log")
	if err := os.WriteFile(server, []byte("server {\"client\":1,\"server\":1}\nasked\nserver {\"client\":1,\"server\":2}\nanswer\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	p.drop(filepath.Dir(client))
	p.want(".row .msg", "ask | asked | answer | thanks")
	p.wantArrows(2, 0)

	p.do(chromedp.SetUploadFiles("#files", []string{writeFile(t, "lab.txt", []byte("P1: 0 0 0 0 23\nP2: 0 13 0\n"))}))
	p.want("#totals", "8 entries · 2 processes")
	p.clickEntry("P1:5")
	p.want(".chip", "P1 5 | P2 3")

	p.want("#back", "Back to the live log")
	p.leaveBy("#back")
	p.wantIn("#state", "no logger has run")
	p.want("#back, #details", "")
}

func TestDroppedRuns(t *testing.T) {
	p := openLog(t, parse(t, shop), "")
	p.drop(writeFile(t, "runs.log", []byte("=== one ===\na {\"a\":1}\nfirst\n=== two ===\nb {\"b\":1}\nsecond\n")))
	p.want(".row .msg", "first")
	p.do(chromedp.Focus("#run"))
	p.press(kb.ArrowDown)
	p.want(".row .msg", "second")
}

func TestADroppedFileThatCannotBeReadKeepsTheLog(t *testing.T) {
	p := openLog(t, parse(t, shop), "")
	p.drop(writeFile(t, "notes.txt", []byte("milk\neggs\n")))
	p.wantIn("#notice-file", "notes.txt")
	p.click("#notice-file input")
	p.press("(" + kb.Enter)
	p.wantIn("#notice-file", "--pattern:")
	p.want(".row .who", allOfShop)
}

func TestRealLogsOnThePage(t *testing.T) {
	dir := testkit.RealLogs(t)
	p := openLog(t, parse(t, shop), "")
	for name, totals := range map[string]string{
		"chord.log":            "1,235 entries · 8 processes",
		"wiredtiger-locks.log": "2,001 entries · 30 processes",
		"voldemort.log":        "864 entries · 20 processes",
		"tracing.jsonl":        "809 entries · 11 processes",
	} {
		p.drop(filepath.Join(dir, name))
		p.want("#totals", totals)
	}
}
