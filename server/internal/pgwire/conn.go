package pgwire

import (
	"bufio"
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/meridian-sql/meridian/planner"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// conn is one client's connection. It implements planner.Client.
type conn struct {
	server *Server
	// socket is the TCP connection, and takes the deadlines. Bytes go through stream, which is TLS over it once encrypted is set.
	socket, stream  net.Conn
	encrypted       bool
	in              *bufio.Reader
	readBy, writeBy deadline
	session         *planner.Session
	// abandon ends the session from another goroutine, and busy tells that one that a message is being acted on.
	abandon context.CancelFunc
	busy    atomic.Bool
	// reserved is the share of server.receiving that the last message took.
	reserved int64

	out     []byte
	flushed int64 // bytes written before those in out
	// broken is the failure after which the stream cannot go on.
	broken      error
	interrupted atomic.Bool

	// skipping is set from an error in the extended protocol until the next Sync.
	skipping bool
	idle     bool // ReadyForQuery was the last thing to happen
	bind     pgproto3.Bind

	// waiting is set while the connection is idle, and Wake may end its read.
	waiting struct {
		sync.Mutex
		wakeable bool
	}
}

func newConn(server *Server, socket net.Conn, abandon context.CancelFunc) *conn {
	return &conn{server: server, socket: socket, stream: socket, in: bufio.NewReaderSize(socket, readBufferLen), abandon: abandon}
}

// Addresses implements planner.Client.
func (c *conn) Addresses() (ends [2]netip.AddrPort) {
	for i, end := range []net.Addr{c.socket.LocalAddr(), c.socket.RemoteAddr()} {
		if tcp, ok := end.(*net.TCPAddr); ok {
			ends[i] = tcp.AddrPort()
		}
	}
	return ends
}

func (c *conn) serve(ctx context.Context) error {
	if err := c.startup(ctx); err != nil {
		return err
	}
	defer c.session.Close()
	return c.loop()
}

// end closes the connection, and first tells the client why if that can be done.
func (c *conn) end(err error) {
	if c.release(); c.interrupted.Load() {
		err = planner.Terminated()
	}
	if fatal, ok := errors.AsType[*sqlerr.Error](err); ok && !errors.Is(c.broken, os.ErrDeadlineExceeded) {
		c.broken = nil
		c.send(c.response(fatal.WithSeverity(sqlerr.SeverityFatal)))
		c.Interrupt() // which bounds the write
		_ = c.flush() // the client may be gone
	}
	_ = c.stream.Close()
	c.abandon()
}

func (c *conn) loop() error {
	for c.ready(); c.broken == nil; {
		if err := c.await(); err != nil {
			return err
		}
		kind, body, err := c.readMessage()
		if err != nil || kind == 'X' {
			return err
		}
		if c.skipping && kind != 'S' {
			continue
		}
		c.busy.Store(true)
		err = c.handle(kind, body)
		if c.busy.Store(false); err != nil {
			failure := sqlerr.From(err)
			if failure.Severity == sqlerr.SeverityFatal || c.interrupted.Load() {
				return failure
			}
			c.send(c.response(failure))
			c.skipping = true
		}
		if kind == 'Q' || kind == 'S' || kind == 'F' {
			c.ready()
		} else if kind == 'H' || c.skipping || len(c.out) >= flushLen {
			_ = c.flush() // it sets broken
		}
	}
	return c.broken
}

func (c *conn) ready() {
	c.skipping, c.idle = false, true
	if err := c.session.Deliver(); err != nil {
		c.broken = err
	}
	status := c.session.Ready()
	c.header('Z', 1)
	c.out = append(c.out, status)
	_ = c.flush() // it sets broken
}

func (c *conn) handle(kind byte, body []byte) error {
	switch kind {
	case 'Q':
		var m pgproto3.Query
		if m.Decode(body) != nil {
			return c.malformed()
		}
		return c.session.Query(m.String)
	case 'P':
		var m pgproto3.Parse
		if m.Decode(body) != nil {
			return c.malformed()
		}
		return c.acknowledge('1', c.session.Parse(m.Name, m.Query, m.ParameterOIDs))
	case 'B':
		m := &c.bind
		defer func() { clear(m.Parameters) }() // they would keep the message's memory
		if m.Decode(body) != nil {
			return c.malformed()
		}
		return c.acknowledge('2', c.session.Bind(m.DestinationPortal, m.PreparedStatement, m.Parameters, m.ParameterFormatCodes, m.ResultFormatCodes))
	case 'D':
		return c.describe(body)
	case 'E':
		return c.execute(body)
	case 'C':
		return c.close(body)
	case 'S':
		return c.session.Sync()
	case 'F':
		return c.session.Fail(sqlerr.Unsupported("the function call message"))
	case 'H', 'd', 'c', 'f':
		return nil // the rest of a COPY that failed is dropped
	}
	return violation("invalid frontend message type %d", kind).WithSeverity(sqlerr.SeverityFatal)
}

func (c *conn) malformed() error { return c.session.Fail(violation("invalid message format")) }

// acknowledge sends a message without a body, unless there was an error.
func (c *conn) acknowledge(kind byte, err error) error {
	if err == nil {
		c.header(kind, 0)
	}
	return err
}

func (c *conn) describe(body []byte) error {
	var (
		m   pgproto3.Describe
		d   planner.Description
		err error
	)
	switch {
	case m.Decode(body) != nil:
		return c.malformed()
	case m.ObjectType == 'S':
		if d, err = c.session.DescribeStatement(m.Name); err == nil {
			c.send(&pgproto3.ParameterDescription{ParameterOIDs: d.Params})
		}
	case m.ObjectType == 'P':
		d, err = c.session.DescribePortal(m.Name)
	default:
		return c.malformed()
	}
	if err != nil || !d.ReturnsRows {
		return c.acknowledge('n', err)
	}
	c.Columns(d.Columns, d.Formats)
	return nil
}

func (c *conn) execute(body []byte) error {
	var m pgproto3.Execute
	if m.Decode(body) != nil {
		return c.malformed()
	}
	suspended, err := c.session.Execute(m.Portal, max(0, int64(int32(m.MaxRows))), c.syncFollows())
	if suspended {
		return c.acknowledge('s', err)
	}
	return err
}

func (c *conn) close(body []byte) error {
	var m pgproto3.Close
	switch {
	case m.Decode(body) != nil:
		return c.malformed()
	case m.ObjectType == 'S':
		c.session.CloseStatement(m.Name)
	case m.ObjectType == 'P':
		c.session.ClosePortal(m.Name)
	default:
		return c.malformed()
	}
	return c.acknowledge('3', nil)
}
