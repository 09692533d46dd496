// Package scenario reads an execution that someone has written down, one row
// for each process, and turns it into entries. It opens no file.
//
// A row gives a number for each event, which is 0 or the event whose message
// it receives, or says the same in words:
//
//	P1: 0 0 0 0 23
//	P2: local, receive 1.3, send
package scenario

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// MaxEvents bounds a scenario.
const MaxEvents = 1_000_000

// Scenario is an execution that could happen.
type Scenario struct {
	Records []history.Record // row by row, with kinds and causes and no times
	Skipped []int            // the numbers of the lines that are no rows, such as a title
}

// event is one step of a row.
type event struct {
	kind  entry.Kind
	label string // the message, or for a receive maybe its send; of a local event, what it does
	text  string // as it was written
	line  int
}

type row struct {
	name   string
	events []event
}

type position struct{ row, event int }

// resolver finds the send of each receive.
type resolver struct {
	file   string
	rows   []row
	byName map[string]int
	sends  map[string]position
}

// Parse reads a scenario. An error names file and the line, and explains what is impossible.
func Parse(file, text string) (Scenario, error) {
	r := newResolver(file)
	skipped, err := r.readRows(text)
	if err != nil {
		return Scenario{}, err
	}
	if err := r.indexSends(); err != nil {
		return Scenario{}, err
	}
	records, err := r.records()
	if err != nil {
		return Scenario{}, err
	}
	for _, finding := range history.New(records).Flaws().Findings {
		if finding.Fault == history.Cycle {
			return Scenario{}, r.fail(finding.Place.Line, "this cannot happen, since it has a cycle: %s", explain(finding.Loop))
		}
	}
	return Scenario{records, skipped}, nil
}

// explain follows a cycle of receives and their sends.
func explain(loop [][2]entry.ID) string {
	var steps []string
	for i, message := range loop {
		step := fmt.Sprintf("%v receives from %v", message[0], message[1])
		if next := loop[(i+1)%len(loop)][0]; next != message[1] {
			step += fmt.Sprintf(", which comes after %v", next)
		}
		steps = append(steps, step)
	}
	return strings.Join(steps, "; ")
}

func newResolver(file string) *resolver {
	return &resolver{file: file, byName: map[string]int{}, sends: map[string]position{}}
}

// rowError is a fault in one line.
type rowError struct {
	place history.Place
	text  string
}

func (e *rowError) Error() string { return e.place.String() + ": " + e.text }

func (r *resolver) fail(line int, format string, args ...any) error {
	return &rowError{history.Place{File: r.file, Line: line}, fmt.Sprintf(format, args...)}
}

func (r *resolver) id(p position) entry.ID {
	return entry.ID{Process: r.rows[p.row].name, Seq: uint64(p.event + 1)}
}

func (r *resolver) indexSends() error {
	for i, row := range r.rows {
		for j, e := range row.events {
			if e.kind != entry.Send || e.label == "" {
				continue
			}
			if first, twice := r.sends[e.label]; twice {
				return r.fail(e.line, "%v and %v both send %q; give each message a name of its own", r.id(first), r.id(position{i, j}), e.label)
			}
			r.sends[e.label] = position{i, j}
		}
	}
	return nil
}

func (r *resolver) records() ([]history.Record, error) {
	var records []history.Record
	sent := map[entry.ID]bool{}
	for i, row := range r.rows {
		for j, e := range row.events {
			record := history.Record{Entry: entry.Entry{ID: r.id(position{i, j}), Kind: e.kind}, Place: history.Place{File: r.file, Line: e.line}, Foreign: true}
			if e.kind == entry.Receive {
				send, err := r.sendOf(position{i, j})
				if err != nil {
					return nil, r.fail(e.line, "%v (%s) %v", record.ID, e.text, err)
				}
				record.Cause, sent[r.id(send)] = r.id(send), true
			}
			records = append(records, record)
		}
	}
	at := 0
	for i, row := range r.rows {
		for _, e := range row.events {
			record := &records[at]
			if at++; record.Kind == entry.Local && sent[record.ID] {
				record.Kind = entry.Send
			}
			msg := strings.TrimSpace(record.Kind.String() + " " + e.label)
			if _, named := r.sendNamed(e.label, i); !named && record.Kind == entry.Receive {
				msg = "receive"
			}
			record.Entry = entry.Compose(record.Entry, entry.Body{Msg: msg})
		}
	}
	return records, nil
}

