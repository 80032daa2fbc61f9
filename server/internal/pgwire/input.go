package pgwire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

const (
	readBufferLen = 8 << 10
	maxMessageLen = 256 << 20
	// Messages beyond largeLen, which few are, may together hold maxReceiving on a node.
	largeLen     = 1 << 20
	maxReceiving = 4 * maxMessageLen
)

func violation(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.ProtocolViolation, format, args...)
}

// readMessage returns the next message. Its body lasts until the next read.
// The whole of it must arrive within the session's patience.
func (c *conn) readMessage() (kind byte, body []byte, err error) {
	if c.release(); !c.hasMessage() {
		c.setReadTimeout(c.session.Patience())
	}
	if kind, err = c.in.ReadByte(); err == nil {
		body, err = c.readBody(0, maxMessageLen)
	}
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = sqlerr.New(sqlerr.ConnectionFailure, "terminating connection because the client stopped sending").
			WithHint("See the setting meridian.client_timeout.")
	}
	return kind, body, err
}

// hasMessage reports whether a whole message can be read without a wait.
func (c *conn) hasMessage() bool {
	arrived, _ := c.in.Peek(c.in.Buffered())
	return len(arrived) >= 5 && int64(binary.BigEndian.Uint32(arrived[1:])) < int64(len(arrived))
}

// readBody reads a length, and then that many bytes.
func (c *conn) readBody(least, most int) ([]byte, error) {
	header, err := c.take(4)
	if err != nil {
		return nil, err
	}
	n := int(binary.BigEndian.Uint32(header)) - 4
	switch {
	case n < least || n > most && c.session == nil:
		return nil, violation("invalid message length")
	case n > most:
		return nil, sqlerr.New(sqlerr.ProgramLimitExceeded, "the message has %d bytes, and the limit is %d", n, most)
	case n <= readBufferLen:
		return c.take(n)
	}
	// Memory is taken as bytes arrive, not as the header promises them.
	var body []byte
	for err == nil && len(body) < n {
		size := min(n, max(8*readBufferLen, 2*len(body)))
		if size > largeLen {
			if !c.server.receiving.TryAcquire(int64(size) - c.reserved) {
				return nil, sqlerr.New(sqlerr.OutOfMemory, "out of memory").WithDetail("The node is busy with other large messages.")
			}
			c.reserved = int64(size)
		}
		grown := make([]byte, size)
		_, err = io.ReadFull(c.in, grown[copy(grown, body):])
		body = grown
	}
	return body, err
}

func (c *conn) release() {
	if c.reserved > 0 {
		c.server.receiving.Release(c.reserved)
		c.reserved = 0
	}
}

func (c *conn) take(n int) ([]byte, error) {
	b, err := c.in.Peek(n)
	if err == nil {
		_, err = c.in.Discard(n)
	}
	return b, err
}

// syncFollows reports whether the next message has arrived and is Sync.
func (c *conn) syncFollows() bool {
	if c.in.Buffered() == 0 {
		return false
	}
	next, err := c.in.Peek(1)
	return err == nil && next[0] == 'S'
}

// await waits for the next message to begin, within the session's limit, and passes on notifications meanwhile.
func (c *conn) await() error {
	c.release()
	idle := c.idle
	if c.idle = false; c.in.Buffered() > 0 {
		return nil
	}
	var err error
	if limit := c.session.IdleLimit(idle); idle && c.session.Listening() {
		err = c.listen(limit)
	} else {
		c.setReadTimeout(limit)
		_, err = c.in.Peek(1)
	}
	if c.timedOut(err) {
		return c.session.IdleError(idle)
	}
	return err
}

func (c *conn) timedOut(err error) bool {
	return errors.Is(err, os.ErrDeadlineExceeded) && !c.interrupted.Load() && c.broken == nil
}

// listen is the wait of a session that Wake may have notifications for.
func (c *conn) listen(limit time.Duration) error {
	for start, left := time.Now(), limit; limit == 0 || left > 0; left = limit - time.Since(start) {
		c.setReadTimeout(left)
		c.setWakeable(true)
		err := errors.Join(c.session.Deliver(), c.flush())
		if err == nil {
			_, err = c.in.Peek(1)
		}
		c.setWakeable(false)
		if c.readBy.forget(); !c.timedOut(err) {
			return err
		}
	}
	return os.ErrDeadlineExceeded
}

func (c *conn) setWakeable(wakeable bool) {
	c.waiting.Lock()
	defer c.waiting.Unlock()
	c.waiting.wakeable = wakeable
}

// Wake implements planner.Client.
func (c *conn) Wake() {
	c.waiting.Lock()
	defer c.waiting.Unlock()
	if c.waiting.wakeable {
		_ = c.socket.SetReadDeadline(time.Now())
	}
}

// copyReader is the data of COPY FROM STDIN.
type copyReader struct {
	c    *conn
	data []byte
	err  error
}

// Read takes all the data that has arrived, as many clients send a message for each row.
func (r *copyReader) Read(p []byte) (n int, _ error) {
	for n < len(p) {
		switch {
		case len(r.data) > 0:
			copied := copy(p[n:], r.data)
			r.data, n = r.data[copied:], n+copied
		case n > 0 && (r.err != nil || !r.c.hasMessage()):
			return n, nil
		case r.err != nil:
			return 0, r.err
		default:
			r.data, r.err = r.next()
		}
	}
	return n, nil
}

func (r *copyReader) next() ([]byte, error) {
	kind, body, err := r.c.readMessage()
	if err != nil {
		r.c.broken = err
		return nil, sqlerr.New(sqlerr.ConnectionFailure, "unexpected EOF on client connection with an open transaction")
	}
	switch kind {
	case 'd':
		return body, nil
	case 'c':
		return nil, io.EOF
	case 'f':
		return nil, sqlerr.New(sqlerr.QueryCanceled, "COPY from stdin failed: %s", bytes.TrimSuffix(body, []byte{0}))
	case 'H', 'S':
		return nil, nil // drivers send these before they know that the statement is a COPY
	}
	return nil, violation("unexpected message type 0x%02X during COPY from stdin", kind)
}
