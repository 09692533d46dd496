package holdback

import (
	"bytes"
	"cmp"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/naive"
)

func TestVectorReleasesExactlyWhenThePastIsIn(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		events := drawHistory(t)
		q, in := New(Config{}), map[entry.ID]bool{}
		var log []byte
		for _, e := range drawDelivery(t, events) {
			q.Add(e.Entry)
			in[e.ID] = true
			log = appendLines(log, q.Take())
			report := judged(t, log)
			if err := report.Err(); err != nil {
				t.Fatal(err)
			}
			for _, e := range events {
				due := !slices.ContainsFunc(events, func(cause event) bool { return cause.Seq <= e.past[cause.Process] && !in[cause.ID] })
				if out := report.Seen[naive.ID(e.ID)] > 0; out != due {
					t.Fatalf("%v: released is %v, and its past is in is %v", e.ID, out, due)
				}
			}
		}
	})
}

// With no cause named, only the bound keeps the order.
func TestLamportBoundAloneOrdersKnownProcesses(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		events := drawHistory(t)
		q := New(Config{Rule: Lamport, Bound: Bound(rapid.IntRange(0, 2).Draw(t, "bound"))})
		lines, leaves := map[entry.ID][]byte{}, map[string]event{}
		for _, e := range events {
			q.Add(entry.Entry{ID: entry.ID{Process: e.Process}, Kind: entry.Heartbeat})
			lines[e.ID], leaves[e.Process] = e.Line, event{Entry: entry.Entry{ID: e.ID, Kind: entry.Leave, Lamport: e.Lamport}}
		}
		records := slices.Clone(events)
		for _, e := range events {
			if leave := leaves[e.Process]; leave.Seq == e.Seq {
				records = append(records, leave)
			}
		}
		var log []byte
		for _, e := range drawDelivery(t, records) {
			e.Cause, e.Vector = entry.ID{}, nil
			q.Add(e.Entry)
			log = appendLines(log, q.Take())
		}
		report := judged(t, log) // the lines still name their causes
		if report.Err() != nil || report.Entries != len(events) || report.Gaps > 0 {
			t.Fatalf("%d of %d entries, %d gaps: %v", report.Entries, len(events), report.Gaps, report.Err())
		}
		if !slices.IsSortedFunc(report.Records, func(a, b naive.Record) int { return int(a.Lamport) - int(b.Lamport) }) {
			t.Fatalf("not in order of time:\n%s", log)
		}
	})
}

func TestEveryRuleGivesATrueHistoryWholeAndOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		events, rule := drawHistory(t), Rule(rapid.IntRange(0, 2).Draw(t, "rule"))
		q := New(Config{Rule: rule})
		for _, e := range drawDelivery(t, events) {
			q.Add(e.Entry)
		}
		q.Flush()
		r := judged(t, appendLines(nil, q.Take()))
		if r.Entries != len(events) || r.Gaps+r.Late+r.Repeats+r.Misplaced > 0 || rule != None && r.Early > 0 {
			t.Fatalf("%d of %d entries, %d gaps, %d late: %v", r.Entries, len(events), r.Gaps, r.Late, r.Err())
		}
	})
}

// step is one thing that happens to a queue.
type step struct {
	entry.Entry
	pass time.Duration
}

func drawSteps(t *rapid.T) []step {
	return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) step {
		return step{drawNonsense(t), time.Duration(rapid.SampledFrom([]int{0, 0, 0, 1, 3, 10}).Draw(t, "seconds")) * time.Second}
	}), 20, 80).Draw(t, "steps")
}

func drawConfig(t *rapid.T) Config {
	return Config{
		Rule: Rule(rapid.IntRange(0, 2).Draw(t, "rule")), MaxWait: 20 * time.Second,
		MaxHeldBytes: rapid.SampledFrom([]int64{0, 400}).Draw(t, "bytes"),
	}
}

func (s step) do(q *Queue) {
	q.Advance(q.Now() + s.pass)
	q.Add(s.Entry)
}

func TestPromisesHoldForAnyInput(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		config := drawConfig(t)
		q, sent := New(config), map[entry.ID]bool{}
		for _, s := range drawSteps(t) {
			if s.do(q); s.Kind.IsEntry() {
				sent[s.ID] = true
			}
			blocked := 0
			for _, entries := range q.Blocked() {
				blocked += entries
			}
			if blocked != q.Held() || config.MaxHeldBytes > 0 && q.HeldBytes() > config.MaxHeldBytes {
				t.Fatalf("%d held, %d blocked, %d bytes", q.Held(), blocked, q.HeldBytes())
			}
			for w := range q.Waits() {
				if deadline, _ := q.Deadline(); w.Waited >= config.MaxWait || deadline > q.Now()-w.Waited+config.MaxWait {
					t.Fatalf("%v has waited %v, and the next deadline is %v", w.Entry, w.Waited, deadline)
				}
			}
		}
		q.Advance(q.Now() + config.MaxWait)
		log := appendLines(nil, q.Take())
		r := judged(t, log)
		if r.Entries != len(sent) || r.Repeats+r.Misplaced+r.Mismarked > 0 || config.Rule != None && r.Early > 0 {
			t.Fatalf("%d of %d entries: %v\n%s", r.Entries, len(sent), r.Err(), log)
		}
		if _, waits := q.Deadline(); waits || q.HeldBytes() != 0 {
			t.Fatalf("the queue is not empty")
		}
	})
}

