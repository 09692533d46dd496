package logfile

import (
	"bytes"
	"slices"
	"time"
)

// stream is the lines of one writer. A file has several if Compose wrote it.
type stream struct {
	service string
	lines   []line
}

// cutService takes Compose's "worker-1  | " off a line.
func cutService(text []byte) (service, rest []byte, ok bool) {
	const longest = 128
	bar := bytes.Index(text[:min(len(text), longest)], []byte(" |"))
	if bar < 0 || len(text) > bar+2 && text[bar+2] != ' ' {
		return nil, nil, false
	}
	service = bytes.TrimRight(text[:bar], " ")
	for _, c := range service {
		if !isWordByte(c) && c != '-' && c != '.' && c != '@' {
			return nil, nil, false
		}
	}
	return service, text[min(bar+3, len(text)):], len(service) > 0
}

// sampleSize is how many lines a guess looks at.
const sampleSize = 2000

// fromCompose says whether lines have Compose's prefixes. Any amount of its
// own text, such as a build's, may stand before it attaches.
func fromCompose(lines []line) bool {
	prefixed := func(l line) bool {
		_, _, ok := cutService(l.text)
		return ok
	}
	attached := slices.IndexFunc(lines, func(l line) bool { return bytes.HasPrefix(l.text, []byte("Attaching to ")) })
	if attached >= 0 && attached+1 < len(lines) && prefixed(lines[attached+1]) {
		return true
	}
	with, all := 0, 0
	for _, l := range lines[:min(len(lines), sampleSize)] {
		if prefixed(l) {
			with++
		} else if bytes.Contains(l.text, []byte(" exited with code ")) {
			continue
		}
		all++
	}
	// In a log of two lines an entry, half of the lines may have any shape.
	return with > (all+1)/2 || with == all
}

// byService sorts the output of `docker compose logs` by container, whose
// lines may be mixed with each other's. It returns nil for any other text.
func byService(lines []line) []stream {
	if !fromCompose(lines) {
		return nil
	}
	var streams []stream
	index := map[string]int{}
	for _, l := range lines {
		service, rest, ok := cutService(l.text)
		if ok {
			l.text, l.spaced = rest, false
		}
		i, known := index[string(service)]
		if !known {
			i, index[string(service)] = len(streams), len(streams)
			streams = append(streams, stream{service: string(service)})
		}
		if len(l.text) > 0 {
			streams[i].lines = append(streams[i].lines, l)
		}
	}
	return streams
}

// cutDockerTimes takes off the times that --timestamps puts before every line.
func cutDockerTimes(lines []line) []line {
	const layout = "2006-01-02T15:04:05.000000000Z"
	parse := func(l line) (time.Time, error) {
		return time.Parse(layout, string(l.text[:min(len(l.text), len(layout))]))
	}
	for _, l := range lines[:min(len(lines), sampleSize)] {
		if _, err := parse(l); err != nil && l.number != lines[0].number && l.number != lines[len(lines)-1].number {
			return lines
		}
	}
	kept := lines[:0]
	for _, l := range lines {
		if t, err := parse(l); err == nil {
			l.text, l.wall = bytes.TrimPrefix(l.text[len(layout):], []byte(" ")), wallOf(t)
		}
		if len(l.text) > 0 {
			kept = append(kept, l)
		}
	}
	return kept
}
