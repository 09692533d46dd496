package logfile

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// complete gives a seq to the entries whose format has none, and a cause to
// the receives among them.
func complete(records []history.Record) {
	var open []int
	for at := range records {
		if r := &records[at]; r.Seq == 0 && r.Kind.IsEntry() {
			open = append(open, at)
		}
	}
	if len(open) == 0 {
		return
	}
	repeats := count(records, open)
	pair(records, slices.DeleteFunc(slices.Clone(open), func(at int) bool { _, repeat := repeats[at]; return repeat }))
	for _, at := range open {
		r := &records[at]
		if first, repeat := repeats[at]; repeat {
			r.Entry = records[first].Entry
		} else {
			r.Entry = entry.Compose(r.Entry, r.Body())
		}
	}
}

// count numbers each process's entries by Lamport time, or else as they stand.
// It returns the records that repeat another, with that other.
func count(records []history.Record, open []int) map[int]int {
	gaps := map[entry.ID]uint64{}
	for at := range records {
		if r := &records[at]; r.Kind == entry.Gap {
			gaps[entry.ID{Process: r.Process, Seq: r.From}] = r.To
		}
	}
	sorted := slices.Clone(open)
	slices.SortStableFunc(sorted, func(a, b int) int { return cmp.Compare(records[a].Lamport, records[b].Lamport) })
	last, repeats := map[string]int{}, map[int]int{}
	for _, at := range sorted {
		r := &records[at]
		r.Seq = 1
		if before, found := last[r.Process]; found {
			if r.Lamport > 0 && bytes.Equal(r.Line, records[before].Line) {
				repeats[at] = before
				continue
			}
			r.Seq = records[before].Seq + 1
		}
		for gaps[r.ID] > 0 && gaps[r.ID] < clock.Max/2 {
			r.Seq = gaps[r.ID] + 1
		}
		last[r.Process] = at
	}
	return repeats
}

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
func pair(records []history.Record, open []int) {
	byCarried := map[string]*matcher{}
	last := map[string]int{}
	for _, at := range open {
		r := &records[at]
		before := last[r.Process]
		if last[r.Process] = at; r.Kind == entry.Local {
			continue
		}
		carried := r.Body().Attrs[0]
		key := carried.Key + "," + carried.Text()
		if byCarried[key] == nil {
			byCarried[key] = &matcher{records: records}
		}
		if r.Kind == entry.Receive {
			byCarried[key].receive(at)
		} else {
			byCarried[key].send(at, before)
		}
	}
	for _, m := range byCarried {
		m.finish()
	}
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
	} else if !m.swap(at, false) {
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
// unmatched send instead. Unless anyhow is set, that must not make it early.
func (m *matcher) swap(receive int, anyhow bool) bool {
	for i := len(m.messages) - 1; i >= max(len(m.messages)-maxChoices, 0) && len(m.sends) > 0; i-- {
		other := m.messages[i]
		if !m.fits(other.send, receive) {
			continue
		}
		if send, found := take(&m.sends, func(send int) bool {
			return m.fits(send, other.receive) && (anyhow || send < other.receive || m.isNext(send, other.receive))
		}); found {
			m.messages[i].send = send
			m.messages = append(m.messages, message{other.send, receive})
			return true
		}
	}
	return false
}

// isNext says whether send is the first entry of its process after receive.
func (m *matcher) isNext(send, receive int) bool {
	return send-receive < maxChoices*maxChoices &&
		!slices.ContainsFunc(m.records[receive:send], func(r history.Record) bool { return r.Process == m.records[send].Process })
}

// finish pairs what is left in any way that it can, and writes the causes. A
// pair whose times break the rules is a finding, not a missing send.
func (m *matcher) finish() {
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
		m.records[at].Unpaired = !nearest(m.fits) && !m.swap(at, true) && !nearest(m.apart)
	}
	for _, message := range m.messages {
		m.records[message.receive].Cause = m.records[message.send].ID
	}
}