func TestALoadedQueueGoesOnTheSameWay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		config := drawConfig(t)
		config.MaxProcesses = rapid.SampledFrom([]int{0, 2, 3}).Draw(t, "processes")
		steady, restarted := New(config), New(config)
		for _, s := range drawSteps(t) {
			s.do(steady)
			s.do(restarted)
			if want, got := appendLines(nil, steady.Take()), appendLines(nil, restarted.Take()); !bytes.Equal(want, got) {
				t.Fatalf("released\n%s, want\n%s", got, want)
			}
			if config.MaxProcesses > 0 && len(steady.processes) > config.MaxProcesses {
				t.Fatalf("it knows %d processes", len(steady.processes))
			}
			if rapid.IntRange(0, 3).Draw(t, "restart") == 0 {
				restarted = reloaded(t, restarted)
			}
		}
	})
}

func TestAQueueThatAdoptsALogContinuesIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		config, steps := drawConfig(t), drawSteps(t)
		cuts := rapid.SliceOfN(rapid.IntRange(0, len(steps)), 3, 3).Draw(t, "cuts")
		slices.Sort(cuts)
		saved, reread, crashed := cuts[0], cuts[1], cuts[2] // the steps from saved to reread are lost
		first := New(config)
		for _, s := range steps[:saved] {
			s.do(first)
		}
		log := appendLines(nil, first.Take())
		second := reloaded(t, first)
		for _, s := range steps[saved:crashed] {
			s.do(first)
		}
		since := first.Take()
		second.Adopt(func(yield func(entry.Entry) bool) {
			for i := 0; i < len(since) && yield(since[i].Entry); i++ {
			}
		})
		for _, s := range steps[reread:] {
			s.do(second)
		}
		second.Flush()
		log = appendLines(appendLines(log, since), second.Take())
		r := judged(t, log)
		if r.Repeats+r.Misplaced+r.Mismarked > 0 || config.Rule != None && r.Early > 0 {
			t.Fatalf("%v\n%s", r.Err(), log)
		}
		for _, s := range slices.Concat(steps[:saved], steps[reread:]) {
			if s.Kind.IsEntry() && r.Seen[naive.ID(s.ID)] == 0 {
				t.Fatalf("%v is lost\n%s", s.ID, log)
			}
		}
	})
}

func FuzzLoad(f *testing.F) {
	for rule := range ruleNames {
		q := New(Config{Rule: Rule(rule), MaxWait: time.Minute})
		for seed := range 20 {
			q.Add(rapid.Custom(drawNonsense).Example(seed))
		}
		var saved bytes.Buffer
		if err := q.Save(&saved); err != nil {
			f.Fatal(err)
		}
		f.Add(saved.Bytes())
	}
	f.Fuzz(func(t *testing.T, saved []byte) {
		if q, err := Load(bytes.NewReader(saved)); err == nil {
			q.Blocked()
			if q.Flush(); q.Held() != 0 {
				t.Fatalf("%d entries are still held", q.Held())
			}
		}
	})
}

func TestShelfIsAMapInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var s shelf
		plain := map[uint64]*held{}
		seqs := rapid.Map(rapid.Uint64Range(0, 15), func(i uint64) uint64 { return i * pageSize / 3 })
		for _, seq := range rapid.SliceOfN(seqs, 50, 200).Draw(t, "seqs") {
			if h := plain[seq]; h != nil {
				s.remove(h)
				delete(plain, seq)
			} else {
				plain[seq] = &held{seq: seq}
				s.put(plain[seq])
			}
			var next *held
			for i := range uint64(6*pageSize + 1) {
				seq := 6*pageSize - i
				next = cmp.Or(plain[seq], next)
				if s.at(seq) != plain[seq] || s.from(seq) != next {
					t.Fatalf("it is wrong at %d", seq)
				}
			}
			if s.len() != len(plain) || s.pages.Len() > len(plain)+1 {
				t.Fatalf("%d entries on %d pages, want %d", s.len(), s.pages.Len(), len(plain))
			}
		}
	})
}
