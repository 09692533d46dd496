package logfile

import (
	"cmp"
	"slices"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// maxChoices bounds the others that one send or receive is tried against.
const maxChoices = 64

// message is a send and a receive, by their places in the records.
type message struct{ send, receive int }

// matcher pairs the sends and receives that carry the same thing.
type matcher struct {
	records         []history.Record
	sends, receives []int // unmatched
	messages        []message
}

// pair matches sends and receives by what they carry, which need not be unique.
// It goes by their places. Where those mislead, as with a file for each
// process, it goes by an order in which they could have happened.
func pair(records []history.Record, open []int) {
	carried := carriedBy(records, open)
	faults := pairInPlace(records, open, carried)
	var order []int
	switch {
	case slices.ContainsFunc(open, func(at int) bool { return records[at].Lamport == 0 }):
		if !cyclic(records, open) {
			return
		}
		faults, order = len(open), rehearse(records, open, carried)
	case faults == 0:
		return
	default:
		order = slices.Clone(open)
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(records[a].Lamport, records[b].Lamport) })
	}
	moved, places, movedCarried := make([]history.Record, len(order)), make([]int, len(order)), make([]int32, len(order))
	for i, at := range order {
		moved[i], places[i], movedCarried[i] = records[at], i, carried[at]
		moved[i].Cause, moved[i].Unpaired = entry.ID{}, false
	}
	if pairInPlace(moved, places, movedCarried) < faults && !cyclic(moved, places) {
		for i, at := range order {
			records[at] = moved[i]
		}
	}
}

// carriedBy numbers from 1 the things that sends and receives carry, and returns them by record.
func carriedBy(records []history.Record, open []int) []int32 {
	carried, numbers := make([]int32, len(records)), map[[2]string]int32{}
	for _, at := range open {
		if r := &records[at]; r.Kind != entry.Local {
			attribute := r.Body().Attrs[0]
			thing := [2]string{attribute.Key, attribute.Text()}
			if numbers[thing] == 0 {
				numbers[thing] = int32(len(numbers) + 1)
			}
			carried[at] = numbers[thing]
		}
	}
	return carried
}

// cyclic says whether the records at open are each other's causes.
func cyclic(records []history.Record, open []int) bool {
	bare := make([]history.Record, len(open))
	for i, at := range open {
		bare[i].Entry = records[at].Entry
	}
	return history.New(bare).Cyclic()
}

// pairInPlace counts the receives for which it finds no send that fits.
func pairInPlace(records []history.Record, open []int, carried []int32) (faults int) {
	matchers := map[int32]*matcher{}
	last := map[string]int{}
	for _, at := range open {
		r := &records[at]
		before := last[r.Process]
		if last[r.Process] = at; r.Kind == entry.Local {
			continue
		}
		if matchers[carried[at]] == nil {
			matchers[carried[at]] = &matcher{records: records}
		}
		if r.Kind == entry.Receive {
			matchers[carried[at]].receive(at)
		} else {
			matchers[carried[at]].send(at, before)
		}
	}
	for _, m := range matchers {
		faults += m.finish()
	}
	return faults
}

func (m *matcher) apart(send, receive int) bool {
	return m.records[send].Process != m.records[receive].Process
}

func (m *matcher) fits(send, receive int) bool {
	s, r := &m.records[send], &m.records[receive]
	return m.apart(send, receive) && (s.Lamport == 0 || r.Lamport == 0 || s.Lamport < r.Lamport)
}

// take removes from the newest of queue the first that wanted accepts.
func take(queue *[]int, wanted func(at int) bool) (int, bool) {
	start := max(len(*queue)-maxChoices, 0)
	i := slices.IndexFunc((*queue)[start:], wanted)
	if i < 0 {
		return 0, false
	}
	at := (*queue)[start+i]
	*queue = slices.Delete(*queue, start+i, start+i+1)
	return at, true
}

// receive takes an unmatched send that stands before it. If there is only its
// own process's, an earlier receive may have taken the wrong one.
func (m *matcher) receive(at int) {
	if send, found := take(&m.sends, func(send int) bool { return m.fits(send, at) }); found {
		m.messages = append(m.messages, message{send, at})
	} else if !m.swap(at, standsBefore) && !m.swap(at, m.isNext) {
		m.receives = append(m.receives, at)
	}
}

// send goes to a waiting receive if its process has logged nothing since
// before that receive: a sender logs its send before it does anything else.
func (m *matcher) send(at, before int) {
	if receive, found := take(&m.receives, func(receive int) bool { return m.fits(at, receive) && before <= receive }); found {
		m.messages = append(m.messages, message{at, receive})
	} else {
		m.sends = append(m.sends, at)
	}
}

// swap gives receive the send of a recent message, whose own receive gets an
// unmatched send instead, or swaps in turn. placed says where such a send may stand.
func (m *matcher) swap(receive int, placed func(send, receive int) bool) bool {
	if len(m.sends) == 0 {
		return false
	}
	recent := m.messages[max(len(m.messages)-maxChoices, 0):]
	var tried [maxChoices]bool
	var free func(wanted func(send int) bool) (int, bool)
	free = func(wanted func(send int) bool) (int, bool) {
		for i, other := range slices.Backward(recent) {
			if tried[i] || !wanted(other.send) {
				continue
			}
			tried[i] = true
			serves := func(send int) bool { return m.fits(send, other.receive) && placed(send, other.receive) }
			send, found := take(&m.sends, serves)
			if !found {
				send, found = free(serves)
			}
			if found {
				recent[i].send = send
				return other.send, true
			}
		}
		return 0, false
	}
	send, found := free(func(send int) bool { return m.fits(send, receive) })
	if found {
		m.messages = append(m.messages, message{send, receive})
	}
	return found
}

func standsBefore(send, receive int) bool { return send < receive }

func anywhere(_, _ int) bool { return true }

// isNext says whether send's process has no entry from receive up to it.
func (m *matcher) isNext(send, receive int) bool {
	return send < receive || send-receive < maxChoices*maxChoices &&
		!slices.ContainsFunc(m.records[receive:send], func(r history.Record) bool { return r.Process == m.records[send].Process })
}

// finish pairs what is left in any way that it can, and writes the causes. A
// pair whose times break the rules is a finding, not a missing send.
func (m *matcher) finish() (faults int) {
	slices.Reverse(m.sends) // the oldest is tried first, and is cheap to remove
	for _, at := range m.receives {
		nearest := func(wanted func(send, receive int) bool) bool {
			for i := len(m.sends) - 1; i >= max(len(m.sends)-maxChoices, 0); i-- {
				if send := m.sends[i]; wanted(send, at) {
					m.sends, m.messages = slices.Delete(m.sends, i, i+1), append(m.messages, message{send, at})
					return true
				}
			}
			return false
		}
		if !nearest(m.fits) && !m.swap(at, anywhere) {
			faults++
			m.records[at].Unpaired = !nearest(m.apart)
		}
	}
	for _, message := range m.messages {
		m.records[message.receive].Cause = m.records[message.send].ID
	}
	return faults
}
