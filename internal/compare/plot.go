package compare

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/sim"
)

// measure is what one panel shows.
type measure struct {
	name string
	of   func(Row) float64
}

var measures = []measure{
	{"longest queue (entries)", func(r Row) float64 { return r.MaxQueueMean }},
	{"mean wait (ms)", func(r Row) float64 { return r.WaitMSMean }},
}

// looks tell the variants apart by shape as well as by colour, in the order of
// sim.Variants without none, which holds nothing.
var looks = []draw.GlyphStyle{
	{Color: color.RGBA{R: 0xD5, G: 0x5E, B: 0x00, A: 0xFF}, Shape: draw.TriangleGlyph{}},
	{Color: color.RGBA{R: 0xE6, G: 0x9F, B: 0x00, A: 0xFF}, Shape: draw.SquareGlyph{}},
	{Color: color.RGBA{R: 0xCC, G: 0x79, B: 0xA7, A: 0xFF}, Shape: draw.CrossGlyph{}},
	{Color: color.RGBA{R: 0x00, G: 0x9E, B: 0x73, A: 0xFF}, Shape: draw.RingGlyph{}},
	{Color: color.RGBA{R: 0x00, G: 0x72, B: 0xB2, A: 0xFF}, Shape: draw.CircleGlyph{}},
}

// sweep is the setting along the x axis.
type sweep struct {
	measure
	rest func(sim.Setup) string // the other settings
}

// sweepOf picks the setting with the most values.
func sweepOf(rows []Row) (s sweep, values int) {
	sleep := func(r Row) float64 { return r.SleepMS }
	sweeps := []sweep{
		{measure{"workers", func(r Row) float64 { return float64(r.Workers) }}, func(s sim.Setup) string {
			return fmt.Sprintf("sleep %s, jitter %s", short(s.Sleep), short(s.Jitter))
		}},
		{measure{"sleep (ms)", sleep}, func(s sim.Setup) string { return fmt.Sprintf("%d workers, jitter %s", s.Workers, short(s.Jitter)) }},
		{measure{"jitter (ms)", func(r Row) float64 { return r.JitterMS }}, func(s sim.Setup) string {
			return fmt.Sprintf("%d workers, sleep %s", s.Workers, short(s.Sleep))
		}},
	}
	if !slices.ContainsFunc(rows, func(r Row) bool { return r.SleepMS != r.JitterMS }) {
		sweeps[1] = sweep{measure{"sleep and jitter (ms)", sleep}, func(s sim.Setup) string { return fmt.Sprintf("%d workers", s.Workers) }}
	}
	s = slices.MaxFunc(sweeps, func(a, b sweep) int { return cmp.Compare(len(a.values(rows)), len(b.values(rows))) })
	return s, len(s.values(rows))
}

// values returns the distinct values, in order.
func (m measure) values(rows []Row) []float64 {
	values := make([]float64, len(rows))
	for i, r := range rows {
		values[i] = m.of(r)
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// WritePlot draws the longest queue and the mean wait as SVG: as bars for one
// setup, and else as lines over the setting with the most values, with a pair
// of panels for each choice of the other settings.
func WritePlot(w io.Writer, rows []Row) error {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r Row) bool { return r.Clock == holdback.None.String() })
	x, values := sweepOf(rows)
	var titles []string
	groups := map[string][]Row{}
	for _, r := range rows {
		title := x.rest(r.setup)
		if values == 1 {
			title = describe(r.setup)
		}
		if groups[title] == nil {
			titles = append(titles, title)
		}
		groups[title] = append(groups[title], r)
	}

	const width, height, head = 760, 250, 50
	svg := vgsvg.New(width, head+height*vg.Length(len(titles)))
	canvas := draw.New(svg)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	drawHead(canvas, method(rows[0]), rows[:len(looks)])
	tiles := draw.Tiles{Rows: len(titles), Cols: len(measures), PadTop: head, PadBottom: 8, PadLeft: 8, PadRight: 16, PadX: 24, PadY: 16}
	for i, title := range titles {
		for j, y := range measures {
			p := newPanel()
			var err error
			if values == 1 {
				err = addBars(p, groups[title][:len(looks)], y)
			} else {
				err = addLines(p, groups[title], x.measure, y)
			}
			if err != nil {
				return fmt.Errorf("plot %s: %w", title, err)
			}
			// The library squeezes a logarithmic y axis that has a label.
			p.Title.Text, p.Y.Label.Text = title+"\n"+p.Y.Label.Text, ""
			p.Draw(tiles.At(canvas, j, i))
		}
	}
	// A reader may lack the font, and then needs a kind to fall back on.
	var out strings.Builder
	if _, err := svg.WriteTo(&out); err != nil {
		return err
	}
	_, err := io.WriteString(w, strings.ReplaceAll(out.String(), "font-family:Liberation Sans", "font-family:Liberation Sans,Arial,sans-serif"))
	return err
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// drawHead writes the method, and the key in one line below it.
func drawHead(c draw.Canvas, method string, variants []Row) {
	style := draw.TextStyle{Color: color.Black, Font: sans(11), YAlign: draw.YCenter, Handler: plot.DefaultTextHandler}
	at := vg.Point{X: 12, Y: c.Max.Y - 14}
	c.FillText(style, at, method)
	at = at.Add(vg.Point{X: 4, Y: -19})
	for i, r := range variants {
		c.DrawGlyph(look(i), at)
		c.FillText(style, at.Add(vg.Point{X: 9}), r.label())
		at.X += style.Width(r.label()) + 32
	}
}

func look(variant int) draw.GlyphStyle {
	style := looks[variant]
	style.Radius = 3
	return style
}

func newPanel() *plot.Plot {
	p := plot.New()
	p.Title.Padding, p.Title.TextStyle.Font = 8, sans(11)
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(10), sans(9)
	}
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{Y: 0xCC}, color.Gray{Y: 0xCC}
	p.Add(grid)
	return p
}

