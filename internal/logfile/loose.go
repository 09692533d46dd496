package logfile

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/entry"
)

// joinJSON puts each object on one line where a formatter has spread it over
// many, or has put all into one array. It leaves other text as it is.
func joinJSON(lines []line) []line {
	if len(lines) == 0 {
		return nil
	}
	first := bytes.TrimSpace(lines[0].text)
	array := string(first) == "[" || bytes.HasPrefix(first, []byte("[")) && bytes.HasPrefix(bytes.TrimSpace(first[1:]), []byte("{"))
	if !array && string(first) != "{" {
		return lines
	}
	var text []byte
	ends := make([]int, len(lines))
	for i, l := range lines {
		text = append(append(text, l.text...), '\n')
		ends[i] = len(text)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	if array {
		_, _ = decoder.Token() // the bracket
	}
	var joined []line
	lineAt := func(offset int) int {
		i, _ := slices.BinarySearch(ends, offset+1)
		return i
	}
	end := 0
	for decoder.More() {
		var value json.RawMessage
		var compact bytes.Buffer
		if decoder.Decode(&value) != nil || json.Compact(&compact, value) != nil {
			break
		}
		end = int(decoder.InputOffset())
		joined = append(joined, line{text: compact.Bytes(), number: lines[lineAt(end-len(value))].number})
	}
	if len(joined) == 0 {
		return lines
	}
	if rest := bytes.TrimLeft(text[end:], " \t\n,]"); len(rest) > 0 {
		i := lineAt(len(text) - len(rest))
		if rest[0] == '{' && len(rest) < entry.MaxLine { // an object that is cut off
			return append(joined, line{text: bytes.ReplaceAll(rest, []byte("\n"), nil), number: lines[i].number})
		}
		joined = append(joined, line{text: rest[:bytes.IndexByte(rest, '\n')], number: lines[i].number})
		joined = append(joined, lines[i+1:]...)
	}
	return joined
}

// looseToken is a string in either kind of quotes, or a bare key with what stands around it.
var looseToken = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[{,]\s*[^\s"'{}\[\],:]+\s*:`)

// quoteKeys makes JSON of objects as JavaScript and Python print them, with
// bare keys or single quotes. It leaves a log whose lines are mostly no objects
// as it is: there they are messages.
func quoteKeys(lines []line) {
	loose := func(l line) bool { return l.text[0] == '{' && l.text[len(l.text)-1] == '}' && !json.Valid(l.text) }
	sample := lines[:min(len(lines), sampleSize)]
	objects := 0
	for _, l := range sample {
		if l.text[0] == '{' {
			objects++
		}
	}
	if objects <= len(sample)/2 || !slices.ContainsFunc(sample, loose) {
		return
	}
	for i, l := range lines {
		if !loose(l) {
			continue
		}
		if text := looseToken.ReplaceAllFunc(l.text, quoteToken); json.Valid(text) {
			lines[i].text = text
		}
	}
}

func quoteToken(token []byte) []byte {
	inner := token[1 : len(token)-1]
	switch token[0] {
	case '"':
		return token
	case '\'':
		return []byte(`"` + singleQuoted.Replace(string(inner)) + `"`)
	}
	return append(entry.AppendString([]byte{token[0]}, string(bytes.TrimSpace(inner))), ':')
}

var singleQuoted = strings.NewReplacer(`\\`, `\\`, `\'`, `'`, `\"`, `\"`, `"`, `\"`)
