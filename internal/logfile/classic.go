package logfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

var (
	// An Erlang shell puts its prompt before whatever line is printed next.
	classicHead = regexp.MustCompile(`^\s*(?:\S*\d+> *)?(?i:log:\s*(?:time:\s*)?(na|\d+|\[.*?\}\s*\]|\[\]),?\s+(?:from:\s*)?)(\S.*?)[,:]?\s+`)
	classicPair = regexp.MustCompile(`\{\s*(.+?)\s*,\s*(\d+)\s*\}\s*(?:,|\]$)`)
	classicBody = regexp.MustCompile(`^\{\s*([^{},]*?)\s*,\s*\{\s*([^{},]+?)\s*,\s*([^{}]*?)\s*\}\s*\}$`)
)

// parseClassic reads "log: TIME PROCESS {MESSAGE,{KEY,VALUE}}". Only a vector gives the entry a seq.
func parseClassic(text []byte) (e entry.Entry, body entry.Body, ok bool) {
	if !looksClassic(text) {
		return e, body, false
	}
	text = plainSpaces(text)
	head := classicHead.FindSubmatchIndex(text)
	if head == nil {
		return e, body, false
	}
	time, host, rest := text[head[2]:head[3]], text[head[4]:head[5]], text[head[1]:]
	if more := bytes.Index(rest, []byte(" {")); rest[0] != '{' && more >= 0 && bytes.HasSuffix(rest, []byte("}")) {
		host, rest = text[head[4]:head[1]+more], rest[more+1:] // a name with spaces
	}
	e.Process, e.Lamport = strings.Trim(string(host), "'"), clock.Lamport(parseCount(time))
	if time[0] == '[' {
		var ids []entry.ID
		for _, pair := range classicPair.FindAllSubmatch(time, -1) {
			ids = append(ids, entry.ID{Process: strings.Trim(string(pair[1]), "'"), Seq: parseCount(pair[2])})
		}
		if e, ok = stamped([]byte(e.Process), ids); !ok {
			return e, body, false
		}
	}
	m := classicBody.FindSubmatch(rest)
	switch {
	case m == nil && rest[0] == '{':
		inner, closed := bytes.CutSuffix(rest[1:], []byte("}"))
		return e, entry.Body{Msg: string(inner)}, closed
	case m == nil:
		return e, entry.Body{Msg: string(rest)}, true
	case string(m[1]) == "gap" && parseCount(m[2]) > 0:
		return entry.Entry{ID: entry.ID{Process: e.Process}, Kind: entry.Gap, From: parseCount(m[2]), To: parseCount(m[3])}, body, true
	}
	body = entry.Body{Msg: string(m[1]), Attrs: []entry.Field{textField(string(m[2]), m[3])}}
	if json.Valid(m[3]) {
		body.Attrs[0].Value = m[3]
	}
	switch verb := strings.ToLower(body.Msg); {
	case verb == "sending" || verb == "send" || verb == "sent":
		e.Kind = entry.Send
	case strings.HasPrefix(verb, "receiv") || strings.HasPrefix(verb, "reciev") || verb == "recv":
		e.Kind = entry.Receive
	}
	return e, body, true
}

func looksClassic(text []byte) bool {
	return bytes.Contains(bytes.ToLower(text[:min(len(text), 48)]), []byte("log:"))
}

// readClassic reports all other lines: a shell's echo and a logger's own
// remarks stand between these entries, and are no part of them.
func (f *file) readClassic(lines []line) error {
	f.records = slices.Grow(f.records, len(lines))
	for i := 0; i < len(lines); i++ {
		l := lines[i]
		e, body, ok := parseClassic(l.text)
		// Erlang's ~p wraps a long term over indented lines.
		const maxWrapped = 64
		for wrapped := 0; !ok && wrapped < maxWrapped && looksClassic(l.text) && i+1 < len(lines) && lines[i+1].indented(); wrapped++ {
			i++
			l.text = slices.Concat(l.text, bytes.TrimSpace(lines[i].text))
			e, body, ok = parseClassic(l.text)
		}
		switch {
		case ok:
			start := i + 1
			for i+1 < len(lines) && lines[i+1].indented() && !looksClassic(lines[i+1].text) {
				i++
			}
			body.Msg = join([]byte(body.Msg), lines[start:i+1])
			f.compose(l, e, body, 0)
		case classicHead.Match(l.text) || f.cutOff(l) && looksClassic(l.text):
			f.damaged(l, errors.New("expected log: TIME PROCESS {MESSAGE}, with a vector that counts its own process"))
		default:
			f.stray(l)
		}
	}
	return nil
}

