package stream

import (
	"time"

	"github.com/loggy/loggy/internal/entry"
)

// Announcement asks processes that are behind a Lamport time to move their
// clocks up to it and answer with a heartbeat.
type Announcement struct {
	Lamport uint64 `json:"lamport"`
}

// StatusEvery is how often the leader sends its Status.
const StatusEvery = 500 * time.Millisecond

// Status is what a leader holds back right now.
type Status struct {
	Clock   string    `json:"clock"`
	N       uint64    `json:"n"`    // the last record of the ordered log
	Held    int       `json:"held"` // entries held back
	Live    int       `json:"live"` // live processes
	Blocked []Blocker `json:"blocked"`
	Oldest  []Waiting `json:"oldest"` // the entries held longest; a sample
}

// Blocker is a process that entries wait on, directly or behind another.
type Blocker struct {
	Process string `json:"process"`
	Entries int    `json:"entries"`
}

// Waiting is one held entry.
type Waiting struct {
	Entry    entry.ID `json:"entry"`
	For      entry.ID `json:"for"` // with seq 0: for that process's Lamport time to move on
	WaitedMS int64    `json:"waited_ms"`
}

// Rejection is a refused line, as the rejected stream keeps it.
type Rejection struct {
	Version int       `json:"version"`
	Time    time.Time `json:"time"`
	Subject string    `json:"subject"`
	Reason  string    `json:"reason"`
	Error   string    `json:"error"`
	Line    string    `json:"line"`
}
