package viewer

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// MaxEntries is the most that the page shows of a file. Browsers bound the
// height of what scrolls, the lowest of them not far above this.
const MaxEntries = 500_000

// Document is a finished log to show.
type Document struct {
	Title    string
	History  *history.History
	Records  []entry.Entry // some of History.Ordered; nil for all
	Warnings []string      // from reading it
}

// document is a Document as the page reads it.
type document struct {
	table
	Title       string   `json:"title"`
	Warnings    []string `json:"warnings,omitempty"`
	LamportOnly bool     `json:"lamportOnly,omitempty"`
}

// WriteHTML writes the page with d inside it, as one file that needs no server.
func (d Document) WriteHTML(w io.Writer) error {
	doc, err := d.prepare()
	if err != nil {
		return err
	}
	return writePage(w, start{Document: doc})
}

func (d Document) encode() ([]byte, error) {
	doc, err := d.prepare()
	if err != nil {
		return nil, err
	}
	return json.Marshal(doc)
}

func (d Document) prepare() (*document, error) {
	h, records, size := d.History, slices.Values(d.Records), len(d.Records)
	if d.Records == nil {
		records, size = h.Ordered(), h.Len()
	}
	if size > MaxEntries {
		return nil, fmt.Errorf("%d entries are more than the page's %d; write a part with 'loggy diagram FILE --range 1-100000 -o part.html', or with --past ENTRY", size, MaxEntries)
	}
	doc := &document{table: newTable(size), Title: d.Title, Warnings: d.Warnings, LamportOnly: h.LamportOnly()}
	var senders []entry.ID
	for e := range records {
		senders = senders[:0]
		if i, found := h.Index(e.ID); found {
			for _, sender := range h.Senders(i) {
				senders = append(senders, h.Record(sender).ID)
			}
			// A saved ordered log says what came late, which ordering it again forgets.
			read := h.Record(i)
			if e.Late = read.Late; !read.Foreign {
				e.Lamport, e.Kind = h.Lamport(i), h.Entry(i).Kind
			}
		}
		doc.add(e, senders)
	}
	return doc, nil
}
