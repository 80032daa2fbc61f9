package exec

import (
	"bytes"
	"slices"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
)

// spanner turns a scan's ranges into spans of keys.
type spanner struct {
	m      *machine
	scan   *plan.Scan
	ranges []keyRange
	rowID  eval

	scratch []byte
	spans   []keys.Span
}

type keyRange struct {
	*plan.Range
	// exprs has one for each of Prefix, and then the two bounds. Those that are absent are nil.
	exprs  []eval
	values Row
}

func (c *compiler) spanner(n *plan.Scan) *spanner {
	s := &spanner{m: c.m, scan: n, rowID: c.expr(n.ByRowID, nil)}
	ranges := n.Ranges
	if len(ranges) == 0 {
		ranges = []*plan.Range{{}}
	}
	for _, r := range ranges {
		compiled := keyRange{Range: r, values: make(Row, len(r.Prefix)+2)}
		for _, match := range r.Prefix {
			compiled.exprs = append(compiled.exprs, c.expr(match.Expr, nil))
		}
		compiled.exprs = append(compiled.exprs, c.expr(r.Lower.Expr, nil), c.expr(r.Upper.Expr, nil))
		s.ranges = append(s.ranges, compiled)
	}
	return s
}

// compute returns the spans, in order. The slice lasts until the next call, and the keys for ever.
func (s *spanner) compute() ([]keys.Span, error) {
	s.spans = s.spans[:0]
	s.scratch = rowcodec.AppendPrefix(s.scratch[:0], s.scan.Table, s.scan.Index.Index, nil)
	if s.rowID != nil {
		id, err := s.rowID(nil)
		if bytes.HasPrefix(id.Bytes(), s.scratch) {
			s.spans = append(s.spans, keys.Point(id.Bytes()))
		}
		return s.spans, err
	}
	for i := range s.ranges {
		r := &s.ranges[i]
		if ok, err := r.evaluate(); err != nil {
			return nil, err
		} else if ok {
			s.extend(r, s.scratch[:keys.HierarchyLen], 0, false)
		}
	}
	return keys.Merge(s.spans), nil
}

// evaluate reports false if a comparison with NULL makes the range empty.
func (r *keyRange) evaluate() (ok bool, err error) {
	for i, e := range r.exprs {
		if e == nil {
			continue
		}
		if r.values[i], err = e(nil); err != nil || r.values[i].IsNull() {
			return false, err
		}
	}
	return true, nil
}

// extend adds the spans of a range whose first columns, up to column, are encoded in prefix.
func (s *spanner) extend(r *keyRange, prefix []byte, column int, hasNull bool) {
	index := s.scan.Index
	if column == len(r.Prefix) {
		s.scratch = prefix
		switch {
		case r.Lower.Expr != nil || r.Upper.Expr != nil:
			s.spans = append(s.spans, s.between(r, prefix))
		case column == len(index.Keys) && (index.Index == s.scan.Table.Key || rowcodec.IsWholeKey(index.Index, hasNull)):
			s.spans = append(s.spans, keys.Point(s.m.arena.copy(prefix)))
		default:
			s.spans = append(s.spans, keys.Prefix(s.m.arena.copy(prefix)))
		}
		return
	}
	key, values := index.Keys[column], r.values[column:column+1]
	list := r.Prefix[column].List
	if list {
		values = values[0].Array().Elems
	}
	for _, v := range values {
		if !list || !v.IsNull() {
			s.extend(r, key.Type.AppendKey(prefix, v, rowcodec.Order(key)), column+1, hasNull || v.IsNull())
		}
	}
}

func (s *spanner) between(r *keyRange, prefix []byte) keys.Span {
	column := len(r.Prefix)
	key := s.scan.Index.Keys[column]
	// side returns the key at a bound: before the entries that have its value, or after them.
	side := func(b plan.Bound, v types.Value, isEnd bool) []byte {
		at := types.AppendNotNullPrefix(prefix)
		if b.Expr != nil {
			at = key.Type.AppendKey(prefix, v, rowcodec.Order(key))
		}
		if included := b.Inclusive || b.Expr == nil; included == isEnd {
			return keys.PrefixEnd(at)
		}
		return s.m.arena.copy(at)
	}
	lower, upper := r.values[column], r.values[column+1]
	if key.Desc {
		return keys.Span{Start: side(r.Upper, upper, false), End: side(r.Lower, lower, true)}
	}
	return keys.Span{Start: side(r.Lower, lower, false), End: side(r.Upper, upper, true)}
}

// Spans returns the spans that a scan of a stored table reads. Where they depend
// on rows, it returns false and spans that hold whatever they may turn out to be.
func Spans(c *Context, scan *plan.Scan, params []types.Value) (spans []keys.Span, exact bool, err error) {
	exact = true
	unknown := func(e *plan.Expr) bool {
		varies := e.HasSubquery() || !plan.Reads(e).Empty()
		exact = exact && !varies
		return varies
	}
	wider := *scan
	if wider.Ranges = nil; unknown(scan.ByRowID) {
		wider.ByRowID = nil
	}
	for _, r := range scan.Ranges {
		if i := slices.IndexFunc(r.Prefix, func(m plan.Match) bool { return unknown(m.Expr) }); i >= 0 {
			r = &plan.Range{Prefix: r.Prefix[:i]}
		} else if unknown(r.Lower.Expr) || unknown(r.Upper.Expr) {
			r = &plan.Range{Prefix: r.Prefix}
		}
		wider.Ranges = append(wider.Ranges, r)
	}
	m := &machine{statement: &statement{Context: *c}}
	m.begin(params)
	spans, err = newCompiler(m, nil).spanner(&wider).compute()
	return spans, exact, err
}
