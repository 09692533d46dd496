package scenario

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/loggy/loggy/internal/entry"
)

var verbs = map[string]entry.Kind{
	"local": entry.Local, "internal": entry.Local, "event": entry.Local,
	"send": entry.Send, "sends": entry.Send, "broadcast": entry.Send,
	"receive": entry.Receive, "receives": entry.Receive, "recv": entry.Receive,
}

// IsRow says whether line has the shape of a row, rather than of a log's line.
func IsRow(line string) bool {
	name, rest := cutName(line)
	events, err := parseEvents(rest)
	if err != nil || len(events) == 0 || len(strings.Fields(name)) > 2 {
		return false
	}
	// Numbers alone may be anything, unless one of them is the 0 of a local event.
	return slices.ContainsFunc(events, func(e event) bool { return e.text == "0" || name != "" && !isReference(e.text) }) || isNumbered(name)
}

// isNumbered says whether name is like P2.
func isNumbered(name string) bool {
	return len(name) > 1 && (name[0] == 'P' || name[0] == 'p') && isNumber(name[1:])
}

// cutName parts a row's name from its events, and drops a comment.
func cutName(line string) (name, events string) {
	line, _, _ = strings.Cut(line, "#")
	line = strings.TrimSpace(strings.ReplaceAll(line, "：", ":"))
	if end := strings.IndexFunc(line, isSeparator); end > 0 && isNumbered(line[:end]) {
		return line[:end], strings.TrimPrefix(strings.TrimSpace(line[end:]), ":")
	}
	if before, after, found := strings.Cut(line, ":"); found && !startsWithEvent(before) {
		return strings.TrimSpace(before), after
	}
	return "", line
}

func startsWithEvent(text string) bool {
	words := strings.FieldsFunc(text, isSeparator)
	if len(words) < 2 {
		return false
	}
	_, verb := verbs[strings.ToLower(words[0])]
	return verb || isNumber(words[0])
}

func isSeparator(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }

// isReference says whether word has the shape of 13, 2.13 or P2:13.
func isReference(word string) bool {
	cut := strings.LastIndexAny(word, ".:")
	return isNumber(word[cut+1:]) && cut != 0
}

// parseEvents reads the events of a row. Numbers need only spaces between them, and words need commas.
func parseEvents(text string) ([]event, error) {
	var events []event
	for part := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ';' }) {
		words := strings.Fields(part)
		if len(words) == 0 {
			continue
		}
		if kind, verb := verbs[strings.ToLower(words[0])]; verb {
			e := event{kind: kind, label: strings.Join(words[1:], " "), text: strings.Join(words, " ")}
			if kind == entry.Receive && e.label == "" {
				return nil, fmt.Errorf("%q needs the name of a message, as in \"receive a\"", e.text)
			}
			if slices.ContainsFunc(words[1:], func(word string) bool { _, verb := verbs[word]; return verb && word != "event" }) {
				return nil, fmt.Errorf("%q looks like several events; put commas between them", e.text)
			}
			events = append(events, e)
			continue
		}
		for _, word := range words {
			switch {
			case strings.Trim(word, "0") == "":
				events = append(events, event{text: "0"})
			case isReference(word):
				events = append(events, event{kind: entry.Receive, label: word, text: word})
			default:
				return nil, fmt.Errorf("%q is no event: write 0, the event received from (13 or 2.13), local, send NAME or receive NAME", word)
			}
		}
	}
	return events, nil
}

// readRows returns the numbers of the lines that it passed over. Only lines
// with no event in them are, and after the first row only those without a name:
// a mistyped row must not vanish.
func (r *resolver) readRows(text string) (skipped []int, err error) {
	number, total := 0, 0
	for line := range strings.Lines(text) {
		number++
		name, rest := cutName(line)
		if name == "" && strings.TrimSpace(rest) == "" {
			continue
		}
		events, err := parseEvents(rest)
		if err != nil || len(events) == 0 {
			if (len(r.rows) == 0 || name == "") && isRemark(name, rest) {
				skipped = append(skipped, number)
				continue
			}
			if first, _, _ := strings.Cut(rest, " "); err != nil && name == "" && IsRow(first+":"+rest[len(first):]) {
				return nil, r.fail(number, "%q is no event; if it is the process's name, put a colon after it", first)
			}
			if err != nil {
				return nil, r.fail(number, "%v", err)
			}
		}
		if len(r.rows) == 0 && !IsRow(line) && len(events) == 1 {
			skipped = append(skipped, number) // such as "Processes: 2"
			continue
		}
		if total += len(events); total > MaxEvents {
			return nil, r.fail(number, "a scenario may have %d events", MaxEvents)
		}
		if err := r.addRow(name, events, number); err != nil {
			return nil, err
		}
	}
	if total == 0 {
		return nil, errors.New(r.file + `: no events; write a row for each process, such as "P1: 0 0 23" or "P1: local, send a"`)
	}
	return skipped, nil
}

// isRemark says whether a line that is no row was not meant as one either.
func isRemark(name, rest string) bool {
	if isNumbered(name) {
		return false
	}
	return !slices.ContainsFunc(strings.FieldsFunc(rest, isSeparator), func(word string) bool {
		_, verb := verbs[word]
		return word == "0" || verb && word != "event"
	})
}

// addRow starts a process, or goes on with one that has a row already.
func (r *resolver) addRow(name string, events []event, number int) error {
	if name == "" {
		name = "P" + strconv.Itoa(len(r.rows)+1)
	}
	if len(name) > entry.MaxName {
		return r.fail(number, "a name may have %d bytes", entry.MaxName)
	}
	i, known := r.byName[name]
	if !known {
		i, r.byName[name] = len(r.rows), len(r.rows)
		r.rows = append(r.rows, row{name: name})
	}
	for _, e := range events {
		if len(e.label) > entry.MaxName {
			return r.fail(number, "a name may have %d bytes", entry.MaxName)
		}
		e.line = number
		r.rows[i].events = append(r.rows[i].events, e)
	}
	return nil
}
