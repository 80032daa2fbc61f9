package exec

import (
	"bytes"
	"errors"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// scan reads a table through its key or an index. Its rows have the columns that are needed, and then the row's key.
type scan struct {
	m       *machine
	node    *plan.Scan
	spanner *spanner
	access  txn.Access
	decoder *rowcodec.Decoder
	// secondary is set if it reads an index, and fetches if that does not hold all that is needed.
	secondary, fetches bool
	wantsKey           bool

	ahead readAhead
	// fetched says that pending has the table's rows already.
	started, fetched bool
	scanner          *txn.Scanner // nil when there is no more to read
	pending          []txn.Row
	single           [1]txn.Row
	rows             []txn.Row
	scratch          []byte
	out              *rowBuffer
}

func (c *compiler) scan(n *plan.Scan, need plan.ColSet) (operator, layout) {
	if n.Table.Key == nil {
		return c.virtualScan(n), n.Cols
	}
	s := &scan{m: c.m, node: n, spanner: c.spanner(n), access: n.Access, wantsKey: need.Has(n.RowID)}
	s.secondary = n.Index.Index != n.Table.Key
	s.fetches = s.secondary && !n.Covered
	row, places := layout(n.Cols).keep(need)
	columns := make([]*catalog.Column, len(places))
	for i, place := range places {
		columns[i] = n.Table.Columns[place]
	}
	if n.Access.Lock == txn.Default {
		s.access.Columns = txn.KeyColumns
		for _, column := range columns {
			s.access.Columns |= txn.Column(column.ID)
		}
	}
	decoded := n.Index.Index
	if s.fetches {
		decoded = n.Table.Key
	}
	if s.wantsKey {
		row = append(row, n.RowID)
	}
	s.decoder, s.out = rowcodec.NewDecoder(n.Table, decoded, columns), c.buffer(len(row))
	c.scans[n] = s
	return s, row
}

func (s *scan) open() error {
	s.started, s.scanner, s.pending, s.access.AsOf = false, nil, nil, s.m.asOf
	return nil
}

func (s *scan) start(wanted int) error {
	s.started, s.fetched = true, false
	spans, err := s.spanner.compute()
	if err != nil || len(spans) == 0 {
		return err
	}
	if len(spans) == 1 {
		if s.pending, s.fetched = s.ahead.find(spans[0]); s.fetched {
			return nil
		}
	}
	family := s.node.Index.Family
	if len(spans) == 1 && spans[0].IsPoint() {
		value, err := s.m.Txn.Get(s.m.ctx(), family, spans[0].Start, s.access)
		if value != nil {
			s.single[0] = txn.Row{Key: spans[0].Start, Value: value}
			s.pending = s.single[:]
		}
		return err
	}
	read := txn.Read{Access: s.access, Family: family, Spans: slices.Clone(spans), Reverse: s.node.Reverse}
	if wanted < batchSize {
		read.Limit = wanted
	}
	s.scanner = s.m.Txn.Scan(read)
	return nil
}

// entries returns the next entries of the index, and none at the end.
func (s *scan) entries(max int) (_ []txn.Row, err error) {
	if !s.started {
		err = s.start(max)
	}
	if err == nil && len(s.pending) == 0 && s.scanner != nil {
		if s.pending, err = s.scanner.Next(s.m.ctx()); len(s.pending) == 0 {
			s.scanner = nil
		}
	}
	entries := s.pending[:min(max, len(s.pending))]
	s.pending = s.pending[len(entries):]
	return entries, err
}

func (s *scan) next(max int) ([]Row, error) {
	for s.out.reset(); len(s.out.rows) == 0; {
		entries, err := s.entries(max)
		if err == nil && len(entries) == 0 {
			return nil, nil
		}
		if err == nil && s.fetches && !s.fetched {
			entries, err = s.fetch(entries, s.node.Unordered)
		}
		if err != nil {
			return nil, lockError(err, s.node.Table)
		}
		for _, entry := range entries {
			if err := s.decode(entry, s.out.add()); err != nil {
				return nil, err
			}
		}
	}
	return s.out.rows, s.m.check()
}

func (s *scan) decode(entry txn.Row, out Row) (err error) {
	if s.wantsKey {
		key := entry.Key
		if s.secondary && !s.fetches {
			if key, err = s.rowKey(entry); err != nil {
				return err
			}
		}
		out[len(out)-1] = types.NewTid(key)
	}
	return s.decoder.Decode(entry.Key, entry.Value, out)
}

func (s *scan) rowKey(entry txn.Row) (_ []byte, err error) {
	s.scratch, err = rowcodec.AppendEntryRowKey(s.scratch[:0], s.node.Table, entry.Key, entry.Value)
	return s.m.arena.copy(s.scratch), err
}

// fetch returns the rows that index entries point at: in the order of their keys, or else of the entries.
func (s *scan) fetch(entries []txn.Row, byKey bool) ([]txn.Row, error) {
	s.rows = s.rows[:0]
	for _, entry := range entries {
		key, err := s.rowKey(entry)
		if err != nil {
			return nil, err
		}
		s.rows = append(s.rows, txn.Row{Key: key})
	}
	if byKey {
		slices.SortFunc(s.rows, func(a, b txn.Row) int { return bytes.Compare(a.Key, b.Key) })
	}
	if err := s.m.getAll(s.node.Table.Key.Family, s.rows, s.access); err != nil {
		return nil, err
	}
	rows := slices.DeleteFunc(s.rows, func(r txn.Row) bool { return r.Value == nil })
	if len(rows) < len(entries) && s.access.Wait != txn.SkipLocked {
		return nil, sqlerr.New(sqlerr.IndexCorrupted, `index "%s" has an entry for a row that does not exist`, s.node.Index.Name)
	}
	return rows, nil
}

// getAll fills in the value of each key that exists, in one read.
func (s *statement) getAll(family keys.Family, rows []txn.Row, access txn.Access) (err error) {
	if len(rows) == 1 {
		rows[0].Value, err = s.Txn.Get(s.ctx(), family, rows[0].Key, access)
		return err
	}
	sorted, spans := make([]*txn.Row, len(rows)), make([]keys.Span, len(rows))
	for i := range rows {
		sorted[i] = &rows[i]
	}
	slices.SortFunc(sorted, func(a, b *txn.Row) int { return bytes.Compare(a.Key, b.Key) })
	for i, row := range sorted {
		spans[i] = keys.Point(row.Key)
	}
	scanner := s.Txn.Scan(txn.Read{Access: access, Family: family, Spans: keys.Merge(spans)})
	for {
		found, err := scanner.Next(s.ctx())
		if err != nil || len(found) == 0 {
			return err
		}
		for _, row := range found {
			for ; len(sorted) > 0 && bytes.Compare(sorted[0].Key, row.Key) <= 0; sorted = sorted[1:] {
				if bytes.Equal(sorted[0].Key, row.Key) {
					sorted[0].Value = row.Value
				}
			}
		}
	}
}

// ScanTable calls visit for each row, with a value for each of table.Columns. The
// row lasts until visit returns. It locks, and reads the newest rows at every isolation level.
func ScanTable(c *Context, table *catalog.Table, visit func(Row) error) error {
	return scanTable(&machine{statement: &statement{Context: *c}}, table, func(row Row, _ []byte) error { return visit(row) })
}

func scanTable(m *machine, table *catalog.Table, visit func(row Row, key []byte) error) error {
	width := len(table.Columns)
	n := &plan.Scan{Table: table, Index: &plan.Index{Index: table.Key}, Access: txn.Access{Current: true}, RowID: plan.ColID(width + 1)}
	for i := range width {
		n.Cols = append(n.Cols, plan.ColID(i+1))
	}
	op, _ := newCompiler(m, nil).scan(n, plan.Outputs(n))
	m.begin(nil)
	return each(op, func(row Row) error { return visit(row[:width:width], row[width].Bytes()) })
}

func lockError(err error, table *catalog.Table) error {
	if errors.Is(err, txn.ErrLockNotAvailable) {
		return sqlerr.New(sqlerr.LockNotAvailable, `could not obtain lock on row in relation "%s"`, table.Name)
	}
	return err
}

func (c *compiler) lock(n *plan.Lock, need plan.ColSet) (operator, layout) {
	input, row := c.input(n.Input, n, need)
	m, ids := c.m, make([]eval, len(n.Rows))
	for i, locked := range n.Rows {
		ids[i] = c.expr(locked.RowID, row)
	}
	return &filter{input: input, accept: func(row Row) (bool, error) {
		for i, locked := range n.Rows {
			id, err := ids[i](row)
			if err != nil {
				return false, err
			}
			if ok, err := m.Txn.LockRow(m.ctx(), locked.Table.Key.Family, id.Bytes(), locked.Access); !ok || err != nil {
				return false, lockError(err, locked.Table)
			}
		}
		return true, nil
	}}, row
}
