package settings

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"math/big"
	"net"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/loggy/loggy/internal/testkit"
)

func connectionTo(b *testkit.Broker) *Connection {
	c := &Connection{Namespace: "shop"}
	c.NATS.URL = URL(b.URL())
	return c
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func writeFile(t *testing.T, content []byte) File {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return File(path)
}

func dialFails(t *testing.T, c *Connection, says string) {
	t.Helper()
	nc, err := c.Dial(AsReader, nil)
	nc.Close()
	if err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v, want an error with %q and no secret", err, says)
	}
}

// gate lets a client in when admit says so.
type gate func(server.ClientAuthentication) bool

func (admit gate) Check(client server.ClientAuthentication) bool { return admit(client) }

func TestInboxByRole(t *testing.T) {
	c := connectionTo(testkit.StartBroker(t))
	for role, want := range map[Role]string{AsWriter: "_INBOX.", AsLogger: "shop.inbox.logger.", AsReader: "shop.inbox.reader."} {
		nc := must(c.Dial(role, nil))
		if inbox := nc.NewInbox(); !strings.HasPrefix(inbox, want) {
			t.Errorf("a %s's inbox is %s", role, inbox)
		}
		nc.Close()
	}
}

func TestConnectOutlastsAnAbsentBrokerAndRefusals(t *testing.T) {
	var tries atomic.Int32
	b := testkit.StartBroker(t, func(o *server.Options) {
		o.CustomClientAuthentication = gate(func(client server.ClientAuthentication) bool {
			return tries.Add(1) > 4 && client.GetOpts().Password == "hunter2"
		})
	})
	c := connectionTo(b)
	c.NATS.URL = URL("nats://john:hunter2@" + b.Addr())
	dialFails(t, c, "check LOGGY_NATS_USER")
	b.Stop()
	dialFails(t, c, "connect to the broker at "+b.URL())

	var log testkit.Buffer
	nc := must(c.Connect(AsLogger, slog.New(slog.NewTextHandler(&log, nil))))
	defer nc.Close()
	testkit.WaitFor(t, "a complaint", func() bool { return strings.Contains(log.String(), "still trying") })
	b.Restart()
	testkit.WaitFor(t, "the connection", func() bool { return strings.Contains(log.String(), "connected to the broker") })
	if said := log.String(); !strings.Contains(said, "check LOGGY_NATS_USER") || strings.Contains(said, "hunter2") {
		t.Errorf("the log must tell of the refusal, and hold no secret:\n%s", said)
	}
}

func TestUserAndPassword(t *testing.T) {
	c := connectionTo(testkit.StartBroker(t, func(o *server.Options) { o.Username, o.Password = "john", "hunter2" }))
	c.NATS.Password = "hunter2"
	dialFails(t, c, "needs LOGGY_NATS_USER")
	c.NATS.User = "john"
	must(c.Dial(AsWriter, nil)).Close()
}

func TestCredentialsFile(t *testing.T) {
	user := must(nkeys.CreateUser())
	c := connectionTo(testkit.StartBroker(t, func(o *server.Options) {
		o.CustomClientAuthentication = gate(func(client server.ClientAuthentication) bool { return client.GetOpts().Sig != "" })
	}))
	dialFails(t, c, "LOGGY_NATS_CREDS")
	c.NATS.Creds = writeFile(t, []byte("hunter2"))
	dialFails(t, c, "LOGGY_NATS_CREDS must be")
	c.NATS.Creds = writeFile(t, []byte("-----BEGIN NATS USER JWT-----\na.b.c\n------END NATS USER JWT------\n\n"+
		"-----BEGIN USER NKEY SEED-----\n"+string(must(user.Seed()))+"\n------END USER NKEY SEED------\n"))
	must(c.Dial(AsWriter, nil)).Close()
}

func TestMutualTLS(t *testing.T) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{{127, 0, 0, 1}}}
	certificate := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	trusted := x509.NewCertPool()
	trusted.AddCert(must(x509.ParseCertificate(certificate)))
	c := connectionTo(testkit.StartBroker(t, func(o *server.Options) {
		o.TLSTimeout = testkit.Patience.Seconds()
		o.TLSConfig = &tls.Config{
			Certificates: []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: key}},
			ClientAuth:   tls.RequireAndVerifyClientCert, ClientCAs: trusted,
		}
	}))
	dialFails(t, c, "certificate")
	c.TLS.CA = writeFile(t, []byte("hunter2"))
	dialFails(t, c, "LOGGY_TLS_CA must be")
	c.TLS.CA = writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))
	c.TLS.Cert = c.TLS.CA
	dialFails(t, c, "only one is set")
	c.TLS.Key = c.TLS.CA
	dialFails(t, c, "must be a certificate and its key")
	c.TLS.Key = writeFile(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}))
	must(c.Dial(AsWriter, nil, nats.Timeout(testkit.Patience))).Close()
}

func TestSomethingElseListens(t *testing.T) {
	page := httptest.NewServer(nil)
	defer page.Close()
	var c Connection
	c.NATS.URL = URL(page.Listener.Addr().String())
	// The time-out covers the dial too, which a busy machine may lose to it.
	testkit.WaitFor(t, "the advice", func() bool {
		_, err := c.Dial(AsReader, nil, nats.Timeout(50*time.Millisecond))
		return strings.Contains(err.Error(), "is a NATS broker")
	})
}