// sendOf returns the event whose message the receive at p gets. Its error completes a sentence about p.
func (r *resolver) sendOf(p position) (position, error) {
	label := r.rows[p.row].events[p.event].label
	send, found := r.sendNamed(label, p.row)
	if !found {
		var err error
		if send, err = r.eventNamed(label); err != nil {
			return send, err
		}
	}
	if send.row == p.row && send.event >= p.event {
		return send, fmt.Errorf("receives from %v, which does not come before it in its own process", r.id(send))
	}
	return send, nil
}

// sendNamed finds the send of the message that a row receives. Either end may
// name the other, as in "send a to bob" and "receive a from ann".
func (r *resolver) sendNamed(label string, receiver int) (position, bool) {
	if send, found := r.sends[label]; found {
		return send, true
	}
	message, sender := label, ""
	if at := strings.LastIndex(" "+label, " from "); at >= 0 {
		message, sender = strings.TrimSpace(label[:at]), label[at+len("from "):]
	}
	for _, name := range [...]string{strings.TrimSpace(message + " to " + r.rows[receiver].name), message} {
		if send, found := r.sends[name]; found && (sender == "" || sender == r.rows[send.row].name) {
			return send, true
		}
	}
	return position{}, false
}

// unsent explains a message that nobody sends, by those that are sent.
func (r *resolver) unsent(label string) error {
	const most = 5
	if len(r.sends) == 0 {
		return fmt.Errorf("receives %q, which nobody sends; add \"send %s\" to a row", label, label)
	}
	var sent []string
	for _, name := range slices.Sorted(maps.Keys(r.sends)) {
		if len(sent) == most {
			sent = append(sent, "and more")
			break
		}
		sent = append(sent, fmt.Sprintf("%q by %s", name, r.rows[r.sends[name].row].name))
	}
	return fmt.Errorf("receives %q, which nobody sends; a send and its receive name the same message, and what is sent is %s", label, strings.Join(sent, ", "))
}

// eventNamed reads 13, 1.3 or P1:3.
func (r *resolver) eventNamed(label string) (position, error) {
	var process, number string
	switch cut := strings.LastIndexAny(label, ".:"); {
	case cut > 0 && isNumber(label[cut+1:]):
		process, number = label[:cut], label[cut+1:]
	case isNumber(label) && len(label) == 2:
		process, number = label[:1], label[1:]
	case isNumber(label):
		return position{}, errors.New("names no event: write the process and then the event, as 13 for process 1's third, or with a dot past nine, as 2.13")
	default:
		return position{}, r.unsent(label)
	}
	row, found := r.rowNamed(process)
	if !found {
		return position{}, fmt.Errorf("names process %s, which is not among the %d", process, len(r.rows))
	}
	event, err := strconv.Atoi(number)
	if count := len(r.rows[row].events); err != nil || event < 1 || event > count {
		return position{}, fmt.Errorf("names event %s of %s, whose events are 1 to %d", number, r.rows[row].name, count)
	}
	return position{row, event - 1}, nil
}

// rowNamed takes a number for the row that is named after it, as P2 is, and only otherwise for a place.
func (r *resolver) rowNamed(process string) (int, bool) {
	if row, found := r.byName[process]; found {
		return row, true
	}
	for _, stem := range [...]string{"P", "p", "Process ", "process "} {
		if row, found := r.byName[stem+process]; found {
			return row, true
		}
	}
	number, err := strconv.Atoi(process)
	if err != nil || number < 1 || number > len(r.rows) {
		return 0, false
	}
	return number - 1, !isNumbered(r.rows[number-1].name)
}

func isNumber(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }
