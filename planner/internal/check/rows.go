package check

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/txn"
)

// tableCheck is the one pass over the rows of a table.
type tableCheck struct {
	*checker
	table      *catalog.Table
	decoder    *rowcodec.Decoder
	encoder    *rowcodec.Encoder
	conditions []condition
	indexes    []*indexCheck
	// unreadable says that some row could not be decoded.
	unreadable bool

	row     exec.Row
	scratch []byte
}

// condition is a CHECK constraint.
type condition struct {
	*query.Expression
	about subject
}

// checkRows checks each row of a table, and then its indexes. It reports whether every row could be read.
func (c *checker) checkRows(t *catalog.Table) (readable bool, err error) {
	p := &tableCheck{
		checker: c, table: t, row: make(exec.Row, len(t.Columns)),
		decoder: rowcodec.NewDecoder(t, t.Key, t.Columns), encoder: rowcodec.NewEncoder(t, t.Key),
	}
	defer func() {
		for _, ix := range p.indexes {
			ix.expected.Close()
		}
	}()
	if err := p.prepareRules(); err != nil {
		return false, err
	}
	for rows := c.scan(t, t.Key); ; {
		stored, err := rows.next()
		if err != nil {
			return false, err
		}
		if stored.Key == nil {
			break
		}
		if err := p.checkRow(stored); err != nil {
			return false, err
		}
	}
	for _, ix := range p.indexes {
		if err := ix.merge(); err != nil {
			return false, err
		}
	}
	return !p.unreadable, nil
}

func (p *tableCheck) prepareRules() error {
	definition := func() string { return "Its definition" }
	for _, k := range p.table.ConstraintsOf(catalog.Check) {
		if k.NotValid {
			continue
		}
		about := partOf(p.table, k.Name)
		e, err := p.prepare(k.Check, p.table, bind.InCheck)
		if err != nil {
			if err := p.failed(about, err, definition); err != nil {
				return err
			}
			continue
		}
		// A condition such as "due > now()" promises nothing about a row once it has been written.
		if e.Volatility == builtin.Immutable {
			p.conditions = append(p.conditions, condition{e, about})
		}
	}
	for _, index := range p.table.Indexes {
		if index.Building {
			continue
		}
		ix, err := p.newIndexCheck(index)
		if err != nil {
			if err := p.failed(partOf(p.table, index.Name), err, definition); err != nil {
				return err
			}
			continue
		}
		p.indexes = append(p.indexes, ix)
	}
	return nil
}

func (p *tableCheck) checkRow(stored txn.Row) error {
	t := p.table
	where := func() string { return "Row " + p.spell(t, t.Key, stored.Key) }
	if !survives(func() error { return p.decode(stored) }) {
		p.unreadable = true
		p.report(partOf(t, ""), UnreadableRow, func() string { return where() + " cannot be decoded." })
		return nil
	}
	p.scratch = p.encoder.AppendRowKey(p.scratch[:0], p.row)
	if !bytes.Equal(p.scratch, stored.Key) {
		f := p.report(partOf(t, t.Key.Name), MisplacedRow, func() string {
			return where() + " is not stored under the key that its values give."
		})
		f.Repair = "REINDEX TABLE " + f.Relation
	}
	for i, column := range t.Columns {
		if column.NotNull && p.row[i].IsNull() {
			p.report(partOf(t, column.Name), NullValue, func() string {
				return where() + " has NULL in a NOT NULL column."
			})
		}
	}
	for _, k := range p.conditions {
		holds, err := k.Eval(p.context, p.row, nil)
		if err != nil {
			if err := p.failed(k.about, err, where); err != nil {
				return err
			}
		} else if !holds.IsNull() && !holds.Bool() {
			p.report(k.about, FailedCheck, func() string { return where() + " does not satisfy the constraint." })
		}
	}
	for _, ix := range p.indexes {
		if err := ix.expect(p.row, stored.Key); err != nil {
			if err := p.failed(ix.about, err, where); err != nil {
				return err
			}
		}
	}
	return nil
}

// decode reads a row, and prints each value, since only that shows that it is one of its column's type.
func (p *tableCheck) decode(stored txn.Row) error {
	if err := p.decoder.Decode(stored.Key, stored.Value, p.row); err != nil {
		return err
	}
	for i, column := range p.table.Columns {
		if !p.row[i].IsNull() {
			p.scratch = column.Type.AppendText(p.context.Env, p.scratch[:0], p.row[i])
		}
	}
	return nil
}

// spell writes a key of an index as (a, b)=(1, 2), or in hexadecimal if it cannot be read.
func (c *checker) spell(t *catalog.Table, ix *catalog.Index, key []byte) string {
	var names, texts []string
	readable := survives(func() error {
		values, err := rowcodec.DecodeKey(ix, key)
		for i, v := range values {
			k := ix.Keys[i]
			if k.Expr != nil {
				names = append(names, k.Expr.SQL)
			} else {
				names = append(names, t.ColumnByID(k.Column).Name)
			}
			if v.IsNull() {
				texts = append(texts, "null")
			} else {
				texts = append(texts, k.Type.Text(c.context.Env, v))
			}
		}
		return err
	})
	if !readable {
		return shown(fmt.Sprintf(`\x%x`, key))
	}
	return "(" + strings.Join(names, ", ") + ")=(" + shown(strings.Join(texts, ", ")) + ")"
}

// storedRows yields the rows of a table, or the entries of an index, in order of key.
type storedRows struct {
	*checker
	scanner *txn.Scanner
	pending []txn.Row
}

func (c *checker) scan(t *catalog.Table, ix *catalog.Index) *storedRows {
	read := txn.Read{Family: ix.Family, Spans: []keys.Span{rowcodec.Span(t, ix)}}
	return &storedRows{checker: c, scanner: c.context.Txn.Scan(read)}
}

// next returns a row with a nil key at the end.
func (s *storedRows) next() (row txn.Row, err error) {
	if len(s.pending) == 0 {
		s.pending, err = s.scanner.Next(s.context.Env.Context)
	}
	if len(s.pending) == 0 || err != nil {
		return row, err
	}
	row = s.pending[0]
	s.pending = s.pending[1:]
	return row, nil
}
