package logger

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/stream"
)

// maxStep is the most time that one stored message lets pass, so that an outage
// expires nobody.
const maxStep = time.Second

// Reasons to refuse a line that is an entry in itself.
const (
	wrongSubject entry.Reason = "wrong_subject"
	conflict     entry.Reason = "conflict"
)

// observer hears of what a machine does. It cannot change the order.
type observer interface {
	received(outcome holdback.Outcome, held int)
	released(r *holdback.Release)
	refused(m stream.Message, line []byte, why *entry.Error)
	lost(from, to uint64)
}

// machine turns the entries stream into the ordered log. It does no I/O and
// reads no clock: fed the same messages, it gives the same bytes.
type machine struct {
	queue *holdback.Queue
	read  position
	out   pending

	// frozen ends a stretch of messages that let no time pass, because they are
	// being read again after the stream changed under the logger.
	frozen uint64

	// mended is set once the log is no longer what the entries stream gives from
	// its start.
	mended bool

	names    stream.Names
	controls string // the prefix of all clocks' control subjects
	parser   entry.Parser
}

func newMachine(names stream.Names, queue *holdback.Queue) *machine {
	return &machine{queue: queue, out: pending{n: queue.N(), size: stream.MaxBatch}, names: names, controls: names.Control("")}
}

func emptyMachine(names stream.Names, rule holdback.Rule) *machine {
	return newMachine(names, holdback.New(holdback.Config{
		Rule: rule, MaxWait: DefaultMaxWait, MaxHeldBytes: DefaultMaxHeldBytes, MaxProcesses: DefaultMaxProcesses,
	}))
}

// apply takes the next message of the entries stream.
func (m *machine) apply(msg stream.Message, o observer) error {
	if msg.Seq > m.read.Seq+1 {
		o.lost(m.read.Seq+1, msg.Seq-1)
	}
	stored := msg.Time.UnixNano()
	if m.read.Seq > 0 && msg.Seq > m.frozen {
		m.queue.Advance(m.queue.Now() + min(max(time.Duration(stored-m.read.Stored), 0), maxStep))
	}
	m.read = position{msg.Seq, stored}
	if clock, ok := strings.CutPrefix(msg.Subject, m.controls); !ok {
		m.addLines(msg, o)
	} else if clock == m.queue.Config().Rule.String() {
		if err := m.obey(msg); err != nil {
			return err
		}
	}
	m.collect(o)
	return nil
}

func (m *machine) obey(msg stream.Message) error {
	if ok, err := ours(msg); !ok {
		return err
	}
	var c control
	if err := json.Unmarshal(msg.Data, &c); err != nil || c.Kind != "settings" {
		return nil //nolint:nilerr // Every logger skips it alike, so the order is safe.
	}
	if c.Engine > engine {
		return fatal(fmt.Errorf("message %d on %s asks for engine %d: %w", msg.Seq, msg.Subject, c.Engine, errNewer))
	}
	m.queue.Configure(holdback.Config{MaxWait: c.MaxWait, MaxHeldBytes: c.MaxHeldBytes, MaxProcesses: c.MaxProcesses})
	return nil
}

func (m *machine) addLines(msg stream.Message, o observer) {
	fits := "" // the last process found to fit the subject
	for line := range bytes.SplitSeq(msg.Data, []byte{'\n'}) {
		e, err := m.parser.Parse(line)
		if err != nil {
			if why, ok := errors.AsType[*entry.Error](err); ok && len(bytes.TrimSpace(line)) > 0 {
				o.refused(msg, line, why)
			}
			continue
		}
		if e.Process != fits {
			if subject := m.names.Entries(e.Process); subject != msg.Subject {
				o.refused(msg, line, &entry.Error{
					Reason: wrongSubject, Detail: fmt.Sprintf("process %q must publish on %s", e.Process, subject),
				})
				continue
			}
			fits = e.Process
		}
		outcome := m.queue.Add(e)
		if e.Kind.IsEntry() {
			o.received(outcome, m.queue.Held())
		}
		if outcome == holdback.Conflict {
			o.refused(msg, line, &entry.Error{Reason: conflict, Detail: fmt.Sprintf(
				"another entry came as %q before: a program that starts again needs a new name, such as %q",
				e.ID, entry.Service(e.Process)+"~2")})
		}
		m.collect(o)
	}
}

// collect moves what the queue has released to m.out.
func (m *machine) collect(o observer) {
	releases := m.queue.Take()
	for i := range releases {
		m.out.add(&releases[i].Entry)
		o.released(&releases[i])
	}
}
