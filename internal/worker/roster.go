package worker

import (
	"slices"
	"time"

	"github.com/loggy/loggy/internal/chatter"
)

const (
	// A peer that has not been heard for peerLife is taken to be gone.
	peerLife = 4 * presenceEvery
	// maxPeers bounds a roster. Further workers are not talked to.
	maxPeers = 4096
)

// presence is what a worker says of itself to all the others.
type presence struct {
	Version int    `json:"version"`
	ID      string `json:"id"`                // random
	Name    string `json:"name,omitempty"`    // claimed, or held once it has a process
	Process string `json:"process,omitempty"` // set once it takes messages
	Leaving bool   `json:"leaving,omitempty"` // its last word
}

// roster is what one worker knows of the others, by ID. It does no I/O.
type roster map[string]peer

type peer struct {
	presence
	heard time.Time
}

// hear notes p, and says whether it is a newcomer.
func (r roster) hear(p presence, now time.Time) bool {
	_, known := r[p.ID]
	switch {
	case p.Leaving:
		delete(r, p.ID)
	case known || len(r) < maxPeers:
		r[p.ID] = peer{p, now}
		return !known
	}
	return false
}

func (r roster) expire(now time.Time) {
	for id, p := range r {
		if now.Sub(p.heard) > peerLife {
			delete(r, id)
		}
	}
}

// propose returns the name that the worker id should claim. Those that are
// still choosing share out the free names in the order of their IDs, so any
// number that know of each other agree in one round.
func (r roster) propose(id string) string {
	held, ahead := map[string]bool{}, 0
	for _, p := range r {
		if p.Process != "" {
			held[p.Name] = true
		} else if p.ID < id {
			ahead++
		}
	}
	for i := 0; ; i++ {
		if name := chatter.Name(i); !held[name] {
			if ahead == 0 {
				return name
			}
			ahead--
		}
	}
}

func (r roster) claimed(name string) bool {
	for _, p := range r {
		if p.Name == name {
			return true
		}
	}
	return false
}

// processes returns the peers that take messages, sorted.
func (r roster) processes() []string {
	var processes []string
	for _, p := range r {
		if p.Process != "" {
			processes = append(processes, p.Process)
		}
	}
	slices.Sort(processes)
	return processes
}
