package viewer

import (
	"github.com/loggy/loggy/internal/clock"
	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/render"
)

// row is a record as the page reads it. Attributes are text, so that a browser
// cannot round a big integer.
type row struct {
	N       uint64        `json:"n"`
	Process string        `json:"process"`
	Seq     uint64        `json:"seq,omitempty"`
	Kind    string        `json:"kind"`
	Late    bool          `json:"late,omitempty"`
	Lamport clock.Lamport `json:"lamport,omitempty"`
	Causes  []uint64      `json:"causes,omitempty"` // packed
	Vector  []uint64      `json:"vector,omitempty"` // packed
	From    uint64        `json:"from,omitempty"`
	To      uint64        `json:"to,omitempty"`
	Time    string        `json:"time,omitempty"`
	Level   string        `json:"level,omitempty"`
	Msg     string        `json:"msg,omitempty"`
	Attrs   [][2]string   `json:"attrs,omitempty"`
	Size    int           `json:"size"` // of the line, by which the page bounds its memory
}

// table is rows, and the names that their packed entries refer to.
type table struct {
	Rows  []row    `json:"rows"`
	Names []string `json:"names"`
	index map[string]uint64
}

func newTable(rows int) table {
	return table{Rows: make([]row, 0, rows), index: map[string]uint64{}}
}

// add appends e, which received the messages of senders. With none, its own
// cause stands for them.
func (t *table) add(e entry.Entry, senders []entry.ID) {
	if len(senders) == 0 && e.Cause.Seq > 0 {
		senders = []entry.ID{e.Cause}
	}
	body := e.Body()
	r := row{
		N: e.N, Process: e.Process, Seq: e.Seq, Kind: e.Kind.String(), Late: e.Late, Lamport: e.Lamport,
		Causes: t.pack(senders), Vector: t.pack(e.Vector), From: e.From, To: e.To,
		Time: body.Time, Level: body.Level, Msg: body.Msg, Size: len(e.Line),
	}
	for f := range render.Attributes(body) {
		r.Attrs = append(r.Attrs, [2]string{f.Key, f.Text()})
	}
	t.Rows = append(t.Rows, r)
}

// pack writes each entry as two numbers, its process's place in Names and its
// seq: vectors of long names would otherwise be most of what the page loads.
func (t *table) pack(ids []entry.ID) []uint64 {
	packed := make([]uint64, 0, 2*len(ids))
	for _, id := range ids {
		place, known := t.index[id.Process]
		if !known {
			place = uint64(len(t.Names))
			t.index[id.Process] = place
			t.Names = append(t.Names, id.Process)
		}
		packed = append(packed, place, id.Seq)
	}
	return packed
}
