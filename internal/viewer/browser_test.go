//go:build e2e

package viewer

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/loggy/loggy/internal/testkit"
)

// chromium is started once, by the first test that needs it.
var chromium struct {
	once sync.Once
	ctx  context.Context
	stop func()
	err  error
}

func TestMain(m *testing.M) {
	code := m.Run()
	if chromium.stop != nil {
		chromium.stop()
	}
	os.Exit(code)
}

func startChromium() {
	allocator, cancel := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.NoSandbox, // CI runs as root, and the pages are our own
		chromedp.DisableGPU,
		chromedp.StartTimeout(testkit.Patience),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("enable-precise-memory-info", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)...)
	ctx, _ := chromedp.NewContext(allocator)
	chromium.ctx, chromium.err = ctx, chromedp.Do(ctx, chromedp.Navigate("about:blank"))
	chromium.stop = func() {
		_ = chromedp.Cancel(ctx) // cancel ends the process in any case
		cancel()
	}
}

// tab is a page at laptop size. An exception or a broken policy fails its test.
type tab struct {
	t   testing.TB
	ctx context.Context
}

func openTab(t testing.TB, url string) *tab {
	t.Helper()
	if chromium.once.Do(startChromium); chromium.err != nil {
		t.Fatalf("start chromium: %v", chromium.err)
	}
	ctx, cancel := chromedp.NewContext(chromium.ctx, chromedp.WithNewWindow(true))
	messages := chromedp.Console(ctx)
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			if message.Source != "network" {
				t.Errorf("the page's console says: %v", message)
			}
		}
	})
	t.Cleanup(func() {
		cancel()
		watcher.Wait()
	})
	p := &tab{t, ctx}
	p.do(chromedp.EmulateViewport(1366, 768), chromedp.Navigate(url))
	// Input that comes before the first frame is dropped.
	eval[float64](p, "new Promise(requestAnimationFrame).then(() => new Promise(requestAnimationFrame))")
	return p
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, testkit.Patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

func eval[T any](p *tab, expression string) T {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	if err != nil {
		p.t.Fatalf("%s: %v", expression, err)
	}
	return value
}

func quote(text string) string {
	quoted, _ := json.Marshal(text) // a string always encodes
	return string(quoted)
}

// texts joins, with " | ", the text of the elements that match and are shown.
func (p *tab) texts(selector string) string {
	p.t.Helper()
	return eval[string](p, fmt.Sprintf(
		`[...document.querySelectorAll(%s)].filter(e => e.checkVisibility()).map(e => e.textContent).join(' | ')`, quote(selector)))
}

// until waits for what read returns to be as wanted.
func (p *tab) until(what string, read func() string, wanted func(string) bool) {
	p.t.Helper()
	for start := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		got := read()
		if wanted(got) {
			return
		}
		if time.Since(start) > testkit.Patience {
			p.t.Fatalf("want %s; it is %.600q", what, got)
		}
	}
}

func (p *tab) want(selector, want string) {
	p.t.Helper()
	p.until(fmt.Sprintf("%s to be %q", selector, want), func() string { return p.texts(selector) }, func(got string) bool { return got == want })
}

func (p *tab) wantIn(selector, part string) {
	p.t.Helper()
	p.until(fmt.Sprintf("%s to hold %q", selector, part), func() string { return p.texts(selector) }, func(got string) bool { return strings.Contains(got, part) })
}

func (p *tab) wantJS(expression, want string) {
	p.t.Helper()
	p.until(fmt.Sprintf("%s to be %s", expression, want), func() string { return eval[string](p, "String("+expression+")") }, func(got string) bool { return got == want })
}

// wantArrows counts the arrows on screen.
func (p *tab) wantArrows(solid, dashed int) {
	p.t.Helper()
	p.wantJS(`['.arrow:not(.dashed)', '.arrow.dashed'].map(s => document.querySelectorAll(s).length)`, fmt.Sprintf("%d,%d", solid, dashed))
}

// click presses the mouse in the middle of an element, once that is shown.
func (p *tab) click(selector string, options ...chromedp.MouseOption) {
	p.t.Helper()
	element := fmt.Sprintf("document.querySelector(%s)", quote(selector))
	p.wantJS(element+"?.checkVisibility()", "true")
	at := eval[[2]float64](p, "(b => [b.x + b.width / 2, b.y + b.height / 2])("+element+".getBoundingClientRect())")
	p.do(chromedp.MouseClickXY(at[0], at[1], options...))
}

// leaveBy clicks what loads the page anew, and waits for the new page.
func (p *tab) leaveBy(selector string) {
	p.t.Helper()
	loaded := func() string {
		// Between the two pages there is none to ask.
		origin, _ := chromedp.Run(p.ctx, chromedp.Evaluate[string]("document.readyState === 'complete' ? String(performance.timeOrigin) : ''"))
		return origin
	}
	old := loaded()
	p.click(selector)
	p.until("a new page", loaded, func(got string) bool { return got != "" && got != old })
}

func (p *tab) clickEntry(id string, options ...chromedp.MouseOption) {
	p.t.Helper()
	p.click(fmt.Sprintf(".row:has(.who[title=%q])", id), options...)
}

// search is the key that goes to the search box. chromedp types it there too,
// which a keyboard would not.
const search = "/" + kb.Backspace

var withShift = chromedp.ButtonModifiers(chromedp.ModifierShift)

func (p *tab) press(keys string, options ...chromedp.KeyOption) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(keys, options...))
}

func (p *tab) wheel(pixels float64) {
	p.t.Helper()
	// The protocol wants both deltas, and a zero one is left out.
	if _, err := chromedp.Call(p.ctx, input.DispatchMouseEvent, input.DispatchMouseEventParams{Type: "mouseWheel", X: 600, Y: 400, DeltaX: 1, DeltaY: pixels}); err != nil {
		p.t.Fatal(err)
	}
}

// drop drags files or folders in from outside the browser.
func (p *tab) drop(paths ...string) {
	p.t.Helper()
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: paths, DragOperationsMask: 1}
	for _, step := range []input.DispatchDragEventType{"dragEnter", "dragOver", "drop"} {
		if _, err := chromedp.Call(p.ctx, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: 600, Y: 400, Data: data}); err != nil {
			p.t.Fatal(err)
		}
	}
}
