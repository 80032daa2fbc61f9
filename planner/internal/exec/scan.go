package exec

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/colcache"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// scanRows is the most rows that a scan decodes ahead of its consumer.
const scanRows = 4 * batchSize

// scan reads a table through its key or an index. Its rows have the columns that are needed, and then the row's key.
type scan struct {
	m    *machine
	node *plan.Scan
	// The spans come from piece if the scan is divided among workers, and otherwise from spanner.
	piece   *[]keys.Span
	spanner *spanner
	access  txn.Access
	// secondary is set if it reads an index, and fetches if that does not hold all that is needed.
	secondary, fetches bool
	wantsKey           bool

	sieve *sieve
	// row has the values of a row of out, and then those that only the sieve reads. Whole decodes them all,
	// or with inSteps, which pays if few rows pass, tested decodes the sieve's and then untested the others.
	row                     Row
	layout                  layout
	whole, tested, untested *rowcodec.Decoder
	inSteps                 bool
	visit                   func(key, value []byte) bool
	values                  types.Arena
	err                     error

	// caching says that it reads through cached where it can, though not yet if it is unproven.
	cached            *cachedScan
	caching, unproven bool
	// refs are rows that have been looked up in the cache, in the memory of found. Lookups counts those of the execution lookedAt.
	refs, found []colcache.Ref
	lookups     int
	lookedAt    uint64

	ahead readAhead
	// fetched says that pending has the table's rows already.
	started, fetched bool
	scanner          *txn.Scanner // nil when there is no more to read
	pending          []txn.Row
	single           [1]txn.Row
	rows             []txn.Row
	scratch          []byte
	out              *rowBuffer
	ready            []Row
}

// scan builds the scan of a stored table, which keeps the rows that pass some testable conditions.
func (c *compiler) scan(n *plan.Scan, need plan.ColSet, conds []*plan.Expr) (*scan, layout) {
	s := &scan{m: c.m, node: n, piece: c.pieces[n], access: n.Access, wantsKey: need.Has(n.RowID)}
	if n.Access.SharesKey() && !n.Access.Current {
		s.access.Lock = txn.Default // it reads like any other scan, and the Lock above it shares the keys
	}
	if s.piece == nil {
		s.spanner = c.spanner(n)
	}
	s.secondary = n.Index.Index != n.Table.Key
	s.fetches = s.secondary && !n.Covered
	out, _ := layout(n.Cols).keep(need)
	if s.wantsKey {
		out = append(out, n.RowID)
	}
	reads := plan.Reads(conds...)
	extra, _ := layout(n.Cols).keep(reads.Minus(need))
	row := slices.Concat(out, extra)
	s.layout, s.sieve = row, c.sieve(conds, row)
	if s.whole = s.decoder(row, plan.SetOf(row...)); len(conds) > 0 {
		s.tested, s.untested = s.decoder(row, reads), s.decoder(row, need.Minus(reads))
	}
	s.row, s.out, s.visit, c.scans[n] = make(Row, len(row)), c.buffer(len(out)), s.borrow, s
	return s, out
}

// decoder returns the decoder of some of a row's columns, and has the scan lock them if it locks what it reads.
func (s *scan) decoder(row layout, cols plan.ColSet) *rowcodec.Decoder {
	n := s.node
	columns, locked := make([]*catalog.Column, len(row)), txn.KeyColumns
	for i, col := range row {
		if !cols.Has(col) || col == n.RowID {
			continue
		}
		columns[i] = n.Table.Columns[slices.Index(n.Cols, col)]
		if !n.Access.SharesKey() || !n.Table.IsKeyColumn(columns[i].ID) {
			locked |= txn.Column(columns[i].ID)
		}
	}
	if n.Access.Lock == txn.Default || n.Access.SharesKey() {
		s.access.Columns |= locked
	}
	return rowcodec.NewDecoder(n.Table, s.decoded(), columns)
}

// decoded returns the index whose entries have the scan's columns.
func (s *scan) decoded() *catalog.Index {
	if s.fetches {
		return s.node.Table.Key
	}
	return s.node.Index.Index
}

func (s *scan) open() error {
	s.started, s.scanner, s.pending, s.refs, s.ready, s.err, s.access.AsOf = false, nil, nil, nil, nil, nil, s.m.asOf
	if s.node.Referential {
		s.access.Current = s.m.Txn.Isolation != txn.ReadCommitted
	}
	return nil
}

func (s *scan) spans() ([]keys.Span, error) {
	if s.piece != nil {
		return *s.piece, nil
	}
	return s.spanner.compute()
}

