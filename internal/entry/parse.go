package entry

import (
	"bytes"
	"math"
	"slices"
	"strconv"

	"github.com/loggy/loggy/internal/clock"
)

// field is a set of the fields that Parse decodes.
type field uint16

const (
	processField field = 1 << iota
	seqField
	kindField
	lamportField
	causeField
	vectorField
	fromField
	toField
	nField
	lateField
)

func fieldNamed(key []byte) field {
	switch string(key) {
	case "process":
		return processField
	case "seq":
		return seqField
	case "kind":
		return kindField
	case "lamport":
		return lamportField
	case "cause":
		return causeField
	case "vector":
		return vectorField
	case "from":
		return fromField
	case "to":
		return toField
	case "n":
		return nField
	case "late":
		return lateField
	}
	return 0
}

// orders says whether f is Loggy's in a record of that kind. Outside a gap,
// from and to are the user's.
func (f field) orders(kind Kind) bool {
	return f != 0 && (kind == Gap || f&(fromField|toField) == 0)
}

// maxNames bounds the names that a Parser shares between entries.
const maxNames = 1 << 16

// Parser reads lines, sharing one string among the uses of a name. The zero
// value is ready. It is not safe for concurrent use.
type Parser struct {
	names  map[string]string
	last   string // the process of the line before: batches repeat it
	vector []ID
}

// Parse reads one line. See Parser.Parse.
func Parse(line []byte) (Entry, error) {
	var p Parser
	return p.Parse(line)
}

// Parse reads one line. The entry's Line may share the bytes of line. An error
// is an *Error.
func (p *Parser) Parse(line []byte) (Entry, error) {
	const added = len(`"n":9007199254740991,"late":true,`)
	line = trim(line)
	if len(line) > MaxLine+added {
		return Entry{}, tooLong(line)
	}
	var (
		e        Entry
		seen     field
		twice    field
		given    field // seen, and not null
		from, to []byte
	)
	s := scanner{data: line}
	for more := s.open(); more; more = s.next() {
		key := s.key()
		f := fieldNamed(key)
		if seen&f != 0 && f < fromField {
			s.fail(refuse(BadField, "%q stands twice", key))
		}
		seen, twice = seen|f, twice|seen&f
		if f == 0 || s.peek() == 'n' {
			s.value(1)
			continue
		}
		given |= f
		switch f {
		case processField:
			if name := s.name("process"); string(name) != p.last {
				p.last = p.intern(name)
			}
			e.Process = p.last
		case seqField:
			e.Seq = s.count("seq")
		case kindField:
			e.Kind = s.kind()
		case lamportField:
			e.Lamport = clock.Lamport(s.count("lamport"))
		case causeField:
			e.Cause = p.cause(&s)
		case vectorField:
			e.Vector = p.components(&s)
		case fromField:
			from = s.value(1)
		case toField:
			to = s.value(1)
		case nField:
			e.N, _ = whole(s.value(1))
		case lateField:
			e.Late = string(s.value(1)) == "true"
		}
	}
	if s.peek(); s.at < len(line) {
		s.expected("the end of the line")
	}
	if s.err == nil {
		s.err = e.complete(given, twice, from, to)
	}
	if s.err != nil {
		return Entry{}, s.err
	}
	if e.Line = line; s.breaks || seen&(nField|lateField) != 0 {
		e.Line = clean(line)
	}
	if len(e.Line) > MaxLine {
		return Entry{}, tooLong(line)
	}
	return e, nil
}

func trim(line []byte) []byte {
	if n := len(line); n > 0 && line[0] == '{' && line[n-1] == '}' {
		return line
	}
	return bytes.Trim(bytes.TrimPrefix(line, []byte("\uFEFF")), " \t\r\n")
}

func tooLong(line []byte) *Error {
	return refuse(TooLong, "the line has %d bytes; the limit is %d", len(line), MaxLine)
}

// complete checks that the record has all that its kind needs.
func (e *Entry) complete(given, twice field, from, to []byte) *Error {
	switch {
	case given&processField == 0:
		return refuse(MissingField, `"process" is missing`)
	case e.Kind == Gap && twice&(fromField|toField) != 0:
		return refuse(BadField, `"from" or "to" stands twice`)
	case e.Kind == Gap && (from == nil || to == nil):
		return refuse(MissingField, `a gap needs "from" and "to"`)
	case e.Kind == Gap:
		e.Seq = 0
		e.From, _ = whole(from)
		e.To, _ = whole(to)
		if e.From == 0 || e.To < e.From {
			return refuse(OutOfRange, "a gap needs whole numbers with 1 <= from <= to <= %d", uint64(clock.Max))
		}
	case given&seqField == 0:
		return refuse(MissingField, `"seq" is missing`)
	case e.Seq == 0 && e.Kind.IsEntry():
		return refuse(OutOfRange, `"seq" is 0; entries count from 1`)
	}
	return nil
}

