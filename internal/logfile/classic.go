package logfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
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
	if head == nil || head[1] == len(text) {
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

// readClassic is eachLine for entries that may be wrapped.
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
			had := len(f.records)
			if f.compose(l, e, body, 0); len(f.records) > had {
				i += f.attach(lines[i+1:], func(l line) bool { return looksClassic(l.text) })
			}
		case classicHead.Match(l.text) || f.cutOff(l) && looksClassic(l.text):
			f.damaged(l, errors.New("expected log: TIME PROCESS {MESSAGE}, with a vector that counts its own process"))
		default:
			f.stray(l)
		}
	}
	return nil
}
