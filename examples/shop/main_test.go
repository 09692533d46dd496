package main

import (
	"regexp"
	"strings"
	"testing"
)

func TestWallClockShipsBeforePayingAndLoggyDoesNot(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	byClock, byLoggy, _ := strings.Cut(out.String(), "Ordered by Loggy")
	steps := func(log string) string {
		return strings.Join(regexp.MustCompile(`placed|paid|confirmed|shipped|failed`).FindAllString(log, -1), " ")
	}
	if !regexp.MustCompile("shipped.*paid").MatchString(steps(byClock)) || steps(byLoggy) != "placed paid confirmed shipped" {
		t.Errorf("the shop printed:\n%s", &out)
	}
}