// clean copies a valid line without n and late, and with plain spaces for the
// white space between values that could move a terminal's cursor.
func clean(line []byte) []byte {
	out := append(make([]byte, 0, len(line)), '{')
	s := scanner{data: line}
	for more := s.open(); more; more = s.next() {
		start := s.at
		f := fieldNamed(s.key())
		if s.value(1); f != nField && f != lateField {
			out = append(append(out, line[start:s.at]...), ',')
		}
	}
	out[len(out)-1] = '}'
	if s.breaks {
		for i, c := range out {
			out[i] = max(c, ' ')
		}
	}
	return out
}

func (p *Parser) intern(name []byte) string {
	if s, ok := p.names[string(name)]; ok {
		return s
	}
	if p.names == nil || len(p.names) >= maxNames {
		p.names = map[string]string{}
	}
	s := string(name)
	p.names[s] = s
	return s
}

func (p *Parser) cause(s *scanner) ID {
	if s.peek() != '{' {
		s.mistyped("cause", "an object with process and seq")
	}
	var id ID
	var given field
	for more := s.open(); more; more = s.next() {
		key := s.key()
		f := fieldNamed(key)
		if given&f&(processField|seqField) != 0 {
			s.fail(refuse(BadField, `%q stands twice in "cause"`, key))
		}
		switch given |= f; f {
		case processField:
			id.Process = p.intern(s.name("cause.process"))
		case seqField:
			id.Seq = s.count("cause.seq")
		default:
			s.value(2)
		}
	}
	if given&processField == 0 || given&seqField == 0 {
		s.fail(refuse(MissingField, `"cause" needs "process" and "seq"`))
	}
	if id.Seq == 0 {
		return ID{}
	}
	return id
}

func (p *Parser) components(s *scanner) []ID {
	if s.peek() != '{' {
		s.mistyped("vector", "an object of counts by process")
	}
	p.vector = p.vector[:0]
	for more := s.open(); more; more = s.next() {
		name := s.checkName("vector", s.key())
		if seq := s.count("vector"); seq > 0 {
			p.vector = append(p.vector, ID{p.intern(name), seq})
		}
		if len(p.vector) > MaxVector {
			s.fail(refuse(TooWide, `"vector" has more than %d components`, MaxVector))
		}
	}
	if len(p.vector) == 0 {
		return nil
	}
	return slices.Clone(p.vector)
}

func (s *scanner) mistyped(name, want string) {
	s.value(1)
	s.fail(refuse(BadField, "%q must be %s", name, want))
}

func (s *scanner) name(where string) []byte {
	if s.peek() != '"' {
		s.mistyped(where, "a string")
	}
	return s.checkName(where, s.text())
}

func (s *scanner) checkName(where string, name []byte) []byte {
	if len(name) == 0 || len(name) > MaxName {
		s.fail(refuse(BadField, "a name in %q has %d bytes; it must have 1 to %d", where, len(name), MaxName))
		return nil
	}
	return name
}

func (s *scanner) kind() Kind {
	if s.peek() == '"' {
		name := s.text()
		for kind, known := range &kindNames {
			if string(name) == known {
				return Kind(kind)
			}
		}
	}
	s.fail(refuse(BadField, `"kind" must be local, send, receive, heartbeat, leave or gap`))
	return Local
}

func (s *scanner) count(where string) uint64 {
	if c := s.peek(); c != '-' && c-'0' > 9 {
		s.mistyped(where, "a number")
		return 0
	}
	start := s.at
	s.number()
	n, ok := whole(s.data[start:s.at])
	if !ok {
		s.fail(refuse(OutOfRange, "%q must be a whole number from 0 to %d", where, uint64(clock.Max)))
	}
	return n
}

// whole reads a count. Some languages write every number as 3.0 or 1e6.
func whole(number []byte) (uint64, bool) {
	var n uint64
	for _, c := range number {
		if c-'0' > 9 {
			f, err := strconv.ParseFloat(string(number), 64)
			if err != nil || f < 0 || f > clock.Max || f != math.Trunc(f) {
				return 0, false
			}
			return uint64(f), true
		}
		if n = n*10 + uint64(c-'0'); n > clock.Max {
			return 0, false
		}
	}
	return n, true
}
