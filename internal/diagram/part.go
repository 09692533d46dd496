// Package diagram draws a finished log as a space-time diagram in SVG: a line
// for each process, a dot for each entry and an arrow for each message. It
// reads no file and knows no broker.
package diagram

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// Part narrows a log. The zero value is all of it.
type Part struct {
	Range Range
	Past  string // keep only this entry and its causes
	Last  int    // of what is left, keep only so many records
}

// Range is a stretch of the ordered log by n, both ends included. An end that
// is 0 is open. It is a pflag.Value.
type Range struct{ First, Last uint64 }

// Set reads FIRST-LAST, FIRST- or -LAST.
func (r *Range) Set(text string) error {
	first, last, ok := strings.Cut(strings.Replace(text, "..", "-", 1), "-")
	end := func(digits string) uint64 {
		n, err := strconv.ParseUint(digits, 10, 64)
		ok = ok && (digits == "" || err == nil && n > 0)
		return n
	}
	read := Range{end(first), end(last)}
	if !ok || read == (Range{}) || read.Last != 0 && read.Last < read.First {
		return errors.New("must be FIRST-LAST, such as 100-150, counting from 1; either end may be left out")
	}
	*r = read
	return nil
}

func (r Range) String() string {
	end := func(n uint64) string { return strings.TrimLeft(strconv.FormatUint(n, 10), "0") }
	if r == (Range{}) {
		return ""
	}
	return end(r.First) + "-" + end(r.Last)
}

// Type names the value in a command's help.
func (Range) Type() string { return "FIRST-LAST" }

func (r Range) holds(n uint64) bool { return r.First <= n && (r.Last == 0 || n <= r.Last) }

// Of returns the part's records, in the order of h.Ordered and with its N.
func (p Part) Of(h *history.History) ([]entry.Entry, error) {
	inPast := func(entry.Entry) bool { return true }
	if p.Past != "" {
		origin, err := h.Find(p.Past)
		if err != nil {
			return nil, err
		}
		reached := h.Vector(origin)
		for _, i := range h.Past(origin) {
			id := h.Record(i).ID
			reached[id.Process] = max(reached[id.Process], id.Seq)
		}
		inPast = func(e entry.Entry) bool { return max(e.Seq, e.From) <= reached[e.Process] }
	}
	var records []entry.Entry
	var all uint64
	for e := range h.Ordered() {
		if all = e.N; p.Range.holds(e.N) && inPast(e) {
			records = append(records, e)
		}
	}
	if len(records) == 0 && all > 0 {
		return nil, fmt.Errorf("nothing is left in the range %v; the whole log runs from 1 to %d", p.Range, all)
	}
	if p.Last > 0 && len(records) > p.Last {
		records = records[len(records)-p.Last:]
	}
	return records, nil
}
