package diagram

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
	"github.com/loggy/loggy/internal/render"
)

// The most that one picture holds. More could be drawn, but not read.
const (
	MaxRecords   = 500
	MaxProcesses = 64
)

// ErrTooLarge is the error for a log past MaxRecords or MaxProcesses.
var ErrTooLarge = errors.New("too large to draw")

const (
	ink   = "#1b2230"
	muted = "#636d80"
	paper = "#fff"
	alarm = "#cf2b3a"

	radius       = 5
	tooltipCells = 200
)

var colours = [...]string{"#2b68e4", "#d45f06", "#0d8a5f", "#b535b0", "#08849e", "#d6335c", "#667f0d", "#7050e0", "#9c7200", "#8a5a44"}

func colour(line int) string { return colours[line%len(colours)] }

// SVG draws records, which are a Part of h. It uses no style sheet, script or
// marker, so that every program shows it alike.
func SVG(h *history.History, records []entry.Entry, times Times) ([]byte, error) {
	if len(records) == 0 {
		return nil, errors.New("the log has no entries to draw")
	}
	if len(records) > MaxRecords {
		return nil, fmt.Errorf("%w: %d entries, and a picture holds %d", ErrTooLarge, len(records), MaxRecords)
	}
	processes := processesOf(h, records)
	if len(processes) > MaxProcesses {
		return nil, fmt.Errorf("%w: %d processes, and a picture holds %d", ErrTooLarge, len(processes), MaxProcesses)
	}
	p := layOut(h, records, processes, times)
	caption := p.caption()
	width := math.Ceil(max(p.end, margin+textWidth(caption)) + margin)
	captionY := lineY(len(processes)-1) + labelRoom + margin

	var w bytes.Buffer
	fmt.Fprintf(&w, `<svg xmlns="http://www.w3.org/2000/svg" width="%.0[1]f" height="%.0[2]f" viewBox="0 0 %.0[1]f %.0[2]f" role="img"`, width, captionY+margin)
	fmt.Fprintf(&w, ` font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="%d">`+"\n", fontSize)
	fmt.Fprintf(&w, "<title>Space-time diagram</title>\n"+`<rect width="100%%" height="100%%" fill="%s"/>`+"\n", paper)
	for line := range processes {
		p.drawLine(&w, line)
	}
	for _, a := range p.arrows {
		drawArrow(&w, a)
	}
	for _, d := range p.dots {
		drawDot(&w, d)
	}
	fmt.Fprintf(&w, `<text x="%d" y="%.0f" fill="%s">%s</text>`+"\n</svg>\n", margin, captionY, muted, caption)
	return w.Bytes(), nil
}

// processesOf lists those of h first, and then any that has only a gap.
func processesOf(h *history.History, records []entry.Entry) []string {
	drawn := map[string]bool{}
	for _, e := range records {
		drawn[e.Process] = true
	}
	processes := slices.DeleteFunc(h.Processes(), func(name string) bool { return !drawn[name] })
	for _, e := range records {
		if !slices.Contains(processes, e.Process) {
			processes = append(processes, e.Process)
		}
	}
	return processes
}

func (p *picture) caption() string {
	caption := map[Times]string{
		Lamport: "Lamport times.",
		Vector:  "Vector times, by line from the top.",
		Both:    "Lamport time, then (vector time, by line from the top).",
	}[p.times]
	if slices.ContainsFunc(p.arrows, func(a arrow) bool { return a.from == nil || a.to == nil }) {
		caption += " Dashed: the other end is not drawn."
	}
	return caption
}

