package history_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/naive"
)

// forShuffledRuns tests each stamping of random runs whose entries are partly out of place.
func forShuffledRuns(t *testing.T, test func(t *testing.T, random *rand.Rand, run []entry.Entry, records []history.Record)) {
	for name, stamping := range stampings {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(60) {
				random := rand.New(rand.NewPCG(seed, 0))
				run := execution(random, 1+random.IntN(6), 1+random.IntN(50))
				for range random.IntN(len(run)) {
					i, j := random.IntN(len(run)), random.IntN(len(run))
					run[i], run[j] = run[j], run[i]
				}
				if test(t, random, run, recordsOf(run, stamping)); t.Failed() {
					t.Fatalf("seed %d", seed)
				}
			}
		})
	}
}

func judge(t *testing.T, lines []byte) naive.Report {
	t.Helper()
	report, err := naive.Check(lines)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func inputLines(records []history.Record) []byte {
	var lines []byte
	for _, r := range records {
		lines = append(r.AppendJSON(lines), '\n')
	}
	return lines
}

func TestCheckCountsAsTheNaiveCheckerDoes(t *testing.T) {
	forShuffledRuns(t, func(t *testing.T, _ *rand.Rand, _ []entry.Entry, records []history.Record) {
		want, got := judge(t, inputLines(records)), history.New(records).Check()
		if got.Count(history.Early) != want.Early || got.Entries != want.Entries || got.Processes != want.Processes || len(got.Findings) != want.Early {
			t.Errorf("got %+v, want %d early of %d", got, want.Early, want.Entries)
		}
	})
}

func TestGapsExcuseAsTheNaiveCheckerHasIt(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 1))
		run := execution(random, 3, 25)
		for range 3 {
			at := random.IntN(len(run))
			moved := run[at]
			if moved.Kind == entry.Gap {
				continue
			}
			run = append(slices.Delete(run, at, at+1), moved)
			run = slices.Insert(run, random.IntN(len(run)), entry.NewGap(moved.Process, moved.Seq, moved.Seq))
		}
		records := recordsOf(run, func(e entry.Entry) entry.Entry { e.Vector = nil; return e })
		if got, want := history.New(records).Check().Count(history.Early), judge(t, inputLines(records)).Early; got != want {
			t.Fatalf("seed %d: %d early, want %d", seed, got, want)
		}
	}
}

func TestOrderIsCausalWhateverIsMissingAndWhateverTheWallClocksSay(t *testing.T) {
	forShuffledRuns(t, func(t *testing.T, random *rand.Rand, _ []entry.Entry, records []history.Record) {
		records = slices.DeleteFunc(records, func(history.Record) bool { return random.IntN(10) == 0 })
		for i := range records {
			records[i].Wall = random.Int64N(100)
		}
		lines := linesOf(history.New(records))
		report := judge(t, lines)
		if report.Err() != nil || report.Entries != len(records) {
			t.Errorf("%d of %d entries, %v:\n%s", report.Entries, len(records), report.Err(), lines)
		}
	})
}

func TestOrderDoesNotDependOnTheOrderOfFiles(t *testing.T) {
	forShuffledRuns(t, func(t *testing.T, _ *rand.Rand, _ []entry.Entry, records []history.Record) {
		for i := range records {
			records[i].Place.File = records[i].Process
		}
		first := linesOf(history.New(slices.Clone(records)))
		slices.Reverse(records)
		if second := linesOf(history.New(records)); !bytes.Equal(first, second) {
			t.Error(cmp.Diff(string(first), string(second)))
		}
	})
}

