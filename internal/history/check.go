package history

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// Fault is a kind of finding.
type Fault uint8

// What Check finds.
const (
	Early    Fault = iota // an entry stands before a cause
	Unsorted              // in a log with only Lamport times, an entry stands before a smaller time
	Missing               // entries are implied and absent
	Cycle                 // entries are each other's causes
	Conflict              // two entries have one name
	BadStamp              // a Lamport or vector time breaks the clock rules
	Repeat                // an entry stands again
	Restart               // a process starts again from 1
	Skew                  // a wall time is before that of a cause
	faultCount
)

func (f Fault) String() string {
	return [...]string{"early", "unsorted", "missing", "cycle", "conflict", "stamp", "repeat", "restart", "skew"}[f]
}

// Finding is one thing that is wrong, or worth knowing, at one place.
type Finding struct {
	Fault Fault
	Place Place
	Entry entry.ID      // the record at Place
	Loop  [][2]entry.ID // of a cycle: each receive in it, with its send
	form  string
	args  []any
}

// Text says what was found. It holds names from the log, unescaped.
func (f Finding) Text() string { return fmt.Sprintf(f.form, f.args...) }

type tally struct {
	Findings []Finding // grouped by fault, once in a Report
	counts   [faultCount]int
}

func (t *tally) add(fault Fault, r *Record, format string, args ...any) {
	t.counts[fault]++
	t.Findings = append(t.Findings, Finding{Fault: fault, Place: r.Place, Entry: r.ID, form: format, args: args})
}

// Count returns the number of findings of one kind.
func (t tally) Count(fault Fault) int { return t.counts[fault] }

// Report is what Check found.
type Report struct {
	tally
	Entries, Processes int
	Missing            uint64        // entries; one finding may stand for many
	Late               int           // entries that stand after a gap that names them
	Skewed             int           // entries timed before a cause
	Skew               time.Duration // the least difference between wall clocks that explains them all
}

// Sound says whether the log is in causal order and whole, and its stamps can be trusted.
func (r Report) Sound() bool {
	return r.counts[Early]+r.counts[Unsorted]+r.counts[Missing]+r.counts[Cycle]+r.counts[Conflict]+r.counts[BadStamp] == 0
}

// Cyclic says whether entries are each other's causes, so that no order is causal.
func (h *History) Cyclic() bool { return h.faults.Count(Cycle) > 0 }

// Flaws reports what no ordering can mend: all that Check does, less the
// findings about the order of the input and about wall clocks.
func (h *History) Flaws() Report {
	report := Report{tally: h.faults, Entries: len(h.nodes), Processes: len(h.Processes())}
	report.Findings = slices.Clone(report.Findings)
	h.checkHoles(&report)
	h.checkLamport(&report)
	report.group()
	return report
}

// Check judges the records in the order that they were given.
func (h *History) Check() Report {
	report := h.Flaws()
	h.checkEarly(&report)
	if h.LamportOnly() && slices.ContainsFunc(h.records, mayReceive) {
		h.checkSorted(&report)
	}
	h.checkWalls(&report)
	report.group()
	return report
}

func (r *Report) group() {
	slices.SortStableFunc(r.Findings, func(a, b Finding) int { return cmp.Compare(a.Fault, b.Fault) })
}

func (h *History) checkHoles(report *Report) {
	for _, gap := range h.holes() {
		report.Missing = min(report.Missing+gap.to-gap.from+1, clock.Max)
		what := fmt.Sprintf("%s:%d is", gap.process, gap.from)
		if gap.to > gap.from {
			what = fmt.Sprintf("%s:%d to %d are", gap.process, gap.from, gap.to)
		}
		switch witness := &h.records[gap.witness]; {
		case witness.Kind == entry.Gap:
			report.add(Missing, witness, "%s missing, as this gap says", what)
		case !witness.Kind.IsEntry():
			report.add(Missing, witness, "%s missing, by the count in this %v", what, witness.Kind)
		case witness.Process == gap.process && witness.Seq > gap.to:
			report.add(Missing, witness, "%s missing before %v", what, witness.ID)
		case gap.after == none:
			report.add(Missing, witness, "%s missing: %v depends on %s, which logged nothing", what, witness.ID, gap.process)
		default:
			report.add(Missing, witness, "%s missing: %v depends on %s:%d", what, witness.ID, gap.process, gap.to)
		}
	}
	for n := range h.nodes {
		if r := h.record(int32(n)); r.Unpaired {
			report.Missing = min(report.Missing+1, clock.Max)
			report.add(Missing, r, "%v receives a message whose send is missing", r.ID)
		}
	}
}

