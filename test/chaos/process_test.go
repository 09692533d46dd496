//go:build e2e

// Package chaos breaks real processes and containers under load, and requires
// that every acknowledged entry is still ordered exactly once, with no gap.
package chaos

import (
	"flag"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/Shopify/toxiproxy/v2"
	"github.com/rs/zerolog"

	"github.com/loggy/loggy/internal/testkit"
	"github.com/loggy/loggy/test/rig"
)

var kills = flag.Int("kills", 8, "how often TestKills kills a logger or the broker")

// roles returns the leader and the standby, once there is one of each.
func roles(t *testing.T, a, b *rig.Logger) (leader, standby *rig.Logger) {
	t.Helper()
	testkit.WaitFor(t, "a leader and a standby", func() bool {
		a, b = b, a
		return a.Leads() && b.StandsBy()
	})
	return a, b
}

func TestKills(t *testing.T) {
	broker := rig.StartBroker(t, "always")
	a, b := rig.StartLogger(t, broker.Addr), rig.StartLogger(t, broker.Addr)
	lamport := rig.StartLogger(t, broker.Addr, "LOGGY_CLOCK=lamport")
	vectorLog, lamportLog := rig.OpenLog(t, broker.Addr, "vector"), rig.OpenLog(t, broker.Addr, "lamport")
	load := rig.StartLoad(t, broker.Addr)

	for round := range *kills {
		// The log moves, by a random amount, so that kills fall at any instant.
		vectorLog.WaitForMore(1 + rand.IntN(1000))
		leader, standby := roles(t, a, b)
		victims := [][]*rig.Program{
			{leader.Program},
			{broker.Program},
			{leader.Program, standby.Program, lamport.Program},
			{broker.Program, leader.Program, lamport.Program},
		}[round%4]
		for _, victim := range victims {
			victim.Kill()
		}
		for _, victim := range victims {
			victim.Restart()
		}
	}

	load.Finish(vectorLog, lamportLog)
	lamportLog.CheckPrinted(lamport.Stdout.String())
	// Standard output has each record at least once.
	testkit.WaitFor(t, "the last record to be printed", func() bool {
		return max(vectorLog.CheckPrinted(a.Stdout.String()), vectorLog.CheckPrinted(b.Stdout.String())) == vectorLog.Len()
	})
	printed := map[string]bool{}
	for line := range strings.Lines(a.Stdout.String() + "\n" + b.Stdout.String()) {
		printed[line] = true
	}
	for line := range strings.Lines(string(vectorLog.Lines())) {
		if !printed[line] {
			t.Fatalf("no logger printed %s", line)
		}
	}
}

func TestTakeover(t *testing.T) {
	broker := rig.StartBroker(t, "always")
	a, b := rig.StartLogger(t, broker.Addr), rig.StartLogger(t, broker.Addr)
	log, load := rig.OpenLog(t, broker.Addr, "vector"), rig.StartLoad(t, broker.Addr)

	var times []time.Duration
	for range 3 {
		leader, _ := roles(t, a, b)
		log.WaitForMore(500)
		start := time.Now()
		leader.Kill()
		// More than a write that was on its way can hold.
		log.WaitForMore(500)
		times = append(times, time.Since(start).Round(time.Millisecond))
		leader.Restart()
	}
	load.Finish(log)

	// The median, since the machine itself may stall once.
	slices.Sort(times)
	t.Logf("from a kill until the log moved again: %v", times)
	if times[1] > 5*time.Second {
		t.Errorf("a takeover takes %v, want at most 5s", times[1])
	}
}