func TestStampsAndRelationsAreThoseOfTheRun(t *testing.T) {
	forShuffledRuns(t, func(t *testing.T, _ *rand.Rand, run []entry.Entry, records []history.Record) {
		h := history.New(records)
		processes := h.Processes()
		for i, counts := range h.Vectors(h.Order()) {
			want, streamed := run[i].Clock(), clock.Vector{}
			for p, count := range counts {
				streamed[processes[p]] = uint64(count)
			}
			if streamed.Compare(want) != clock.Same || h.Vector(i).Compare(want) != clock.Same || h.Lamport(i) != run[i].Lamport {
				t.Errorf("%v has L%d, %v and %v, want L%d and %v", run[i].ID, h.Lamport(i), streamed, h.Vector(i), run[i].Lamport, want)
			}
			if senders := h.Senders(i); len(senders) > 1 || len(senders) == 1 && run[senders[0]].ID != run[i].Cause {
				t.Errorf("%v has the senders %s, want %v", run[i].ID, names(h, senders), run[i].Cause)
			}
			if e, err := entry.Parse(h.Entry(i).Line); err != nil || e.Lamport != run[i].Lamport || e.Cause != h.Entry(i).Cause {
				t.Errorf("%v has the line %s: %v", run[i].ID, h.Entry(i).Line, err)
			}
			checkRelations(t, h, run, i)
		}
	})
}

func checkRelations(t *testing.T, h *history.History, run []entry.Entry, i int) {
	t.Helper()
	connected := func(path []int) bool {
		for at := 1; at < len(path); at++ {
			from, to := run[path[at-1]], run[path[at]]
			if to.Cause != from.ID && (to.Process != from.Process || to.Seq <= from.Seq) {
				return false
			}
		}
		return true
	}
	var past, effects []int
	for j := range run {
		want := run[i].Clock().Compare(run[j].Clock())
		got, path := h.Relate(i, j)
		ends := [2]int{i, j}
		switch want {
		case clock.Before:
			effects = append(effects, j)
		case clock.After:
			past, ends = append(past, j), [2]int{j, i}
		}
		if ordered := want == clock.Before || want == clock.After; got != want || !connected(path) || ordered && [2]int{path[0], path[len(path)-1]} != ends {
			t.Errorf("%v is %v %v by %s, want %v", run[i].ID, got, run[j].ID, names(h, path), want)
		}
	}
	if chain := h.Chain(i); !slices.Equal(h.Past(i), past) || !slices.Equal(h.Effects(i), effects) || !connected(chain) || chain[len(chain)-1] != i {
		t.Errorf("%v has the past %v, effects %v and chain %v, want %v and %v", run[i].ID, h.Past(i), h.Effects(i), chain, past, effects)
	}
}

// FuzzAnyRecords builds logs with cycles, restarts, conflicts and holes. None may lose an entry.
func FuzzAnyRecords(f *testing.F) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		data := make([]byte, 3*random.IntN(30))
		for i := range data {
			data[i] = byte(random.Uint32())
		}
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		id := func(b byte) entry.ID { return entry.ID{Process: string('a' + rune(b&3)), Seq: uint64(b>>2&7) + 1} }
		var records []history.Record
		for ; len(data) >= 3; data = data[3:] {
			e := entry.Entry{ID: id(data[0]), Lamport: clock.Lamport(data[2] >> 5)}
			switch data[0] >> 5 {
			case 0:
				e = entry.Entry{ID: entry.ID{Process: e.Process}, Kind: entry.Gap, From: e.Seq, To: e.Seq + uint64(data[1]&3)}
			case 1, 2:
				e.Cause = id(data[1])
			case 3, 4:
				e.Vector = []entry.ID{id(data[1]), id(data[2])}
			}
			records = append(records, history.Record{Entry: entry.Compose(e, entry.Body{}), Wall: int64(data[1] >> 5)})
		}
		entries := len(slices.DeleteFunc(slices.Clone(records), func(r history.Record) bool { return r.Kind == entry.Gap }))
		h := history.New(records)
		report, written := h.Check(), 0
		for e := range h.Ordered() {
			if e.Kind != entry.Gap {
				written++
			}
		}
		if written+report.Count(history.Repeat) != entries {
			t.Fatalf("%d entries went in; %d came out and %d were repeats", entries, written, report.Count(history.Repeat))
		}
		for i := range h.Vectors(h.Order()) {
			if relation, _ := h.Relate(h.Chain(i)[0], i); relation != clock.Before && relation != clock.Same {
				t.Fatalf("the chain of %v starts with an entry that is %v", h.Record(i).ID, relation)
			}
		}
	})
}