func (h *History) checkLamport(report *Report) {
	for n := range int32(len(h.nodes)) {
		r := h.record(n)
		for cause := range h.causes(n) {
			c := h.record(cause)
			if r.Lamport == 0 || c.Lamport < r.Lamport || r.Lamport == clock.Max {
				continue
			}
			if c.Process == r.Process {
				report.add(BadStamp, r, "the Lamport time of %v does not advance: it is %d, after %d in %v (%v)", r.ID, r.Lamport, c.Lamport, c.ID, c.Place)
			} else {
				report.add(BadStamp, r, "%v has Lamport time %d, which is not above the %d of its cause %v (%v)", r.ID, r.Lamport, c.Lamport, c.ID, c.Place)
			}
			break
		}
	}
}

// checkEarly works out, for each node, the record from which on nothing need
// wait for it: the last of itself and its past, or a gap that names it.
func (h *History) checkEarly(report *Report) {
	type settling struct{ at, by int32 } // the record, and the node that was waited for
	gapOf, gapAfter := h.firstGaps(0), h.firstGaps(1)
	settled := make([]settling, len(h.nodes))
	precedes, early := make([]int32, len(h.nodes)), 0
	for _, n := range h.sorted {
		at := h.nodes[n].at
		last := settling{at, n}
		precedes[n] = none
		wait := func(cause int32, exact bool) {
			s := settled[cause]
			if !exact {
				s.at = min(s.at, gapAfter[cause])
			}
			if s.at > last.at {
				last = s
			}
			switch {
			case s.at <= at:
			case h.nodes[cause].at > at: // a direct cause explains more than a distant one
				precedes[n] = cause
			case precedes[n] == none:
				precedes[n] = s.by
			}
		}
		if before := h.previous(n); before != none {
			wait(before, h.record(before).Seq+1 == h.record(n).Seq)
		}
		for _, l := range h.linksOf(n) {
			if !l.cut {
				wait(l.node, l.exact)
			}
		}
		if precedes[n] != none {
			early++
		}
		if gapOf[n] < at {
			report.Late++
		}
		settled[n] = settling{min(last.at, gapOf[n]), last.by}
	}
	report.Findings = slices.Grow(report.Findings, early)
	for n, cause := range precedes {
		if cause != none {
			r, c := h.record(int32(n)), h.record(cause)
			report.add(Early, r, "%v stands before its cause %v (%v)", &r.ID, &c.ID, &c.Place)
		}
	}
}

// firstGaps returns, for each node, the first gap record that names the entry
// offset after it in its process, or a number past all records.
func (h *History) firstGaps(offset uint64) []int32 {
	const never = math.MaxInt32
	first := slices.Repeat([]int32{never}, len(h.nodes))
	skip := make([]int32, len(h.nodes)) // for a node that has its gap: the rank at which that gap ends
	for at := range h.records {
		gap := &h.records[at]
		if gap.Kind != entry.Gap {
			continue
		}
		p := h.byName[gap.Process]
		end := int32(h.upTo(p, gap.To-offset))
		for rank := int32(h.upTo(p, max(gap.From-offset, 1)-1)); rank < end; {
			n := h.processes[p].nodes[rank]
			first[n] = min(first[n], int32(at))
			rank, skip[n] = max(rank+1, skip[n]), max(skip[n], end)
		}
	}
	return first
}

// mayReceive is false for a line that says that it is no receive. Its Lamport
// time can still leap, when a logger announces the time.
func mayReceive(r Record) bool {
	return r.Kind == entry.Receive || r.Kind == entry.Local && (r.Foreign || !bytes.Contains(r.Line, []byte(`"kind"`)))
}

func (h *History) checkSorted(report *Report) {
	start := len(report.Findings)
	least := int32(len(h.nodes) - 1)
	for n := least - 1; n >= 0; n-- {
		if r, c := h.record(n), h.record(least); r.Lamport <= c.Lamport {
			least = n
		} else {
			report.add(Unsorted, r, "%v (Lamport time %d) stands before %v (%d, %v), which may be its cause", &r.ID, r.Lamport, &c.ID, c.Lamport, &c.Place)
		}
	}
	slices.Reverse(report.Findings[start:])
}