func addBars(p *plot.Plot, variants []Row, y measure) error {
	var names []string
	for i, r := range variants {
		bar, err := plotter.NewBarChart(plotter.Values{y.of(r)}, 36)
		if err != nil {
			return err
		}
		bar.XMin, bar.Color, bar.LineStyle.Width = float64(i), looks[i].Color, 0
		p.Add(bar)
		names = append(names, r.Rule)
	}
	p.NominalX(names...)
	scale(&p.Y, y.name, []float64{0, slices.Max(y.values(variants))}, 0)
	return nil
}

func addLines(p *plot.Plot, rows []Row, x, y measure) error {
	for i := range looks {
		var points plotter.XYs
		for j := i; j < len(rows); j += len(looks) {
			points = append(points, plotter.XY{X: x.of(rows[j]), Y: y.of(rows[j])})
		}
		slices.SortFunc(points, func(a, b plotter.XY) int { return cmp.Compare(a.X, b.X) })
		line, marks, err := plotter.NewLinePoints(points)
		if err != nil {
			return err
		}
		line.Color, line.Width, marks.GlyphStyle = looks[i].Color, 1.2, look(i)
		p.Add(line, marks)
	}
	xs := x.values(rows)
	if scale(&p.X, x.name, xs, 8) && len(xs) <= 10 {
		p.X.Tick.Marker = ticksAt(xs)
	}
	scale(&p.Y, y.name, y.values(rows), 100)
	return nil
}

// scale makes an axis logarithmic if its sorted values span at least a factor
// of span, and else starts it at 0.
func scale(axis *plot.Axis, name string, values []float64, span float64) (logarithmic bool) {
	least, most := values[0], values[len(values)-1]
	if least <= 0 || most < least*span {
		axis.Label.Text, axis.Min, axis.Max = name, 0, cmp.Or(most*1.05, 1)
		axis.Tick.Marker = plot.TickerFunc(roundTicks)
		return false
	}
	var decades []float64
	for power := math.Ceil(math.Log10(least)); power <= math.Log10(most); power++ {
		decades = append(decades, math.Pow10(int(power)))
	}
	axis.Label.Text, axis.Scale, axis.Tick.Marker = name+", log scale", plot.LogScale{}, ticksAt(decades)
	return true
}

// roundTicks labels at most seven steps of 1, 2 or 5 times a power of ten. The
// library's own choice can leave an axis with two labels.
func roundTicks(_, most float64) []plot.Tick {
	step := math.Pow10(int(math.Floor(math.Log10(most))) - 1)
	for _, factor := range []float64{2, 2.5, 2, 2} {
		if most/step > 7 {
			step *= factor
		}
	}
	var ticks []plot.Tick
	for i := 0.0; i*step <= most; i++ {
		ticks = append(ticks, plot.Tick{Value: i * step, Label: strconv.FormatFloat(i*step, 'f', -1, 32)})
	}
	return ticks
}

// ticksAt labels sorted values on a logarithmic axis, but for those that would
// run into the next label.
func ticksAt(values []float64) plot.Ticker {
	return plot.TickerFunc(func(least, most float64) []plot.Tick {
		var ticks []plot.Tick
		room := math.Inf(1)
		for _, value := range slices.Backward(values) {
			tick := plot.Tick{Value: value}
			if value <= room {
				tick.Label, room = strconv.FormatFloat(value, 'f', -1, 64), value/math.Pow(most/least, 0.09)
			}
			ticks = append(ticks, tick)
		}
		return ticks
	})
}
