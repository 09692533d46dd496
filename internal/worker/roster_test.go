package worker

import (
	"encoding/json"
	"slices"
	"strconv"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/chatter"
	"github.com/loggy/loggy/internal/entry"
)

func TestProposalsShareOutTheFirstFreeNames(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		held := rapid.SliceOfDistinct(rapid.SampledFrom(chatter.Names(40)), rapid.ID).Draw(t, "held")
		ids := rapid.SliceOfDistinct(rapid.StringMatching(`[A-Z]{3}`), rapid.ID).Draw(t, "newcomers")
		var got []string
		for _, self := range ids {
			r := roster{}
			for _, name := range held {
				r.hear(presence{ID: name, Name: name, Process: name + "~x"}, time.Time{})
			}
			for _, id := range ids {
				if id != self {
					r.hear(presence{ID: id}, time.Time{})
				}
			}
			got = append(got, r.propose(self))
		}
		want := slices.DeleteFunc(chatter.Names(len(held)+len(ids)), func(name string) bool { return slices.Contains(held, name) })[:len(ids)]
		slices.Sort(got)
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestPeersComeAndGo(t *testing.T) {
	r, start := roster{}, time.Now()
	want := func(processes ...string) {
		t.Helper()
		if got := r.processes(); !slices.Equal(got, processes) {
			t.Errorf("the peers are %v, want %v", got, processes)
		}
	}
	paul, john := presence{ID: "1", Process: "paul~a"}, presence{ID: "2", Process: "john~b"}
	if !r.hear(paul, start) || !r.hear(john, start) || !r.hear(presence{ID: "3", Name: "ringo"}, start) || r.hear(john, start.Add(time.Second)) {
		t.Error("a peer is a newcomer the first time only")
	}
	r.expire(start.Add(peerLife))
	want("john~b", "paul~a")
	r.expire(start.Add(peerLife + 1))
	want("john~b")
	john.Leaving = true
	r.hear(john, start)
	want()
	for i := range maxPeers + 10 {
		r.hear(presence{ID: strconv.Itoa(i)}, start)
	}
	if len(r) != maxPeers {
		t.Errorf("the roster has %d peers", len(r))
	}
}

func FuzzParsePresence(f *testing.F) {
	for _, seed := range []string{`{"version":1,"id":"A","name":"john","process":"john~x"}`, `{"version":2,"id":"A"}`, `{"version":1}`, `null`, ``} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		p, ok := parsePresence(data)
		if !ok {
			return
		}
		written, err := json.Marshal(p)
		if again, ok := parsePresence(written); err != nil || !ok || again != p {
			t.Fatalf("%+v is read back as %+v", p, again)
		}
		if p.Version != presenceVersion || p.ID == "" || len(p.Process) > entry.MaxName {
			t.Fatalf("took %+v", p)
		}
	})
}
