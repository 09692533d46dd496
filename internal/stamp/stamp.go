// Package stamp is the text form of the logical time that a message carries.
// It does no I/O, and leaves it to its caller whether to believe a stamp.
package stamp

import (
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

// Header is the name of the header that holds a stamp.
const Header = "Loggy-Stamp"

// MaxLen is the most bytes of a stamp. A longer one is refused.
const MaxLen = 128 << 10

var errMalformed = errors.New("a stamp is process:seq:lamport, such as john~2:12:17")

// Stamp names the entry that sent a message, and gives its time.
type Stamp struct {
	entry.ID
	Lamport clock.Lamport
	Vector  []entry.ID // optional
}

func (s Stamp) String() string {
	text := appendID(make([]byte, 0, 64), s.ID)
	text = strconv.AppendUint(append(text, ':'), uint64(s.Lamport), 10)
	lead := ";v="
	for _, id := range s.Vector {
		text, lead = appendID(append(text, lead...), id), ","
	}
	return string(text)
}

func appendID(text []byte, id entry.ID) []byte {
	return strconv.AppendUint(append(append(text, entry.Escape(id.Process)...), ':'), id.Seq, 10)
}

// Parse reads a stamp. What follows a ';' is optional, so a part there that is
// unknown or malformed is left out and is no error.
func Parse(text string) (Stamp, error) {
	if len(text) > MaxLen {
		return Stamp{}, errMalformed
	}
	head, optional, _ := strings.Cut(text, ";")
	id, rest, ok := cutID(strings.TrimSpace(head))
	time, timed := count(rest)
	if !ok || !timed || id.Seq == 0 {
		return Stamp{}, errMalformed
	}
	s := Stamp{ID: id, Lamport: clock.Lamport(time)}
	for part := range strings.SplitSeq(optional, ";") {
		if list, found := strings.CutPrefix(strings.TrimSpace(part), "v="); found {
			s.Vector = parseVector(list)
		}
	}
	return s, nil
}

func parseVector(list string) []entry.ID {
	var vector []entry.ID
	for component := range strings.SplitSeq(list, ",") {
		id, _, ok := cutID(component)
		if !ok || len(vector) == entry.MaxVector {
			return nil
		}
		if id.Seq > 0 {
			vector = append(vector, id)
		}
	}
	return vector
}

// cutID reads process:seq and returns what follows the next colon.
func cutID(text string) (id entry.ID, rest string, ok bool) {
	escaped, rest, _ := strings.Cut(text, ":")
	digits, rest, _ := strings.Cut(rest, ":")
	name, err := entry.Unescape(escaped)
	if err != nil || name == "" || len(name) > entry.MaxName || !utf8.ValidString(name) {
		return entry.ID{}, "", false
	}
	seq, ok := count(digits)
	return entry.ID{Process: name, Seq: seq}, rest, ok
}

func count(digits string) (uint64, bool) {
	n, err := strconv.ParseUint(digits, 10, 64)
	return n, err == nil && n <= clock.Max
}
