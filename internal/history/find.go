package history

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/loggy/loggy/internal/entry"
)

const maxSuggestions = 3

// Index returns the number of the entry id, if the log has it.
func (h *History) Index(id entry.ID) (int, bool) {
	p, known := h.byName[id.Process]
	if !known {
		return 0, false
	}
	count := h.upTo(p, id.Seq)
	if count == 0 {
		return 0, false
	}
	n := h.processes[p].nodes[count-1]
	return int(n), h.record(n).Seq == id.Seq
}

// Find returns the number of the entry named process:seq. Its error suggests
// what may have been meant.
func (h *History) Find(name string) (int, error) {
	id, err := entry.ParseID(name)
	if i, found := h.Index(id); found {
		return i, nil
	}
	if process, only := h.onlyProcessOf(id.Process); only {
		return h.Find(entry.ID{Process: process, Seq: id.Seq}.String())
	}
	if nodes := h.nodesOf(name); nodes != nil {
		return 0, fmt.Errorf("%q is a process; name one of its entries, from %v to %v", name, h.record(nodes[0]).ID, h.record(nodes[len(nodes)-1]).ID)
	}
	if err != nil {
		stem := strings.TrimRight(name, "0123456789")
		seq, _ := strconv.ParseUint(name[len(stem):], 10, 64)
		return 0, errors.New(err.Error() + h.suggest(entry.ID{Process: strings.TrimRight(stem, ":.#/- "), Seq: seq}))
	}
	nodes := h.nodesOf(id.Process)
	if nodes == nil {
		return 0, fmt.Errorf("the log has no entry of a process %q%s", id.Process, h.suggest(id))
	}
	first, last := h.record(nodes[0]), h.record(nodes[len(nodes)-1])
	if id.Seq < first.Seq || id.Seq > last.Seq {
		return 0, fmt.Errorf("the log has no %v; that process's entries run from %v to %v", id, first.ID, last.ID)
	}
	count := h.upTo(h.byName[id.Process], id.Seq)
	return 0, fmt.Errorf("%v is missing from the log; the nearest are %v and %v", id, h.record(nodes[count-1]).ID, h.record(nodes[count]).ID)
}

// onlyProcessOf spares users the suffix of a service that ran once.
func (h *History) onlyProcessOf(service string) (string, bool) {
	names := slices.DeleteFunc(h.Processes(), func(name string) bool { return entry.Service(name) != service })
	if service == "" || len(names) != 1 || names[0] == service {
		return "", false
	}
	return names[0], true
}

func (h *History) nodesOf(name string) []int32 {
	if p, known := h.byName[name]; known {
		return h.processes[p].nodes
	}
	return nil
}

// suggest names the entries nearest to id, as the end of a sentence.
func (h *History) suggest(id entry.ID) string {
	names := h.Processes()
	if len(names) == 0 {
		return ""
	}
	wanted := strings.ToLower(id.Process[:min(len(id.Process), entry.MaxName)])
	distance := make(map[string]int, len(names))
	for _, name := range names {
		if distance[name] = 2 * levenshtein.ComputeDistance(wanted, strings.ToLower(name)); strings.Contains(strings.ToLower(name), wanted) {
			distance[name] = min(distance[name], 1)
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(distance[a], distance[b]) })
	var near []string
	for _, name := range names[:min(len(names), maxSuggestions)] {
		if len(near) > 0 && distance[name] > distance[names[0]] && distance[names[0]] <= len(wanted) {
			break
		}
		count := max(h.upTo(h.byName[name], id.Seq), 1)
		near = append(near, h.record(h.nodesOf(name)[count-1]).String())
	}
	return "; did you mean " + strings.Join(near, " or ") + "?"
}
