package diagram

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// Sizes in pixels. Labels cannot overlap: those of one line stand side by side, and
// between two lines there is room for one below the first and one above the next.
const (
	margin      = 24
	labelOffset = 10
	labelRoom   = labelOffset + 2*lineHeight
	lineSpacing = 2*labelRoom + 16
	leastColumn = 60
	columnSpace = 14
	stubLength  = 26
	loopDepth   = 22
)

type point struct{ x, y float64 }

type box struct{ left, top, right, bottom float64 }

// dot is one entry or gap.
type dot struct {
	point
	record       entry.Entry
	line, column int
	label        label
	below        bool // where the label stands
}

func (d *dot) labelBox(below bool) box {
	top := d.y - labelOffset - d.label.height()
	if below {
		top = d.y + labelOffset
	}
	return box{d.x - d.label.width()/2, top, d.x + d.label.width()/2, top + d.label.height()}
}

// arrow is one message. An end that is not drawn is nil.
type arrow struct {
	from, to *dot
	bow      float64 // how far to the right of straight its curve is pulled
}

// ends gives a message from or to an entry that is not drawn a short stub.
func (a arrow) ends() (from, to point) {
	switch {
	case a.from == nil:
		return point{a.to.x - stubLength, a.to.y + stubLength}, a.to.point
	case a.to == nil:
		return a.from.point, point{a.from.x + stubLength, a.from.y + stubLength}
	}
	return a.from.point, a.to.point
}

// loops tells a message that a process sent to itself, which hangs below its line.
func (a arrow) loops() bool { return a.from != nil && a.to != nil && a.from.line == a.to.line }

// pull is the control point of the arrow's curve.
func (a arrow) pull() point {
	from, to := a.ends()
	if a.loops() {
		return point{(from.x + to.x) / 2, from.y + 2*loopDepth}
	}
	return point{(from.x+to.x)/2 + a.bow, (from.y + to.y) / 2}
}

// xAt is where the arrow is at a height between its ends.
func (a arrow) xAt(y float64) float64 {
	from, to := a.ends()
	t := (y - from.y) / (to.y - from.y)
	return from.x + t*(to.x-from.x) + 2*t*(1-t)*a.bow
}

func (a arrow) crosses(b box) bool {
	from, to := a.ends()
	if a.loops() {
		return from.y < b.top && b.top < from.y+loopDepth && from.x < b.right && b.left < to.x
	}
	top, bottom := max(b.top, min(from.y, to.y)), min(b.bottom, max(from.y, to.y))
	return top < bottom && min(a.xAt(top), a.xAt(bottom)) <= b.right && max(a.xAt(top), a.xAt(bottom)) >= b.left
}

type picture struct {
	processes []string
	times     Times
	dots      []*dot
	arrows    []arrow
	start     float64 // of the lines, after the names
	end       float64
}

func lineY(line int) float64 { return margin + labelRoom + float64(line)*lineSpacing }

func layOut(h *history.History, records []entry.Entry, processes []string, times Times) *picture {
	p := &picture{processes: processes, times: times}
	if times == "" {
		if p.times = Both; len(processes) > vectorsUpTo || h.LamportOnly() {
			p.times = Lamport
		}
	}
	p.connect(h, records)
	p.place()
	for i := range p.arrows {
		p.steer(&p.arrows[i])
	}
	for _, d := range p.dots {
		d.below = p.clutter(d, true) < p.clutter(d, false)
	}
	for i := range p.arrows {
		p.spareLabels(&p.arrows[i])
	}
	return p
}

