// Package naive judges the order of a log, for tests. It is slow and plain on
// purpose, and imports nothing of the project, so that it shares no fault with
// the engine.
package naive

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
)

// ID names an entry.
type ID struct {
	Process string `json:"process"`
	Seq     uint64 `json:"seq"`
}

// Record is one line of a log.
type Record struct {
	ID
	N       uint64            `json:"n"`
	Kind    string            `json:"kind"`
	Late    bool              `json:"late"`
	Lamport uint64            `json:"lamport"`
	Cause   ID                `json:"cause"`
	Vector  map[string]uint64 `json:"vector"`
	From    uint64            `json:"from"`
	To      uint64            `json:"to"`
	Msg     json.RawMessage   `json:"msg"`
}

// Report is what Check found.
type Report struct {
	Records   []Record
	Seen      map[ID]int // how often each entry stands in the log
	Entries   int        // distinct entries
	Processes int
	Gaps      int // gap records
	Late      int // entries marked late

	Early     int // entries that stand before a cause, with no gap to excuse it
	Repeats   int // entries that stand again
	Misplaced int // records whose n does not follow the one before
	Mismarked int // entries that are late and not marked, or marked and not late

	faults []error
}

// Err describes the first few broken promises, or is nil.
func (r Report) Err() error { return errors.Join(r.faults...) }

func (r *Report) fault(count *int, format string, args ...any) {
	*count++
	if len(r.faults) < 5 {
		r.faults = append(r.faults, fmt.Errorf(format, args...))
	}
}

// Check reads a whole log of JSON Lines. Its error is for lines it cannot
// read; Report.Err is for the order.
func Check(log []byte) (Report, error) {
	c := checker{
		Report: Report{Seen: map[ID]int{}},
		byID:   map[ID]Record{}, gaps: map[string][]Record{}, whole: map[ID]bool{},
	}
	number := 0
	for line := range bytes.Lines(log) {
		if number++; len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		var r Record
		if err := json.Unmarshal(line, &r); err != nil {
			return Report{}, fmt.Errorf("line %d: %w: %.200q", number, err, line)
		}
		c.Records = append(c.Records, r)
	}
	processes := map[string]bool{}
	for i, r := range c.Records {
		if i > 0 && r.N != 0 && r.N != c.Records[i-1].N+1 {
			c.fault(&c.Misplaced, "n %d follows %d", r.N, c.Records[i-1].N)
		}
		switch r.Kind {
		case "heartbeat", "leave":
		case "gap":
			c.Gaps++
			c.gaps[r.Process] = append(c.gaps[r.Process], r)
		default:
			processes[r.Process] = true
			c.entry(r)
		}
	}
	c.Entries, c.Processes = len(c.Seen), len(processes)
	return c.Report, nil
}

type checker struct {
	Report
	byID  map[ID]Record       // the entries so far
	gaps  map[string][]Record // the gaps so far
	whole map[ID]bool         // entries whose past is all out, or excused
}

func (c *checker) entry(r Record) {
	if c.Seen[r.ID]++; c.Seen[r.ID] > 1 {
		c.fault(&c.Repeats, "%v stands twice", r.ID)
		return
	}
	if r.Late {
		c.Late++
	}
	if r.Late != c.inGap(r.ID) {
		c.fault(&c.Mismarked, "%v has late=%v, which the gaps before it contradict", r.ID, r.Late)
	}
	if cause, found := c.absentCause(r); found {
		c.fault(&c.Early, "%v stands before its cause %v", r.ID, cause)
	}
	c.byID[r.ID] = r
}

// absentCause walks back through the past of r, as far as gaps, for an entry
// that is not out yet.
func (c *checker) absentCause(r Record) (ID, bool) {
	visited := map[ID]bool{}
	for todo := r.causes(); len(todo) > 0; todo = todo[1:] {
		id := todo[0]
		if visited[id] || c.whole[id] || c.inGap(id) {
			continue
		}
		visited[id] = true
		cause, out := c.byID[id]
		if !out {
			return id, true
		}
		todo = append(todo, cause.causes()...)
	}
	c.whole[r.ID] = true
	return ID{}, false
}

func (c *checker) inGap(id ID) bool {
	for _, gap := range c.gaps[id.Process] {
		if gap.From <= id.Seq && id.Seq <= gap.To {
			return true
		}
	}
	return false
}

func (r Record) causes() []ID {
	var ids []ID
	if r.Seq > 1 {
		ids = append(ids, ID{r.Process, r.Seq - 1})
	}
	if r.Cause.Seq > 0 {
		ids = append(ids, r.Cause)
	}
	for process, seq := range r.Vector {
		if process != r.Process && seq > 0 {
			ids = append(ids, ID{process, seq})
		}
	}
	return ids
}
