//go:build e2e

package viewer

import (
	"fmt"
	"net/url"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/logger"
	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

// liveRig is a broker, a logger and the page's server, with talk to feed them.
type liveRig struct {
	t          testing.TB
	broker     *testkit.Broker
	writer     *nats.Conn
	talk       *talk
	url        string
	stopServer func()
	stopLogger func()
}

func startLive(t testing.TB, maxWait time.Duration) *liveRig {
	broker := testkit.StartBroker(t)
	s, stopServer := serve(t, Config{Conn: broker.Connect()})
	return &liveRig{t, broker, broker.Connect(), newTalk(1, 4), s.URL(), stopServer, startLogger(t, broker, maxWait)}
}

func (r *liveRig) say(count int) { publish(r.t, r.writer, r.talk.next(count)) }

func (r *liveRig) restartServer() {
	address, err := url.Parse(r.url)
	if err != nil {
		r.t.Fatal(err)
	}
	_, r.stopServer = serve(r.t, Config{Conn: r.broker.Connect(), Addr: address.Host})
}

func (r *liveRig) jetStream() jetstream.JetStream {
	js, err := jetstream.New(r.writer)
	if err != nil {
		r.t.Fatal(err)
	}
	return js
}

// wantEnd waits until the record numbered n is the last row, and on screen.
func (p *tab) wantEnd(n int) {
	p.t.Helper()
	p.wantJS(`(row => row?.getBoundingClientRect().bottom < innerHeight && row.id)(document.querySelector('.row:last-child'))`, fmt.Sprintf("n%d", n))
}

func TestLiveFollowsAndPauses(t *testing.T) {
	rig := startLive(t, time.Minute)
	p := openTab(t, rig.url)
	p.want("#state h2", "No entries yet")
	rig.say(100)
	p.wantEnd(100)
	p.want("#pulse", "live")

	p.wheel(-300)
	p.want("#pulse", "paused")
	rig.say(50)
	p.want("#follow", "Follow · 50 new")
	p.wantJS(`document.getElementById('n150')`, "null")
	p.click("#follow")
	p.wantEnd(150)

	p.click("#n140")
	p.want("#pulse", "paused")
	p.press("f")
	rig.say(1)
	p.wantEnd(151)
	p.want(".row.selected", "")

	p.press(" ", chromedp.KeyModifiers(chromedp.ModifierShift))
	p.want("#pulse", "paused")
}

func TestLiveShowsWhatIsHeldBack(t *testing.T) {
	rig := startLive(t, time.Hour)
	p := openTab(t, rig.url)
	entries := parse(t, shop)
	publish(t, rig.writer, entries[1:])
	p.want("#held-count", "4")
	p.want(".blocker", "on web4 entries")
	p.wantIn("#held-list li", "api:1 waits for web:1")
	p.want(".row .who", "cron:1 | cron:2 | cron:3")

	publish(t, rig.writer, entries[:1])
	p.want("#totals", "8 entries · 4 processes")
	p.wantIn("#held-list", "Nothing")
	rig.stopLogger()
	p.wantIn("#held-list", "No logger is reporting")
}

func TestLiveShowsWhomALongNameWaitsFor(t *testing.T) {
	rig := startLive(t, time.Hour)
	p := openTab(t, rig.url)
	publish(t, rig.writer, parse(t, `{"process":"checkout-7f9c6d5b8-x2k4q","seq":1,"cause":{"process":"payments-5d8b7c9f4-m7w3z","seq":1}}`))
	p.wantIn("#held-list li", "waits for payments")
	p.wantJS(`(words => words.scrollWidth <= words.clientWidth)(document.querySelector('#held-list li > span'))`, "true")
}

func TestLiveGapAndLateEntry(t *testing.T) {
	rig := startLive(t, 200*time.Millisecond)
	p := openTab(t, rig.url)
	entries := parse(t, shop)
	publish(t, rig.writer, entries[1:])
	p.want(".row.gap .what", "gap1 entry given up on: 1")
	publish(t, rig.writer, entries[:1])
	p.want(".row.late .who", "web:1")
	p.wantArrows(2, 0)
	p.clickEntry("web:1")
	p.want("#tally b", "0 | 3 | 4")
}

func TestLiveMarksEarlyEntriesUnderRuleNone(t *testing.T) {
	broker := testkit.StartBroker(t)
	startLoggerWith(t, broker, logger.Config{Rule: holdback.None})
	s, _ := serve(t, Config{Conn: broker.Connect(), Clock: "none"})
	entries := parse(t, shop)
	publish(t, broker.Connect(), append(entries[1:], entries[0]))
	p := openTab(t, s.URL())
	p.want(".row:has(.early) .who", "api:1")
}

func TestLiveArrowsFromVectorsAlone(t *testing.T) {
	rig := startLive(t, time.Minute)
	p := openTab(t, rig.url)
	publish(t, rig.writer, parse(t, `{"process":"a","seq":1,"vector":{"a":1}}
{"process":"b","seq":1,"vector":{"a":1,"b":1}}
{"process":"c","seq":1,"vector":{"a":1,"b":1,"c":1}}`))
	p.clickEntry("c:1")
	p.wantIn("article dl", "Fromb:1 Vector")
	p.wantArrows(2, 0)
}

func TestLiveResumesWithNothingMissed(t *testing.T) {
	rig := startLive(t, time.Minute)
	p := openTab(t, rig.url)
	rig.say(10)
	p.wantEnd(10)

	rig.stopServer()
	p.wantIn(".notice", "connection to Loggy is lost")
	p.wantIn("#held-list", "until the connection is back")
	rig.say(3 * firstRecords)
	rig.restartServer()
	p.wantEnd(3010)

	rig.broker.Stop()
	p.wantIn(".notice", "broker cannot be reached")
	rig.broker.Restart()
	rig.say(5)
	p.wantEnd(3015)
	p.want("#totals, .notice", "3,015 entries · 4 processes")
}

func TestLiveLoadsOlderEntriesAndOpensASharedPlace(t *testing.T) {
	rig := startLive(t, time.Minute)
	rig.say(2500)
	openTab(t, rig.url).wantEnd(2500)

	p := openTab(t, rig.url)
	p.wantIn("#totals", "1,000 entries")
	p.press(kb.Home)
	p.wantIn("#totals", "2,000 entries")
	p.wantJS("location.hash", "#at=1501")
	p.click("#older")
	p.want("#totals, #older", "2,500 entries · 4 processes")

	shared := openTab(t, rig.url+"#at=700")
	shared.wantJS(`document.elementFromPoint(600, 90).closest('.row')?.id`, "n700")
	shared.want("#pulse", "paused")
}

func TestLiveStaysBoundedAndSkipsAhead(t *testing.T) {
	rig := startLive(t, time.Minute)
	p := openTab(t, rig.url)
	rig.say(10)
	p.wantEnd(10)
	p.press("f")
	rig.say(90_000)
	p.want("#follow", "Follow · 90,000 new")
	p.want("#newer", "Load newer entries")
	p.wantJS(`parseInt(document.getElementById('totals').textContent.replace(',', '')) <= 50000`, "true")
	loaded := p.texts("#totals")
	p.click("#newer")
	p.until("newer entries", func() string { return p.texts("#totals") }, func(got string) bool { return got != loaded })

	p.press("f")
	p.wantEnd(90_010)
	p.wantIn(".notice", "Skipped ahead")
}

func TestLiveSaysWhatRetentionRemoved(t *testing.T) {
	rig := startLive(t, time.Minute)
	p := openTab(t, rig.url)
	rig.say(10)
	p.wantEnd(10)

	rig.stopServer()
	other, _ := serve(t, Config{Conn: rig.broker.Connect()})
	rig.say(20)
	waitForLast(t, other, 30)
	ordered, err := rig.jetStream().Stream(t.Context(), stream.Names{}.OrderedStream("vector"))
	if err == nil {
		err = ordered.Purge(t.Context(), jetstream.WithPurgeSequence(ordered.CachedInfo().State.LastSeq+1))
	}
	if err != nil {
		t.Fatal(err)
	}
	rig.restartServer()
	rig.say(5)
	p.wantEnd(35)
	p.wantIn(".notice", "no longer holds the next 20 entries")
}

func TestLiveStartsAgainWithANewStream(t *testing.T) {
	rig := startLive(t, time.Minute)
	p := openTab(t, rig.url)
	rig.say(100)
	p.wantEnd(100)

	rig.stopLogger()
	var names stream.Names
	for _, name := range []string{names.EntriesStream(), names.OrderedStream("vector"), names.CheckpointsStream("vector"), names.LeaseStream("vector")} {
		if err := rig.jetStream().DeleteStream(t.Context(), name); err != nil {
			t.Fatal(err)
		}
	}
	startLogger(t, rig.broker, time.Minute)
	publish(t, rig.writer, parse(t, shop))
	p.want(".row .who", allOfShop)
	p.wantIn(".notice", "made again")
}
