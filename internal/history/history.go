// Package history is a finished log as a graph: it orders the log, checks it,
// and tells how its entries stand to each other. It does no I/O and knows no
// file format.
//
// Entries are numbered from 0 to Len()-1 in the order of the input. The graph
// holds only each entry's direct causes, so its size does not depend on the
// number of processes; full vectors are worked out on request.
package history

import (
	"bytes"
	"cmp"
	"iter"
	"slices"
	"strconv"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// Place is where a record stands in its file.
type Place struct {
	File string `json:"file"`
	Line int    `json:"line"`
}

func (p Place) String() string { return p.File + ":" + strconv.Itoa(p.Line) }

// Record is one entry, gap, heartbeat or leave, as it was read.
type Record struct {
	entry.Entry
	Place    Place
	Further  string // lines that follow it, such as a stack trace; New joins them to its message
	Wall     int64  // nanoseconds since 1970, or 0 if the record has no wall time
	Foreign  bool   // it comes from another format than Loggy's, so its kind may be unknown
	Unpaired bool   // it receives a message that the log shows nobody sending
}

// none stands for no entry.
const none = -1

type node struct {
	at       int32 // its record; of a repeated entry, the first
	process  int32
	rank     int32 // its place among the entries that the log has of its process
	from, to int32 // its links
	sends    bool  // some entry has an exact link to it
	lamport  clock.Lamport
}

// link leads from an entry to a direct cause in another process.
type link struct {
	node int32
	// exact says that node sent the message. If not, the sender is missing and
	// node is the last entry before it.
	exact bool
	cut   bool // it closed a cycle, and counts no more
}

type process struct {
	name    string
	life    int     // how many restarts came before it
	reused  bool    // its name in the log stands for other lives too
	nodes   []int32 // by seq
	claimed uint64  // the highest seq that any record names
	claimer int32   // a record that names it
}

// History is a finished log. Once made, it is safe for concurrent use.
type History struct {
	records   []Record
	nodes     []node
	links     []link
	processes []process
	byName    map[string]int32
	sorted    []int32           // every node, causes first
	rivals    map[int32][]int32 // records with a node's name and other content
	faults    tally             // what was found while building
}

// New builds the graph of records, which it keeps. It takes any records:
// what is wrong with them is for Check to say.
func New(records []Record) *History {
	h := &History{records: records, byName: map[string]int32{}, rivals: map[int32][]int32{}}
	h.splitRestarts()
	h.index()
	h.joinFurther()
	h.link()
	h.sort()
	return h
}

func (h *History) processNamed(name string) int32 {
	p, known := h.byName[name]
	if !known {
		p = int32(len(h.processes))
		h.byName[name] = p
		h.processes = append(h.processes, process{name: name})
	}
	return p
}

// claim notes that record at names the entry id, and returns id's process.
func (h *History) claim(id entry.ID, at int32) int32 {
	number := h.processNamed(id.Process)
	if p := &h.processes[number]; id.Seq > p.claimed {
		p.claimed, p.claimer = id.Seq, at
	}
	return number
}

// index makes a node of the first record of each entry.
func (h *History) index() {
	owner := make([]int32, len(h.records))
	for at := range h.records {
		r := &h.records[at]
		owner[at] = none
		p := h.claim(entry.ID{Process: r.Process, Seq: max(r.Seq, r.To)}, int32(at))
		if r.Kind.IsEntry() {
			owner[at] = p
			h.processes[p].nodes = append(h.processes[p].nodes, int32(at))
		}
	}
	var again [][2]int32 // a record, and the first of the same name
	for p := range h.processes {
		ats := h.processes[p].nodes
		slices.SortStableFunc(ats, func(a, b int32) int { return cmp.Compare(h.records[a].Seq, h.records[b].Seq) })
		firsts := ats[:0]
		for _, at := range ats {
			if n := len(firsts); n > 0 && h.records[firsts[n-1]].Seq == h.records[at].Seq {
				again = append(again, [2]int32{at, firsts[n-1]})
				owner[at] = none
			} else {
				firsts = append(firsts, at)
			}
		}
		h.processes[p].nodes = firsts
	}
	h.nodes = make([]node, 0, len(h.records)-len(again))
	nodeAt := owner
	for at, p := range owner {
		if p != none {
			nodeAt[at] = int32(len(h.nodes))
			h.nodes = append(h.nodes, node{at: int32(at), process: p})
		}
	}
	for _, p := range h.processes {
		for rank, at := range p.nodes {
			p.nodes[rank] = nodeAt[at]
			h.nodes[nodeAt[at]].rank = int32(rank)
		}
	}
	h.noteRepeats(again, nodeAt)
}

// noteRepeats tells the records that repeat another from those that contest it.
func (h *History) noteRepeats(again [][2]int32, nodeAt []int32) {
	slices.SortFunc(again, func(a, b [2]int32) int { return cmp.Compare(a[0], b[0]) })
	seen := map[string]bool{}
	for _, pair := range again {
		r, first := &h.records[pair[0]], &h.records[pair[1]]
		if bytes.Equal(r.Line, first.Line) && first.adopt(r.Further) || seen[string(r.Line)] && r.Further == "" {
			h.faults.add(Repeat, r, "%v repeats %v", r.ID, first.Place)
			continue
		}
		seen[string(r.Line)] = true
		h.rivals[nodeAt[pair[1]]] = append(h.rivals[nodeAt[pair[1]]], pair[0])
		h.faults.add(Conflict, r, "%v stands at %v too, with other content; both are kept", r.ID, first.Place)
	}
}

func (h *History) record(n int32) *Record { return &h.records[h.nodes[n].at] }

func (h *History) linksOf(n int32) []link { return h.links[h.nodes[n].from:h.nodes[n].to] }

// previous returns the entry before n in its process, or none.
func (h *History) previous(n int32) int32 {
	if rank := h.nodes[n].rank; rank > 0 {
		return h.processes[h.nodes[n].process].nodes[rank-1]
	}
	return none
}

// causes yields the direct causes of n, its process's previous entry first.
func (h *History) causes(n int32) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		if before := h.previous(n); before != none && !yield(before) {
			return
		}
		for _, l := range h.linksOf(n) {
			if !l.cut && !yield(l.node) {
				return
			}
		}
	}
}