func TestPausedLeaderWritesNothing(t *testing.T) {
	broker := rig.StartBroker(t, "always")
	leader, standby := roles(t, rig.StartLogger(t, broker.Addr), rig.StartLogger(t, broker.Addr))
	log, load := rig.OpenLog(t, broker.Addr, "vector"), rig.StartLoad(t, broker.Addr)
	log.WaitForMore(500)

	leader.Signal(syscall.SIGSTOP)
	testkit.WaitFor(t, "the standby to lead", standby.Leads)
	log.WaitForMore(500)
	beforeWaking := log.Len()
	leader.Signal(syscall.SIGCONT)
	testkit.WaitFor(t, "the old leader to stand by", leader.StandsBy)
	log.WaitForMore(500)

	load.Finish(log)
	if last := log.CheckPrinted(leader.Stdout.String()); last > beforeWaking {
		t.Errorf("the old leader woke at n = %d and went on to n = %d", beforeWaking, last)
	}
	leader.Stop()
	standby.Stop()
}

// link is a way to the broker that can fall silent, as a cut cable does.
type link struct {
	t     *testing.T
	proxy *toxiproxy.Proxy
}

func newLink(t *testing.T, broker string) link {
	proxy := toxiproxy.NewProxy(toxiproxy.NewServer(toxiproxy.NewMetricsContainer(nil), zerolog.Nop()), "link", "127.0.0.1:0", broker)
	if err := proxy.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(proxy.Stop)
	return link{t, proxy}
}

func (l link) cut(direction string) {
	if _, err := l.proxy.Toxics.AddToxicJson(strings.NewReader(`{"type":"timeout","stream":"` + direction + `"}`)); err != nil {
		l.t.Fatal(err)
	}
}

func (l link) mend() { l.proxy.Toxics.ResetToxics(l.t.Context()) }

func TestCutLinks(t *testing.T) {
	broker := rig.StartBroker(t, "always")
	loggerLink, writerLink := newLink(t, broker.Addr), newLink(t, broker.Addr)
	first := rig.StartLogger(t, loggerLink.proxy.Listen)
	testkit.WaitFor(t, "the first logger to lead", first.Leads)
	second := rig.StartLogger(t, broker.Addr)
	log, load := rig.OpenLog(t, broker.Addr, "vector"), rig.StartLoad(t, writerLink.proxy.Listen, broker.Addr)
	log.WaitForMore(500)

	// What the leader and half the writers send is stored, but they hear no
	// acknowledgement, so they will send it again.
	loggerLink.cut("downstream")
	writerLink.cut("downstream")
	testkit.WaitFor(t, "the second logger to lead", second.Leads)
	loggerLink.cut("upstream")
	writerLink.mend()
	log.WaitForMore(500)
	testkit.WaitFor(t, "the first logger to give up the lead", first.StandsBy)

	loggerLink.mend()
	second.Stop()
	log.WaitForMore(500)
	load.Finish(log)
	log.CheckPrinted(first.Stdout.String())
}

func TestOutageLongerThanTheLongestWait(t *testing.T) {
	const maxWait = 8 * time.Second
	broker := rig.StartBroker(t, "always")
	rig.StartLogger(t, broker.Addr, "LOGGY_MAX_WAIT="+maxWait.String())
	log, load := rig.OpenLog(t, broker.Addr, "vector"), rig.StartLoad(t, broker.Addr)
	log.WaitForMore(500)

	// The receive is held through the outage, and its send comes after it.
	writer := rig.Connect(t, broker.Addr, "writer")
	publish := func(line string) {
		testkit.WaitFor(t, "an acknowledgement", func() bool {
			_, err := writer.Request("loggy.entries.a", []byte(line), time.Second)
			return err == nil
		})
	}
	publish(`{"process":"a~2","seq":1,"kind":"receive","cause":{"process":"a~1","seq":1}}`)
	broker.Kill()
	time.Sleep(maxWait + 2*time.Second) // the outage itself
	broker.Restart()
	log.WaitForMore(500)
	publish(`{"process":"a~1","seq":1,"kind":"send"}`)
	testkit.WaitFor(t, "the receive", func() bool { return strings.Contains(string(log.Lines()), `"a~2"`) })
	load.Finish(log)
}
