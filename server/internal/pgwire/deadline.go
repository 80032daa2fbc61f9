package pgwire

import "time"

const goodbyeWithin = time.Second

// A deadline is the time at which a socket's reads, or its writes, were last told to give up.
// It is set a little late, so that a busy connection can leave it alone for many messages.
type deadline struct{ at time.Time }

// renew reports whether the deadline had to move for a timeout that begins now. Zero is none.
func (d *deadline) renew(timeout time.Duration) bool {
	if timeout <= 0 {
		set := !d.at.IsZero()
		d.at = time.Time{}
		return set
	}
	slack := timeout / 64
	if left := time.Until(d.at); left >= timeout && left <= timeout+slack {
		return false
	}
	d.at = time.Now().Add(timeout + slack)
	return true
}

// forget makes the next renewal move the deadline, since another goroutine may have.
func (d *deadline) forget() { d.at = time.Unix(0, 0) }

// setReadTimeout comes before every read that may wait. Zero lifts the bound.
func (c *conn) setReadTimeout(timeout time.Duration) {
	if c.readBy.renew(timeout) {
		_ = c.socket.SetReadDeadline(c.readBy.at) // a closed socket fails the read
		c.keepInterrupted()
	}
}

func (c *conn) setWriteTimeout(timeout time.Duration) {
	if c.writeBy.renew(timeout) {
		_ = c.socket.SetWriteDeadline(c.writeBy.at) // a closed socket fails the write
		c.keepInterrupted()
	}
}

// keepInterrupted puts back the deadlines of an Interrupt that was just overwritten.
func (c *conn) keepInterrupted() {
	if c.interrupted.Load() {
		c.Interrupt()
	}
}

// Interrupt implements planner.Client. It leaves time to say goodbye.
func (c *conn) Interrupt() {
	c.interrupted.Store(true)
	_ = c.socket.SetReadDeadline(time.Now())
	_ = c.socket.SetWriteDeadline(time.Now().Add(goodbyeWithin))
}
