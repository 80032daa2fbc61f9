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
)

func violation(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.ProtocolViolation, format, args...)
}

// readMessage returns the next message. Its body lasts until the next read.
func (c *conn) readMessage() (kind byte, body []byte, err error) {
	if kind, err = c.in.ReadByte(); err == nil {
		body, err = c.readBody(0, maxMessageLen)
	}
	return kind, body, err
}

// readBody reads a length, and then that many bytes.
func (c *conn) readBody(least, most int) ([]byte, error) {
	header, err := c.take(4)
	if err != nil {
		return nil, err
	}
	n := int(binary.BigEndian.Uint32(header)) - 4
	switch {
	case n < least || n > most:
		return nil, violation("invalid message length").WithDetail("A message may hold at most %d bytes.", most)
	case n <= readBufferLen:
		return c.take(n)
	}
	// Memory is taken as bytes arrive, not as the header promises them.
	var body bytes.Buffer
	body.Grow(min(n, 1<<20) + bytes.MinRead)
	_, err = io.CopyN(&body, c.in, int64(n))
	return body.Bytes(), err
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

// await waits for the next message of an idle client, within the session's limit, and passes on notifications meanwhile.
func (c *conn) await() error {
	idle, limit := c.idle, c.session.IdleLimit()
	if c.idle = false; !idle || limit == 0 && !c.session.Listening() {
		return nil
	}
	defer c.setReadTimeout(0)
	for start, left := time.Now(), limit; limit == 0 || left > 0; left = limit - time.Since(start) {
		c.setReadTimeout(left)
		c.setWakeable(true)
		err := errors.Join(c.session.Deliver(), c.flush())
		if err == nil {
			_, err = c.in.Peek(1)
		}
		if c.setWakeable(false); !errors.Is(err, os.ErrDeadlineExceeded) || c.interrupted.Load() {
			return err
		}
	}
	return c.session.IdleError()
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

// setReadTimeout bounds the wait for the client. Zero lifts the bound.
func (c *conn) setReadTimeout(d time.Duration) {
	var deadline time.Time
	if d > 0 {
		deadline = time.Now().Add(d)
	}
	_ = c.socket.SetReadDeadline(deadline) // a closed socket fails the next read
	if c.interrupted.Load() {
		_ = c.socket.SetReadDeadline(time.Now())
	}
}

// Interrupt implements planner.Client. It leaves time to say goodbye.
func (c *conn) Interrupt() {
	c.interrupted.Store(true)
	_ = c.socket.SetReadDeadline(time.Now())
	_ = c.socket.SetWriteDeadline(time.Now().Add(time.Second))
}

// copyReader is the data of COPY FROM STDIN.
type copyReader struct {
	c    *conn
	data []byte
	err  error
}

func (r *copyReader) Read(p []byte) (int, error) {
	for len(r.data) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.data, r.err = r.next()
	}
	n := copy(p, r.data)
	r.data = r.data[n:]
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
