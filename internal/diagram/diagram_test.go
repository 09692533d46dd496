package diagram

import (
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rivo/uniseg"
	"pgregory.net/rapid"

	"github.com/loggy/loggy/internal/entry"
	"github.com/loggy/loggy/internal/history"
)

// builder writes a log in which each entry is the next of its process.
type builder struct {
	records []history.Record
	seqs    map[string]uint64
}

func (b *builder) log(process, msg string, cause entry.ID) entry.ID {
	if b.seqs == nil {
		b.seqs = map[string]uint64{}
	}
	b.seqs[process]++
	e := entry.Entry{ID: entry.ID{Process: process, Seq: b.seqs[process]}, Cause: cause}
	b.records = append(b.records, history.Record{Entry: entry.Compose(e, entry.Body{Msg: msg})})
	return e.ID
}

func (b *builder) local(process, msg string) entry.ID { return b.log(process, msg, entry.ID{}) }

func lab() *history.History {
	var b builder
	b.local("P1", "")
	b.local("P1", "")
	b.local("P2", "")
	b.log("P2", "", b.local("P1", ""))
	b.local("P1", "")
	b.log("P1", "", b.local("P2", ""))
	return history.New(b.records)
}

// group is a <g> of the picture, as another program would read it.
type group struct {
	Class  string `xml:"class,attr"`
	Title  string `xml:"title"`
	Circle struct {
		X float64 `xml:"cx,attr"`
		Y float64 `xml:"cy,attr"`
	} `xml:"circle"`
	Texts []struct {
		X    float64 `xml:"x,attr"`
		Y    float64 `xml:"y,attr"`
		Bold string  `xml:"tspan"`
		Rest string  `xml:",chardata"`
	} `xml:"text"`
	Paths []struct {
		Shape  string `xml:"d,attr"`
		Dashes string `xml:"stroke-dasharray,attr"`
	} `xml:"path"`
	Others []struct{ XMLName xml.Name } `xml:",any"`
}

type drawing struct {
	Width  float64 `xml:"width,attr"`
	Height float64 `xml:"height,attr"`
	Groups []group `xml:"g"`
}

func (d drawing) all(class string) []group {
	return slices.DeleteFunc(slices.Clone(d.Groups), func(g group) bool { return g.Class != class })
}

func draw(t rapid.TB, h *history.History, part Part, times Times) drawing {
	t.Helper()
	records, err := part.Of(h)
	if err != nil {
		t.Fatal(err)
	}
	svg, err := SVG(h, records, times)
	if err != nil {
		t.Fatal(err)
	}
	var d drawing
	if err := xml.Unmarshal(svg, &d); err != nil {
		t.Fatalf("%v in\n%s", err, svg)
	}
	return d
}

func TestLabels(t *testing.T) {
	for times, want := range map[Times]string{
		Lamport: "1|2|3|4|6|1|4|5",
		Vector:  "(1,0)|(2,0)|(3,0)|(4,0)|(5,3)|(0,1)|(3,2)|(3,3)",
		"":      "1 (1,0)|2 (2,0)|3 (3,0)|4 (4,0)|6 (5,3)|1 (0,1)|4 (3,2)|5 (3,3)",
	} {
		d := draw(t, lab(), Part{}, times)
		dots := d.all("entry")
		slices.SortFunc(dots, func(a, b group) int { return strings.Compare(a.Title, b.Title) })
		var labels []string
		for _, dot := range dots {
			labels = append(labels, dot.Texts[0].Bold+dot.Texts[0].Rest)
		}
		if got := strings.Join(labels, "|"); got != want || len(d.all("message")) != 2 {
			t.Errorf("times %q: %d arrows and labels %s, want 2 and %s", times, len(d.all("message")), got, want)
		}
	}
}

