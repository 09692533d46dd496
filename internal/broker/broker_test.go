package broker

import (
	"errors"
	"net"
	"os"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func start(t *testing.T, config Config) *Broker {
	t.Helper()
	b, err := Start(config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = b.Close() })
	return b
}

func connect(t *testing.T, b *Broker) jetstream.JetStream {
	t.Helper()
	nc, err := nats.Connect(b.URL(), nats.NoReconnect())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(nc.Close)
	js, err := jetstream.New(nc)
	if err != nil {
		t.Fatal(err)
	}
	return js
}

func TestRestartKeepsAddressAndData(t *testing.T) {
	b := start(t, Config{})
	js := connect(t, b)
	// The limit is more than any disk has free.
	if _, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "s", MaxBytes: 1 << 48}); err != nil {
		t.Fatal(err)
	}
	if _, err := js.Publish(t.Context(), "s", []byte("kept")); err != nil {
		t.Fatal(err)
	}
	if err := b.Restart(); err != nil {
		t.Fatal(err)
	}
	s, err := connect(t, b).Stream(t.Context(), "s")
	if err != nil {
		t.Fatal(err)
	}
	if got := s.CachedInfo().State.Msgs; got != 1 {
		t.Errorf("%d messages after the restart, want 1", got)
	}
}

func TestCloseRemovesOnlyATemporaryFolder(t *testing.T) {
	for dir, kept := range map[string]bool{"": false, t.TempDir(): true} {
		b := start(t, Config{Dir: dir})
		if err := b.Close(); err != nil {
			t.Fatal(err)
		}
		if _, err := os.Stat(b.config.Dir); (err == nil) != kept {
			t.Errorf("Dir %q: after Close, stat gives %v", dir, err)
		}
	}
}

func TestPortInUse(t *testing.T) {
	_, err := Start(Config{Addr: start(t, Config{}).Addr()})
	if _, ok := errors.AsType[*net.OpError](err); !ok {
		t.Errorf("got %v, want the error from listening", err)
	}
}
