package sim

import (
	"sync"
	"time"
)

// A Clock is a machine's oscillator and time of day. It implements truetime.Source and truetime.Reference.
type Clock struct {
	// grain, unless it is zero, is the step in which the true time advances.
	grain time.Duration

	mu sync.Mutex
	// The oscillator read elapsed at the true time since, and runs ppm fast.
	since   time.Time
	elapsed time.Duration
	ppm     int64
	epoch   uint64
	// The time of day is off by offset, and a Reference claims that it is within bound.
	offset, bound time.Duration
}

func newClock() *Clock { return &Clock{since: time.Now(), elapsed: time.Hour} }

// now is the true time.
func (c *Clock) now() time.Time { return time.Now().Truncate(c.grain) }

func (c *Clock) read() time.Duration {
	d := c.now().Sub(c.since)
	return c.elapsed + d + time.Duration(int64(d)*c.ppm/1e6)
}

func (c *Clock) change(change func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.elapsed, c.since = c.read(), c.now()
	change()
}

// SetDrift makes the oscillator run fast by so many parts in a million.
func (c *Clock) SetDrift(ppm int64) { c.change(func() { c.ppm = ppm }) }

// SetWall steps the time of day to be off by offset, with a claimed error of bound.
func (c *Clock) SetWall(offset, bound time.Duration) {
	c.change(func() { c.offset, c.bound = offset, bound })
}

// Suspend tells readers that the oscillator may have stood still.
func (c *Clock) Suspend() { c.change(func() { c.epoch++ }) }

// Elapsed implements truetime.Source.
func (c *Clock) Elapsed() (time.Duration, uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.read(), c.epoch
}

// virtualEpoch moves synctest's time, which begins in 2000, to one at which Meridian exists.
const virtualEpoch = 26 * 365 * 24 * time.Hour

// Wall implements truetime.Source.
func (c *Clock) Wall() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.now().Add(virtualEpoch + c.offset)
}

// Nap implements truetime.Source.
func (c *Clock) Nap(d time.Duration) {
	// Nothing can have changed before the next step.
	time.Sleep(max(d, time.Until(c.now().Add(c.grain))))
}

// Bound implements truetime.Reference.
func (c *Clock) Bound() (time.Duration, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.bound, nil
}
