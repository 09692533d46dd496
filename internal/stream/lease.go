package stream

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
)

// A lease is renewed often. Its holder stops writing well before another may
// take it, and each measures that on its own monotonic clock.
const (
	leaseRenewal = 500 * time.Millisecond
	leaseValid   = 2500 * time.Millisecond
	leaseStale   = 3 * time.Second
)

// ErrLapsed means that a lease was not renewed in time.
var ErrLapsed = errors.New("the lease has lapsed")

// Lease is one logger's claim to lead. The last message of the lease stream
// names the holder, or is empty if there is none. Only Check is safe for
// concurrent use.
type Lease struct {
	holder string
	seq    uint64    // of the last message seen
	since  time.Time // when that was first seen
	until  atomic.Pointer[time.Time]
}

// NewLease returns a claim that is not held.
func NewLease() *Lease { return &Lease{holder: rand.Text()} }

// Try takes the lease if it is free, stale or was this claim's last.
func (l *Lease) Try(ctx context.Context, s *Store) (bool, error) {
	info, err := s.info(ctx)
	if err != nil {
		return false, err
	}
	if info.State.LastSeq != l.seq || l.since.IsZero() {
		l.seq, l.since = info.State.LastSeq, time.Now()
	}
	// The broker's own clock spares a logger that has just started the wait.
	if max(time.Since(l.since), info.TimeStamp.Sub(info.State.LastTime)) < leaseStale {
		last, found, err := s.Latest(ctx)
		if err != nil {
			return false, err
		}
		if holder := string(last.Data); found && holder != "" && holder != l.holder {
			return false, nil
		}
	}
	if err = l.renew(ctx, s); errors.Is(err, ErrFenced) {
		return false, nil
	}
	return err == nil, err
}

// Keep renews the lease until ctx ends, or returns why it could not.
func (l *Lease) Keep(ctx context.Context, s *Store) error {
	ticker := time.NewTicker(leaseRenewal)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			if err := l.renew(ctx, s); err != nil && ctx.Err() == nil {
				return fmt.Errorf("renew lease: %w", err)
			}
		}
	}
}

func (l *Lease) renew(ctx context.Context, s *Store) error {
	until := time.Now().Add(leaseValid)
	seq, err := s.AppendAfter(ctx, l.seq, nats.Header{VersionHeader: {Version}}, []byte(l.holder))
	if errors.Is(err, ErrFenced) {
		// Any client can have the broker send an answer to this subject. That is
		// no logger's claim, and does not end this one.
		if last, found, _ := s.Latest(ctx); found && last.Header.Get(VersionHeader) == "" && last.Seq == l.seq+1 {
			seq, err = s.AppendAfter(ctx, last.Seq, nats.Header{VersionHeader: {Version}}, []byte(l.holder))
		}
	}
	if err != nil {
		l.until.Store(nil)
		return err
	}
	l.seq, l.since = seq, time.Now()
	l.until.Store(&until)
	return nil
}

// Check returns ErrLapsed unless no other logger can have taken the lease.
func (l *Lease) Check() error {
	if until := l.until.Load(); until == nil || time.Now().After(*until) {
		return ErrLapsed
	}
	return nil
}

// Release frees the lease, so that a standby need not wait for it to go stale.
func (l *Lease) Release(ctx context.Context, s *Store) error {
	l.until.Store(nil)
	// A renewal that was cut short may have been stored.
	last, found, err := s.Latest(ctx)
	if err != nil || !found || string(last.Data) != l.holder {
		return err
	}
	_, err = s.AppendAfter(ctx, last.Seq, nats.Header{VersionHeader: {Version}}, nil)
	return err
}
