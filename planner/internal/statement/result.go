package statement

import (
	"strconv"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// BatchRows is how many rows to ask a Result for, when all are wanted.
const BatchRows = 1024

// Result is the outcome of a statement. Its rows come from Cursor, or else from Source.
type Result struct {
	Command string
	// Counted is set if the command tag ends with a number of rows.
	Counted     bool
	ReturnsRows bool
	Columns     []query.Column
	// Binary is set by FETCH from a binary cursor.
	Binary bool

	Cursor *exec.Cursor
	Source func(max int) ([]exec.Row, error)
	// Rows counts the rows handled, where there is no Cursor to ask.
	Rows int64

	// AsOf is the point in the transaction's writes that Cursor reads at. It is
	// put in *Caller while Cursor runs, for the stable functions that it calls.
	AsOf   txn.Seq
	Caller *txn.Seq
	// Snapshot is the timestamp that Cursor reads at, which Txn returns to while it runs.
	Snapshot truetime.Timestamp
	Txn      *txn.Txn

	// ahead are rows that Prefetch has read.
	ahead []exec.Row
}

// Done returns the result of a command that has nothing to say.
func Done(command string) *Result { return &Result{Command: command} }

// Counted returns the result of a command that handled some rows.
func Counted(command string, rows int64) *Result {
	return &Result{Command: command, Counted: true, Rows: rows}
}

// Listing returns a result whose rows are at hand.
func Listing(command string, columns []query.Column, rows ...exec.Row) *Result {
	return &Result{Command: command, ReturnsRows: true, Columns: columns, Source: sourceOf(rows)}
}

func sourceOf(rows []exec.Row) func(int) ([]exec.Row, error) {
	return func(n int) ([]exec.Row, error) {
		batch := rows[:min(n, len(rows))]
		rows = rows[len(batch):]
		return batch, nil
	}
}

// Next returns up to n rows, which last until the next call, and none at the end.
func (r *Result) Next(n int) ([]exec.Row, error) {
	if len(r.ahead) > 0 {
		rows := r.ahead[:min(n, len(r.ahead))]
		r.ahead = r.ahead[len(rows):]
		return rows, nil
	}
	if r.Cursor != nil {
		outer, snapshot := *r.Caller, r.Txn.StatementSnapshot()
		*r.Caller = r.AsOf
		r.Txn.ReadAt(r.Snapshot)
		rows, err := r.Cursor.Next(n)
		*r.Caller = outer
		r.Txn.ReadAt(snapshot)
		return rows, err
	}
	if r.Source == nil {
		return nil, nil
	}
	return r.Source(n)
}

// Prefetch runs the statement until its rows take more than some bytes, and
// keeps them for Next. With zero it reads one row.
func (r *Result) Prefetch(bytes int64) error {
	batch := BatchRows
	if bytes == 0 {
		batch = 1
	}
	var ahead []exec.Row
	for bytes >= 0 {
		rows, err := r.Next(batch)
		if err != nil {
			return err
		}
		if len(rows) == 0 {
			break
		}
		for _, row := range rows {
			ahead = append(ahead, CloneRow(row))
			bytes -= rowBytes(row)
		}
	}
	r.ahead = ahead
	return nil
}

// rowBytes is about the memory that a row takes, and never zero.
func rowBytes(row exec.Row) int64 {
	const header = 24
	bytes := int64(header)
	for _, v := range row {
		bytes += int64(v.Size())
	}
	return bytes
}

// Each calls visit for each remaining row.
func (r *Result) Each(visit func(exec.Row) error) error {
	for {
		rows, err := r.Next(BatchRows)
		if len(rows) == 0 || err != nil {
			return err
		}
		for _, row := range rows {
			if err := visit(row); err != nil {
				return err
			}
		}
	}
}

// Drain runs the statement to its end and drops its rows.
func (r *Result) Drain() error { return r.Each(func(exec.Row) error { return nil }) }

// Materialize runs the statement to its end and keeps its rows for Next.
func (r *Result) Materialize() error {
	var rows []exec.Row
	err := r.Each(func(row exec.Row) error {
		rows = append(rows, CloneRow(row))
		return nil
	})
	r.Close()
	r.Source = sourceOf(rows)
	return err
}

// Count returns the rows written, or else those returned so far.
func (r *Result) Count() int64 {
	if r.Cursor != nil {
		return r.Cursor.Count()
	}
	return r.Rows
}

// AppendTag appends the command tag, with count as its number of rows.
func (r *Result) AppendTag(dst []byte, count int64) []byte {
	if dst = append(dst, r.Command...); !r.Counted {
		return dst
	}
	if r.Command == "INSERT" {
		dst = append(dst, " 0"...) // once the OID of the new row
	}
	return strconv.AppendInt(append(dst, ' '), count, 10)
}

// Close ends the statement. It may be called again, and on nil.
func (r *Result) Close() {
	if r == nil {
		return
	}
	r.Source, r.ahead = nil, nil
	if r.Cursor != nil {
		r.Rows = r.Cursor.Count()
		r.Cursor.Close()
		r.Cursor = nil
	}
}

// CloneRow returns a copy of a row that outlasts its batch.
func CloneRow(row exec.Row) exec.Row {
	clone := make(exec.Row, len(row))
	for i, v := range row {
		clone[i] = v.Clone()
	}
	return clone
}

// RowType returns the record type with a field for each column.
func RowType(columns []query.Column) *types.Type {
	fields := make([]types.Field, len(columns))
	for i, c := range columns {
		fields[i] = types.Field{Name: c.Name, Type: c.Type, Mod: c.Mod}
	}
	return types.RecordOf(fields)
}
