package logfile

import (
	"math/rand/v2"
	"slices"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// Bounds on the search for an order, which is a hard problem at its worst.
const (
	maxRewind       = 4096 // entries that are taken back at once
	maxStepsAnEntry = 256
	spareSteps      = 1 << 22 // so that a short log is searched well
	maxRetries      = 8       // of one dead end
)

// rehearsal plays a log without clocks, each process in its own order. A
// receive waits until another process has sent what it carries.
type rehearsal struct {
	records  []history.Record
	carried  []int32
	lanes    [][]int // each process's records
	laneOf   []int   // by record
	done     []int   // by lane: how many of its records are played
	order    []int
	place    []int           // by record: its place in order plus 1, or 0
	inFlight map[int32][]int // the sends that nobody has received, by what they carry
	sendOf   map[int]int     // by receive
	yields   map[int]int     // by receive: a rival that must get its message first
	tried    map[[2]int]bool // the yields that there have been
	lead     []int           // by lane: how many records ahead of the others it is let run
	random   *rand.Rand      // seeded, so that the same log gives the same order
	deadEnd  int             // the longest that order has been when nothing helped
	retries  int             // since then
	steps    int             // that the search may still take
}

// rehearse returns the records at open in an order in which, as far as it can
// find one, each receive follows a send of its own.
func rehearse(records []history.Record, open []int, carried []int32) []int {
	r := rehearsal{
		records: records, carried: carried, laneOf: make([]int, len(records)), place: make([]int, len(records)),
		inFlight: map[int32][]int{}, sendOf: map[int]int{}, yields: map[int]int{}, tried: map[[2]int]bool{},
	}
	byProcess := map[string]int{}
	for _, at := range open {
		lane, known := byProcess[records[at].Process]
		if !known {
			lane, byProcess[records[at].Process] = len(r.lanes), len(r.lanes)
			r.lanes = append(r.lanes, nil)
		}
		r.lanes[lane], r.laneOf[at] = append(r.lanes[lane], at), lane
	}
	r.done, r.lead, r.random = make([]int, len(r.lanes)), make([]int, len(r.lanes)), rand.New(rand.NewPCG(1, 1))
	for r.steps = spareSteps + maxStepsAnEntry*len(open); len(r.order) < len(open); r.steps -= len(r.lanes) {
		if r.steps < 0 {
			return open
		}
		heads := r.heads()
		if slices.ContainsFunc(heads, r.try) {
			continue
		}
		if !r.stopYielding(heads) && !r.rewind(heads) && !r.retry() {
			r.play(heads[0]) // its send is missing, or the log has a cycle
		}
	}
	return r.order
}

// heads returns each process's next record. The process that is furthest
// behind comes first, since they ran side by side.
func (r *rehearsal) heads() []int {
	var heads []int
	for lane, ats := range r.lanes {
		if r.done[lane] < len(ats) {
			heads = append(heads, ats[r.done[lane]])
		}
	}
	slices.SortStableFunc(heads, func(a, b int) int {
		a, b = r.laneOf[a], r.laneOf[b]
		return (r.done[a]-r.lead[a])*len(r.lanes[b]) - (r.done[b]-r.lead[b])*len(r.lanes[a])
	})
	return heads
}

func (r *rehearsal) play(at int) {
	r.order = append(r.order, at)
	r.place[at] = len(r.order)
	r.done[r.laneOf[at]]++
}

// try plays a record unless it must wait.
func (r *rehearsal) try(at int) bool {
	thing := r.carried[at]
	switch r.records[at].Kind {
	case entry.Send:
		r.inFlight[thing] = append(r.inFlight[thing], at)
	case entry.Receive:
		if rival, yields := r.yields[at]; yields && r.place[rival] == 0 {
			return false
		}
		sends := r.inFlight[thing]
		others := func(send int) bool { return r.laneOf[send] != r.laneOf[at] }
		send, found := take(&sends, others)
		if !found && len(sends) > 0 && r.exchange(&sends[len(sends)-1]) {
			send, found = take(&sends, others)
		}
		if !found {
			return false
		}
		r.inFlight[thing], r.sendOf[at] = sends, send
	default:
	}
	r.play(at)
	return true
}

// exchange gives a send, which its own process cannot receive, to a receive
// that followed it, and puts the send that this one had in its stead.
func (r *rehearsal) exchange(send *int) bool {
	own := r.laneOf[*send]
	for _, at := range r.order[max(r.place[*send], len(r.order)-maxStepsAnEntry):] {
		if r.carried[at] != r.carried[*send] || r.laneOf[at] == own {
			continue
		}
		if other, received := r.sendOf[at]; received && r.laneOf[other] != own {
			r.sendOf[at], *send = *send, other
			return true
		}
	}
	return false
}

// rewind goes back to the last receive that took what a head now waits for,
// and lets it yield to that head.
func (r *rehearsal) rewind(heads []int) bool {
	for i := len(r.order) - 1; i >= max(len(r.order)-maxRewind, 0); i-- {
		taker := r.order[i]
		r.steps--
		for _, head := range heads {
			if r.carried[head] != r.carried[taker] || r.laneOf[head] == r.laneOf[taker] || r.tried[[2]int{taker, head}] {
				continue
			}
			if _, received := r.sendOf[taker]; received {
				r.yields[taker], r.tried[[2]int{taker, head}] = head, true
				r.undo(i)
				return true
			}
		}
	}
	return false
}

// retry goes back further each time, and lets the processes run at other paces.
func (r *rehearsal) retry() bool {
	const firstRewind, maxLead = maxRewind >> maxRetries, 64
	if len(r.order) > r.deadEnd {
		r.deadEnd, r.retries = len(r.order), 0
	}
	if r.retries++; r.retries > maxRetries {
		return false
	}
	r.undo(max(len(r.order)-firstRewind<<r.retries, 0))
	clear(r.yields)
	clear(r.tried)
	for lane := range r.lead {
		r.lead[lane] = r.random.IntN(maxLead)
	}
	return true
}

// undo takes back all but the first count records.
func (r *rehearsal) undo(count int) {
	for _, at := range slices.Backward(r.order[count:]) {
		thing := r.carried[at]
		if send, received := r.sendOf[at]; received {
			r.inFlight[thing] = append(r.inFlight[thing], send)
			delete(r.sendOf, at)
		} else if i := slices.Index(r.inFlight[thing], at); i >= 0 {
			r.inFlight[thing] = slices.Delete(r.inFlight[thing], i, i+1)
		}
		r.place[at] = 0
		r.done[r.laneOf[at]]--
	}
	r.order = r.order[:count]
}

// stopYielding frees a head whose rival could not come first after all.
func (r *rehearsal) stopYielding(heads []int) bool {
	for _, head := range heads {
		if _, yields := r.yields[head]; yields {
			delete(r.yields, head)
			return true
		}
	}
	return false
}
