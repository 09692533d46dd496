// Package stream is everything JetStream: subjects, streams, batches and
// leases. It knows nothing of how entries are ordered, and since the library
// imports it, it may import neither nats-server nor Prometheus.
package stream

import (
	"cmp"

	"github.com/loggy/loggy/internal/entry"
)

// DefaultNamespace is the namespace of a zero Names.
const DefaultNamespace = "loggy"

// Headers of the messages that a logger stores. A writer can aim the broker's
// acknowledgement at any subject, but cannot give it a header, so a message
// without VersionHeader is not a logger's and is skipped.
const (
	VersionHeader = "Loggy-Version"
	FirstHeader   = "Loggy-First" // the first n in an ordered message
	LastHeader    = "Loggy-Last"  // the last
)

// Version is the format of the messages that this logger stores.
const Version = "1"

// Names gives the subjects and streams of one namespace.
type Names struct {
	Namespace string
}

func (n Names) ns() string { return cmp.Or(n.Namespace, DefaultNamespace) }

// Entries is the subject on which process publishes.
func (n Names) Entries(process string) string {
	// A subject's token cannot be empty, as the service of "~a" is.
	return n.ns() + ".entries." + cmp.Or(entry.Escape(entry.Service(process)), "%7E")
}

// Control is where the loggers of a clock put ticks and settings into the
// entries stream. Writers must not be allowed to publish there.
func (n Names) Control(clock string) string { return n.ns() + ".control." + clock }

// Ordered is the subject of the ordered log.
func (n Names) Ordered(clock string) string { return n.ns() + ".ordered." + clock }

// Rejected is where refused lines are kept.
func (n Names) Rejected(clock string) string { return n.ns() + ".rejected." + clock }

// Lease is where the loggers of a clock agree on a leader.
func (n Names) Lease(clock string) string { return n.ns() + ".lease." + clock }

// Checkpoints is where the leader saves its state.
func (n Names) Checkpoints(clock string) string { return n.ns() + ".checkpoints." + clock }

// Time is where a Lamport logger sends an Announcement. It is not stored.
func (n Names) Time() string { return n.ns() + ".time" }

// Status is where the leader sends its Status. It is not stored.
func (n Names) Status(clock string) string { return n.ns() + ".status." + clock }

// LoggerInbox is the prefix of loggers' reply subjects. Each role has its own,
// so that none needs permission to read another's replies.
func (n Names) LoggerInbox() string { return n.ns() + ".inbox.logger" }

// ReaderInbox is the prefix of readers' reply subjects.
func (n Names) ReaderInbox() string { return n.ns() + ".inbox.reader" }

// EntriesStream holds what processes publish, and the control records.
func (n Names) EntriesStream() string { return n.ns() + "_entries" }

// OrderedStream holds the ordered log of a clock.
func (n Names) OrderedStream(clock string) string { return n.ns() + "_ordered_" + clock }

// RejectedStream holds the refused lines of all clocks.
func (n Names) RejectedStream() string { return n.ns() + "_rejected" }

// LeaseStream holds the lease of a clock.
func (n Names) LeaseStream(clock string) string { return n.ns() + "_lease_" + clock }

// CheckpointsStream holds the checkpoints of a clock.
func (n Names) CheckpointsStream(clock string) string { return n.ns() + "_checkpoints_" + clock }
