package group

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/meridian-sql/meridian/kv/probe"
)

// A strong read at a follower costs a call to the leader. While a group is read often there
// and nobody writes to it, the follower instead keeps its safe time a little in the future,
// and reads by itself. The next write is stamped after that, so its commit wait may be longer by aheadBy.
const (
	aheadBy, aheadEvery = 5 * time.Millisecond, 2 * time.Millisecond
	// aheadReads is how many reads in one tick make it worth it, for the next aheadTicks.
	aheadReads = 50
	aheadTicks = ticksPerSecond
)

var safeTimeAhead = probe.New("safe time kept ahead")

// remoteReads counts the reads of one tick that a follower has sent to its leader.
type remoteReads struct {
	tick, count atomic.Int64
	// restUntil is the tick before which the count starts nothing.
	restUntil atomic.Int64
}

// NoteRemoteRead tells the replica of a read that went to the leader for want of safe time.
func (r *Replica) NoteRemoteRead() {
	reads, tick := &r.remoteReads, r.store.ticks.Load()
	if reads.tick.Swap(tick) != tick {
		reads.count.Store(0)
	}
	if reads.count.Add(1) != aheadReads || tick < reads.restUntil.Load() {
		return
	}
	until := tick + int64(aheadTicks)
	reads.restUntil.Store(until)
	r.store.spawn(func(ctx context.Context) { r.keepAhead(ctx, until) })
}

func (r *Replica) keepAhead(ctx context.Context, until int64) {
	pace := time.NewTicker(aheadEvery)
	defer pace.Stop()
	for ; r.store.ticks.Load() < until && ctx.Err() == nil; <-pace.C {
		now := r.store.clock.Now()
		if !now.Bounded() || r.catchUp(ctx, r.Leader(), &closeRequest{Group: r.group, Timestamp: now.Latest.Add(aheadBy), Ahead: true}) != nil {
			return
		}
		safeTimeAhead.Hit()
	}
}

// quiet reports whether no write has come lately. The caller holds mu.
func (t *Tenure) quiet() bool { return t.mu.ticks-t.stampedAt > aheadTicks }
