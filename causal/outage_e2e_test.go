//go:build e2e

package causal_test

import (
	"testing"
	"time"
)

func TestSixtySecondOutage(t *testing.T) {
	t.Parallel()
	loadThroughOutage(t, time.Minute)
}
