package logger

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/loggy/loggy/internal/holdback"
)

// The defaults. The first three hold for an entries stream until its first
// settings record, so to change one is to change the engine's version.
const (
	DefaultMaxWait        = 30 * time.Second
	DefaultMaxHeldBytes   = 256 << 20
	DefaultMaxProcesses   = 1_000_000
	DefaultStreamMaxBytes = 1 << 30
	DefaultStreamMaxAge   = 7 * 24 * time.Hour
)

// Config sets up a Logger. A zero field takes its default.
type Config struct {
	Namespace    string
	Rule         holdback.Rule
	MaxWait      time.Duration
	MaxHeldBytes int64
	MaxProcesses int

	Replicas       int
	StreamMaxBytes int64
	StreamMaxAge   time.Duration

	// Output gets the ordered log as JSON Lines once they are stored, one call at
	// a time, and must not keep them. An error from it ends Run.
	Output func(lines []byte) error

	Log     *slog.Logger // for the logger's own messages
	Metrics prometheus.Registerer
}

func (c Config) withDefaults() Config {
	c.MaxWait = cmp.Or(c.MaxWait, DefaultMaxWait)
	c.MaxHeldBytes = cmp.Or(c.MaxHeldBytes, DefaultMaxHeldBytes)
	c.MaxProcesses = cmp.Or(c.MaxProcesses, DefaultMaxProcesses)
	c.Replicas = cmp.Or(c.Replicas, 1)
	c.StreamMaxBytes = cmp.Or(c.StreamMaxBytes, DefaultStreamMaxBytes)
	c.StreamMaxAge = cmp.Or(c.StreamMaxAge, DefaultStreamMaxAge)
	if c.Output == nil {
		c.Output = func([]byte) error { return nil }
	}
	if c.Log == nil {
		c.Log = slog.New(slog.DiscardHandler)
	}
	return c
}
