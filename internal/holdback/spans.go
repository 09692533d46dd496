package holdback

import (
	"slices"
	"sort"
)

// span is the seqs From..To, both included.
type span struct{ From, To uint64 }

// spans is a set of seqs. Its spans ascend, and no two touch.
type spans []span

// reaching returns the index of the first span that ends at seq or later.
func (s spans) reaching(seq uint64) int {
	return sort.Search(len(s), func(i int) bool { return s[i].To >= seq })
}

func (s spans) has(seq uint64) bool {
	if len(s) == 0 {
		return false
	}
	i := s.reaching(seq)
	return i < len(s) && s[i].From <= seq
}

func (s *spans) add(from, to uint64) {
	first := s.reaching(from - 1)
	end := first
	for ; end < len(*s) && (*s)[end].From <= to+1; end++ {
		from, to = min(from, (*s)[end].From), max(to, (*s)[end].To)
	}
	*s = slices.Replace(*s, first, end, span{from, to})
}

// take removes seq, and says whether it was there.
func (s *spans) take(seq uint64) bool {
	if !s.has(seq) {
		return false
	}
	i := s.reaching(seq)
	rest := make([]span, 0, 2)
	if old := (*s)[i]; old.From < seq {
		rest = append(rest, span{old.From, seq - 1})
	}
	if old := (*s)[i]; seq < old.To {
		rest = append(rest, span{seq + 1, old.To})
	}
	if *s = slices.Replace(*s, i, i+1, rest...); len(*s) == 0 {
		*s = nil
	}
	return true
}

func (s *spans) dropFirst() {
	if *s = (*s)[1:]; len(*s) == 0 {
		*s = nil
	}
}

// within says whether s is well formed and lies in from..to.
func (s spans) within(from, to uint64) bool {
	for _, span := range s {
		if span.From < from || span.To < span.From || span.To > to {
			return false
		}
		from = span.To + 2
	}
	return true
}
