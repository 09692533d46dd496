package logfile

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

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
	sorted, restarts := slices.Clone(open), restartsBefore(records, open)
	slices.SortStableFunc(sorted, func(a, b int) int {
		return cmp.Or(cmp.Compare(restarts[a], restarts[b]), cmp.Compare(records[a].Lamport, records[b].Lamport))
	})
	last, repeats := map[string]int{}, map[int]int{}
	for _, at := range sorted {
		r := &records[at]
		r.Seq = 1
		if before, found := last[r.Process]; found && restarts[before] == restarts[at] {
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

// restartsBefore returns, by record, how often its process has restarted. With
// no seq to go by, a restart is a Lamport time that falls back to near where
// the process began, and then is used again for other content.
func restartsBefore(records []history.Record, open []int) []int32 {
	byProcess := map[string][]int{}
	for _, at := range open {
		if r := &records[at]; r.Lamport > 0 {
			byProcess[r.Process] = append(byProcess[r.Process], at)
		}
	}
	restarts := make([]int32, len(records))
	for _, rest := range byProcess {
		began, reached, count := records[rest[0]].Lamport, clock.Lamport(0), int32(0)
		lineAt := map[clock.Lamport][]byte{}
		contests := func(at int) bool {
			line, used := lineAt[records[at].Lamport]
			return used && !bytes.Equal(line, records[at].Line)
		}
		for len(rest) > 0 {
			rising := 1
			for rising < len(rest) && records[rest[rising]].Lamport >= records[rest[rising-1]].Lamport {
				rising++
			}
			if start := records[rest[0]].Lamport; start <= max(began, reached/4) && slices.ContainsFunc(rest[:rising], contests) {
				count, lineAt = count+1, map[clock.Lamport][]byte{}
			}
			for _, at := range rest[:rising] {
				restarts[at], lineAt[records[at].Lamport] = count, records[at].Line
			}
			reached, rest = records[rest[rising-1]].Lamport, rest[rising:]
		}
	}
	return restarts
}
