// Package entry is the entry and its JSON form. It decodes only the fields
// that order an entry and keeps the rest of the line as bytes. It does no I/O.
package entry

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/loggy/loggy/internal/clock"
)

// Limits on one line. A line past any of them is refused.
const (
	MaxLine   = 256 << 10 // bytes, not counting n and late
	MaxDepth  = 64        // objects and arrays inside each other, the line's own included
	MaxVector = 4096      // components of a vector
	MaxName   = 256       // bytes of a process's name
)

// ID names an entry: the Seq-th of Process. The zero ID names none.
type ID struct {
	Process string `json:"process"`
	Seq     uint64 `json:"seq"`
}

func (id ID) String() string { return id.Process + ":" + strconv.FormatUint(id.Seq, 10) }

// ParseID reads process:seq. The process's name may hold colons.
func ParseID(s string) (ID, error) {
	if i := strings.LastIndexByte(s, ':'); i > 0 {
		if seq, err := strconv.ParseUint(s[i+1:], 10, 64); err == nil && seq >= 1 && seq <= clock.Max {
			return ID{s[:i], seq}, nil
		}
	}
	return ID{}, fmt.Errorf("%q does not name an entry: write process:seq, such as john:12", s)
}

// Kind is what a record stands for.
type Kind uint8

// Local, Send and Receive are entries. Heartbeat and Leave go into a logger
// and never come out. Gap stands for entries that were given up on.
const (
	Local Kind = iota
	Send
	Receive
	Heartbeat
	Leave
	Gap
)

var kindNames = [...]string{"local", "send", "receive", "heartbeat", "leave", "gap"}

func (k Kind) String() string { return kindNames[k] }

// IsEntry tells a logged event from a heartbeat, leave or gap.
func (k Kind) IsEntry() bool { return k <= Receive }

// Entry is one record: the fields that order it, and its line.
type Entry struct {
	ID       // a gap has no Seq
	Kind     Kind
	Late     bool
	Lamport  clock.Lamport // 0 if the record has none
	Cause    ID
	Vector   []ID   // in the line's order, without zero components
	From, To uint64 // of a gap, both included
	N        uint64 // place in the ordered log, or 0
	Line     []byte // one JSON object, with neither n, late nor a newline
}

// NewGap returns the record for the entries from..to of process.
func NewGap(process string, from, to uint64) Entry {
	return Compose(Entry{ID: ID{Process: process}, Kind: Gap, From: from, To: to}, Body{})
}

// Clock returns the entry's vector as a clock, or nil if it has none.
func (e Entry) Clock() clock.Vector {
	if len(e.Vector) == 0 {
		return nil
	}
	v := make(clock.Vector, len(e.Vector))
	for _, id := range e.Vector {
		v[id.Process] = max(v[id.Process], id.Seq)
	}
	return v
}
