package truetime

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"slices"
	"time"
)

const (
	// slewPPM bounds a master's corrections, which leaves the rest of driftPPM to the hardware.
	slewPPM = 200
	// wallPPM is the part of it that pulls towards the time of day.
	wallPPM = 50
	// stepBeyond is how far from the others a master must be to step instead of slewing.
	stepBeyond = 2 * time.Millisecond
	// silence outlasts every sample, on the slowest oscillator allowed.
	silence = sampleLife + sampleLife/100
	// ceilingLead is how far ahead of the clock the ceiling is written.
	ceilingLead = silence + time.Second
	// longestCatchUp is the longest that a master with nobody to follow waits for
	// the time of day to pass its floor. Beyond it, the time of day is wrong.
	longestCatchUp = ceilingLead + time.Second
)

// A master is the clock that this node offers to the others.
type master struct {
	// run names this unbroken stretch of answers, and is zero while the master is silent.
	run uint64
	// The clock read base at the local moment since, and runs slew PPM fast.
	base  bounds
	since time.Duration
	slew  int64
	// reference says that base came from a Reference, and so widens as it ages.
	reference bool
	// ceiling is on disk. The master stops answering before anyone could extrapolate past it.
	ceiling nanos

	// A silent master starts again no earlier than quietUntil, and at no less than floor.
	quietUntil time.Duration
	floor      nanos
}

func restarted(ceiling Timestamp, now time.Duration) master {
	m := master{ceiling: int64(ceiling) * 1000, floor: int64(ceiling) * 1000}
	if ceiling != 0 {
		m.quietUntil = now + silence
	}
	return m
}

// reading is the clock at now, whether or not it may be shown.
func (m *master) reading(now time.Duration) nanos {
	d := int64(now - m.since)
	return m.base.lo + d + d/1000*m.slew/1000
}

func (m *master) at(now time.Duration) bounds {
	if m.run == 0 {
		return unbounded
	}
	if m.reference {
		p := probe{m.base, m.since, m.since}
		return sample{m.run, p, p}.at(now)
	}
	t := m.reading(now)
	if t+int64(silence) > m.ceiling {
		return unbounded
	}
	return bounds{t, t}
}

func (m master) silenced(now time.Duration) master {
	if m.run != 0 {
		m.floor = m.reading(now) + int64(silence)
	}
	m.run, m.quietUntil = 0, now+silence
	return m
}

func newRun() uint64 { return rand.Uint64() | 1 }

// steer keeps an ensemble master with the others.
func (c *Clock) steer(v *view, now time.Duration) {
	m := &v.master
	wall := c.opts.Source.Wall().UnixNano()
	alone := c.opts.Alone()
	var heard []bounds // the masters that count and answer
	for _, node := range v.config.Masters {
		if b := v.peer(node).at(now); b.known() {
			heard = append(heard, b)
		}
	}
	majority := len(v.config.Masters)/2 + 1

	if m.run == 0 {
		if v.evicted || now < m.quietUntil && !alone {
			return
		}
		var start nanos
		if len(heard) > 0 {
			start = upperMedian(heard).middle()
		} else if walls := v.walls(c.opts.Node, wall, now); len(walls) >= majority {
			// One wrong time of day must not carry the universe into the future.
			start = walls[(len(walls)-1)/2]
		} else {
			return
		}
		// Starting at the floor would put it ahead of the others. It waits for them
		// to get there unless they cannot do without it.
		if start < m.floor && (len(heard) >= majority || m.floor-start < int64(longestCatchUp)) {
			return
		}
		start = max(start, m.floor)
		*m = master{run: newRun(), base: bounds{start, start}, since: now, ceiling: m.ceiling}
		return
	}

	mine := m.reading(now)
	if alone && wall-mine > int64(time.Second) {
		mine = wall
	}
	if slices.Contains(v.config.Masters, c.opts.Node) || len(heard) == 0 {
		heard = append(heard, bounds{mine, mine})
	}
	target := upperMedian(heard)
	if max(target.lo-mine, mine-target.hi) > int64(stepBeyond) {
		// A step of a few milliseconds is usual for a master that has just started.
		by, level := time.Duration(target.middle()-mine), slog.LevelDebug
		if by.Abs() > time.Second {
			level = slog.LevelInfo
		}
		c.opts.Log.Log(context.Background(), level, "time master is far from the others and will step", "by", by)
		*m = m.silenced(now)
		return
	}
	// Each pull would close its gap in a second.
	towardsWall := clamp((wall-mine)/1000, wallPPM)
	m.base, m.since = bounds{mine, mine}, now
	m.slew = clamp((target.middle()-mine)/1000+towardsWall, slewPPM)
}

// walls returns the times of day of the masters that are up, in order.
func (v *view) walls(self uint32, own nanos, now time.Duration) []nanos {
	var walls []nanos
	for _, node := range v.config.Masters {
		if p := v.peer(node); node == self {
			walls = append(walls, own)
		} else if p.wall != 0 && now-p.wallAt < sampleLife {
			walls = append(walls, p.wall+int64(now-p.wallAt))
		}
	}
	slices.Sort(walls)
	return walls
}

// upperMedian favours the later of two clocks, because a master can only step forwards.
func upperMedian(clocks []bounds) bounds {
	slices.SortFunc(clocks, func(a, b bounds) int { return int(clamp(a.middle()-b.middle(), 1)) })
	return clocks[len(clocks)/2]
}

func clamp(n, limit int64) int64 { return max(-limit, min(limit, n)) }

// consultReference sets a reference master from its source. If that fails the
// last reading ages and expires.
func (c *Clock) consultReference() error {
	// The bound describes the time of day as it is now, so it is asked for on both
	// sides of the reading: a step in between shows in one of them.
	before, err := c.opts.Reference.Bound()
	if err != nil {
		return err
	}
	first, _ := c.opts.Source.Elapsed()
	wall := c.opts.Source.Wall().UnixNano()
	last, _ := c.opts.Source.Elapsed()
	after, err := c.opts.Reference.Bound()
	if err != nil {
		return err
	}
	bound := int64(max(before, after))
	c.update(func(v *view, _ time.Duration) {
		if v.master.run == 0 {
			v.master.run = newRun()
		}
		v.master.reference, v.master.since = true, last
		v.master.base = bounds{wall - bound, wall + bound + int64(last-first)}
	})
	return nil
}
