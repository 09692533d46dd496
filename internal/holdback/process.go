package holdback

import (
	"bytes"
	"hash/crc32"
	"time"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// process is what the queue knows of one process.
type process struct {
	links[process]
	name string

	// done <= whole <= claimed.
	done    uint64 // all up to it are released or given up on
	whole   uint64 // all up to it are in or given up on
	claimed uint64 // the last seq that the process itself has spoken of

	// excused ends a gap that reaches beyond claimed. Other processes' entries
	// do not wait for that part until this process is heard from again.
	excused uint64

	open spans // named by a gap and not in yet: each is late if it comes
	skip spans // beyond done+1 and not waited for

	held    *shelf      // nil until it holds an entry
	waiters heap[*held] // entries that await this process, by the seq awaited
	marks   []*held     // each with seq > whole

	heard time.Duration
	time  clock.Lamport // it sends nothing further up to this time
	index int32
	spans int32 // how many of open and skip Queue.spans counts

	// first has hashes of the first entries, or 0. A repeat that differs shows
	// that the name was used again.
	first     [4]uint32
	restarted bool

	live    bool
	phantom bool // stamps named it, it was waited for, and it has logged nothing
	left    bool // it said so, and a straggler does not revive it
	bounded bool // it is in Queue.times
}

func (p *process) place() *int32              { return &p.index }
func (p *process) before(other *process) bool { return p.name < other.name }

// settled says whether nothing needs to wait for the entry seq.
func (p *process) settled(seq uint64) bool {
	return seq <= p.done || p.claimed < seq && seq <= p.excused
}

// hole returns the first run of seqs in from..to that are still waited for.
func (p *process) hole(from, to uint64) (span, bool) {
	if from = p.pastSolid(max(from, p.whole+1)); from > to {
		return span{}, false
	}
	if i := p.skip.reaching(from); i < len(p.skip) {
		to = min(to, p.skip[i].From-1)
	}
	if h := p.held.from(from); h != nil {
		to = min(to, h.seq-1)
	}
	return span{from, to}, true
}

// pastSolid returns the first seq from seq on that is neither held nor skipped.
func (p *process) pastSolid(seq uint64) uint64 {
	var walked []*page
	for {
		if p.skip.has(seq) {
			seq = p.skip[p.skip.reaching(seq)].To + 1
		}
		if p.held.at(seq) == nil {
			break
		}
		page := p.held.page(seq)
		if seq < page.solid.From || seq > page.solid.To+1 {
			page.solid = span{seq, seq}
		}
		walked = append(walked, page)
		seq = max(seq, page.solid.To) + 1
		page.solid.To = seq - 1
	}
	for _, page := range walked {
		page.solid.To = seq - 1
	}
	return seq
}

// passed says whether the process moves on without waiting for seq.
func (p *process) passed(seq uint64) bool { return seq <= p.done || p.skip.has(seq) }

// judge tells a new entry from one whose seq came before.
func (p *process) judge(e *entry.Entry) Outcome {
	var first *uint32
	if e.Seq <= uint64(len(p.first)) {
		first = &p.first[e.Seq-1]
	}
	if e.Seq > p.claimed || p.held.at(e.Seq) == nil && (!p.passed(e.Seq) || p.open.has(e.Seq)) {
		if first != nil {
			*first = hash(e.Line)
		}
		return Accepted
	}
	same := !p.restarted // all that can be said of an entry that has gone
	if h := p.held.at(e.Seq); h != nil {
		same = bytes.Equal(h.line, e.Line)
	} else if first != nil && *first != 0 {
		same = *first == hash(e.Line)
	}
	if same {
		return Repeat
	}
	p.restarted = p.restarted || first != nil
	return Conflict
}

func hash(line []byte) uint32 { return max(crc32.ChecksumIEEE(line), 1) }
