package pgwire

import (
	"encoding/binary"
	"io"
	"slices"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/meridian-sql/meridian/planner"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// flushLen is how much output gathers before it is written unasked.
const flushLen = 64 << 10

func (c *conn) send(m pgproto3.BackendMessage) {
	out, err := m.Encode(c.out)
	if err != nil {
		c.broken = err
		return
	}
	c.out = out
}

// header starts a message whose body is n bytes long. The messages of every
// round trip are framed with it, as Encode would have them escape to the heap.
func (c *conn) header(kind byte, n int) {
	c.out = binary.BigEndian.AppendUint32(append(c.out, kind), uint32(n+4))
}

func (c *conn) sendBytes(kind byte, body []byte) error {
	c.header(kind, len(body))
	c.out = append(c.out, body...)
	return c.flushIfFull()
}

func (c *conn) flushIfFull() error {
	if len(c.out) < flushLen {
		return nil
	}
	if err := c.flush(); err != nil {
		return sqlerr.New(sqlerr.ConnectionFailure, "could not send data to client: %v", err)
	}
	return nil
}

func (c *conn) flush() error {
	if len(c.out) > 0 && c.broken == nil {
		if c.session != nil {
			c.setWriteTimeout(c.session.Patience())
		}
		_, c.broken = c.stream.Write(c.out)
	}
	c.flushed += int64(len(c.out))
	if c.out = c.out[:0]; cap(c.out) > 2*flushLen {
		c.out = nil
	}
	return c.broken
}

// Mark implements planner.Client.
func (c *conn) Mark() int64 { return c.flushed + int64(len(c.out)) }

// Rewind implements planner.Client.
func (c *conn) Rewind(mark int64) bool {
	if mark < c.flushed {
		return false
	}
	c.out = c.out[:mark-c.flushed]
	return true
}

// Columns implements planner.Client.
func (c *conn) Columns(columns []planner.Column, formats planner.Formats) {
	start := len(c.out)
	c.header('T', 0)
	out := binary.BigEndian.AppendUint16(c.out, uint16(len(columns)))
	for i, column := range columns {
		// A client is told of a domain's base type.
		t, mod := column.Type.BaseMod(column.Mod)
		out = append(append(out, c.session.Encode(column.Name)...), 0)
		out = binary.BigEndian.AppendUint32(out, column.Table)
		out = binary.BigEndian.AppendUint16(out, uint16(column.ID))
		out = binary.BigEndian.AppendUint32(out, t.OID)
		out = binary.BigEndian.AppendUint16(out, uint16(t.Len))
		out = binary.BigEndian.AppendUint32(out, uint32(mod))
		out = binary.BigEndian.AppendUint16(out, formatCode(formats.Binary(i)))
	}
	binary.BigEndian.PutUint32(out[start+1:], uint32(len(out)-start-1))
	c.out = out
}

func formatCode(isBinary bool) uint16 {
	if isBinary {
		return pgproto3.BinaryFormat
	}
	return pgproto3.TextFormat
}

// Row implements planner.Client.
func (c *conn) Row(tuple []byte) error { return c.sendBytes('D', tuple) }

// Complete implements planner.Client.
func (c *conn) Complete(tag []byte) {
	if len(tag) == 0 {
		c.header('I', 0)
		return
	}
	c.header('C', len(tag)+1)
	c.out = append(append(c.out, tag...), 0)
}

// Notice implements planner.Client.
func (c *conn) Notice(notice *sqlerr.Error) {
	c.send((*pgproto3.NoticeResponse)(c.response(notice)))
	_ = c.flushIfFull() // the next write fails too
}

// Parameter implements planner.Client.
func (c *conn) Parameter(name, value string) {
	c.send(&pgproto3.ParameterStatus{Name: name, Value: c.session.Encode(value)})
}

// Notify implements planner.Client.
func (c *conn) Notify(pid uint32, channel, payload string) {
	c.send(&pgproto3.NotificationResponse{PID: pid, Channel: c.session.Encode(channel), Payload: c.session.Encode(payload)})
	_ = c.flushIfFull() // the next write fails too
}

// CopyIn implements planner.Client.
func (c *conn) CopyIn(isBinary bool, columns int) io.Reader {
	format := formatCode(isBinary)
	c.send(&pgproto3.CopyInResponse{OverallFormat: byte(format), ColumnFormatCodes: slices.Repeat([]uint16{format}, columns)})
	_ = c.flush() // the first read fails too
	return &copyReader{c: c}
}

// CopyOut implements planner.Client.
func (c *conn) CopyOut(isBinary bool, columns int) {
	format := formatCode(isBinary)
	c.send(&pgproto3.CopyOutResponse{OverallFormat: byte(format), ColumnFormatCodes: slices.Repeat([]uint16{format}, columns)})
}

// CopyData implements planner.Client.
func (c *conn) CopyData(data []byte) error { return c.sendBytes('d', data) }

// CopyDone implements planner.Client.
func (c *conn) CopyDone() { c.header('c', 0) }

func (c *conn) response(e *sqlerr.Error) *pgproto3.ErrorResponse {
	text := c.session.Encode
	return &pgproto3.ErrorResponse{
		Severity: e.Severity.String(), SeverityUnlocalized: e.Severity.String(),
		Code: string(e.Code), Message: text(e.Message), Detail: text(e.Detail), Hint: text(e.Hint),
		Position: int32(e.Position), Routine: e.Routine, Where: text(e.Context),
		SchemaName: text(e.Schema), TableName: text(e.Table), ColumnName: text(e.Column),
		DataTypeName: text(e.DataType), ConstraintName: text(e.Constraint),
	}
}
