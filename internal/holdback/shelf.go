package holdback

import "github.com/tidwall/btree"

const pageSize = 16

// page has the held entries whose seqs share a quotient by pageSize.
type page struct {
	number uint64
	size   int
	slots  [pageSize]*held

	// solid starts on this page and has no hole. It only spares process.hole a
	// walk that it has made before.
	solid span
}

// shelf has one process's held entries by seq. They mostly come and go in
// order, so it remembers the pages at both ends of that work, and consults its
// tree once in pageSize entries. A nil shelf is empty.
type shelf struct {
	pages       btree.Map[uint64, *page]
	size        int
	front, back *page // where the last entry was removed, and put; each is in pages
	empty       *page // the only page in pages that may be empty
}

func (s *shelf) len() int {
	if s == nil {
		return 0
	}
	return s.size
}

func (s *shelf) page(seq uint64) *page {
	switch number := seq / pageSize; {
	case s.front != nil && s.front.number == number:
		return s.front
	case s.back != nil && s.back.number == number:
		return s.back
	default:
		p, _ := s.pages.Get(number)
		return p
	}
}

// at returns the entry seq, or nil.
func (s *shelf) at(seq uint64) *held {
	if s.len() == 0 {
		return nil
	}
	if p := s.page(seq); p != nil {
		return p.slots[seq%pageSize]
	}
	return nil
}

// from returns the first entry at seq or beyond, or nil.
func (s *shelf) from(seq uint64) (first *held) {
	if s.len() == 0 {
		return nil
	}
	s.pages.Ascend(seq/pageSize, func(_ uint64, p *page) bool {
		for _, h := range &p.slots {
			if h != nil && h.seq >= seq {
				first = h
				break
			}
		}
		return first == nil
	})
	return first
}

func (s *shelf) put(h *held) {
	p := s.page(h.seq)
	if p == nil {
		p = &page{number: h.seq / pageSize}
		s.pages.Load(p.number, p)
	}
	p.slots[h.seq%pageSize] = h
	p.size++
	s.size++
	s.back = p
}

func (s *shelf) remove(h *held) {
	p := s.page(h.seq)
	p.slots[h.seq%pageSize] = nil
	p.size--
	s.size--
	if s.front = p; p.size > 0 || p == s.empty {
		return
	}
	// The page stays until another empties, as the next entry is likely to need it.
	if old := s.empty; old != nil && old.size == 0 {
		s.pages.Delete(old.number)
		if s.back == old {
			s.back = nil
		}
	}
	s.empty = p
}
