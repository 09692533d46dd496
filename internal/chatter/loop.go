// Package chatter is the worker's loop: every choice that a worker makes, from
// a seed. It does no I/O and reads no clock, so the service runs it over NATS
// and the simulator runs the same code in virtual time.
package chatter

import (
	"errors"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"time"
)

// The range of a sleep or a jitter.
const (
	MinDelay = time.Millisecond
	MaxDelay = 24 * time.Hour
)

// Habits say how a worker behaves. With both rates 0 it is the worker of the
// classic experiment.
type Habits struct {
	Sleep         time.Duration // the longest wait for a message
	Jitter        time.Duration // the longest block between a send and its logging; 0 for none
	LocalRate     float64       // the share of steps that are local
	BroadcastRate float64       // the share of steps that send to every peer
}

// Validate says which habit is out of range.
func (h Habits) Validate() error {
	switch {
	case h.Sleep < MinDelay || h.Sleep > MaxDelay:
		return fmt.Errorf("sleep is %v; it must be from 1ms to 24h (LOGGY_SLEEP)", h.Sleep)
	case h.Jitter != 0 && (h.Jitter < MinDelay || h.Jitter > MaxDelay):
		return fmt.Errorf("jitter is %v; it must be 0, or from 1ms to 24h (LOGGY_JITTER)", h.Jitter)
	case !(h.LocalRate >= 0 && h.BroadcastRate >= 0 && h.LocalRate+h.BroadcastRate <= 1):
		return errors.New("the local and broadcast rates must each be 0 or more, and their sum at most 1 (LOGGY_LOCAL_RATE, LOGGY_BROADCAST_RATE)")
	}
	return nil
}

// World is what a worker acts on, in real or in virtual time.
type World interface {
	// Running is false once the worker is to stop. From then on Receive and
	// Block do not wait.
	Running() bool
	// Receive waits at most d for a message, and logs it at once if one comes.
	Receive(d time.Duration) (received bool)
	// Peers returns the other workers, in an order that does not vary by chance.
	Peers() []string
	// Local logs a local step.
	Local()
	// Send stamps one hello and sends it to each of to. The send has its place
	// and time from now, but the logger learns of it only when log is called.
	Send(to []string, hello int) (log func())
	// Block lets d pass. Messages queue up meanwhile.
	Block(d time.Duration)
}

// Loop runs one worker until its world stops. Its choices depend on seed and
// name alone, so that workers with one seed do not move in step.
func Loop(w World, h Habits, seed uint64, name string) {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(name)) // a hash never fails
	dice := rand.New(rand.NewPCG(seed, hash.Sum64()))
	for w.Running() {
		if w.Receive(draw(dice, h.Sleep)) || !w.Running() {
			continue
		}
		to := w.Peers()
		if len(to) == 0 {
			continue
		}
		share := dice.Float64()
		if share < h.LocalRate {
			w.Local()
			continue
		}
		if share >= h.LocalRate+h.BroadcastRate {
			to = to[dice.IntN(len(to)):][:1]
		}
		log := w.Send(to, 1+dice.IntN(100))
		if h.Jitter > 0 {
			w.Block(draw(dice, h.Jitter))
		}
		log()
	}
}

// draw returns a time from MinDelay to most, evenly.
func draw(dice *rand.Rand, most time.Duration) time.Duration {
	return MinDelay + time.Duration(dice.Int64N(int64(most-MinDelay)+1))
}