// complete gives a seq to the entries whose format has none, and a cause to
// the receives among them.
func complete(records []history.Record) {
	var open []int
	for at := range records {
		if r := &records[at]; r.Seq == 0 && r.Kind.IsEntry() {
			open = append(open, at)
		}
	}
	if len(open) == 0 {
		return
	}
	repeats := count(records, open)
	pair(records, slices.DeleteFunc(slices.Clone(open), func(at int) bool { _, repeat := repeats[at]; return repeat }))
	for _, at := range open {
		r := &records[at]
		if first, repeat := repeats[at]; repeat {
			r.Entry = records[first].Entry
		} else {
			r.Entry = entry.Compose(r.Entry, r.Body())
		}
	}
}

// count numbers each process's entries by Lamport time, or else as they stand.
// It returns the records that repeat another, with that other.
func count(records []history.Record, open []int) map[int]int {
	gaps := map[entry.ID]uint64{}
	for at := range records {
		if r := &records[at]; r.Kind == entry.Gap {
			gaps[entry.ID{Process: r.Process, Seq: r.From}] = r.To
		}
	}
	sorted := slices.Clone(open)
	slices.SortStableFunc(sorted, func(a, b int) int { return cmp.Compare(records[a].Lamport, records[b].Lamport) })
	last, repeats := map[string]int{}, map[int]int{}
	for _, at := range sorted {
		r := &records[at]
		r.Seq = 1
		if before, found := last[r.Process]; found {
			if r.Lamport > 0 && bytes.Equal(r.Line, records[before].Line) {
				repeats[at] = before
				continue
			}
			r.Seq = records[before].Seq + 1
		}
		for gaps[r.ID] > 0 && gaps[r.ID] < clock.Max/2 {
			r.Seq = gaps[r.ID] + 1
		}
		last[r.Process] = at
	}
	return repeats
}

// maxChoices bounds the unmatched entries that one entry is tried against.
const maxChoices = 64

// pair matches sends and receives by what they carry, which need not be unique.
// A receive takes an unmatched send that stands before it. Failing that it
// takes a later one, at best the very next entry of that sender, since a sender
// logs its send before it does anything else.
func pair(records []history.Record, open []int) {
	type queues struct{ sends, receives []int }
	unmatched := map[string]*queues{}
	var all []*queues
	fits := func(send, receive int) bool {
		s, r := &records[send], &records[receive]
		return s.Process != r.Process && (s.Lamport == 0 || r.Lamport == 0 || s.Lamport < r.Lamport)
	}
	// take removes from queue the first that wanted accepts, and returns it.
	take := func(queue *[]int, wanted func(at int) bool) (int, bool) {
		start := max(len(*queue)-maxChoices, 0)
		i := slices.IndexFunc((*queue)[start:], wanted)
		if i < 0 {
			return 0, false
		}
		at := (*queue)[start+i]
		*queue = slices.Delete(*queue, start+i, start+i+1)
		return at, true
	}
	last := map[string]int{}
	for _, at := range open {
		r := &records[at]
		before := last[r.Process]
		if last[r.Process] = at; r.Kind == entry.Local {
			continue
		}
		carried := r.Body().Attrs[0]
		q := unmatched[carried.Key+","+carried.Text()]
		if q == nil {
			q = &queues{}
			all, unmatched[carried.Key+","+carried.Text()] = append(all, q), q
		}
		if r.Kind == entry.Receive {
			if send, found := take(&q.sends, func(send int) bool { return fits(send, at) }); found {
				r.Cause = records[send].ID
			} else {
				q.receives = append(q.receives, at)
			}
		} else if receive, found := take(&q.receives, func(receive int) bool { return fits(at, receive) && before <= receive }); found {
			records[receive].Cause = r.ID
		} else {
			q.sends = append(q.sends, at)
		}
	}
	for _, q := range all {
		for _, at := range q.receives {
			send, found := take(&q.sends, func(send int) bool { return fits(send, at) })
			if !found { // a pair whose times break the rules is a finding, not a missing send
				send, found = take(&q.sends, func(send int) bool { return records[send].Process != records[at].Process })
			}
			if records[at].Unpaired = !found; found {
				records[at].Cause = records[send].ID
			}
		}
	}
}
