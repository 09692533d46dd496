// Package access tests the users of the stack's broker, on its own
// configuration file.
package access

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/loggy/loggy/internal/stream"
	"github.com/loggy/loggy/internal/testkit"
)

var names stream.Names

// password would not be read as text without the quotes that the compose file
// puts round it.
func password(user string) string { return `12 $a,"b"#` + user }

func startBroker(t *testing.T) *testkit.Broker {
	for _, user := range []string{"writer", "worker", "logger", "reader"} {
		t.Setenv(strings.ToUpper(user)+"_PASSWORD", "'"+password(user)+"'")
	}
	t.Setenv("SYNC_INTERVAL", "'always'")
	config, err := server.ProcessConfigFile("../../deploy/nats/server.conf")
	if err != nil {
		t.Fatal(err)
	}
	if !config.SyncAlways {
		t.Error("the broker does not sync each write")
	}
	return testkit.StartBroker(t, func(options *server.Options) {
		options.Accounts, options.Users = config.Accounts, config.Users
	})
}

func connect(b *testkit.Broker, user string, options ...nats.Option) *nats.Conn {
	return b.Connect(append(options, nats.UserInfo(user, password(user)), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))...)
}

// allowed tells whether the broker lets a user publish or subscribe to a subject.
func allowed(t *testing.T, b *testkit.Broker, user, verb, subject string) bool {
	nc := connect(b, user)
	defer nc.Close()
	var err error
	if verb == "publish" {
		err = nc.Publish(subject, nil)
	} else {
		_, err = nc.SubscribeSync(subject)
	}
	// A refusal comes before the answer to the flush.
	if err := errors.Join(err, nc.FlushTimeout(testkit.Patience)); err != nil {
		t.Fatal(err)
	}
	return !errors.Is(nc.LastError(), nats.ErrPermissionViolation)
}

func TestEachUserCanDoItsJobAndNoMore(t *testing.T) {
	b := startBroker(t)
	entries, ordered := names.EntriesStream(), names.OrderedStream("vector")
	for _, test := range []struct{ verb, subject, users string }{
		{"publish", names.Entries("checkout~1"), "writer worker"},
		{"publish", "loggy.peers.john", "worker"},
		{"publish", names.Ordered("vector"), "logger"},
		{"publish", names.Control("vector"), "logger"},
		{"publish", names.Lease("vector"), "logger"},
		{"publish", names.Checkpoints("vector"), "logger"},
		{"publish", names.Rejected("vector"), "logger"},
		{"publish", names.Status("vector"), "logger"},
		{"publish", names.Time(), "logger"},
		{"publish", names.LoggerInbox() + ".a", ""},
		{"publish", "_INBOX.a", ""},
		{"publish", "other.entries.checkout", ""},

		{"publish", "$JS.API.STREAM.DELETE." + entries, ""},
		{"publish", "$JS.API.STREAM.DELETE." + ordered, ""},
		{"publish", "$JS.API.STREAM.MSG.DELETE." + ordered, ""},
		{"publish", "$JS.API.STREAM.SNAPSHOT." + ordered, ""},
		{"publish", "$JS.API.STREAM.PURGE." + ordered, "logger"},
		{"publish", "$JS.API.STREAM.UPDATE." + ordered, "logger"},
		{"publish", "$JS.API.STREAM.CREATE.copy", "logger"},
		{"publish", "$JS.API.DIRECT.GET." + ordered, ""},
		{"publish", "$JS.API.STREAM.MSG.GET." + entries, "logger"},
		{"publish", "$JS.API.CONSUMER.CREATE." + entries + ".a", "logger"},
		{"publish", "$JS.API.CONSUMER.DELETE." + entries + ".a", "logger"},
		{"publish", "$JS.API.STREAM.MSG.GET." + names.CheckpointsStream("vector"), "logger"},
		{"publish", "$JS.API.STREAM.MSG.GET." + ordered, "logger reader"},
		{"publish", "$JS.API.CONSUMER.CREATE." + ordered + ".a", "logger reader"},
		{"publish", "$JS.API.CONSUMER.MSG.NEXT." + names.OrderedStream("lamport") + ".a", "logger reader"},
		{"publish", "$JS.API.STREAM.MSG.GET." + names.RejectedStream(), "logger reader"},

		{"subscribe", ">", ""},
		{"subscribe", "loggy.>", ""},
		{"subscribe", "loggy.entries.*", ""},
		{"subscribe", names.Ordered("vector"), ""},
		{"subscribe", names.Time(), "writer worker"},
		{"subscribe", "_INBOX.a.*", "writer worker"},
		{"subscribe", "loggy.peers.john", "worker"},
		{"subscribe", names.Status("vector"), "reader"},
		{"subscribe", names.ReaderInbox() + ".a", "reader"},
		{"subscribe", names.LoggerInbox() + ".a", "logger"},
	} {
		for _, user := range []string{"writer", "worker", "logger", "reader"} {
			if got, want := allowed(t, b, user, test.verb, test.subject), strings.Contains(test.users, user); got != want {
				t.Errorf("%s may %s to %s: %v, want %v", user, test.verb, test.subject, got, want)
			}
		}
	}
}

