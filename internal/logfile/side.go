package logfile

import "bytes"

// clockComesFirst says on which side of a clock line its message stands. The
// ends of a clean log tell. A title, a footer or a cut makes them alike; then
// the messages must tell, and failing that the likeliest mishap is assumed.
func (f *file) clockComesFirst(lines []line, marks []int) bool {
	opens := marks[0] == 0
	if closes := f.isClock(lines, len(lines)-1); opens != closes || len(marks) == len(lines) {
		return opens
	}
	const weighty = 8
	first, last := f.disorder(lines, marks, +1), f.disorder(lines, marks, -1)
	gap := max(first-last, last-first)
	if gap >= 3 && gap*weighty >= max(first, last) {
		return first < last
	}
	timed := func(i int) bool { return i >= 0 && i < len(lines) && f.walls.find(lines[i].text) != 0 }
	start, _ := f.clocks.bare(lines[marks[0]].text)
	guess := true
	switch {
	case gap >= weighty:
		guess = first < last
	case start.Seq > 1: // the start is cut off
		guess = !opens
	case !opens && timed(marks[0]+1): // a title has no time
		return !timed(marks[0] - 1)
	case !opens && f.cutOff(lines[len(lines)-1]) && first+1 >= last:
		guess = false
	case first < last:
		return true
	}
	taken := map[bool]string{true: "after", false: "before"}[guess]
	f.warn(lines[marks[0]].number, "it is not clear whether a message stands before or after its clock line; taken as "+taken+". If not, give --pattern", false)
	return guess
}

// disorder counts what speaks against messages standing at offset from their
// clock lines: each new message of a kind of entry, the same words for a
// receive and for another entry, times that go back, and blank lines within an entry.
func (f *file) disorder(lines []line, marks []int, offset int) int {
	faults := 0
	uses := map[string][2]int{} // by receives, and by other entries
	type kind struct {
		host     string // empty for a first entry: all processes start alike
		receives bool
		words    string
	}
	kinds := map[kind]bool{}
	heard, times := map[string]uint64{}, map[string]int64{}
	for _, i := range marks[:min(len(marks), sampleSize)] {
		c, ok := f.clocks.bare(lines[i].text)
		if !ok || i+offset < 0 || i+offset == len(lines) {
			continue
		}
		var sum uint64
		for _, id := range c.Vector {
			sum += id.Seq
		}
		words, wall := firstWords(lines[i+offset].text), f.walls.find(lines[i+offset].text)
		use := uses[words]
		k := kind{c.Process, sum-c.Seq > heard[c.Process], words}
		if k.receives {
			use[0]++
		} else {
			use[1]++
		}
		if c.Seq == 1 {
			k.host = ""
		}
		kinds[k] = true
		if lines[max(i, i+offset)].spaced || wall != 0 && wall < times[c.Process] {
			faults++
		}
		uses[words], heard[c.Process], times[c.Process] = use, sum-c.Seq, wall
	}
	for _, use := range uses {
		faults += min(use[0], use[1])
	}
	return faults + len(kinds)
}

// firstWords returns the first few words of a message, without its numbers.
func firstWords(text []byte) string {
	const most = 4
	words := bytes.FieldsFunc(text[:min(len(text), 200)], func(r rune) bool { return r < 'A' })
	return string(bytes.Join(words[:min(len(words), most)], []byte(" ")))
}
