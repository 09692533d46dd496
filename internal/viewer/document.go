package viewer

import (
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/logfile"
)

// MaxEntries is the most that the page shows of a file. Browsers bound the
// height of what scrolls, the lowest of them not far above this.
const MaxEntries = 500_000

// Document is a finished log to show.
type Document struct {
	Files    []string // what it was read from, for the title
	History  *history.History
	Records  []entry.Entry // some of History.Ordered; nil for all
	Warnings []logfile.Warning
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
	flaws := h.Flaws().Findings
	// In a whole and sound log the causes imply the vectors, which with many
	// processes are most of its bytes. The page rebuilds the one that it shows.
	implied := len(flaws) == 0 && size == h.Len()
	doc := &document{table: newTable(size), Title: d.title(), Warnings: d.warnings(flaws), LamportOnly: h.LamportOnly()}
	if d.isPart() {
		doc.Title = "part of " + doc.Title
	}
	sends := make([]bool, h.Len())
	for i := range h.Len() {
		for _, sender := range h.Senders(i) {
			sends[sender] = true
		}
	}
	var senders []entry.ID
	for e := range records {
		senders = senders[:0]
		if i, found := h.Index(e.ID); found {
			for _, sender := range h.Senders(i) {
				senders = append(senders, h.Record(sender).ID)
			}
			// A saved ordered log says what came late, which ordering it again forgets.
			e.Late, e.Lamport = h.Record(i).Late, h.Lamport(i)
			// Entry writes the whole line anew, so it is asked only where it has news.
			if e.Kind == entry.Local && (len(senders) > 0 || sends[i]) {
				e.Kind = h.Entry(i).Kind
			}
		}
		if implied {
			e.Vector = nil
		}
		doc.add(e, senders)
	}
	return doc, nil
}

// isPart tells whether Records leaves entries out.
func (d Document) isPart() bool {
	entries := 0
	for _, e := range d.Records {
		if e.Kind != entry.Gap {
			entries++
		}
	}
	return d.Records != nil && entries < d.History.Len()
}

func (d Document) title() string {
	const named = 3
	var names []string
	for _, file := range d.Files[:min(len(d.Files), named)] {
		if file == "-" {
			file = logfile.Stdin
		}
		names = append(names, filepath.Base(file))
	}
	if len(d.Files) > named {
		return fmt.Sprintf("%s and %d more", strings.Join(names, ", "), len(d.Files)-named)
	}
	return strings.Join(names, ", ")
}

// warnings are those from reading, and then what no order can mend.
func (d Document) warnings(findings []history.Finding) []string {
	const most = 100
	var texts []string
	for _, warning := range d.Warnings[:min(len(d.Warnings), most)] {
		texts = append(texts, warning.String())
	}
	for _, finding := range findings[:min(len(findings), most)] {
		texts = append(texts, fmt.Sprintf("%v: %s", finding.Place, finding.Text()))
	}
	if more := len(d.Warnings) + len(findings) - len(texts); more > 0 {
		texts = append(texts, fmt.Sprintf("and %d more", more))
	}
	return texts
}
