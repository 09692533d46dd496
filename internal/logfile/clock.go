package logfile

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
)

const (
	maxKey    = 6*entry.MaxName + 4 // a name with every byte escaped
	maxBraces = 32                  // in a line, that are tried as the start of its clock
)

// clockParser reads vectors as programs print them: JSON, but also with bare,
// single-quoted or badly quoted names, and with = or => for the colon.
type clockParser struct {
	names  map[string]string
	ids    []entry.ID
	places numbering // of arrays
}

func (p *clockParser) intern(name []byte) string {
	s, known := p.names[string(name)]
	if !known {
		if s = string(name); p.names == nil {
			p.names = map[string]string{}
		}
		p.names[s] = s
	}
	return s
}

// vector reads the vector that text starts with, and returns its length. The
// components, zeros too, are valid until the next call.
func (p *clockParser) vector(text []byte) (ids []entry.ID, size int, ok bool) {
	if len(text) == 0 || text[0] != '{' {
		return nil, 0, false
	}
	p.ids = p.ids[:0]
	for at := 1; ; {
		name, count, next := component(text, skipSpace(text, at))
		if next == 0 {
			return nil, 0, false
		}
		p.ids = append(p.ids, entry.ID{Process: p.intern(name), Seq: count})
		if at = next; text[at] == ',' {
			at = skipSpace(text, at+1)
		}
		if at < len(text) && text[at] == '}' {
			return p.ids, at + 1, true
		}
	}
}

func skipSpace(text []byte, at int) int {
	for at < len(text) {
		switch {
		case text[at] == ' ' || text[at] == '\t' || text[at] == '\n':
			at++
		case text[at] == noBreakSpace[0] && bytes.HasPrefix(text[at:], []byte(noBreakSpace)):
			at += len(noBreakSpace)
		default:
			return at
		}
	}
	return at
}

// noBreakSpace stands for spaces in text that was copied from a web page.
const noBreakSpace = "\u00a0"

func plainSpaces(text []byte) []byte {
	if !bytes.Contains(text, []byte(noBreakSpace)) {
		return text
	}
	return bytes.ReplaceAll(text, []byte(noBreakSpace), []byte(" "))
}

// component reads name:count from start, up to the comma or brace at next,
// which is 0 if there is no such thing. A name ends only where a count follows,
// so it may hold colons, commas and quotes.
func component(text []byte, start int) (name []byte, count uint64, next int) {
	for i := start + 1; i < min(len(text), start+maxKey); i++ {
		if text[i] != ':' && text[i] != '=' {
			continue
		}
		key := bytes.TrimRight(text[start:i], " \t")
		name, whole := unquoteName(key)
		if count, next = countAt(text, i+1); whole && next > 0 {
			return name, count, next
		}
		if whole && len(name) < len(key) {
			break // a quoted name with a value that is no count
		}
	}
	return nil, 0, 0
}

func countAt(text []byte, at int) (count uint64, next int) {
	pass := func(optional string) { at = len(text) - len(bytes.TrimPrefix(text[at:], []byte(optional))) }
	pass(">")
	at = skipSpace(text, at)
	pass(`"`)
	start := at
	for ; at < len(text) && isDigit(text[at]); at++ {
		count = min(count*10+uint64(text[at]-'0'), clock.Max+1) // the entry's parser refuses what is too large
	}
	if at == start {
		return 0, 0
	}
	if pass(".0"); text[start-1] == '"' {
		pass(`"`)
	}
	if at = skipSpace(text, at); at == len(text) || text[at] != ',' && text[at] != '}' {
		return 0, 0
	}
	return count, at
}

func unquoteName(key []byte) (name []byte, whole bool) {
	for _, quote := range [...]string{`"`, `'`, `\"`} {
		if !bytes.HasPrefix(key, []byte(quote)) {
			continue
		}
		if len(key) <= 2*len(quote) || !bytes.HasSuffix(key, []byte(quote)) {
			return nil, false
		}
		return key[len(quote) : len(key)-len(quote)], true
	}
	return key, len(key) > 0 && !bytes.ContainsAny(key, `{}"`)
}

// unescape decodes the names of ids as JSON strings. A program that builds its
// vector by hand escapes nothing, so a name that spells host stays as it is.
func (p *clockParser) unescape(ids []entry.ID, host []byte) {
	escaped := func(id entry.ID) bool { return slices.Contains([]byte(id.Process), '\\') }
	if !slices.ContainsFunc(ids, escaped) || slices.ContainsFunc(ids, func(id entry.ID) bool { return escaped(id) && id.Process == string(host) }) {
		return
	}
	for i, id := range ids {
		var name string
		if escaped(id) && json.Unmarshal([]byte(`"`+id.Process+`"`), &name) == nil {
			ids[i].Process = p.intern([]byte(name))
		}
	}
}

