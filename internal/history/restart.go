package history

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/loggy/loggy/internal/entry"
)

// maxLivesTried bounds how many earlier lives of a name a stretch or a stamp is
// tried against, so that a process in a crash loop costs no quadratic time.
const maxLivesTried = 16

// life is one run of a program whose name was used again.
type life struct {
	name  string
	start int32            // its first record
	bySeq map[uint64]int32 // the first record of each entry
}

// renamer gives each life a name of its own, and points stamps at the right life.
type renamer struct {
	*History
	lives  map[string][]*life
	lifeOf map[int32]int // by record
}

// splitRestarts renames a process that starts again from 1 with other content:
// john becomes john~2.
func (h *History) splitRestarts() {
	starts := map[string]int{}
	for at := range h.records {
		if r := &h.records[at]; r.Kind.IsEntry() && r.Seq == 1 {
			starts[r.Process]++
		}
	}
	var names []string
	stretches := map[string][][]int32{}
	started := map[string]bool{}
	for at := range h.records {
		r := &h.records[at]
		if starts[r.Process] < 2 {
			continue
		}
		all, first := stretches[r.Process], r.Kind.IsEntry() && r.Seq == 1
		if all == nil {
			names = append(names, r.Process)
		}
		if all == nil || first && started[r.Process] {
			all = append(all, nil)
		}
		started[r.Process] = started[r.Process] || first
		all[len(all)-1] = append(all[len(all)-1], int32(at))
		stretches[r.Process] = all
	}
	m := renamer{h, map[string][]*life{}, map[int32]int{}}
	for _, name := range names {
		for _, stretch := range stretches[name] {
			m.assign(name, stretch)
		}
		if len(m.lives[name]) == 1 {
			delete(m.lives, name)
		}
	}
	if len(m.lives) > 0 {
		m.nameLives(names)
		m.rename()
	}
}

// assign adds a stretch to the latest life that it does not contradict, or else to a new one.
func (m *renamer) assign(name string, stretch []int32) {
	lives := m.lives[name]
	chosen := len(lives)
	for i := len(lives) - 1; i >= max(0, len(lives)-maxLivesTried) && chosen == len(lives); i-- {
		if !slices.ContainsFunc(stretch, func(at int32) bool {
			twin, found := lives[i].bySeq[m.records[at].Seq]
			return found && m.records[at].Kind.IsEntry() && !bytes.Equal(m.records[twin].Line, m.records[at].Line)
		}) {
			chosen = i
		}
	}
	if chosen == len(lives) {
		lives = append(lives, &life{name: name, start: stretch[0], bySeq: map[uint64]int32{}})
		m.lives[name] = lives
	}
	for _, at := range stretch {
		m.lifeOf[at] = chosen
		r := &m.records[at]
		if _, found := lives[chosen].bySeq[r.Seq]; !found && r.Kind.IsEntry() {
			lives[chosen].bySeq[r.Seq] = at
		}
	}
}

func (m *renamer) nameLives(names []string) {
	taken := map[string]bool{}
	for at := range m.records {
		taken[m.records[at].Process] = true
	}
	for _, name := range names {
		stem := string(bytes.ToValidUTF8([]byte(name[:min(len(name), entry.MaxName-12)]), nil))
		number := 1
		for i, l := range m.lives[name] {
			for i > 0 && taken[l.name] {
				number++
				l.name = stem + "~" + strconv.Itoa(number)
			}
			p := m.processNamed(l.name)
			m.processes[p].life, m.processes[p].reused = i, true
			if taken[l.name] = true; i > 0 {
				m.faults.add(Restart, &m.records[l.start], "%s starts again from 1 with other content; from here on it is %s", name, l.name)
			}
		}
	}
}

// rename judges every stamp by the records as they were read, and only then rewrites them.
func (m *renamer) rename() {
	type use struct {
		by string
		id entry.ID
	}
	// A process means the same entry each time that it repeats a component.
	meant := map[use]entry.ID{}
	changed := map[int]entry.Entry{}
	for at := range m.records {
		read := &m.records[at]
		e := read.Entry
		if lives := m.lives[e.Process]; lives != nil {
			e.Process = lives[m.lifeOf[int32(at)]].name
		}
		fix := func(id entry.ID) entry.ID {
			switch {
			case m.lives[id.Process] == nil:
				return id
			case id.Process == read.Process:
				return entry.ID{Process: e.Process, Seq: id.Seq}
			}
			if _, found := meant[use{e.Process, id}]; !found {
				meant[use{e.Process, id}] = entry.ID{Process: m.likeliest(int32(at), id).name, Seq: id.Seq}
			}
			return meant[use{e.Process, id}]
		}
		e.Cause = fix(e.Cause)
		e.Vector = slices.Clone(e.Vector)
		for i, id := range e.Vector {
			e.Vector[i] = fix(id)
		}
		if e.ID != read.ID || e.Cause != read.Cause || !slices.Equal(e.Vector, read.Vector) {
			changed[at] = entry.Restamp(e)
		}
	}
	for at, e := range changed {
		m.records[at].Entry = e
	}
}

// likeliest returns the life that record at most likely means by id. A stamp
// does not say, so this goes by the clocks first and by place in the log last.
func (m *renamer) likeliest(at int32, id entry.ID) *life {
	r, lives := &m.records[at], m.lives[id.Process]
	current, _ := slices.BinarySearchFunc(lives, at, func(l *life, at int32) int { return int(l.start - at) })
	current = max(current-1, 0)
	if len(m.lives[r.Process]) == len(lives) {
		current = m.lifeOf[at] // they were restarted together
	}
	best, bestScore := current, -1
	for i := max(0, current-maxLivesTried/2); i < min(len(lives), current+maxLivesTried/2); i++ {
		sent, found := lives[i].bySeq[id.Seq]
		if !found {
			continue
		}
		score := 0
		for _, sign := range [...]bool{ // the weightiest first
			couldCause(&m.records[sent], r),
			r.Wall != 0 && m.records[sent].Wall <= r.Wall && !m.overBy(lives, i, r.Wall),
			i == current,
		} {
			if score *= 2; sign {
				score++
			}
		}
		if score > bestScore {
			best, bestScore = i, score
		}
	}
	return lives[best]
}

// overBy says whether the life after lives[i] had begun at a wall time.
func (m *renamer) overBy(lives []*life, i int, wall int64) bool {
	return i+1 < len(lives) && m.records[lives[i+1].start].Wall <= wall
}

func couldCause(cause, r *Record) bool {
	if cause.Lamport > 0 && r.Lamport > 0 && cause.Lamport >= r.Lamport {
		return false
	}
	if len(r.Vector) == 0 {
		return true
	}
	known := r.Clock()
	return !slices.ContainsFunc(cause.Vector, func(id entry.ID) bool {
		return id.Seq > known[id.Process] || id.Process == r.Process && id.Seq >= r.Seq
	})
}
