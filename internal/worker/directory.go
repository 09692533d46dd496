package worker

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/loggy/loggy/internal/entry"
)

const (
	presenceVersion = 1
	presenceEvery   = time.Second
	// claimWindow is how long a newcomer listens for answers, and then for a
	// rival to its claim. If an answer is slower, two workers may share a
	// readable name; their processes still differ by the suffix.
	claimWindow = 300 * time.Millisecond
)

func peersSubject(namespace, rest string) string {
	return namespace + ".peers." + rest
}

func inboxSubject(namespace, process string) string {
	return peersSubject(namespace, "to."+entry.Escape(process))
}

// directory keeps a roster over NATS. Every worker says its presence once a
// second, and at once when it hears a newcomer. Only peers may be called
// alongside the other methods.
type directory struct {
	nc    *nats.Conn
	sub   *nats.Subscription
	heard chan *nats.Msg
	self  presence

	mu     sync.Mutex
	others roster
}

func openDirectory(nc *nats.Conn, namespace string) (*directory, error) {
	d := &directory{
		nc: nc, heard: make(chan *nats.Msg, 4*maxPeers), others: roster{},
		self: presence{Version: presenceVersion, ID: rand.Text()},
	}
	var err error
	if d.sub, err = nc.ChanSubscribe(peersSubject(namespace, "here"), d.heard); err != nil {
		return nil, fmt.Errorf("listen for peers: %w", err)
	}
	return d, nil
}

func (d *directory) peers() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.others.processes()
}

// claim returns a name that no other worker has, or "" if ctx ends first. The
// first round claims nothing and only learns who is there.
func (d *directory) claim(ctx context.Context) string {
	for ctx.Err() == nil {
		d.say()
		// Of two rivals whose claims have reached the broker, at least one has
		// the other's on its way.
		reached := d.nc.IsConnected() && d.nc.FlushTimeout(presenceEvery) == nil
		d.listen(ctx, claimWindow)
		switch {
		case !reached:
			d.self.Name = ""
		case d.self.Name != "" && !d.others.claimed(d.self.Name):
			return d.self.Name
		default:
			d.self.Name = d.others.propose(d.self.ID)
		}
	}
	return ""
}

// attend offers process to the others until ctx ends.
func (d *directory) attend(ctx context.Context, process string) {
	d.self.Name, d.self.Process = entry.Service(process), process
	for ctx.Err() == nil {
		d.say()
		d.listen(ctx, presenceEvery)
	}
}

func (d *directory) close() {
	d.self.Leaving = true
	d.say()
	_ = d.sub.Unsubscribe() // fails only on a closed connection
}

func (d *directory) listen(ctx context.Context, window time.Duration) {
	timer := time.NewTimer(window)
	defer timer.Stop()
	for {
		select {
		case msg := <-d.heard:
			d.catchUp(d.hear(msg))
		case <-timer.C:
			d.catchUp(false)
			d.mu.Lock()
			d.others.expire(time.Now())
			d.mu.Unlock()
			return
		case <-ctx.Done():
			return
		}
	}
}

// catchUp reads all that is queued, so that a crowd gets one answer.
func (d *directory) catchUp(newcomer bool) {
	for range len(d.heard) {
		newcomer = d.hear(<-d.heard) || newcomer
	}
	if newcomer {
		d.say()
	}
}

func (d *directory) hear(msg *nats.Msg) (newcomer bool) {
	p, ok := parsePresence(msg.Data)
	if !ok || p.ID == d.self.ID {
		return false
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.others.hear(p, time.Now())
}

func parsePresence(data []byte) (presence, bool) {
	var p presence
	err := json.Unmarshal(data, &p)
	return p, err == nil && p.Version == presenceVersion && p.ID != "" &&
		max(len(p.ID), len(p.Name), len(p.Process)) <= entry.MaxName
}

// say is best effort: a presence is stale after an outage, and the next one
// stands in for any that is lost.
func (d *directory) say() {
	if data, err := json.Marshal(d.self); err == nil && d.nc.IsConnected() {
		_ = d.nc.Publish(d.sub.Subject, data)
	}
}
