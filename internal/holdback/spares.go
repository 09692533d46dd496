package holdback

// Bounds on what is kept for use again: about 6 MB at most.
const (
	maxSpares    = 1 << 13
	maxSpareLine = 512
)

// spares keeps released entries' memory for the next ones to be held. Without
// it, allocation and collection are most of the cost of holding an entry.
type spares struct {
	all  []*held
	free int // all[:free] may be used; the rest have lines that Take has yet to give
}

func (s *spares) add(h *held) {
	if len(s.all) < maxSpares && cap(h.line) <= maxSpareLine {
		s.all = append(s.all, h)
	}
}

// taken says that the lines of all spares have been given out.
func (s *spares) taken() { s.free = len(s.all) }

// get returns a held entry to overwrite, and a copy of line.
func (s *spares) get(line []byte) (*held, []byte) {
	if s.free == 0 {
		return new(held), append(line[:0:0], line...)
	}
	s.free--
	h, last := s.all[s.free], len(s.all)-1
	s.all[s.free], s.all[last] = s.all[last], nil
	s.all = s.all[:last]
	if cap(h.line) > 2*len(line) {
		return h, append(line[:0:0], line...)
	}
	return h, append(h.line[:0], line...)
}
