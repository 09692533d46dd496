package scenario

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// Bounds on what is asked for. Anything larger is easier written in a file.
const (
	maxAskedProcesses = 100
	maxAskedEvents    = 1000
)

var errEnded = errors.New("the input ended before the scenario was complete")

type dialogue struct {
	in   *bufio.Scanner
	out  io.Writer
	rows [][]string // in the notation of numbers
}

// Ask asks on out for the processes, their events and their messages, and
// reads the answers from in. It explains a wrong answer and asks again.
func Ask(in io.Reader, out io.Writer) (Scenario, error) {
	d := dialogue{in: bufio.NewScanner(in), out: out}
	processes, err := d.number("How many processes?", maxAskedProcesses)
	if err != nil {
		return Scenario{}, err
	}
	for p := 1; p <= processes; p++ {
		events, err := d.number(fmt.Sprintf("How many events in P%d?", p), maxAskedEvents)
		if err != nil {
			return Scenario{}, err
		}
		d.rows = append(d.rows, slices.Repeat([]string{"0"}, events))
	}
	fmt.Fprintln(out, "Give each message as its send and its receive: 1.3 2.2 goes from P1's third\nevent to P2's second. An empty line ends the list.")
	for {
		answer, ok := d.ask("Message:")
		if !ok || answer == "" {
			break
		}
		if err := d.addMessage(answer); err != nil {
			fmt.Fprintf(out, "  Not taken: %v.\n", err)
		}
	}
	fmt.Fprintf(out, "\nAs a file, this scenario is:\n\n%s\n", d.text())
	return Parse("typed", d.text())
}

func (d *dialogue) ask(question string) (string, bool) {
	fmt.Fprint(d.out, question, " ")
	if !d.in.Scan() {
		fmt.Fprintln(d.out)
		return "", false
	}
	return strings.TrimSpace(d.in.Text()), true
}

func (d *dialogue) number(question string, most int) (int, error) {
	for {
		answer, ok := d.ask(question)
		if !ok {
			return 0, errEnded
		}
		if n, err := strconv.Atoi(answer); err == nil && n >= 1 && n <= most {
			return n, nil
		}
		fmt.Fprintf(d.out, "  Give a number from 1 to %d.\n", most)
	}
}

func (d *dialogue) text() string {
	var text strings.Builder
	for p, row := range d.rows {
		fmt.Fprintf(&text, "P%d: %s\n", p+1, strings.Join(row, " "))
	}
	return text.String()
}

// addMessage changes nothing if the message is impossible.
func (d *dialogue) addMessage(answer string) error {
	ends := strings.FieldsFunc(strings.NewReplacer("->", " ", "→", " ", " to ", " ").Replace(answer), isSeparator)
	if len(ends) != 2 || !isReference(ends[0]) || !isReference(ends[1]) {
		return errors.New("a message is two events, the send and then the receive, such as 1.3 2.2")
	}
	r := newResolver("typed")
	if _, err := r.readRows(d.text()); err != nil {
		return err
	}
	var at [2]position
	for i, end := range ends {
		var err error
		if at[i], err = r.eventNamed(end); err != nil {
			return fmt.Errorf("%s %w", end, err)
		}
	}
	send, receive := at[0], at[1]
	cell := &d.rows[receive.row][receive.event]
	if *cell != "0" {
		return fmt.Errorf("%v already receives from %s, and an event receives one message", r.id(receive), *cell)
	}
	*cell = fmt.Sprintf("%d.%d", send.row+1, send.event+1)
	if _, err := Parse("typed", d.text()); err != nil {
		*cell = "0"
		if fault, ok := errors.AsType[*rowError](err); ok {
			return errors.New(fault.text)
		}
		return err
	}
	return nil
}
