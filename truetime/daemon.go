package truetime

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

const (
	pollEvery = 100 * time.Millisecond
	// suspicion is how long a clock is left out after it broke the drift bound.
	suspicion = 5 * time.Second
)

// A Reading is a master's answer to a poll.
type Reading struct {
	// Run is zero if the master is silent.
	Run    uint64
	Lo, Hi int64
	// Wall is its machine's time of day, from which masters that are all silent start again.
	Wall   int64
	Config Config
}

// Answer reads this node's master clock for a node that has the given Config.
func (c *Clock) Answer(theirs Config) Reading {
	c.Adopt(theirs)
	v := c.view.Load()
	now, epoch := c.opts.Source.Elapsed()
	b := c.readMaster(v, now)
	reading := Reading{Wall: c.opts.Source.Wall().UnixNano(), Config: v.config}
	if b.known() && epoch == v.epoch && !v.evicted {
		reading.Run, reading.Lo, reading.Hi = v.master.run, b.lo, b.hi
	}
	return reading
}

// Config returns the set of masters in use.
func (c *Clock) Config() Config { return c.view.Load().config }

// Adopt switches to config soon, if it is newer. From here it spreads with the polls.
func (c *Clock) Adopt(config Config) {
	for {
		seen := c.configSeen.Load()
		if config.Version <= seen.Version {
			return
		}
		if c.configSeen.CompareAndSwap(seen, &config) {
			select {
			case c.kick <- struct{}{}:
			default:
			}
			return
		}
	}
}

// Settle returns once the joint Config may give way to its Next set: nobody can
// still use the old set alone, and the new set has passed every Earliest that
// the old one gave.
func (c *Clock) Settle(ctx context.Context, joint Config) error {
	c.Adopt(joint)
	for !c.view.Load().knownToMajority(joint, c.opts.Node) {
		if err := c.sleep(ctx, pollEvery); err != nil {
			return err
		}
	}
	if err := c.sleep(ctx, silence); err != nil {
		return err
	}
	now, err := c.Bounded(ctx)
	if err != nil {
		return err
	}
	return c.WaitAfter(ctx, now.Latest)
}

func (v *view) knownToMajority(config Config, self uint32) bool {
	know := 0
	for _, node := range config.Masters {
		if node == self || v.peer(node).configVersion >= config.Version {
			know++
		}
	}
	return v.config.Version >= config.Version && know > len(config.Masters)/2
}

// Run is the daemon. It returns when ctx ends or the State cannot be saved.
func (c *Clock) Run(ctx context.Context) error {
	defer close(c.stopped)
	var polls sync.WaitGroup
	defer polls.Wait()
	referenceOK := true
	for {
		if c.opts.Reference == nil {
			c.update(c.steer)
		} else if err := c.consultReference(); (err == nil) != referenceOK {
			referenceOK = err == nil
			c.opts.Log.Warn("time reference changed state", "usable", referenceOK, "error", err)
		}
		if err := c.save(); err != nil {
			return fmt.Errorf("saving the clock's state: %w", err)
		}
		c.update(c.judgeSelf)
		v := c.view.Load()
		for _, node := range v.polled() {
			if node != c.opts.Node {
				polls.Go(func() { c.poll(ctx, node, v.config) })
			}
		}
		select {
		case <-time.After(pollEvery):
		case <-c.kick:
		case <-ctx.Done():
			return c.stop()
		}
	}
}

// save raises the ceiling when the clock nears it, and adopts a new Config, each only once it is on disk.
func (c *Clock) save() error {
	v := c.view.Load()
	now, _ := c.opts.Source.Elapsed()
	config, ceiling := *c.configSeen.Load(), v.master.ceiling
	if m := v.master; m.run != 0 && !m.reference && m.reading(now)+int64(ceilingLead-4*pollEvery) > ceiling {
		ceiling = m.reading(now) + int64(ceilingLead)
	}
	if config.Version == v.config.Version && ceiling == v.master.ceiling {
		return nil
	}
	if err := c.opts.Save(State{config, Timestamp(ceiling/1000 + 1)}); err != nil {
		return err
	}
	c.update(func(v *view, _ time.Duration) { v.config, v.master.ceiling = config, ceiling })
	return nil
}

// stop silences the master. One that is alone lowers its ceiling to the present,
// so that it starts again at once.
func (c *Clock) stop() error {
	var last master
	c.update(func(v *view, now time.Duration) { last, v.master = v.master, v.master.silenced(now) })
	if last.run == 0 || last.reference || !c.opts.Alone() {
		return nil
	}
	now, _ := c.opts.Source.Elapsed()
	return c.opts.Save(State{c.Config(), Timestamp(last.reading(now)/1000 + 1)})
}

func (c *Clock) poll(ctx context.Context, node uint32, config Config) {
	ctx, cancel := context.WithTimeout(ctx, sampleLife)
	defer cancel()
	sent, epoch := c.opts.Source.Elapsed()
	reading, err := c.opts.Poll(ctx, node, config)
	received, _ := c.opts.Source.Elapsed()
	if err != nil {
		return
	}
	c.Adopt(reading.Config)
	c.update(func(v *view, now time.Duration) {
		// A sample from a master that has moved on must not prop up the old Config.
		if v.epoch != epoch || reading.Config.Version > v.config.Version {
			return
		}
		if v.peer(node) == &noPeer {
			v.peers = append(v.peers, peer{node: node})
		}
		p := v.peer(node)
		p.configVersion = max(p.configVersion, reading.Config.Version)
		p.wall, p.wallAt = reading.Wall, received
		if reading.Run == 0 || sent < max(p.sample.lower.sent, p.sample.upper.sent) {
			return
		}
		var consistent bool
		p.sample, consistent = p.sample.refine(reading.Run, probe{bounds{reading.Lo, reading.Hi}, sent, received})
		if !consistent {
			if now >= p.suspectUntil {
				c.opts.Log.Warn("a time master broke the drift bound against this node", "master", node)
			}
			p.suspectUntil = now + suspicion
		}
	})
}

// judgeSelf evicts this node's clock while it disagrees with a majority of the masters.
func (c *Clock) judgeSelf(v *view, now time.Duration) {
	against := 0
	for _, p := range v.peers {
		if now < p.suspectUntil && slices.Contains(v.config.Masters, p.node) {
			against++
		}
	}
	evicted := against > len(v.config.Masters)/2
	if evicted && !v.evicted {
		c.opts.Log.Error("this node's clock runs outside the drift bound and is evicted")
		v.master = v.master.silenced(now)
	}
	v.evicted = evicted
}
