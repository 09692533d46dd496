package logfile

import (
	"slices"

	"github.com/loggy/loggy/internal/entry"
)

// readInline reads lines that each have a host, a vector and a message.
func (f *file) readInline(lines []line) error {
	first := f.distinct(lines, true) > f.distinct(lines, false)
	f.eachEntry(lines, func(l line) bool {
		_, ok := f.clocks.inline(l.text, first)
		return ok
	}, func(l line, further []line) {
		c, _ := f.clocks.inline(l.text, first)
		body := entry.Body{Msg: join(c.after, further)}
		if len(c.after) == 0 {
			body.Msg = join(c.before, further)
		} else if len(c.before) > 0 {
			body.Attrs = []entry.Field{textField("prefix", c.before)}
		}
		if l.wall != 0 {
			body.Time = formatWall(l.wall)
		}
		f.compose(l, c.Entry, body, f.walls.find(l.text))
	})
	return nil
}

// distinct counts the entries that a way of finding the host gives. The wrong
// way names some entries twice.
func (f *file) distinct(lines []line, first bool) int {
	seen := map[entry.ID]bool{}
	for _, l := range lines {
		if c, ok := f.clocks.inline(l.text, first); ok {
			if seen[c.ID] = true; len(seen) == sampleSize {
				break
			}
		}
	}
	return len(seen)
}

// eachEntry gives read each line that opens an entry, with its further lines.
func (f *file) eachEntry(lines []line, opens func(line) bool, read func(first line, further []line)) {
	start := slices.IndexFunc(lines, opens)
	if start < 0 {
		start = len(lines)
	}
	f.stray(lines[:start]...)
	for start < len(lines) {
		end := start + 1
		for end < len(lines) && !opens(lines[end]) {
			end++
		}
		own := start + 1 + f.furtherLines(lines[start], lines[start+1:end])
		read(lines[start], lines[start+1:own])
		f.unowned(lines[own:end]...)
		start = end
	}
}