func TestParts(t *testing.T) {
	for _, c := range []struct {
		part  Part
		want  string
		stubs int
	}{
		{Part{Past: "P2:2"}, "P1:1 P1:2 P1:3 P2:1 P2:2", 0},
		{Part{Past: "P1:4"}, "P1:1 P1:2 P1:3 P1:4", 1},
		{Part{Past: "P1:5", Last: 2}, "P1:5 P2:3", 0},
		{Part{Range: Range{5, 7}}, "P1:4 P2:2 P2:3", 2},
	} {
		d := draw(t, lab(), c.part, Both)
		var names []string
		for _, dot := range d.all("entry") {
			names = append(names, dot.Title)
		}
		slices.Sort(names)
		stubs := slices.DeleteFunc(d.all("message"), func(g group) bool { return g.Paths[0].Dashes == "" })
		if got := strings.Join(names, " "); got != c.want || len(stubs) != c.stubs {
			t.Errorf("%+v draws %s with %d stubs, want %s with %d", c.part, got, len(stubs), c.want, c.stubs)
		}
	}
	if _, err := (Part{Range: Range{First: 9}}).Of(lab()); err == nil || !strings.Contains(err.Error(), "1 to 8") {
		t.Errorf("a range past the end: %v", err)
	}
}

func TestMissingEntriesAreAGap(t *testing.T) {
	var b builder
	for range 5 {
		b.local("a", "")
	}
	gaps := draw(t, history.New(slices.Delete(b.records, 1, 4)), Part{}, Both).all("gap")
	if len(gaps) != 1 || gaps[0].Texts[1].Rest != "entries 2-4" {
		t.Errorf("gaps are %+v", gaps)
	}
}

func TestALogWithOnlyLamportTimesRunsByThem(t *testing.T) {
	var records []history.Record
	for _, e := range []entry.Entry{{ID: entry.ID{Process: "a", Seq: 1}, Lamport: 1}, {ID: entry.ID{Process: "b", Seq: 1}, Lamport: 2}} {
		records = append(records, history.Record{Entry: entry.Compose(e, entry.Body{})})
	}
	dots := draw(t, history.New(records), Part{}, "").all("entry")
	if label := dots[1].Texts[0]; dots[0].Circle.X >= dots[1].Circle.X || label.Bold+label.Rest != "2" {
		t.Errorf("the dots are %+v", dots)
	}
}

func TestLabelsOnOtherLinesTakeNoRoom(t *testing.T) {
	var b builder
	var last entry.ID
	message := strings.Repeat("m", messageCells)
	for i := range 12 {
		last = b.log(fmt.Sprint(i%4), message, last)
	}
	if got, most := draw(t, history.New(b.records), Part{}, Lamport).Width, 6*textWidth(message); got > most {
		t.Errorf("three labels to a line take %.0f pixels, want at most %.0f", got, most)
	}
}

func TestAMessageToItsSenderLeavesTheLine(t *testing.T) {
	var b builder
	sent := b.local("a", "")
	b.local("a", "")
	b.log("a", "", sent)
	d := draw(t, history.New(b.records), Part{}, Lamport)
	var from, pull point
	if _, err := fmt.Sscanf(d.all("message")[0].Paths[0].Shape, "M%f %fQ%f %f", &from.x, &from.y, &pull.x, &pull.y); err != nil || pull.y < from.y+4*radius {
		t.Errorf("the arrow from %v is pulled to %v: %v", from, pull, err)
	}
	for _, dot := range d.all("entry") {
		if dot.Texts[0].Y > from.y {
			t.Errorf("the label of %s lies on the arrow", dot.Title)
		}
	}
}

func TestAnArrowBendsOffALabel(t *testing.T) {
	var b builder
	sent := b.local("a", "send")
	b.local("a", "local")
	b.log("b", "receive", sent)
	b.log("c", "receive", sent)
	h := history.New(b.records)
	p := layOut(h, slices.Collect(h.Ordered()), h.Processes(), Both)
	for _, a := range p.arrows {
		for _, d := range p.dots {
			if a.crosses(d.labelBox(d.below)) {
				t.Errorf("the arrow to %v crosses the label of %v", a.to.record.ID, d.record.ID)
			}
		}
	}
}

func TestALabelIsTheFirstLineWithText(t *testing.T) {
	var b builder
	b.local("a", "\npanic\n  at main")
	if texts := draw(t, history.New(b.records), Part{}, Lamport).all("entry")[0].Texts; len(texts) != 2 || texts[1].Rest != "panic" {
		t.Errorf("the label is %+v", texts)
	}
}

