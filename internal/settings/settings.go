// Package settings is every LOGGY_ variable: its default, what it allows, and
// the connection to NATS that some of them describe. It starts no service, and
// none of its messages holds a setting's value, which could be a secret.
package settings

import (
	"fmt"

	"github.com/loggy/loggy/internal/chatter"
	"github.com/loggy/loggy/internal/render"
	"github.com/loggy/loggy/internal/writer"
)

// The structs below are read by envconfig. They use split_words, because with
// an envconfig tag it would also read the name without LOGGY_.

// Connection says how to reach the broker. Every program takes it.
type Connection struct {
	Namespace Namespace `default:"loggy" desc:"first token of all subjects; keeps separate systems apart on one broker"`
	NATS      struct {
		URL      URL    `default:"nats://127.0.0.1:4222" desc:"the broker, or several with commas between"`
		User     Text   `desc:"user name at the broker"`
		Password Secret `desc:"that user's password"`
		Creds    File   `desc:"NATS credentials file"`
	}
	TLS struct {
		CA   File `desc:"certificates that vouch for the broker, in PEM"`
		Cert File `desc:"client certificate, in PEM"`
		Key  File `desc:"the client certificate's key, in PEM"`
	}
}

// Logger is the settings of the logger.
type Logger struct {
	Connection
	MetricsAddr    Addr          `split_words:"true" default:"127.0.0.1:9464" desc:"where to serve /metrics, /healthz and /readyz, or off"`
	Clock          Clock         `default:"vector" desc:"the rule: none, lamport or vector"`
	Format         render.Format `default:"text" desc:"how to print the log: text, json, classic or off"`
	Level          render.Level  `desc:"least level to print: debug, info, warn or error (default info in text, else all)"`
	MaxWait        Period        `split_words:"true" default:"30s" desc:"longest wait for a missing entry, before a gap is written"`
	Replicas       Replicas      `default:"1" desc:"copies of each stream; 3 on a NATS cluster"`
	MaxHeldBytes   Bytes         `split_words:"true" default:"256MiB" desc:"bytes of entries to hold back; past it the oldest waits are given up"`
	MaxProcesses   Count         `split_words:"true" default:"1000000" desc:"processes to remember, departed ones included"`
	StreamMaxBytes Bytes         `split_words:"true" default:"1GiB" desc:"size at which the entries stream and the ordered stream each drop their oldest"`
	StreamMaxAge   Period        `split_words:"true" default:"168h" desc:"age at which the streams drop their oldest"`
}

// Worker is the settings of a worker.
type Worker struct {
	Connection
	MetricsAddr   Addr     `split_words:"true" default:"off" desc:"where to serve /metrics, /healthz and /readyz, or off"`
	Sleep         Period   `default:"500ms" desc:"longest that a worker waits for a message before it sends one"`
	Jitter        Duration `default:"500ms" desc:"longest delay between a send and its entry; 0 for none"`
	Name          Text     `desc:"the worker's name (default a free readable one)"`
	Seed          Seed     `desc:"seed of the random choices (default random)"`
	LocalRate     Share    `split_words:"true" default:"0" desc:"share of a worker's steps that are a local step, from 0 to 1"`
	BroadcastRate Share    `split_words:"true" default:"0" desc:"share of a worker's steps that are a broadcast, from 0 to 1"`
}

// Habits returns how the worker is to behave.
func (w *Worker) Habits() chatter.Habits {
	return chatter.Habits{
		Sleep: w.Sleep.Duration, Jitter: w.Jitter.Duration,
		LocalRate: float64(w.LocalRate), BroadcastRate: float64(w.BroadcastRate),
	}
}

func (w *Worker) check() error {
	if err := writer.CheckService(string(w.Name)); err != nil && w.Name != "" {
		return fmt.Errorf("LOGGY_NAME %w", err)
	}
	if err := w.Habits().Validate(); err != nil {
		return err
	}
	return w.Connection.check()
}

// View is the settings of the page.
type View struct {
	Connection
	Clock     Clock `default:"vector" desc:"the rule: none, lamport or vector"`
	ViewAddr  Addr  `split_words:"true" default:"127.0.0.1:8080" desc:"where to serve the page"`
	ViewHosts List  `split_words:"true" desc:"further host names under which the page may be opened, with commas between"`
}

// Spec is a pointer to one of the structs of settings.
type Spec interface {
	// check finds what is wrong with settings whose types took their values.
	check() error
}

func (c *Connection) check() error {
	_, err := c.access()
	return err
}

// specs has one of each, to tell a misspelt name from another program's.
func specs() []Spec { return []Spec{new(Logger), new(Worker), new(View)} }
