package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/loggy/loggy/internal/testkit"
)

func TestProgressGoesOnUnlessOutputCouldMixWithIt(t *testing.T) {
	near, far, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer near.Close()
	outputs := map[*os.File]bool{far: true}
	for _, path := range []string{os.DevNull, filepath.Join(t.TempDir(), "out")} {
		file, err := os.Create(path)
		if err != nil {
			t.Fatal(err)
		}
		outputs[file] = false
	}
	for file, want := range outputs {
		stopped := false
		p := progress{stop: func() { stopped = true }}
		if p.makeRoomFor(file); stopped != want {
			t.Errorf("output to %s: stopped is %v", file.Name(), stopped)
		}
		_ = file.Close()
	}
}

func TestProgressShowsWorkOfWhichNothingIsDoneYet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var p progress
		var terminal testkit.Buffer
		stopped := make(chan struct{})
		defer close(stopped)
		p.show("writing", 0, 1000)
		go p.draw(&terminal, stopped)
		time.Sleep(progressDelay)
		synctest.Wait()
		if !strings.Contains(terminal.String(), "writing") {
			t.Errorf("the terminal shows %q", terminal.String())
		}
	})
}
