package viewer

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/testkit"
)

func ask(t *testing.T, s *Server, query string) answer {
	t.Helper()
	response, err := http.Get(s.URL() + "api/log?" + query)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return decode[answer](t, response.Body)
}

func waitForLast(t *testing.T, s *Server, n uint64) {
	t.Helper()
	testkit.WaitFor(t, fmt.Sprint("record ", n), func() bool { return ask(t, s, "after=0&limit=0").Last == n })
}

func wantRows(t *testing.T, s *Server, query string, from, to uint64) {
	t.Helper()
	a := ask(t, s, query)
	if uint64(len(a.Rows)) != to+1-from {
		t.Fatalf("%s gives %d rows, want %d to %d; %s", query, len(a.Rows), from, to, a.Problem)
	}
	for i, r := range a.Rows {
		if r.N != from+uint64(i) {
			t.Fatalf("%s: row %d has n %d", query, i, r.N)
		}
	}
}

func TestWaitsForABrokerAndALoggerThatStartLater(t *testing.T) {
	broker := testkit.StartBroker(t)
	broker.Stop()
	s, _ := serve(t, Config{Conn: broker.Connect()})
	wantProblem := func(text string) {
		testkit.WaitFor(t, text, func() bool { return strings.Contains(ask(t, s, "after=0&limit=1").Problem, text) })
	}
	wantProblem("broker cannot be reached")
	if response, err := http.Get(s.URL() + "healthz"); err != nil || response.Body.Close() != nil || response.StatusCode != http.StatusOK {
		t.Fatalf("/healthz without a broker: %v, %v", response, err)
	}
	broker.Restart()
	wantProblem("no logger has run")
	startLogger(t, broker, time.Hour)
	publish(t, broker.Connect(), parse(t, shop)[1:])
	testkit.WaitFor(t, "three rows, and four entries held", func() bool {
		a := ask(t, s, "after=0&limit=100")
		return len(a.Rows) == 3 && a.Problem == "" && a.Status != nil && a.Status.Held == 4
	})
}

func TestPollsReachPastWhatIsInMemory(t *testing.T) {
	broker := testkit.StartBroker(t)
	startLogger(t, broker, time.Hour)
	first, _ := serve(t, Config{Conn: broker.Connect()})
	publish(t, broker.Connect(), newTalk(1, 4).next(3000))
	waitForLast(t, first, 3000)

	late, _ := serve(t, Config{Conn: broker.Connect()})
	waitForLast(t, late, 3000)
	for _, s := range []*Server{first, late} {
		wantRows(t, s, "after=0&limit=5000", 1, 3000)
		wantRows(t, s, "after=1990&limit=20", 1991, 2010)
		wantRows(t, s, "before=50&limit=100", 1, 49)
		wantRows(t, s, "before=9007199254740991&limit=10", 2991, 3000)
		wantRows(t, s, "after=3000&limit=10", 1, 0)
	}
}

func TestLargeEntriesAndABrowserThatReadsNothing(t *testing.T) {
	broker := testkit.StartBroker(t)
	startLogger(t, broker, time.Hour)
	s, _ := serve(t, Config{Conn: broker.Connect()})
	const fit = 20 // of these entries in pollBytes
	var entries []entry.Entry
	for seq := range uint64(fit + 11) {
		entries = append(entries, entry.Compose(entry.Entry{ID: entry.ID{Process: "a", Seq: seq + 1}}, entry.Body{Msg: strings.Repeat("<", 200<<10)}))
	}
	writer := broker.Connect()
	publish(t, writer, entries[:30])
	waitForLast(t, s, 30)

	stuck, err := net.Dial("tcp", s.listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer stuck.Close()
	fmt.Fprint(stuck, "GET /api/log?after=0&limit=5000 HTTP/1.1\r\nHost: localhost\r\n\r\n")
	if _, err := stuck.Read(make([]byte, 1)); err != nil {
		t.Fatal(err)
	}

	publish(t, writer, entries[30:])
	waitForLast(t, s, 31)
	wantRows(t, s, "after=0&limit=5000", 1, fit)
	wantRows(t, s, "before=32&limit=5000", 32-fit, 31)
}

func TestSpan(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		small := rapid.Uint64Range(0, 12)
		p := poll{small.Draw(t, "n"), small.Draw(t, "limit"), rapid.Bool().Draw(t, "before")}
		first, last := small.Draw(t, "first"), small.Draw(t, "last")
		var want, got []uint64
		for n := max(first, 1); n <= last; n++ {
			if p.before && n < p.n || !p.before && n > p.n {
				want = append(want, n)
			}
		}
		if extra := max(len(want)-int(p.limit), 0); p.before {
			want = want[extra:]
		} else {
			want = want[:len(want)-extra]
		}
		for n, to := p.span(first, last); n <= to; n++ {
			got = append(got, n)
		}
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func FuzzPoll(f *testing.F) {
	for _, query := range []string{"after=0&limit=10", "before=9007199254740991&limit=5000", "after=1&before=2&limit=1", "after=18446744073709551615&limit=5", "after=1&limit=5001"} {
		f.Add(query, uint32(1), uint32(100_000))
	}
	f.Fuzz(func(t *testing.T, text string, first, last uint32) {
		query, _ := url.ParseQuery(text)
		p, err := parsePoll(query)
		if err != nil {
			return
		}
		from, to := p.span(uint64(first), uint64(last))
		if from <= to && (to-from >= pollRecords || from < uint64(first) || to > uint64(last) || !p.before && from <= p.n) {
			t.Errorf("%q of %d..%d gives %d..%d", text, first, last, from, to)
		}
	})
}
