//go:build e2e

package viewer

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
)

const allOfShop = "web:1 | cron:1 | api:1 | cron:2 | api:2 | cron:3 | web:2 | db:1"

func openLog(t testing.TB, entries []entry.Entry, view string) *tab {
	t.Helper()
	s, _ := serve(t, Config{Document: documentOf(entries)})
	return openTab(t, s.URL()+view)
}

func writeFile(t testing.TB, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func openOffline(t testing.TB, d *Document) *tab {
	t.Helper()
	var html bytes.Buffer
	if err := d.WriteHTML(&html); err != nil {
		t.Fatal(err)
	}
	return openTab(t, "file://"+writeFile(t, "log.html", html.Bytes()))
}

func TestSelection(t *testing.T) {
	p := openLog(t, parse(t, shop), "")
	p.want(".row .who", allOfShop)
	p.wantArrows(2, 0)

	p.clickEntry("api:2")
	p.want(".row.past .who", "web:1 | api:1")
	p.want(".row.future .who", "db:1")
	p.want(".row.concurrent .who", "cron:1 | cron:2 | cron:3 | web:2")
	p.want("#tally b", "2 | 4 | 1")
	p.want(".chip", "api 2 | web 1")
	p.wantIn("article", "Lamport3")
	p.wantIn("article", "user.id9007199254740993")

	p.clickEntry("web:1")
	p.clickEntry("db:1", withShift)
	p.want("#relation > p:first-child", "web:1 happened before db:1")
	p.want("#relation li", "web:1 → api:1 | api:2 → db:1")
	p.wantIn("article pre", "disk full\n  at write")

	p.clickEntry("cron:3", withShift)
	p.wantIn("#relation", "web:1 and cron:3 are concurrent")
	p.wantIn("#relation", "1 and 3, suggest an order that does not exist")
}

// The page works out a past and a future from causes alone. Vectors, which it
// is not given, say what they must be.
func TestConesAgreeWithVectors(t *testing.T) {
	for seed := range uint64(3) {
		entries := newTalk(seed, 5).next(300)
		p := openLog(t, entries, "")
		for i := 0; i < len(entries); i += 41 {
			tally := map[clock.Relation]int{}
			for _, other := range entries {
				tally[other.Clock().Compare(entries[i].Clock())]++
			}
			eval[string](p, fmt.Sprintf("location.hash = 'select=%v'", entries[i].ID))
			p.want(".row.selected .who", entries[i].String())
			p.want("#tally b", fmt.Sprintf("%d | %d | %d", tally[clock.Before], tally[clock.Concurrent], tally[clock.After]))
			var chips []string
			for _, id := range entries[i].Vector {
				chips = append(chips, fmt.Sprint(id.Process, " ", id.Seq))
			}
			p.want(".chip", strings.Join(chips, " | "))
		}
	}
}

// With a process hidden, lanes and arrows must still lead from each entry to
// just those that its vector says it caused.
func TestArrowsThroughHiddenProcessesAgreeWithVectors(t *testing.T) {
	for seed := range uint64(4) {
		entries := newTalk(seed, 5).next(60)
		p := openLog(t, entries, "#hide=p1&hide=p3")
		p.do(chromedp.EmulateViewport(1366, 1800))
		shown := slices.DeleteFunc(slices.Clone(entries), func(e entry.Entry) bool { return e.Process == "p1" || e.Process == "p3" })
		p.wantJS(`document.querySelectorAll('.row').length`, fmt.Sprint(len(shown)))
		arrows := eval[[][2]int](p, `[...document.querySelectorAll('.arrow')].map(a => [a.dataset.from - 1, a.dataset.to - 1])`)

		clocks, drawn := map[string]clock.Vector{}, map[entry.ID]clock.Vector{}
		for _, e := range shown {
			v := clocks[e.Process].Clone()
			v[e.Process] = e.Seq
			for _, arrow := range arrows {
				if entries[arrow[1]].ID == e.ID {
					v.Merge(drawn[entries[arrow[0]].ID])
				}
			}
			clocks[e.Process], drawn[e.ID] = v, v
			want := e.Clock()
			delete(want, "p1")
			delete(want, "p3")
			if v.Compare(want) != clock.Same {
				t.Fatalf("seed %d: the arrows give %v the past %v, want %v", seed, e.ID, v, want)
			}
		}
	}
}

func TestEntriesThatContestANameAreSelectedApart(t *testing.T) {
	p := openLog(t, parse(t, `{"process":"a","seq":1}
{"process":"a","seq":2,"msg":"one"}
{"process":"a","seq":2,"msg":"other"}`), "")
	p.wantIn(".notice", "other content")
	for row, msg := range map[string]string{"#n2": "one", "#n3": "other"} {
		p.click(row)
		p.want("article pre", msg)
	}
}

func TestKeyboard(t *testing.T) {
	p := openLog(t, parse(t, shop), "")
	p.want(".row .who", allOfShop)
	for _, step := range [][2]string{
		{kb.ArrowDown, "web:1"}, {kb.ArrowRight, "api:1"}, {"jj", "api:2"}, {kb.ArrowRight, "db:1"},
		{kb.ArrowLeft, "api:2"}, {kb.ArrowUp, "cron:2"}, {kb.Escape, ""},
		{search + "TICK" + kb.Enter, "cron:1"}, {kb.Escape + "n", "cron:3"}, {"n", "cron:1"},
	} {
		p.press(step[0])
		p.want(".row.selected .who", step[1])
	}
	p.want("#hits", "1 of 2")
	p.want("mark", "tick | tick")
	p.press(kb.ArrowUp, chromedp.KeyModifiers(chromedp.ModifierShift))
	p.wantIn("#relation", "cron:1 and web:1 are concurrent")
}

func TestKeysReachTheLogAfterAClickOnAControl(t *testing.T) {
	p := openLog(t, parse(t, shop), "")
	p.want(".row .who", allOfShop)
	p.click("#theme")
	p.press(kb.ArrowDown)
	p.want(".row.selected .who", "web:1")
	p.click(`#process-list [title="cron"] input`)
	p.press(" ") // is still the box's own
	p.want(".row .who", allOfShop)
	p.press(kb.ArrowDown)
	p.want(".row.selected .who", "cron:1")
}

func TestTheThemeOutlastsAReload(t *testing.T) {
	const scheme = "document.documentElement.style.colorScheme"
	p := openLog(t, parse(t, shop), "")
	p.click("#theme")
	p.wantJS(scheme+" !== ''", "true")
	chosen := eval[string](p, scheme)
	p.do(chromedp.Reload())
	p.wantJS(scheme, chosen)
}

func TestOtherLoggersLevelsAreKnown(t *testing.T) {
	var log strings.Builder
	for i, level := range []string{"FINE", "verbose", "NOTICE", "crit", "ALERT", "emerg"} {
		fmt.Fprintf(&log, `{"process":"a","seq":%d,"level":%q}`+"\n", i+1, level)
	}
	entries := parse(t, strings.TrimSpace(log.String()))
	openLog(t, entries, "#level=error").want(".row .who", "a:4 | a:5 | a:6")
	openLog(t, entries, "#level=info").want(".row .who", "a:3 | a:4 | a:5 | a:6")
}

func TestOnlyOneProcess(t *testing.T) {
	p := openLog(t, parse(t, shop), "")
	p.click(`[aria-label="Show only api"]`)
	p.want(".row .who", "api:1 | api:2")
	p.click(`#process-list [title="api"] input`)
	p.want("#state p", "Choose a lower level, or show more processes.")
}

func TestAFoldNeverHidesTheSelection(t *testing.T) {
	p := openLog(t, parse(t, shop), "#fold=1&select=cron:2")
	p.want(".row.selected .who", "cron:2")
	p.press(kb.Escape + "zz")
	p.wantIn(".row.run", "3 local entries")
}

func TestFilters(t *testing.T) {
	p := openLog(t, parse(t, shop), "")
	p.click(`#process-list [title="api"] input`)
	p.want(".row .who", "web:1 | cron:1 | cron:2 | cron:3 | web:2 | db:1")
	p.want(".head", "cron | db | web")
	p.wantArrows(0, 1)
	p.click("#show-all")
	p.wantArrows(2, 0)

	p.click("#fold")
	p.want(".row .who", "web:1 | cron:1 | api:1 | api:2 | web:2 | db:1")
	p.wantIn(".row.run", "3 local entries")
	p.click(".row.run")
	p.want(".row .who", allOfShop)

	p.click("#where")
	p.press("order=7")
	p.want(".row .who", "web:1 | api:1 | api:2 | db:1")
	p.press(` user.name="Ada L"`)
	p.want(".row .who", "api:2")
	p.press(" order!=7")
	p.want("#state h2", "The filters hide every entry")
	p.click("#state button")

	p.do(chromedp.Focus("#level"))
	p.press("W")
	p.want(".row .who", "web:2 | db:1")
	p.want("#totals", "2 of 8 entries · 4 processes")
	p.wantArrows(0, 0) // web:2 is no cause of db:1
}

func TestTheViewIsInTheURL(t *testing.T) {
	entries := newTalk(1, 4).next(2000)
	wanted := entries[1500+slices.IndexFunc(entries[1500:], func(e entry.Entry) bool { return e.Process == "p1" })]
	p := openLog(t, entries, "")
	p.click(`#process-list [title="p2"] input`)
	p.click("#fold")
	p.press(search + wanted.Body().Msg + kb.Enter)
	p.want("#hits", "1 of 1")
	p.wantJS(`/search=%23\d+\.&select=p1:\d+&hide=p2&fold=1&at=\d+$/.test(location.hash)`, "true")

	shared := openTab(t, eval[string](p, "location.href"))
	const onScreen = `document.elementFromPoint(600, 90).closest('.row')?.id`
	shared.wantJS(onScreen, eval[string](p, onScreen))
	shared.want("#details", p.texts("#details"))
	shared.want(".head", "p0 | p1 | p3")
}

func TestMarkupStaysText(t *testing.T) {
	const markup = `</script><!--<img src=x onerror="document.title='run'">{{.Script}}`
	text := quote(markup)
	d := documentOf(parse(t, fmt.Sprintf(`{"process":%[1]s,"seq":1,"level":%[1]s,"time":%[1]s,"msg":%[1]s,"attrs":{%[1]s:%[1]s}}
{"process":"__proto__","seq":1,"cause":{"process":%[1]s,"seq":1},"level":"constructor"}`, text)))
	d.Files, d.Warnings = []string{"<i>"}, []logfile.Warning{{Place: history.Place{File: "log"}, Text: markup}}
	s, _ := serve(t, Config{Document: d})
	for _, p := range []*tab{openTab(t, s.URL()), openOffline(t, d)} {
		p.click(".row")
		p.press(search + "img")
		for _, selector := range []string{".row .msg", "article pre", ".attrs dt"} {
			p.want(selector, markup)
		}
		p.want(".notice > div", "log: "+markup)
		p.want("#title, #hits", "<i> | 1 of 1")
		p.want("article .id", markup+":1")
		p.want(".row.future .who", "__proto__:1")
		p.wantJS(`[document.images.length, document.title]`, "0,<i> · Loggy")
	}
}

func TestControlCharactersAreShownAsEscapes(t *testing.T) {
	p := openLog(t, parse(t, `{"process":"a","seq":1,"msg":"\n\u001b[31m\u202edeliaf\nbelow","attrs":{"k":"\u0000"}}`), "")
	p.want(".row .msg, .row .value", `\x1b[31m\u202edeliaf | \x00`)
	p.click(".row")
	p.wantIn("article pre", `\u202edeliaf`+"\nbelow")
}

func TestAnOfflinePartSaysSo(t *testing.T) {
	d := documentOf(parse(t, shop))
	d.Records = slices.Collect(d.History.Ordered())
	openOffline(t, d).want("#title", "test.jsonl")
	d.Records = d.Records[1:]
	openOffline(t, d).want("#title", "part of test.jsonl")
}

func TestALongVectorLeavesTheTallyOnScreen(t *testing.T) {
	lines := `{"process":"worker-0","seq":1}`
	for i := 1; i < 30; i++ {
		lines += fmt.Sprintf("\n"+`{"process":"worker-%d","seq":1,"cause":{"process":"worker-%d","seq":1}}`, i, i-1)
	}
	p := openLog(t, parse(t, lines), "#select=worker-29:1")
	p.want("#tally b", "29 | 0 | 0")
	p.wantJS(`document.getElementById('tally').getBoundingClientRect().bottom < innerHeight * 0.75`, "true")
}

func TestALogThatIsSlowToLoadAndThenFails(t *testing.T) {
	s, _ := serve(t, Config{Document: documentOf(parse(t, shop))})
	target, err := url.Parse(s.URL())
	if err != nil {
		t.Fatal(err)
	}
	slow, fail := context.WithCancel(t.Context())
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/api/file" {
			httputil.NewSingleHostReverseProxy(target).ServeHTTP(w, r)
			return
		}
		<-slow.Done()
		w.WriteHeader(http.StatusBadGateway)
	}))
	t.Cleanup(front.Close)
	p := openTab(t, front.URL)
	p.wantIn("#state", "check that Loggy is still running")
	p.want("#totals", "")
	fail()
	p.want("#state h2, #state button", "The log could not be loaded | Reload")
}

func TestOfflineFile(t *testing.T) {
	p := openOffline(t, documentOf(parse(t, shop)))
	p.want(".row .who", allOfShop)
	p.clickEntry("db:1")
	p.want(".row.past .who", "web:1 | api:1 | api:2")
	p.wantJS("location.hash", "#select=db:1")
	p.wantJS(`performance.getEntriesByType('resource').length`, "0")
	p.drop(writeFile(t, "shop.jsonl", []byte(shop)))
	p.wantIn(".notice", "loggy view FILE")
}

func TestManyProcessesWithLongNames(t *testing.T) {
	for processes, lanes := range map[int]int{30: 30, 200: 48} {
		var lines strings.Builder
		for i := range processes {
			fmt.Fprintf(&lines, `{"process":"com.example.shop.checkout.Thread[worker-%d,5,main]","seq":1,"msg":"started"}`+"\n", i)
		}
		p := openLog(t, parse(t, lines.String()), "")
		p.wantJS(`new Set([...document.querySelectorAll('.head')].map(e => e.textContent)).size`, fmt.Sprint(lanes))
		p.wantJS(`[document.querySelector('.row .what').clientWidth > 180, document.body.scrollWidth]`, "true,1366")
	}
}