// upTo returns how many entries the log has of process p up to seq.
func (h *History) upTo(p int32, seq uint64) int {
	nodes := h.processes[p].nodes
	if seq >= 1 && seq <= uint64(len(nodes)) && h.record(nodes[seq-1]).Seq == seq {
		return int(seq)
	}
	count, _ := slices.BinarySearchFunc(nodes, seq+1, func(n int32, seq uint64) int { return cmp.Compare(h.record(n).Seq, seq) })
	return count
}

// Len returns the number of distinct entries.
func (h *History) Len() int { return len(h.nodes) }

// Processes returns the names of the processes that have entries, sorted.
func (h *History) Processes() []string {
	var names []string
	for _, p := range h.processes {
		if len(p.nodes) > 0 {
			names = append(names, p.name)
		}
	}
	slices.SortFunc(names, compareNames)
	return names
}

// compareNames puts node2 before node10.
func compareNames(a, b string) int {
	stem := func(s string) string {
		for s != "" && s[len(s)-1]-'0' <= 9 {
			s = s[:len(s)-1]
		}
		return s
	}
	return cmp.Or(cmp.Compare(stem(a), stem(b)), cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
}

// Record returns entry i as it was read.
func (h *History) Record(i int) Record { return *h.record(int32(i)) }

// Lamport returns the Lamport time of entry i: the log's own, or else one
// worked out from its causes.
func (h *History) Lamport(i int) clock.Lamport { return h.nodes[i].lamport }

// Senders returns the entries whose messages entry i received. Where the log
// has only vectors, they are the fewest entries that explain i's vector.
func (h *History) Senders(i int) []int {
	var senders []int
	for _, l := range h.linksOf(int32(i)) {
		if l.exact && !l.cut {
			senders = append(senders, int(l.node))
		}
	}
	return senders
}

// Entry returns entry i with a Lamport time, and with the kind and cause that
// its vector implies if it names none. It has neither N nor Late.
func (h *History) Entry(i int) entry.Entry {
	read := h.records[h.nodes[i].at].Entry
	read.N, read.Late = 0, false
	e := read
	e.Lamport = h.nodes[i].lamport
	senders := h.Senders(i)
	if e.Cause.Seq == 0 && len(senders) == 1 {
		e.Cause = h.record(int32(senders[0])).ID
	}
	switch {
	case e.Kind != entry.Local:
	case len(senders) > 0:
		e.Kind = entry.Receive
	case h.nodes[i].sends:
		e.Kind = entry.Send
	}
	if e.Lamport == read.Lamport && e.Cause == read.Cause && e.Kind == read.Kind {
		return read
	}
	if e = entry.Restamp(e); len(e.Line) > entry.MaxLine {
		return read
	}
	return e
}
