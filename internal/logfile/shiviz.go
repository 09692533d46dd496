package logfile

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// The expression that GoVector's logs need, and ShiViz's default.
const (
	shivizPattern = `(?<host>\S*) (?<clock>{.*})\n(?<event>.*)`
	shivizDefault = `(?<event>.*)\n(?<host>\S*) (?<clock>{.*})`
)

// WriteShiViz writes h in causal order as a file to upload to ShiViz. ShiViz
// refuses holes, white space in a name and vectors that its own rules do not
// give, so entries are counted afresh and every vector is worked out from the
// graph. escape must return its text as one line.
func WriteShiViz(w io.Writer, h *history.History, escape func(string) string) error {
	hosts, byName := shivizHosts(h.Processes(), escape)
	if len(hosts) > entry.MaxVector {
		return fmt.Errorf("the log has %d processes, and a vector may have %d; use another format", len(hosts), entry.MaxVector)
	}
	keys := make([][]byte, len(hosts))
	for i, host := range hosts {
		keys[i] = append(entry.AppendString(nil, host), ':')
	}
	out := bufio.NewWriterSize(w, 64<<10)
	text := []byte(shivizPattern + "\n\n")
	for i, vector := range h.Vectors(h.Order()) {
		record := h.Record(i)
		text = append(append(text, hosts[byName[record.Process]]...), " {"...)
		for p, count := range vector {
			if count > 0 {
				text = append(strconv.AppendUint(append(text, keys[p]...), uint64(count), 10), ", "...)
			}
		}
		event := shivizEvent(record.Entry)
		for _, rival := range h.Rivals(i) {
			event += " | also logged as this entry: " + shivizEvent(rival.Entry)
		}
		text = append(append(append(text[:len(text)-2], "}\n"...), escape(event)...), '\n')
		if _, err := out.Write(text); err != nil {
			break // Flush returns it
		}
		text = text[:0]
	}
	if err := out.Flush(); err != nil {
		return fmt.Errorf("write the log: %w", err)
	}
	return nil
}

// shivizHosts gives each process a name of its own that \S* matches.
func shivizHosts(processes []string, escape func(string) string) (hosts []string, byName map[string]int) {
	byName = map[string]int{}
	for i, name := range processes {
		byName[name] = i
	}
	taken := map[string]bool{}
	for _, name := range processes {
		host := strings.Map(func(r rune) rune {
			if unicode.IsSpace(r) || r == '\uFEFF' {
				return '_'
			}
			return r
		}, escape(name))
		for stem, n := host, 2; host != name; n++ {
			if _, used := byName[host]; !used && !taken[host] {
				break
			}
			host = stem + "_" + strconv.Itoa(n)
		}
		hosts, taken[host] = append(hosts, host), true
	}
	return hosts, byName
}

// shivizEvent is never blank: ShiViz trims the file, and would lose a last entry that is.
func shivizEvent(e entry.Entry) string {
	body := e.Body()
	var words []string
	for _, word := range [...]string{body.Time, body.Level, body.Msg} {
		if word != "" {
			words = append(words, word)
		}
	}
	for _, f := range append(body.Attrs, body.Extra...) {
		words = append(words, f.Key+"="+f.Text())
	}
	if event := strings.Join(words, " "); strings.TrimSpace(event) != "" {
		return event
	}
	return e.Kind.String()
}
