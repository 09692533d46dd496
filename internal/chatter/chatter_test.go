package chatter_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/loggy/loggy/internal/chatter"
)

const ms = time.Millisecond

// script is a world that writes down what is done to it.
type script struct {
	peers         []string
	turns         int // left until it stops
	messages      int // waiting
	steps         []string
	waits, blocks []time.Duration
	hellos        []int
}

func (s *script) Running() bool   { return s.turns > 0 }
func (s *script) Peers() []string { return s.peers }
func (s *script) Local()          { s.steps = append(s.steps, "local") }

func (s *script) Block(d time.Duration) {
	s.steps, s.blocks = append(s.steps, "block"), append(s.blocks, d)
}

func (s *script) Receive(d time.Duration) bool {
	s.turns--
	s.waits = append(s.waits, d)
	if s.messages--; s.messages >= 0 {
		s.steps = append(s.steps, "receive")
	}
	return s.messages >= 0
}

func (s *script) Send(to []string, hello int) func() {
	s.steps, s.hellos = append(s.steps, "send:"+strings.Join(to, "+")), append(s.hellos, hello)
	return func() { s.steps = append(s.steps, "log") }
}

func TestSteps(t *testing.T) {
	for _, c := range []struct {
		name   string
		world  script
		habits chatter.Habits
		want   string
	}{
		{"a send is logged after its block", script{peers: []string{"a"}, turns: 3, messages: 1}, chatter.Habits{Jitter: ms}, "receive send:a block log"},
		{"no jitter, no block", script{peers: []string{"a"}, turns: 2}, chatter.Habits{}, "send:a log"},
		{"a broadcast is one send", script{peers: []string{"a", "b"}, turns: 2}, chatter.Habits{BroadcastRate: 1}, "send:a+b log"},
		{"a local step does not block", script{peers: []string{"a"}, turns: 2}, chatter.Habits{Jitter: ms, LocalRate: 1}, "local"},
		{"a lone worker only listens", script{turns: 50, messages: 1}, chatter.Habits{LocalRate: 0.5}, "receive"},
		{"a stop is no reason to send", script{peers: []string{"a"}, turns: 1}, chatter.Habits{}, ""},
	} {
		c.habits.Sleep = ms
		chatter.Loop(&c.world, c.habits, 1, "john")
		if got := strings.Join(c.world.steps, " "); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestChoicesAreEven(t *testing.T) {
	const turns = 40_000
	s := script{peers: []string{"a", "b"}, turns: turns}
	chatter.Loop(&s, chatter.Habits{Sleep: 5 * ms, Jitter: 21 * ms, LocalRate: 0.3, BroadcastRate: 0.2}, 1, "john")
	shares := map[string]float64{}
	for _, step := range s.steps {
		shares[step] += 1.0 / turns
	}
	for step, want := range map[string]float64{"local": 0.3, "send:a+b": 0.2, "send:a": 0.25, "send:b": 0.25} {
		if math.Abs(shares[step]-want) > 0.01 {
			t.Errorf("%s has a share of %.3f, want %v", step, shares[step], want)
		}
	}
	for most, drawn := range map[time.Duration][]time.Duration{5 * ms: s.waits, 21 * ms: s.blocks} {
		slices.Sort(drawn)
		if median := drawn[len(drawn)/2]; drawn[0] < ms || drawn[len(drawn)-1] > most || (median-(ms+most)/2).Abs() > most/50 {
			t.Errorf("times up to %v run from %v over %v to %v", most, drawn[0], median, drawn[len(drawn)-1])
		}
	}
	if least, most := slices.Min(s.hellos), slices.Max(s.hellos); least != 1 || most != 100 {
		t.Errorf("hellos run from %d to %d", least, most)
	}
}

func TestSeedAndNameDecide(t *testing.T) {
	run := func(seed uint64, name string) string {
		s := script{peers: []string{"a", "b"}, turns: 10}
		chatter.Loop(&s, chatter.Habits{Sleep: time.Second}, seed, name)
		return fmt.Sprint(s)
	}
	if first := run(1, "john"); first != run(1, "john") || first == run(2, "john") || first == run(1, "paul") {
		t.Error("runs must be the same just when both seed and name are")
	}
}

func TestValidate(t *testing.T) {
	for habits, want := range map[chatter.Habits]string{
		{Sleep: ms, LocalRate: 0.7, BroadcastRate: 0.3}: "<nil>",
		{}:                          "sleep is 0s",
		{Sleep: 25 * time.Hour}:     "sleep is 25h",
		{Sleep: ms, Jitter: -ms}:    "jitter is -1ms",
		{Sleep: ms, Jitter: ms / 2}: "jitter is 500µs",
		{Sleep: ms, LocalRate: 0.7, BroadcastRate: 0.4}: "at most 1",
		{Sleep: ms, LocalRate: math.NaN()}:              "at most 1",
	} {
		if got := fmt.Sprint(habits.Validate()); !strings.Contains(got, want) {
			t.Errorf("%+v: got %q, want %q", habits, got, want)
		}
	}
}

func TestNames(t *testing.T) {
	names := chatter.Names(5000)
	if got := strings.Join(names[:4], " "); got != "john paul ringo george" {
		t.Errorf("the first are %s", got)
	}
	if slices.Sort(names); len(slices.Compact(names)) != 5000 {
		t.Error("a name stands twice")
	}
}
