package viewer

import (
	"slices"

	"github.com/loggy/loggy/internal/entry"
)

// stretch is records whose n follow each other without a hole.
type stretch struct {
	records []entry.Entry
	bytes   int // of their lines
}

// last is the n of the newest record, or 0.
func (s *stretch) last() uint64 {
	if len(s.records) == 0 {
		return 0
	}
	return s.records[len(s.records)-1].N
}

// add appends records. One that does not follow the last starts the stretch anew.
func (s *stretch) add(records []entry.Entry) {
	for _, e := range records {
		if e.N != s.last()+1 {
			*s = stretch{}
		}
		s.records = append(s.records, e)
		s.bytes += len(e.Line)
	}
}

func (s *stretch) keepNewest(records, bytes int) {
	for len(s.records) > records || s.bytes > bytes {
		s.bytes -= len(s.records[0].Line)
		s.records[0] = entry.Entry{}
		s.records = s.records[1:]
	}
}

func (s *stretch) keepOldest(bytes int) {
	for s.bytes > bytes {
		s.bytes -= len(s.records[len(s.records)-1].Line)
		s.records = s.records[:len(s.records)-1]
	}
}

// between returns a copy of the records from..to, if the stretch has them all.
func (s *stretch) between(from, to uint64) ([]entry.Entry, bool) {
	if len(s.records) == 0 || from < s.records[0].N || to > s.last() {
		return nil, false
	}
	first := s.records[0].N
	return slices.Clone(s.records[from-first : to-first+1]), true
}
