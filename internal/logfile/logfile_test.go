package logfile_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
)

// One small run in each layout.
var layouts = map[string]string{
	"clock first": `cart {"cart":1}
started
cart {"cart":2}
placed café
pay {"pay":1}
started
pay {"cart":2, "pay":2}
seen
`,
	"clock last": `started
cart {"cart":1}
placed café
cart {"cart":2}
started
pay {"pay":1}
seen
pay {"cart":2, "pay":2}
`,
	"GoVector with times": `1700000000000000001 cart {"cart":1}
started
1700000000000000002 cart {"cart":2}
placed café
1700000000000000003 pay {"pay":1}
started
1700000000000000004 pay {"cart":2, "pay":2}
seen
`,
	"one line": `cart {"cart":1} started
cart {"cart":2} placed café
pay {"pay":1} started
pay {"cart":2, "pay":2} seen
`,
	"one line, clock at the end": `cart started {"cart":1}
cart placed café {"cart":2}
pay started {"pay":1}
pay seen {"cart":2, "pay":2}
`,
	"loose vectors": `cart {cart:1, pay:0}
started
cart {'cart': 2.0,}
placed café
pay {pay=1}
started
pay { \"cart\" => 2 , "pay":"2" }
seen
`,
	"ShiViz header": `(?<host>\S*) (?<clock>{.*})\n(?<event>.*)

cart {"cart":1}
started
cart {"cart":2}
placed café
pay {"pay":1}
started
pay {"cart":2, "pay":2}
seen
`,
	"header with a look-ahead": `(?<event>[^|\n]*)\|(?!x)(?<host>\w+)\|(?<clock>{.*})

started|cart|{"cart":1}
placed café|cart|{"cart":2}
started|pay|{"pay":1}
seen|pay|{"cart":2, "pay":2}
`,
	"Loggy": `{"process":"cart","seq":1,"msg":"started"}
{"process":"cart","seq":2,"kind":"send","msg":"placed café"}
{"process":"pay","seq":1,"msg":"started"}
{"process":"pay","seq":2,"kind":"receive","cause":{"process":"cart","seq":2},"msg":"seen"}
`,
	"Loggy's text": `   1  10:00:00.001  INFO   cart:1  L1      started
   2  10:00:00.002  INFO   cart:2  L2    → placed café
   3  10:00:00.003  DEBUG  pay:1   L1      started
   4  10:00:00.004  INFO   pay:2   L3    ← seen         (cart:2)  << LATE
`,
	"other JSON": `{"to":"cart","who":"cart","p":{"vc":{"cart":1}},"Text":"started"}
{"to":"pay","who":"cart","p":{"vc":{"cart":2}},"Text":"placed café"}
{"to":"pay","who":"pay","p":{"vc":{"pay":1}},"Text":"started"}
{"to":"cart","who":"pay","p":{"vc":"{\"cart\":2,\"pay\":2}"},"Text":"seen"}
`,
	"other JSON with Loggy's names": `{"process":"cart","seq":1,"vc":{"cart":1},"msg":"started"}
{"process":"cart","seq":2,"vc":{"cart":2},"msg":"placed café"}
{"process":"pay","seq":1,"vc":{"pay":1},"msg":"started"}
{"process":"pay","seq":2,"vc":{"cart":2,"pay":2},"msg":"seen"}
`,
	"classic": `log: [{cart,1}] cart {started}
log: [{cart,2}] cart {placed café}
log: [{pay,1}] pay {started}
log: [{cart, 2}, {pay, 2}] pay {seen}
`,
}

const theRun = "cart:1 started | cart:2 placed café | pay:1 started | pay:2<cart:2 seen"

// describe gives each entry of a run as name, senders and message.
func describe(run logfile.Run) string {
	h := history.New(run.Records)
	var entries []string
	for i := range h.Len() {
		text := h.Record(i).String()
		for _, sender := range h.Senders(i) {
			text += "<" + h.Record(sender).String()
		}
		entries = append(entries, strings.TrimSpace(text+" "+h.Record(i).Body().Msg))
	}
	return strings.Join(entries, " | ")
}

