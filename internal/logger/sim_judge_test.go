package logger

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/loggy/loggy/internal/holdback"
	"github.com/loggy/loggy/internal/naive"
	"github.com/loggy/loggy/internal/stream"
)

func (s *sim) noteError(err error) {
	switch {
	case errors.Is(err, stream.ErrFenced):
		s.covered.Fenced++
	case !errors.Is(err, errInjected):
		s.err = fmt.Errorf("an error that no fault explains: %w", err)
	}
}

func (s *simStore) lines() []byte {
	var all []byte
	for _, m := range s.messages {
		if m.Header != nil {
			all = append(all, m.Data...)
		}
	}
	return all
}

// judge checks the promises.
func (s *sim) judge() error {
	log := s.ordered.lines()
	r, err := naive.Check(log)
	if err != nil {
		return err
	}
	s.covered.Entries += uint64(r.Entries)
	s.covered.Gaps += uint64(r.Gaps)
	s.covered.Late += uint64(r.Late)
	if r.Repeats+r.Misplaced+r.Mismarked > 0 || r.Early > 0 && s.rule != holdback.None {
		return fmt.Errorf("the log breaks a promise: %w", r.Err())
	}
	for id := range s.acknowledged {
		if r.Seen[id] == 0 {
			return fmt.Errorf("%v was acknowledged, and is not in the log", id)
		}
	}
	if err := s.judgePrinted(log); err != nil || s.disaster {
		return err
	}
	if !s.lossy && r.Gaps > 0 {
		return fmt.Errorf("%d gaps, though nothing was missing for long", r.Gaps)
	}
	if kept := bytes.Count(s.rejected.lines(), []byte(`"reason"`)); kept < s.badLines {
		return fmt.Errorf("%d of %d bad lines are kept", kept, s.badLines)
	}
	return s.judgeWaits(r)
}

func (s *sim) judgePrinted(log []byte) error {
	printed := map[string]bool{}
	for line := range bytes.Lines(s.printed) {
		printed[string(line)] = true
	}
	for line := range bytes.Lines(log) {
		if !printed[string(line)] {
			return fmt.Errorf("this is stored and was never printed: %s", line)
		}
		delete(printed, string(line))
	}
	for line := range printed {
		return fmt.Errorf("this was printed and is not stored: %s", line)
	}
	return nil
}

// judgeWaits checks that no entry was still held after the longest wait, in the
// time of the entries stream.
func (s *sim) judgeWaits(r naive.Report) error {
	clock := make([]time.Duration, s.entries.last+1)
	for i, m := range s.entries.messages[1:] {
		clock[m.Seq] = clock[m.Seq-1] + min(max(m.Time.Sub(s.entries.messages[i].Time), 0), time.Second)
	}
	for _, record := range r.Records {
		arrived, isEntry := s.acknowledged[record.ID]
		for _, p := range s.progress {
			if isEntry && p.n < record.N && clock[p.read]-clock[arrived] > simLongestWait {
				return fmt.Errorf("%v was still held after %v", record.ID, clock[p.read]-clock[arrived])
			}
		}
	}
	return nil
}
