package main

import (
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
)

// tally counts what a logger released, and finds the early entries in it.
type tally struct {
	entries, early, gaps int

	// An entry is early just if the vector rule, given the log in this order,
	// would have to hold it back.
	judge *holdback.Queue
}

func newTally() *tally {
	return &tally{judge: holdback.New(holdback.Config{Rule: holdback.Vector})}
}

// isEarly must be given every record, in order.
func (t *tally) isEarly(e entry.Entry) bool {
	t.judge.Add(e)
	released := t.judge.Take()
	if e.Kind == entry.Gap {
		t.gaps++
		return false
	}
	t.entries++
	for _, release := range released {
		if release.ID == e.ID {
			return false
		}
	}
	t.early++
	return true
}