// connect puts each record in the first column after all its causes.
func (p *picture) connect(h *history.History, records []entry.Entry) {
	drawn := map[int]*dot{}
	next := make([]int, len(p.processes))
	byLamport := h.LamportOnly()
	var last *dot
	for _, e := range records {
		d := &dot{record: e, line: slices.Index(p.processes, e.Process)}
		d.column = next[d.line]
		if i, found := h.Index(e.ID); found {
			drawn[i] = d
			d.record.Kind = h.Entry(i).Kind
			d.label = p.labelOf(h, i, e)
			for _, sender := range h.Senders(i) {
				from := drawn[sender]
				if p.arrows = append(p.arrows, arrow{from: from, to: d}); from != nil {
					d.column = max(d.column, from.column+1)
				}
			}
			// With no messages to go by, only the times say what comes later.
			if byLamport && last != nil {
				if d.column = max(d.column, last.column); e.Lamport > last.record.Lamport {
					d.column = max(d.column, last.column+1)
				}
			}
			last = d
		} else {
			d.label = label{lamport: "gap", message: gapText(e)}
		}
		next[d.line] = d.column + 1
		p.dots = append(p.dots, d)
	}
	for _, d := range p.dots {
		if d.record.Kind == entry.Send && !slices.ContainsFunc(p.arrows, func(a arrow) bool { return a.from == d }) {
			p.arrows = append(p.arrows, arrow{from: d})
		}
		if d.record.Kind == entry.Receive && !slices.ContainsFunc(p.arrows, func(a arrow) bool { return a.to == d }) {
			p.arrows = append(p.arrows, arrow{to: d})
		}
	}
}

func gapText(gap entry.Entry) string {
	if gap.From == gap.To {
		return fmt.Sprintf("entry %d", gap.From)
	}
	return fmt.Sprintf("entries %d-%d", gap.From, gap.To)
}

func (p *picture) labelOf(h *history.History, i int, e entry.Entry) label {
	message, _, _ := strings.Cut(strings.TrimSpace(e.Body().Msg), "\n")
	l := label{message: fit(message, messageCells)}
	if p.times != Vector {
		l.lamport = strconv.FormatUint(uint64(h.Lamport(i)), 10)
	}
	if p.times != Lamport {
		l.vector = vectorText(h.Vector(i), p.processes)
	}
	return l
}

// place sets each column as far left as the labels before it on its lines allow.
func (p *picture) place() {
	for _, process := range p.processes {
		p.start = max(p.start, margin+textWidth(fit(process, nameCells))+columnSpace)
	}
	var columns [][]*dot
	for _, d := range p.dots {
		for len(columns) <= d.column {
			columns = append(columns, nil)
		}
		columns[d.column] = append(columns[d.column], d)
	}
	x := p.start + columnSpace - leastColumn/2
	free := slices.Repeat([]float64{p.start + columnSpace}, len(p.processes))
	for _, column := range columns {
		x += leastColumn
		for _, d := range column {
			x = max(x, free[d.line]+d.label.width()/2)
		}
		for _, d := range column {
			d.point = point{x, lineY(d.line)}
			free[d.line] = x + d.label.width()/2 + columnSpace
		}
	}
	p.end = max(x+leastColumn/2, slices.Max(free)) + columnSpace
}

// steer bends an arrow round the dots on its way, which would seem to be part
// of its message. If no bend is clear, it stays straight.
func (p *picture) steer(a *arrow) {
	for _, a.bow = range []float64{0, 50, -50, 90, -90, 140, -140, 0} {
		if !p.grazesADot(*a) {
			return
		}
	}
}

func (p *picture) grazesADot(a arrow) bool {
	const clearance = radius + 3
	return slices.ContainsFunc(p.dots, func(d *dot) bool {
		return d != a.from && d != a.to && a.crosses(box{d.x - clearance, d.y - clearance, d.x + clearance, d.y + clearance})
	})
}

// spareLabels bends an arrow off the labels on its way, if a bend that never
// runs back in time clears them all.
func (p *picture) spareLabels(a *arrow) {
	if a.from == nil || a.to == nil {
		return
	}
	most := (a.to.x - a.from.x) / 2
	for _, bow := range []float64{a.bow, -most / 2, most / 2, -most, most} {
		bent := arrow{a.from, a.to, bow}
		if !p.grazesADot(bent) && !slices.ContainsFunc(p.dots, func(d *dot) bool { return bent.crosses(d.labelBox(d.below)) }) {
			*a = bent
			return
		}
	}
}

// clutter weighs the arrows that a label of d would lie on. Its own weigh most,
// since the label would hide where they end.
func (p *picture) clutter(d *dot, below bool) int {
	weight := 0
	for _, a := range p.arrows {
		switch {
		case !a.crosses(d.labelBox(below)):
		case a.to == d:
			weight += 10
		case a.from == d:
			weight += 5
		default:
			weight++
		}
	}
	return weight
}
