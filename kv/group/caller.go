package group

import "sync/atomic"

// A node is a group's main caller once it has made three quarters of the requests, and
// at least callerRate of them, in each of the last callerSeconds.
const callerRate, callerSeconds = 500, 3

// callers looks for the main caller. It watches one node at a time, and takes the latest other one when that falls short.
type callers struct {
	watched, other atomic.Uint32
	calls          atomic.Int64
	seconds        int // under Replica.mu
}

// NoteCaller tells the replica which node a request came from.
func (r *Replica) NoteCaller(node uint32) {
	switch c := &r.load.callers; node {
	case nodeOf(r.id):
	case c.watched.Load():
		c.calls.Add(1)
	default:
		c.other.Store(node)
	}
}

// age is called every second, with the number of requests in it.
func (c *callers) age(requests int64) {
	if calls := c.calls.Swap(0); calls >= callerRate && 4*calls >= 3*requests {
		c.seconds++
	} else if c.seconds = 0; c.other.Load() != 0 {
		c.watched.Store(c.other.Swap(0))
	}
}

// main returns zero if there is no main caller.
func (c *callers) main() uint32 {
	if c.seconds < callerSeconds {
		return 0
	}
	return c.watched.Load()
}