// warned gives the lines that are warned of, with ! where an entry was lost.
func warned(log *logfile.Log) string {
	var places []string
	for _, w := range log.Warnings {
		place := fmt.Sprint(w.Place.Line)
		if w.Last > w.Place.Line {
			place += fmt.Sprint("-", w.Last)
		}
		if w.Lost {
			place += "!"
		}
		places = append(places, place)
	}
	return strings.Join(places, " ")
}

func read(t *testing.T, text string, options logfile.Options) *logfile.Log {
	t.Helper()
	log, err := logfile.Read("f", strings.NewReader(text), options)
	if err != nil {
		t.Fatal(err)
	}
	return log
}

func encode(enc encoding.Encoding) func(string) string {
	return func(text string) string {
		encoded, err := enc.NewEncoder().String(text)
		if err != nil {
			return text // the code page has no arrows
		}
		return encoded
	}
}

func pack(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func eachLine(before, after string) func(string) string {
	return func(text string) string {
		var changed strings.Builder
		for line := range strings.Lines(text) {
			changed.WriteString(before + strings.TrimSuffix(line, "\n") + after)
		}
		return changed.String()
	}
}

// savings are ways to save a file that change nothing.
var savings = map[string]func(string) string{
	"as it is":          func(s string) string { return s },
	"byte-order mark":   func(s string) string { return "\uFEFF" + s },
	"UTF-16":            encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
	"UTF-16 without":    encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
	"UTF-32":            encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
	"Windows-1252":      encode(charmap.Windows1252),
	"CRLF":              eachLine("", "\r\n"),
	"CR":                eachLine("", "\r"),
	"blank lines":       eachLine("", "\n\n"),
	"trailing spaces":   eachLine("", " \t\n"),
	"no last line end":  func(s string) string { return strings.TrimSuffix(s, "\n") },
	"title":             func(s string) string { return "Log of Tuesday's test\n" + s },
	"title and a blank": func(s string) string { return "# Log of Tuesday's test\n\n" + s },
	"gzip":              pack,
	"Compose":           eachLine("app-1  | ", "\n"),
	"Compose in colour": func(s string) string {
		return "Attaching to a_app_1\n" + eachLine("\x1b[36ma_app_1 |\x1b[0m ", "\n")(s)
	},
	"Compose's times": eachLine("app-1  | 2026-01-02T03:04:05.000000000Z ", "\n"),
}

func TestEveryLayoutHoweverSaved(t *testing.T) {
	for layout, text := range layouts {
		for saving, save := range savings {
			t.Run(layout+"/"+saving, func(t *testing.T) {
				log := read(t, save(text), logfile.Options{})
				if got := describe(log.Runs[0]); got != theRun || len(log.Runs) != 1 {
					t.Errorf("got %s", got)
				}
				if got := warned(log); strings.Contains(got, "!") || len(log.Warnings) > 1 || strings.HasPrefix(saving, "title") && got != "1" {
					t.Errorf("warnings: %v", log.Warnings)
				}
			})
		}
	}
}

func TestAFileCutAnywhereKeepsItsWholeEntries(t *testing.T) {
	for layout, text := range layouts {
		for size := 0; size < len(text); size++ {
			if strings.Count(text[:size], "started") < 2 || !strings.Contains(text[strings.LastIndex(text[:size], "started"):size], "\n") {
				continue
			}
			log := read(t, text[:size], logfile.Options{})
			if got, want := describe(log.Runs[0]), "cart:1 started | cart:2 placed café"; !strings.HasPrefix(got+" |", want+" |") &&
				!strings.Contains(fmt.Sprint(log.Warnings), "--pattern") {
				t.Errorf("%s cut at %d: got %s", layout, size, got)
			}
			if len(log.Runs[0].Records) < 4 && text[size-1] != '\n' && len(log.Warnings) == 0 && !strings.HasSuffix(text[:size], " ") && text[size] != '\n' {
				t.Errorf("%s cut at %d, in %q: no warning", layout, size, text[strings.LastIndex(text[:size], "\n"):size])
			}
		}
	}
}

func TestNothingOfOtherJSONIsLost(t *testing.T) {
	log := read(t, `{"id":18446744073709551615,"who":"a","p":{"k":[1],"vc":{"a":1}},"ts":1700000000.5,"Severity":"warn","tag":"x"}`, logfile.Options{})
	want := `{"process":"a","seq":1,"kind":"local","vector":{"a":1},"time":"2023-11-14T22:13:20.5Z","level":"warn","msg":"x","attrs":{"id":18446744073709551615,"p":{"k":[1]}}}`
	if got := string(log.Runs[0].Records[0].Line); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestALongMessageIsCutAndSaid(t *testing.T) {
	log := read(t, "a {\"a\":1}\n"+strings.Repeat("é\"", entry.MaxLine)+"\n", logfile.Options{})
	if size := len(log.Runs[0].Records[0].Line); size > entry.MaxLine || size < entry.MaxLine/3 || warned(log) != "1" {
		t.Errorf("a line of %d bytes, and %v", size, log.Warnings)
	}
}

func TestRuns(t *testing.T) {
	for _, text := range []string{
		"=== one ===\na {\"a\":1}\nx\n \n=== two ===\na {\"a\":1}\ny\n",
		"(?<event>.*)\\n(?<host>\\S*) (?<clock>{.*})\n-- (?<trace>.*)\n-- one\nx\na {\"a\":1}\n-- two\ny\na {\"a\":1}\n",
		"=== one ===\nx\na {\"a\":1}\n=== two ===\ny\na {\"a\":1}\n",
	} {
		log := read(t, text, logfile.Options{})
		for choice, want := range map[string]string{"": "a:1 x", "2": "a:1 y", "Two": "a:1 y"} {
			if run, err := log.Choose(choice); err != nil || describe(run) != want {
				t.Errorf("run %q of %q: %s, %v", choice, text, describe(run), err)
			}
		}
		if _, err := log.Choose("3"); err == nil || !strings.Contains(err.Error(), `1 ("one"), 2 ("two")`) {
			t.Errorf("run 3: %v", err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for _, test := range []struct {
		text, want string
		options    logfile.Options
	}{
		{text: " \n", want: "f: it is empty"},
		{text: "hello\nworld\n", want: "f:1-2: 2 lines belong to no entry"},
		{text: `{"time":"2026-01-01T10:00:00Z","msg":"up"}`, want: "wall times alone"},
		{text: strings.Repeat("Some words.\n", 20) + "P1: 0 0\n", want: "21 lines belong to no entry"},
		{text: `{"process":"a","seq":1}`, options: logfile.Options{Scenario: true}, want: "f is a log (Loggy's JSON Lines), not a scenario"},
		{text: "PK\x03\x04", want: "zip archive"},
		{text: "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", want: "it is not text"},
		{text: `{"process":"a","seq":"1","lamport":"1"}` + "\n", want: `f:1: not read as an entry ("seq" must be a number)`},
		{text: "(?<host>[ (?<clock>\n\n", want: "f:1: the ShiViz header: not a regular expression"},
		{text: "x", options: logfile.Options{Pattern: "(?<host>a)(?<clock>b)"}, want: "(?<event>...) is missing"},
		{text: "x", options: logfile.Options{Encoding: "klingon"}, want: `"klingon" is not known`},
		{text: `{"a":1}`, options: logfile.Options{Fields: logfile.Fields{Process: "who", Clock: "vc"}}, want: "--process-field"},
		{text: pack(strings.Repeat("x", 2000)), options: logfile.Options{MaxBytes: 1024}, want: "the limit of 1.0 KiB"},
	} {
		if _, err := logfile.Read("f", strings.NewReader(test.text), test.options); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%.40q: got %v, want %s", test.text, err, test.want)
		}
	}
}

func TestOpenJoinsFilesFoldersAndStdin(t *testing.T) {
	folder := t.TempDir()
	for path, text := range map[string]string{
		"a.log": "log: na a {sending,{hello,1}}\n", "deep/b.gz": pack("log: na b {received,{hello,1}}\n"),
		".hidden": "log: na h {x}\n", "README": "About these logs\n",
	} {
		path = filepath.Join(folder, path)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	log, err := logfile.Open([]string{folder, "-"}, strings.NewReader("c {\"c\":1}\nx\n"), logfile.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got := describe(log.Runs[0]); got != "a:1 sending | b:1<a:1 received | c:1 x" || len(log.Warnings) != 1 {
		t.Errorf("got %s, and %v", got, log.Warnings)
	}
}
