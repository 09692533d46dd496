package logfile

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/loggy/loggy/internal/entry"
)

// numbering names the places of a vector that is written as an array. The zero
// value names them 0, 1, 2 and so on.
type numbering struct {
	stem  string // such as P
	first int
}

func (n numbering) name(place int) string { return n.stem + strconv.Itoa(n.first+place) }

// asArray rewrites (1,0), <1,0> and [1 0] as JSON's array. Other clocks stay as they are.
func asArray(clock []byte) []byte {
	text := bytes.TrimSpace(clock)
	if len(text) < 2 || !strings.Contains("[] () <>", string([]byte{text[0], text[len(text)-1]})) {
		return clock
	}
	counts := bytes.FieldsFunc(text[1:len(text)-1], func(r rune) bool { return r == ',' || r == ' ' })
	return append(append([]byte{'['}, bytes.Join(counts, []byte(","))...), ']')
}

// numbering finds out whether hosts such as P1 count from 0 or from 1. The
// right way names the most different entries, since each raises its host's count.
func (x *expression) numbering(text []byte, matches [][]int) numbering {
	if len(matches) == 0 || !bytes.HasPrefix(asArray(x.group(text, matches[0], "clock")), []byte("[")) {
		return numbering{}
	}
	stem := string(bytes.TrimRight(bytes.TrimSpace(x.group(text, matches[0], "host")), "0123456789"))
	best, most := numbering{}, 0
	for first := range 2 {
		clocks, named := clockParser{places: numbering{stem, first}}, map[entry.ID]bool{}
		for _, match := range matches[:min(len(matches), sampleSize)] {
			if e, err := clocks.stamp(x.group(text, match, "host"), asArray(x.group(text, match, "clock"))); err == nil {
				named[e.ID] = true
			}
		}
		if len(named) > most {
			best, most = clocks.places, len(named)
		}
	}
	return best
}
