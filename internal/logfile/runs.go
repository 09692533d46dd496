package logfile

import (
	"bytes"
	"slices"

	"github.com/loggy/loggy/internal/history"
)

// section is the lines of one run in one stream.
type section struct {
	title line
	name  string
	lines []line
}

// continues says whether records go on counting where run stops. The line
// between them is then a banner, and starts no run.
func continues(run Run, records []history.Record) bool {
	first := &records[0]
	for _, r := range slices.Backward(run.Records) {
		if r.Process == first.Process {
			return r.Seq+1 == first.Seq && r.Seq > 0
		}
	}
	return false
}

// splitRuns cuts at the lines that delimiter matches. Without one it cuts at
// "=== name ===", unless that stands as the message of an entry.
func (f *file) splitRuns(lines []line, delimiter *expression) ([]section, error) {
	sections, start := []section{{}}, 0
	for i, l := range lines {
		var name []byte
		switch text := bytes.TrimSpace(l.text); {
		case delimiter != nil:
			matches, err := delimiter.all(l.text)
			if err != nil {
				return nil, err
			}
			if len(matches) == 0 {
				continue
			}
			name = delimiter.group(l.text, matches[0], "trace")
		case bytes.HasPrefix(text, []byte("=== ")) && bytes.HasSuffix(text, []byte(" ===")) && !f.isMessage(lines, i):
			name = bytes.Trim(text, "= ")
		default:
			continue
		}
		sections[len(sections)-1].lines = lines[start:i]
		sections, start = append(sections, section{title: l, name: string(name)}), i+1
	}
	sections[len(sections)-1].lines = lines[start:]
	return sections, nil
}

// isMessage says whether line i is the only text between two clock lines, or
// between the last clock line and the end.
func (f *file) isMessage(lines []line, i int) bool {
	return f.isClock(lines, i-1) && !lines[i].spaced && (f.isClock(lines, i+1) || i+1 == len(lines))
}
