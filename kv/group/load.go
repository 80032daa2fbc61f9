package group

import (
	"bytes"
	"slices"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
)

const (
	ticksPerSecond = int(time.Second / tickEvery)
	// loadMemory is the time constant of a group's load, in seconds.
	loadMemory = 10
	maxSamples = 256
)

// A Sample is the keys of one request, from its least to its greatest.
type Sample struct {
	First, Last []byte
	Write       bool
}

// load measures the requests that a replica serves. The first in each tick is sampled.
type load struct {
	requests  atomic.Int64
	sampledAt atomic.Int64
	callers   callers

	// The rest is under Replica.mu.
	rate    float64
	samples []Sample // oldest first
}

// count notes a request, and reports whether to sample it.
func (l *load) count(tick int64) bool {
	l.requests.Add(1)
	return l.sampledAt.Load() != tick && l.sampledAt.Swap(tick) != tick
}

func (l *load) sample(first, last []byte, write bool) {
	l.samples = append(l.samples[max(len(l.samples)+1-maxSamples, 0):], Sample{bytes.Clone(first), bytes.Clone(last), write})
}

// age is called every second.
func (l *load) age() {
	requests := l.requests.Swap(0)
	l.callers.age(requests)
	if l.rate += (float64(requests) - l.rate) / loadMemory; l.rate < 0.01 {
		l.reset()
	}
}

func (l *load) reset() { l.rate, l.samples = 0, nil }

func (r *Replica) countRead(spans []keys.Span) {
	if len(spans) > 0 && r.load.count(r.store.ticks.Load()) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.load.sample(spans[0].Start, spans[len(spans)-1].Start, false)
	}
}

// countWrites is called under mu.
func (r *Replica) countWrites(writes storage.Mutations) {
	if len(writes) == 0 || !r.load.count(r.store.ticks.Load()) {
		return
	}
	var first, last []byte
	for m := range writes.All() {
		if first == nil || bytes.Compare(m.Key, first) < 0 {
			first = m.Key
		}
		if bytes.Compare(m.Key, last) > 0 {
			last = m.Key
		}
	}
	r.load.sample(first, last, true)
}

// Samples returns some of the latest requests, oldest first.
func (r *Replica) Samples() []Sample {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.load.samples)
}