func TestTextStaysText(t *testing.T) {
	var b builder
	b.local(`<a href="x">&amp;`, "</text><script>\x01\uffff")
	d := draw(t, history.New(b.records), Part{}, Lamport)
	got := []string{d.all("process")[0].Texts[0].Rest, d.all("entry")[0].Texts[1].Rest}
	if diff := cmp.Diff([]string{`<a href="x">&amp;`, "</text><script>\\x01\ufffd"}, got); diff != "" {
		t.Error(diff)
	}
	for _, g := range d.Groups {
		for _, other := range g.Others {
			if other.XMLName.Local != "rect" {
				t.Errorf("the picture has a <%s>", other.XMLName.Local)
			}
		}
	}
}

func TestTooLarge(t *testing.T) {
	for _, c := range []struct{ entries, processes int }{{MaxRecords + 1, 1}, {MaxProcesses + 1, MaxProcesses + 1}} {
		var b builder
		for i := range c.entries {
			b.local(fmt.Sprint(i%c.processes), "")
		}
		h := history.New(b.records)
		if _, err := SVG(h, slices.Collect(h.Ordered()), ""); !errors.Is(err, ErrTooLarge) {
			t.Errorf("%+v: %v", c, err)
		}
		draw(t, h, Part{Last: c.entries - 1}, "")
	}
}

func TestNoLabelsOverlapAndTimeRunsRight(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var b builder
		ids := []entry.ID{{}}
		causes := map[string]string{}
		for range rapid.IntRange(1, 40).Draw(t, "entries") {
			process := rapid.SampledFrom([]string{"a", "b", "c", "日本語", strings.Repeat("long", 20)}).Draw(t, "process")
			cause := rapid.SampledFrom(ids).Draw(t, "cause")
			ids = append(ids, b.log(process, rapid.StringN(0, 40, -1).Draw(t, "msg"), cause))
			causes[ids[len(ids)-1].String()] = cause.String()
		}
		d := draw(t, history.New(b.records), Part{}, rapid.SampledFrom([]Times{Lamport, Vector, Both}).Draw(t, "times"))

		var boxes []box
		xs := map[string]float64{}
		for _, dot := range d.all("entry") {
			name, _, _ := strings.Cut(dot.Title, " ")
			xs[name] = dot.Circle.X
			boxes = append(boxes, box{dot.Circle.X - 5, dot.Circle.Y - 5, dot.Circle.X + 5, dot.Circle.Y + 5})
			for _, text := range dot.Texts {
				half := 0.602 * fontSize * float64(uniseg.StringWidth(text.Bold+text.Rest)) / 2
				boxes = append(boxes, box{text.X - half, text.Y - 10, text.X + half, text.Y + 3})
			}
		}
		for i, a := range boxes {
			if a.left < 0 || a.top < 0 || a.right > d.Width || a.bottom > d.Height {
				t.Fatalf("%v is outside the picture", a)
			}
			for _, b := range boxes[:i] {
				if a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom {
					t.Fatalf("%v overlaps %v", a, b)
				}
			}
		}
		for effect, cause := range causes {
			if xs[effect] <= xs[cause] {
				t.Fatalf("%s is not right of its cause %s", effect, cause)
			}
		}
	})
}

func TestRange(t *testing.T) {
	for text, want := range map[string]Range{
		"3-7": {3, 7}, "3..7": {3, 7}, "3-": {3, 0}, "-7": {0, 7},
		"": {}, "-": {}, "7": {}, "7-3": {}, "0-3": {}, "a-b": {}, "1-2-3": {},
	} {
		var got Range
		if err := got.Set(text); got != want || (err == nil) == (want == Range{}) {
			t.Errorf("%q gives %+v and %v, want %+v", text, got, err, want)
		}
	}
}

func FuzzRange(f *testing.F) {
	f.Add("100-150")
	f.Add("..7")
	f.Fuzz(func(t *testing.T, text string) {
		var first, second Range
		if first.Set(text) != nil {
			return
		}
		if err := second.Set(first.String()); err != nil || second != first {
			t.Errorf("%q is %+v, which reads back as %+v: %v", text, first, second, err)
		}
	})
}