func (s *scan) start(wanted int) error {
	s.sieve.start()
	if s.started, s.fetched = true, s.ahead.known; s.fetched {
		s.pending, s.refs = s.ahead.current, s.ahead.currentRefs
		return nil
	}
	spans, err := s.spans()
	if err != nil || len(spans) == 0 {
		return err
	}
	if !s.fetches && s.node.Rows < cachedRows {
		var ok bool
		if s.found, ok = s.lookUp(s.found[:0], spans...); ok {
			s.refs = s.found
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
	s.useCache(len(spans), wanted)
	return nil
}

func (s *scan) next(max int) ([]Row, error) {
	var err error
	if !s.started {
		err = s.start(max)
	}
	for err == nil && len(s.ready) == 0 && (len(s.pending)+len(s.refs) > 0 || s.scanner != nil) {
		s.out.reset()
		if err = cmp.Or(s.read(max), s.err); err == nil {
			s.ready, err = s.out.rows, s.m.check()
		}
	}
	if err != nil {
		return nil, lockError(err, s.node.Table)
	}
	return take(&s.ready, max), nil
}

// read decodes some more rows, or none.
func (s *scan) read(max int) (err error) {
	if len(s.refs) > 0 {
		return s.readRefs()
	}
	if len(s.pending) == 0 {
		if s.caching {
			if done, err := s.readCached(); done || err != nil {
				return err
			}
		}
		var more bool
		if s.fetches {
			s.pending, err = s.scanner.Next(s.m.ctx())
			more = len(s.pending) > 0
		} else {
			more, err = s.scanner.Visit(s.m.ctx(), s.visit)
		}
		if !more {
			s.scanner = nil
		}
	}
	entries := s.pending[:min(max, len(s.pending))]
	if s.pending = s.pending[len(entries):]; err == nil && s.fetches && !s.fetched && len(entries) > 0 {
		entries, s.refs, err = s.fetch(entries, s.node.Unordered)
	}
	for _, entry := range entries {
		s.decode(entry.Key, entry.Value)
	}
	return err
}

// borrow is decode for an entry that is about to vanish. It reports whether there is room for more.
func (s *scan) borrow(key, value []byte) bool {
	if row := s.decode(key, value); row != nil {
		s.values.Own(row)
	}
	return len(s.out.rows) < scanRows && s.err == nil
}

// decode adds an entry's row to out and returns it, if it passes the sieve. A failure is left in err.
func (s *scan) decode(key, value []byte) Row {
	first := s.whole
	if s.inSteps && s.tested != nil {
		first = s.tested
	}
	err := first.Decode(key, value, s.row)
	if err == nil {
		if !s.sieve.passes(s.row) {
			return nil
		}
		err = s.sieve.failure
	}
	if err == nil && first != s.whole {
		err = s.untested.Decode(key, value, s.row)
	}
	if err == nil && s.wantsKey {
		if s.secondary && !s.fetches {
			key, err = s.rowKey(txn.Row{Key: key, Value: value})
		}
		s.row[s.out.width-1] = types.NewTid(key)
	}
	if err != nil {
		s.err = err
		return nil
	}
	row := s.out.add()
	copy(row, s.row)
	return row
}

func (s *scan) rowKey(entry txn.Row) (_ []byte, err error) {
	s.scratch, err = rowcodec.AppendEntryRowKey(s.scratch[:0], s.node.Table, entry.Key, entry.Value)
	return s.m.arena.copy(s.scratch), err
}

// fetch returns the rows that index entries point at: in the order of their keys, or else of the entries.
// They come from storage, or all from the cache, and last until the next call.
func (s *scan) fetch(entries []txn.Row, byKey bool) ([]txn.Row, []colcache.Ref, error) {
	s.rows = s.rows[:0]
	for _, entry := range entries {
		key, err := s.rowKey(entry)
		if err != nil {
			return nil, nil, err
		}
		s.rows = append(s.rows, txn.Row{Key: key})
	}
	if byKey {
		slices.SortFunc(s.rows, func(a, b txn.Row) int { return bytes.Compare(a.Key, b.Key) })
	}
	ok := true
	s.found = s.found[:0]
	for i := 0; i < len(s.rows) && ok; i++ {
		if s.found, ok = s.lookUp(s.found, keys.Point(s.rows[i].Key)); !ok {
			s.lookups += len(s.rows) - i - 1
		}
	}
	if len(s.found) == len(entries) {
		return nil, s.found, nil
	}
	if err := s.m.getAll(s.node.Table.Key.Family, s.rows, s.access); err != nil {
		return nil, nil, err
	}
	rows := slices.DeleteFunc(s.rows, func(r txn.Row) bool { return r.Value == nil })
	if len(rows) < len(entries) && s.access.Wait != txn.SkipLocked {
		return nil, nil, sqlerr.New(sqlerr.IndexCorrupted, `index "%s" has an entry for a row that does not exist`, s.node.Index.Name)
	}
	return rows, nil, nil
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
	op, _ := newCompiler(m, nil).scan(n, plan.Outputs(n), nil)
	m.begin(nil)
	return each(op, func(row Row) error { return visit(row[:width:width], row[width].Bytes()) })
}
