package main

import (
	"bytes"
	"math/rand/v2"
	"strconv"
)

const (
	processes = 16
	batchSize = 256
	lineSize  = 200
)

// message is lines of one process.
type message struct {
	subject string
	data    []byte
}

// traffic makes the entries of processes that talk all the time: a third are
// receives of another's latest entry. As each process sends its entries in
// batches, nearly all of them have to be held back for a later batch.
type traffic struct {
	random   *rand.Rand
	perBatch int
	lifetime int // batches after which a process leaves and another comes; 0 for never
	talkers  [processes]talker
	born     int
}

type talker struct {
	name         string
	seq, lamport uint64
	lines        []byte
}

func newTraffic(perBatch, lifetime int) *traffic {
	t := &traffic{random: rand.New(rand.NewPCG(1, 2)), perBatch: perBatch, lifetime: lifetime}
	for i := range t.talkers {
		t.renew(&t.talkers[i])
	}
	return t
}

func (t *traffic) renew(p *talker) {
	t.born++
	*p = talker{name: "svc~" + strconv.Itoa(t.born)}
}

// round returns a batch of each process. All their causes are in it or before it.
func (t *traffic) round() []message {
	for range t.perBatch {
		for i := range t.talkers {
			t.log(&t.talkers[i])
		}
	}
	messages := make([]message, processes)
	for i := range t.talkers {
		p := &t.talkers[i]
		leaves := t.lifetime > 0 && t.random.IntN(t.lifetime) == 0
		if leaves {
			p.lines = append(p.begin(), `,"kind":"leave"}`...)
		}
		messages[i] = message{"loggy.entries.svc", p.lines}
		if p.lines = nil; leaves {
			t.renew(p)
		}
	}
	return messages
}

var padding = bytes.Repeat([]byte{'x'}, lineSize)

func (t *traffic) log(p *talker) {
	if p.lines == nil {
		p.lines = make([]byte, 0, (t.perBatch+1)*lineSize)
	}
	start, from := len(p.lines), &t.talkers[t.random.IntN(processes)]
	receives := t.random.IntN(3) == 0 && from != p && from.seq > 0
	if receives {
		p.lamport = max(p.lamport, from.lamport)
	}
	p.seq++
	p.lamport++
	line := p.begin()
	if receives {
		line = append(append(line, `,"kind":"receive","cause":{"process":"`...), from.name...)
		line = append(strconv.AppendUint(append(line, `","seq":`...), from.seq, 10), '}')
	}
	line = append(line, `,"time":"2026-01-02T03:04:05.678901Z","level":"INFO","msg":"`...)
	line = append(line, padding[:max(start+lineSize-len(line)-3, 0)]...)
	p.lines = append(line, "\"}\n"...)
}

func (p *talker) begin() []byte {
	line := append(append(p.lines, `{"process":"`...), p.name...)
	line = strconv.AppendUint(append(line, `","seq":`...), p.seq, 10)
	return strconv.AppendUint(append(line, `,"lamport":`...), p.lamport, 10)
}
