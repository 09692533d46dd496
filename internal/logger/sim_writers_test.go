package logger

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/loggy/loggy/internal/naive"
)

// simProcess is a service that logs. It writes its JSON by hand, so that it
// shares no code with the logger.
type simProcess struct {
	name         string
	seq, lamport uint64
}

// simLine is a line on its way to the broker.
type simLine struct {
	service, text string
	id            naive.ID // zero unless it is a valid entry
	due           time.Duration
}

type simStamp struct {
	id      naive.ID
	lamport uint64
}

func (s *sim) newProcess() *simProcess {
	s.born++
	return &simProcess{name: fmt.Sprintf("s%d~%d", s.IntN(2), s.born)}
}

// act has one process log, send a heartbeat, leave or crash.
func (s *sim) act() {
	i := s.IntN(len(s.processes))
	p := s.processes[i]
	mark := func(kind string) {
		s.post(p, naive.ID{}, fmt.Sprintf(`{"process":%q,"seq":%d,"lamport":%d,"kind":%q}`, p.name, p.seq, p.lamport, kind))
	}
	switch roll := s.IntN(100); {
	case roll < 10:
		mark("heartbeat")
	case roll < 12:
		mark("leave")
		s.processes[i] = s.newProcess()
	case roll < 14:
		s.processes[i] = s.newProcess()
	case roll < 17 && s.lossy:
		s.post(p, naive.ID{}, fmt.Sprintf(`{"kind":"gap","process":%q,"from":%d,"to":%d}`, p.name, p.seq+1, p.seq+2))
		p.seq += 2
	case roll < 20:
		s.post(p, naive.ID{}, []string{"panic!", `{"process":"other","seq":1}`, `{"seq":1}`}[s.IntN(3)])
	default:
		s.log(p)
	}
}

func (s *sim) log(p *simProcess) {
	cause := ""
	if len(s.stamps) > 0 && s.IntN(2) == 0 {
		stamp := s.stamps[len(s.stamps)-1-s.IntN(min(len(s.stamps), 8))]
		if s.lossy && s.IntN(20) == 0 { // forged: it may never exist, or close a cycle
			stamp.id.Seq += uint64(1 + s.IntN(6))
		}
		p.lamport = max(p.lamport, stamp.lamport)
		cause = fmt.Sprintf(`,"kind":"receive","cause":{"process":%q,"seq":%d}`, stamp.id.Process, stamp.id.Seq)
		if s.IntN(3) == 0 {
			cause = fmt.Sprintf(`,"vector":{%q:%d}`, stamp.id.Process, stamp.id.Seq)
		}
	}
	p.seq++
	p.lamport++
	id := naive.ID{Process: p.name, Seq: p.seq}
	s.stamps = append(s.stamps, simStamp{id, p.lamport})
	s.post(p, id, fmt.Sprintf(`{"process":%q,"seq":%d,"lamport":%d%s}`, p.name, p.seq, p.lamport, cause))
}

// post sends a line, with delay, repeats and loss.
func (s *sim) post(p *simProcess, id naive.ID, text string) {
	if s.lossy && s.IntN(20) == 0 {
		return
	}
	service, _, _ := strings.Cut(p.name, "~")
	for again := true; again; again = s.IntN(8) == 0 {
		delay := s.upTo(500 * time.Millisecond)
		if s.lossy && s.IntN(12) == 0 {
			delay = s.upTo(2 * simLongestWait)
		}
		s.network = append(s.network, simLine{service, text, id, s.now + delay})
	}
}

// deliver stores the lines that are due, a message for each service.
func (s *sim) deliver() {
	for _, service := range []string{"s0", "s1"} {
		var lines []string
		s.network = slices.DeleteFunc(s.network, func(l simLine) bool {
			if l.due > s.now || l.service != service {
				return false
			}
			lines = append(lines, l.text)
			if _, again := s.acknowledged[l.id]; l.id.Seq > 0 && !again {
				s.acknowledged[l.id] = s.entries.last + 1
			} else if !strings.Contains(l.text, "~") {
				s.badLines++
			}
			return true
		})
		if len(lines) > 0 {
			s.entries.put("loggy.entries."+service, nil, []byte(strings.Join(lines, "\n")))
		}
	}
}
