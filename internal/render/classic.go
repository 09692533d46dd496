package render

import (
	"fmt"
	"strconv"

	"github.com/loggy/loggy/internal/entry"
)

// appendClassic writes a line as the classic exercise's solutions do:
//
//	log: [{ringo,5},{john,10}] john {sending,{hello,82}}
//
// The tuple after the message is the entry's first attribute.
func appendClassic(dst []byte, e entry.Entry, body entry.Body, clock string) []byte {
	dst = appendClassicTime(append(dst, "log: "...), e, clock)
	dst = append(appendSafe(append(dst, ' '), e.Process), " {"...)
	if e.Kind == entry.Gap {
		return fmt.Appendf(dst, "gap,{%d,%d}}", e.From, e.To)
	}
	dst = appendSafe(dst, body.Msg)
	if len(body.Attrs) > 0 {
		dst = appendTuple(append(dst, ','), body.Attrs[0].Key, body.Attrs[0].Text())
	}
	return append(dst, '}')
}

func appendClassicTime(dst []byte, e entry.Entry, clock string) []byte {
	switch {
	case clock == "none", e.Lamport == 0 && len(e.Vector) == 0:
		return append(dst, "na"...)
	case clock == "lamport" && e.Lamport > 0, len(e.Vector) == 0:
		return strconv.AppendUint(dst, uint64(e.Lamport), 10)
	}
	dst = append(dst, '[')
	for _, id := range e.Vector {
		dst = append(appendTuple(dst, id.Process, strconv.FormatUint(id.Seq, 10)), ',')
	}
	dst[len(dst)-1] = ']'
	return dst
}

func appendTuple(dst []byte, first, second string) []byte {
	dst = append(appendSafe(append(dst, '{'), first), ',')
	return append(appendSafe(dst, second), '}')
}