func TestStrangersAreRefused(t *testing.T) {
	b := startBroker(t)
	for name, options := range map[string][]nats.Option{
		"no user":        nil,
		"wrong password": {nats.UserInfo("logger", password("writer"))},
	} {
		nc, err := nats.Connect(b.URL(), append(options, nats.Timeout(testkit.Patience))...)
		if !errors.Is(err, nats.ErrAuthorization) {
			t.Errorf("%s: got %v, want a refusal", name, err)
			nc.Close()
		}
	}
}

// The broker sends a reply wherever the asker says, with its own rights.
func TestRepliesReachNoStream(t *testing.T) {
	b := startBroker(t)
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	logger := must(jetstream.New(connect(b, "logger", nats.CustomInboxPrefix(names.LoggerInbox()))))
	entries := must(logger.CreateStream(ctx, jetstream.StreamConfig{
		Name: names.EntriesStream(), Subjects: []string{"loggy.entries.*", "loggy.control.*"},
	}))
	ordered := must(logger.CreateStream(ctx, jetstream.StreamConfig{
		Name: names.OrderedStream("vector"), Subjects: []string{names.Ordered("vector")},
	}))
	must(logger.Publish(ctx, names.Ordered("vector"), []byte("record")))

	writer := connect(b, "writer")
	reader := must(jetstream.New(connect(b, "reader", nats.CustomInboxPrefix(names.ReaderInbox()))))
	pull := func(name string) jetstream.Consumer {
		return must(reader.CreateConsumer(ctx, names.OrderedStream("vector"), jetstream.ConsumerConfig{Name: name, AckPolicy: jetstream.AckNonePolicy}))
	}
	for name, target := range map[string]string{"a": names.Ordered("vector"), "b": names.Control("vector")} {
		pull(name)
		err := errors.Join(
			writer.PublishRequest(names.Entries("a"), target, nil),
			reader.Conn().PublishRequest("$JS.API.STREAM.INFO."+names.OrderedStream("vector"), target, nil),
			reader.Conn().PublishRequest("$JS.API.CONSUMER.MSG.NEXT."+names.OrderedStream("vector")+"."+name, target, nil),
		)
		if err != nil {
			t.Fatal(err)
		}
	}

	// Honest requests are answered, and after the others.
	must(writer.RequestWithContext(ctx, names.Entries("a"), nil))
	if got := must(pull("c").Next()); string(got.Data()) != "record" {
		t.Errorf("the reader got %q", got.Data())
	}
	must(logger.Publish(ctx, names.Ordered("vector"), []byte("record")))
	if got := must(entries.Info(ctx)).State.Msgs; got != 3 {
		t.Errorf("the entries stream holds %d messages, want the writer's 3", got)
	}
	if got := must(ordered.Info(ctx)).State.Msgs; got != 2 {
		t.Errorf("the ordered stream holds %d messages, want the logger's 2", got)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
