package planner

import (
	"io"
	"net/netip"

	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Column describes a column of a result.
type Column = query.Column

// Formats are the protocol's format codes: none for all text, one for all
// values, or one for each.
type Formats []int16

// Binary reports whether the i'th value is in the binary format.
func (f Formats) Binary(i int) bool { return len(f) > 0 && f[min(i, len(f)-1)] == 1 }

func (f Formats) check() error {
	for _, code := range f {
		if code != 0 && code != 1 {
			return sqlerr.Invalid("unsupported format code: %d", code)
		}
	}
	return nil
}

// Description is what a statement takes and returns.
type Description struct {
	Params      []types.OID
	ReturnsRows bool
	Columns     []Column
	Formats     Formats
}

// Client receives a session's output. Strings are in UTF-8, for Session.Encode. It keeps none of the slices that it is given.
type Client interface {
	// Columns precedes the rows of a simple query.
	Columns(columns []Column, formats Formats)
	// Row sends a count of values in two bytes, and then each with its length in four.
	Row(tuple []byte) error
	// Complete ends a statement. An empty statement has an empty tag.
	Complete(tag []byte)
	Notice(notice *sqlerr.Error)
	// Parameter reports the new value of a setting.
	Parameter(name, value string)

	// CopyIn asks for the data of COPY FROM STDIN.
	CopyIn(binary bool, columns int) io.Reader
	// CopyOut begins COPY TO STDOUT, which goes on with CopyData and ends with CopyDone.
	CopyOut(binary bool, columns int)
	CopyData(data []byte) error
	CopyDone()

	// Mark returns the present point in the output. Rewind takes back all that
	// followed a mark, or does nothing and returns false if some of it has been sent.
	Mark() int64
	Rewind(mark int64) bool

	// Notify passes on a NOTIFY.
	Notify(pid uint32, channel, payload string)
	// Wake asks for a call of Session.Deliver. It is called from another goroutine, and does not block.
	Wake()
	// Addresses returns the server's end of the connection and then the client's. Any goroutine may call it.
	Addresses() [2]netip.AddrPort
	// Interrupt ends the connection. It is called from another goroutine.
	Interrupt()
}