// whole reads text that is a vector and nothing else, or an array.
func (p *clockParser) whole(text, host []byte) ([]entry.ID, bool) {
	if text = bytes.TrimSpace(text); len(text) > 0 && text[0] == '[' {
		var counts []uint64
		if json.Unmarshal(text, &counts) != nil {
			return nil, false
		}
		p.ids = p.ids[:0]
		for i, count := range counts {
			p.ids = append(p.ids, entry.ID{Process: p.places.name(i), Seq: count})
		}
		return p.ids, true
	}
	ids, size, ok := p.vector(text)
	p.unescape(ids, host)
	return ids, ok && size == len(text)
}

// stamped returns the entry of host that ids describes, if they count host.
func stamped(host []byte, ids []entry.ID) (entry.Entry, bool) {
	i := slices.IndexFunc(ids, func(id entry.ID) bool { return id.Process == string(host) && id.Seq > 0 })
	if i < 0 {
		return entry.Entry{}, false
	}
	e := entry.Entry{ID: ids[i]}
	e.Vector = slices.DeleteFunc(ids, func(id entry.ID) bool { return id.Seq == 0 })
	// Programs print a map in any order, which must not make a repeat differ.
	slices.SortFunc(e.Vector, func(a, b entry.ID) int { return strings.Compare(a.Process, b.Process) })
	return e, true
}

// clockLine is a line with a host and its vector. Its Vector is valid until
// the parser's next call.
type clockLine struct {
	entry.Entry
	before, after []byte // the rest of the line
}

// vectors yields each vector in text, with the text on either side.
func (p *clockParser) vectors(text []byte, yield func(before []byte, ids []entry.ID, after []byte) bool) {
	for at, tries := 0, 0; tries < maxBraces; at, tries = at+1, tries+1 {
		brace := bytes.IndexByte(text[at:], '{')
		if brace < 0 {
			return
		}
		at += brace
		if ids, size, ok := p.vector(text[at:]); ok && !yield(bytes.TrimSpace(text[:at]), ids, bytes.TrimSpace(text[at+size:])) {
			return
		}
	}
}

// bare reads a line of only a host and its vector, after a time if any.
func (p *clockParser) bare(text []byte) (c clockLine, ok bool) {
	if !bytes.HasSuffix(text, []byte("}")) {
		return c, false
	}
	p.vectors(text, func(host []byte, ids []entry.ID, after []byte) bool {
		if len(after) > 0 {
			return true
		}
		p.unescape(ids, host)
		if c.Entry, ok = stamped(host, ids); ok {
			return false
		}
		if c.Entry, ok = stamped(bytes.Trim(host, "[]: "), ids); ok {
			return false
		}
		if first, rest, found := bytes.Cut(host, []byte(" ")); found && epoch(first) != 0 {
			c.Entry, ok = stamped(bytes.TrimSpace(rest), ids)
			c.before = first
		}
		return !ok
	})
	return c, ok
}

// inline reads a line with a vector anywhere in it. Its host is the name from
// the vector that stands nearest before it, or with first, first in the line.
func (p *clockParser) inline(text []byte, first bool) (c clockLine, ok bool) {
	p.vectors(text, func(before []byte, ids []entry.ID, after []byte) bool {
		p.unescape(ids, nil)
		host := nameIn(before, ids, first)
		if host == nil {
			host = nameIn(after, ids, true)
		}
		if c.Entry, ok = stamped(host, ids); ok {
			c.before, c.after = trimHost(before, host), after
			if len(before) == 0 {
				c.after = bytes.TrimSpace(bytes.TrimPrefix(after, host))
			}
		}
		return !ok
	})
	return c, ok
}

// trimHost takes host off an end of text where it stands as a word of its own.
func trimHost(text, host []byte) []byte {
	if rest, found := bytes.CutSuffix(text, host); found && (len(rest) == 0 || rest[len(rest)-1] == ' ') {
		return bytes.TrimSpace(rest)
	}
	if rest, found := bytes.CutPrefix(text, host); found && rest[0] == ' ' {
		return bytes.TrimSpace(rest)
	}
	return text
}

// nameIn returns the first or last name of ids that stands in text as a whole word.
func nameIn(text []byte, ids []entry.ID, first bool) []byte {
	const reach = 512
	if len(text) > reach && first {
		text = text[:reach]
	} else if len(text) > reach {
		text = text[len(text)-reach:]
	}
	var best []byte
	bestAt := 0
	for _, id := range ids {
		for start := 0; id.Seq > 0; start++ {
			i := bytes.Index(text[start:], []byte(id.Process))
			if i < 0 {
				break
			}
			start += i
			end := start + len(id.Process)
			if start > 0 && isWordByte(text[start-1]) || end < len(text) && isWordByte(text[end]) {
				continue
			}
			at := end
			if first {
				at = -start
			}
			if best == nil || at > bestAt || at == bestAt && end-start > len(best) {
				best, bestAt = text[start:end], at
			}
		}
	}
	return best
}
