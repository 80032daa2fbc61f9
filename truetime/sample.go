package truetime

import (
	"math"
	"slices"
	"time"
)

const (
	// driftPPM bounds the rate of any master against any node's oscillator,
	// slewing included.
	driftPPM = 500
	// sampleLife is how long a sample counts.
	sampleLife = time.Second
)

// nanos counts nanoseconds since the Unix epoch.
type nanos = int64

// bounds hold a clock's reading.
type bounds struct{ lo, hi nanos }

var unbounded = bounds{math.MinInt64, math.MaxInt64}

func (b bounds) known() bool { return b.lo != unbounded.lo && b.hi != unbounded.hi }

func (b bounds) middle() nanos { return b.lo + (b.hi-b.lo)/2 }

func drift(d time.Duration) nanos { return int64(d)*driftPPM/1e6 + 1 }

// A probe is one poll: the master read its clock between sent and received,
// which are on the local oscillator.
type probe struct {
	reading        bounds
	sent, received time.Duration
}

// project returns where the master's clock must be at the local moment now.
func (p probe) project(now time.Duration) bounds {
	least, most := now-p.received, now-p.sent
	return bounds{p.reading.lo + int64(least) - drift(least.Abs()), p.reading.hi + int64(most) + drift(most)}
}

// A sample is what a node knows of one master. Each end comes from the probe that
// bounds it best, so one slow round trip does not widen the interval.
type sample struct {
	run          uint64 // the master's unbroken stretch of answers; zero if there is no sample
	lower, upper probe
}

func (s sample) at(now time.Duration) bounds {
	if s.run == 0 || now-min(s.lower.sent, s.upper.sent) > sampleLife {
		return unbounded
	}
	return bounds{s.lower.project(now).lo, s.upper.project(now).hi}
}

// refine adds a probe. It reports false if the probe contradicts the sample, which
// means that one of the two clocks broke the drift bound.
func (s sample) refine(run uint64, p probe) (sample, bool) {
	fresh := sample{run, p, p}
	now := p.received
	old, got := s.at(now), p.project(now)
	if s.run != run || !old.known() {
		return fresh, true
	}
	if got.lo > old.hi || got.hi < old.lo {
		return fresh, false
	}
	// An end is replaced well before it expires.
	if old.lo > got.lo && now-s.lower.sent < sampleLife/3 {
		fresh.lower = s.lower
	}
	if old.hi < got.hi && now-s.upper.sent < sampleLife/3 {
		fresh.upper = s.upper
	}
	return fresh, true
}

// agree returns the greatest time that a majority of the clocks have certainly
// passed, and the least that a majority certainly have not.
func agree(clocks []bounds) bounds {
	var loSpace, hiSpace [7]nanos
	los, his := loSpace[:0], hiSpace[:0]
	for _, b := range clocks {
		los, his = append(los, b.lo), append(his, b.hi)
	}
	slices.Sort(los)
	slices.Sort(his)
	majority := len(clocks)/2 + 1
	return bounds{los[len(los)-majority], his[majority-1]}
}