func (p *picture) drawLine(w *bytes.Buffer, line int) {
	y := lineY(line)
	fmt.Fprintf(w, `<g class="process" fill="%s"><title>%s</title>`, colour(line), escape(render.Safe(p.processes[line])))
	fmt.Fprintf(w, `<text x="%.1f" y="%.0f" text-anchor="end" font-weight="bold">%s</text>`, p.start-columnSpace, y+4, escape(fit(p.processes[line], nameCells)))
	fmt.Fprintf(w, `<path d="M%.1f %.0fH%.1f" stroke="%s" stroke-width="2" opacity=".4"/>`, p.start, y, p.end-7, colour(line))
	fmt.Fprintf(w, `<path d="M%.1f %.0fl-7-4v8z" opacity=".4"/></g>`+"\n", p.end, y)
}

func drawArrow(w *bytes.Buffer, a arrow) {
	from, to := a.ends()
	stroke, dashes := muted, ` stroke-dasharray="4 3"`
	if a.from != nil && a.to != nil {
		stroke, dashes = colour(a.from.line), ""
	}
	pull := a.pull()
	length := math.Hypot(to.x-pull.x, to.y-pull.y)
	dx, dy := (to.x-pull.x)/length, (to.y-pull.y)/length
	// at is a point so far short of the arrow's end, and so far to its side.
	at := func(short, side float64) string {
		return fmt.Sprintf("%.1f %.1f", to.x-short*dx-side*dy, to.y-short*dy+side*dx)
	}
	const tip, neck = radius + 2, radius + 11
	fmt.Fprintf(w, `<g class="message"><path d="M%.1f %.1fQ%.1f %.1f %s" fill="none" stroke="%s" stroke-width="1.4"%s/>`,
		from.x, from.y, pull.x, pull.y, at(neck, 0), stroke, dashes)
	fmt.Fprintf(w, `<path d="M%sL%sL%sz" fill="%s"/></g>`+"\n", at(tip, 0), at(neck, 3.6), at(neck, -3.6), stroke)
}

func drawDot(w *bytes.Buffer, d *dot) {
	e, strong := d.record, ink
	if e.Kind == entry.Gap {
		strong = alarm
		fmt.Fprintf(w, `<g class="gap"><path d="M%.1f %.0fl10 10m0-10-10 10" stroke="%s" stroke-width="2.5"/>`, d.x-5, d.y-5, alarm)
	} else {
		size, fill := radius-1.0, colour(d.line)
		switch e.Kind {
		case entry.Receive:
			fill = paper
		case entry.Local:
			size = radius - 2.5
		}
		fmt.Fprintf(w, `<g class="entry"><title>%s</title>`, escape(strings.TrimSpace(render.Safe(e.String())+" "+fit(e.Body().Msg, tooltipCells))))
		fmt.Fprintf(w, `<circle cx="%.1f" cy="%.0f" r="%g" fill="%s" stroke="%s" stroke-width="2"/>`, d.x, d.y, size, fill, colour(d.line))
	}

	// The paper behind a label keeps it readable where an arrow must cross it.
	b := d.labelBox(d.below)
	fmt.Fprintf(w, `<rect x="%.1f" y="%.0f" width="%.1f" height="%.0f" fill="%s" opacity=".8"/>`, b.left, b.top, b.right-b.left, b.bottom-b.top, paper)
	timesY, messageY := b.bottom-4, b.top+lineHeight-4
	if d.below {
		timesY, messageY = messageY, timesY
	}
	fmt.Fprintf(w, `<text x="%.1f" y="%.0f" text-anchor="middle" fill="%s">`, d.x, timesY, strong)
	if d.label.lamport != "" {
		fmt.Fprintf(w, `<tspan font-weight="bold">%s</tspan>`, d.label.lamport)
	}
	fmt.Fprintf(w, "%s</text>", strings.TrimPrefix(d.label.times(), d.label.lamport))
	if d.label.message != "" {
		fmt.Fprintf(w, `<text x="%.1f" y="%.0f" text-anchor="middle" fill="%s">%s</text>`, d.x, messageY, muted, escape(d.label.message))
	}
	w.WriteString("</g>\n")
}

func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder does not fail
	return escaped.String()
}
