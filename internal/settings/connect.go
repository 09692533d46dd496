package settings

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/loggy/loggy/internal/stream"
)

// Role is what a connection is for. It decides the prefix of reply subjects,
// which the broker's permissions are tied to.
type Role string

// The roles.
const (
	AsWriter Role = "writer"
	AsLogger Role = "logger"
	AsReader Role = "reader"
)

const (
	reconnectEvery = 250 * time.Millisecond
	pingEvery      = 2 * time.Second // a silent link is left after two unanswered pings
	complainEvery  = 30 * time.Second
)

// Names gives the subjects and streams of the namespace.
func (c *Connection) Names() stream.Names { return stream.Names{Namespace: string(c.Namespace)} }

// Connect returns a connection for a service. It does not need the broker to
// be up: it tries for ever, also when it is refused, and tells log why.
func (c *Connection) Connect(role Role, log *slog.Logger, more ...nats.Option) (*nats.Conn, error) {
	return c.Dial(role, log, append([]nats.Option{nats.RetryOnFailedConnect(true)}, more...)...)
}

// Dial is Connect for a person at a terminal: it fails if the first try does.
func (c *Connection) Dial(role Role, log *slog.Logger, more ...nats.Option) (*nats.Conn, error) {
	options, err := c.access()
	if err != nil {
		return nil, err
	}
	options = append(options,
		nats.Name("loggy "+string(role)),
		nats.MaxReconnects(-1),
		nats.IgnoreAuthErrorAbort(),
		nats.ReconnectWait(reconnectEvery),
		nats.ReconnectJitter(reconnectEvery/2, reconnectEvery),
		nats.PingInterval(pingEvery),
		nats.NoCallbacksAfterClientClose(),
	)
	switch role {
	case AsLogger:
		options = append(options, nats.CustomInboxPrefix(c.Names().LoggerInbox()))
	case AsReader:
		options = append(options, nats.CustomInboxPrefix(c.Names().ReaderInbox()))
	}
	options = append(options, c.reports(log)...)
	nc, err := nats.Connect(string(c.NATS.URL), append(options, more...)...)
	if err != nil {
		return nil, fmt.Errorf("connect to the broker at %s: %w%s", c.NATS.URL, err, advice(err))
	}
	return nc, nil
}

// access reads the files now, so that a wrong one stops the start instead of
// failing every try.
func (c *Connection) access() ([]nats.Option, error) {
	var options []nats.Option
	switch {
	case c.NATS.Password != "" && c.NATS.User == "":
		return nil, errors.New("LOGGY_NATS_PASSWORD needs LOGGY_NATS_USER too")
	case (c.TLS.Cert == "") != (c.TLS.Key == ""):
		return nil, errors.New("LOGGY_TLS_CERT and LOGGY_TLS_KEY go together; only one is set")
	case c.NATS.User != "":
		options = append(options, nats.UserInfo(string(c.NATS.User), string(c.NATS.Password)))
	}
	if c.NATS.Creds != "" {
		creds, err := os.ReadFile(string(c.NATS.Creds))
		if err == nil {
			_, err = nkeys.ParseDecoratedUserNKey(creds)
		}
		if err != nil {
			return nil, fmt.Errorf("LOGGY_NATS_CREDS must be a NATS credentials file, with a user's JWT and seed: %w", err)
		}
		options = append(options, nats.UserCredentials(string(c.NATS.Creds)))
	}
	if c.TLS.CA != "" {
		options = append(options, nats.RootCAs(string(c.TLS.CA)))
		if err := options[len(options)-1](new(nats.Options)); err != nil {
			return nil, fmt.Errorf("LOGGY_TLS_CA must be a file of certificates in PEM: %w", err)
		}
	}
	if c.TLS.Cert != "" {
		options = append(options, nats.ClientCert(string(c.TLS.Cert), string(c.TLS.Key)))
		if err := options[len(options)-1](new(nats.Options)); err != nil {
			return nil, fmt.Errorf("LOGGY_TLS_CERT and LOGGY_TLS_KEY must be a certificate and its key in PEM: %w", err)
		}
	}
	return options, nil
}

// reports says when the link changes, and now and then why it is still down.
func (c *Connection) reports(log *slog.Logger) []nats.Option {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	log = log.With("url", c.NATS.URL.String())
	// The client calls its handlers one at a time.
	var down bool
	said := map[string]time.Time{} // by advice, so that one fault does not hide another
	complain := func(message string, err error) {
		if kind := advice(err); time.Since(said[kind]) > complainEvery {
			said[kind] = time.Now()
			log.Warn(message, "error", err.Error()+kind)
		}
	}
	connected := func(*nats.Conn) {
		if down {
			log.Info("connected to the broker")
		}
		down = false
	}
	return []nats.Option{
		nats.ConnectHandler(connected),
		nats.ReconnectHandler(connected),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				down = true
				log.Warn("lost the broker; reconnecting", "error", err)
			}
		}),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) {
			down = true
			complain("cannot connect to the broker; still trying", err)
		}),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			complain("error on the connection to the broker", err)
		}),
	}
}

// advice is what to add to one of the usual errors.
func advice(err error) string {
	network, _ := errors.AsType[*net.OpError](err)
	switch {
	case errors.Is(err, nats.ErrNoServers), network != nil && network.Op == "dial":
		return "; start a broker, as 'loggy serve' does, or set LOGGY_NATS_URL"
	case errors.Is(err, nats.ErrNoInfoReceived), network != nil && network.Timeout():
		return "; check that what listens there is a NATS broker"
	case errors.Is(err, nats.ErrAuthorization):
		return "; check LOGGY_NATS_USER and LOGGY_NATS_PASSWORD, or LOGGY_NATS_CREDS"
	case errors.Is(err, nats.ErrPermissionViolation):
		return "; check that LOGGY_NATS_USER has this program's role in LOGGY_NAMESPACE"
	}
	return ""
}
