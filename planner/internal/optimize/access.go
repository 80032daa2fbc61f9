package optimize

import (
	"math"
	"slices"
	"unicode/utf8"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// maxKeys bounds the product of the lists in one range.
const maxKeys = 10000

// restriction is a condition read as: subject, compared with a value that is known when a scan starts.
type restriction struct {
	cond    *plan.Expr
	subject *plan.Expr
	// op is a comparison, or "in" for a list. Value is nil for IS NULL.
	op    string
	value *plan.Expr
	order *types.Type
	// loose says that cond implies it, and must still be checked.
	loose bool
}

// restrictions lists the ways of reading each condition. Own are the scan's columns.
func restrictions(conds []*plan.Expr, own plan.ColSet) (list []restriction) {
	known := func(e *plan.Expr) bool { return avoiding(own)(e) && !varies(e) }
	for _, cond := range conds {
		switch name := cond.Comparison(); {
		case cond.Op == plan.OpCall && name != "":
			if known(cond.Args[1]) {
				list = append(list, restriction{cond: cond, subject: cond.Args[0], op: name, value: cond.Args[1], order: cond.Call.Args[0]})
			} else if known(cond.Args[0]) {
				list = append(list, restriction{cond: cond, subject: cond.Args[1], op: plan.Mirrored[name], value: cond.Args[0], order: cond.Call.Args[0]})
			}
		case cond.Op == plan.OpAny && name == "=" && known(cond.Args[1]):
			list = append(list, restriction{cond: cond, subject: cond.Args[0], op: "in", value: cond.Args[1], order: cond.Call.Args[0]})
		case cond.Op == plan.OpIsNull:
			list = append(list, restriction{cond: cond, subject: cond.Args[0], op: "="})
		case cond.Op == plan.OpColumn:
			list = append(list, restriction{cond: cond, subject: cond, op: "=", value: plan.Bool(true)})
		case cond.Op == plan.OpNot && cond.Args[0].Op == plan.OpColumn:
			list = append(list, restriction{cond: cond, subject: cond.Args[0], op: "=", value: plan.Bool(false)})
		case cond.Op == plan.OpCall && cond.Call.Func.Name == "~~" && cond.Call.Args[0] == types.Text && isConst(cond.Args[1]):
			list = append(list, likeBounds(cond)...)
		}
	}
	return list
}

// likeBounds returns the range of the strings that begin as a pattern does.
func likeBounds(cond *plan.Expr) []restriction {
	prefix, _ := builtin.LikePrefix(cond.Args[1].Value.Str())
	last, size := utf8.DecodeLastRuneInString(prefix)
	if size == 0 || !utf8.ValidRune(last+1) {
		return nil
	}
	bound := func(op, text string) restriction {
		return restriction{cond: cond, subject: cond.Args[0], op: op, value: plan.Const(types.Text, types.NewText(text)), order: types.Text, loose: true}
	}
	return []restriction{bound(">=", prefix), bound("<", prefix[:len(prefix)-size]+string(last+1))}
}

// find returns the first restriction of an index's column by one of some operators, or nil.
func find(list []restriction, ix *plan.Index, column int, ops ...string) *restriction {
	for i := range list {
		r := &list[i]
		if slices.Contains(ops, r.op) && plan.Equal(r.subject.Bare(), ix.Exprs[column].Bare()) &&
			(r.order == nil || types.SameOrder(r.order, ix.Keys[column].Type)) {
			return r
		}
	}
	return nil
}

// reading is a range of an index, and what is expected of it.
type reading struct {
	*plan.Range
	// settled are the conditions that every entry in it meets.
	settled     []*plan.Expr
	seeks, rows float64
	// alternativeOf is the OR that it is a part of, if any.
	alternativeOf *plan.Expr
}

func listSize(array *plan.Expr) (size float64, known bool) {
	switch {
	case array.Op == plan.OpArray:
		return float64(len(array.Args)), true
	case array.Sub != nil && array.Sub.Planned:
		return array.Sub.Input.Estimated().Rows, false
	case isConst(array) && !array.IsNull():
		return float64(len(array.Value.Array().Elems)), true
	}
	return unknownCount, false
}

// narrow returns the part of an index that some restrictions leave. Its Conds are empty if that is all of it.
func (o *optimizer) narrow(t *catalog.Table, ix *plan.Index, list []restriction) reading {
	r := reading{Range: &plan.Range{}, seeks: 1, rows: tableRows}
	use := func(found *restriction) {
		if !slices.Contains(r.Conds, found.cond) {
			r.Conds = append(r.Conds, found.cond)
		}
		if !found.loose {
			r.settled = append(r.settled, found.cond)
		}
	}
	unique, bounded := ix.Unique, true
	for column := range ix.Keys {
		found := find(list, ix, column, "=")
		if found == nil {
			if found = find(list, ix, column, "in"); found == nil {
				break
			}
			size, known := listSize(found.value)
			if (r.seeks > 1 || !bounded) && (!known || !bounded || r.seeks*size > maxKeys) {
				break
			}
			r.seeks, bounded = r.seeks*max(size, 1), known
		}
		use(found)
		r.Prefix, unique = append(r.Prefix, plan.Match{Expr: found.value, List: found.op == "in"}), unique && found.value != nil
		r.rows = max(r.rows/100, 6/float64(column+2))
	}
	bound := func(ops ...string) (b plan.Bound) {
		if found := find(list, ix, len(r.Prefix), ops...); found != nil {
			use(found)
			b, r.rows = plan.Bound{Expr: found.value, Inclusive: found.op == ops[1]}, max(r.rows*0.15, 1.5)
		}
		return b
	}
	if len(r.Prefix) < len(ix.Keys) {
		r.Lower, r.Upper = bound(">", ">="), bound("<", "<=")
	} else if unique {
		r.rows = 1
	}
	if o.statistics(t) != nil {
		if r.rows = max(o.rowsOf(t)*o.selectivity(r.Conds...), 1); unique && len(r.Prefix) == len(ix.Keys) {
			r.rows = r.seeks
		}
		return r
	}
	// However long a list is, reading its keys is taken to beat reading everything.
	r.seeks = min(r.seeks, math.Sqrt(tableRows))
	r.rows = min(r.rows*r.seeks, tableRows)
	return r
}

// readings returns the ranges of an index that hold all the rows that pass conds:
// one, or one for each alternative of an OR if that is narrower.
func (o *optimizer) readings(t *catalog.Table, ix *plan.Index, conds []*plan.Expr, list []restriction, own plan.ColSet) []reading {
	best := []reading{o.narrow(t, ix, list)}
	rows := best[0].rows
	for _, cond := range conds {
		if cond.Op != plan.OpOr {
			continue
		}
		var parts []reading
		sum := 0.0
		for _, alternative := range cond.Args {
			r := o.narrow(t, ix, slices.Concat(restrictions(alternative.Conjuncts(), own), list))
			r.settled, r.alternativeOf = nil, cond
			if parts, sum = append(parts, r), sum+r.rows; sum >= rows {
				break
			}
		}
		if sum < rows {
			best, rows = parts, sum
		}
	}
	return best
}

// access returns the best way to read the rows of a table that pass conds.
func (o *optimizer) access(n *plan.Scan, conds []*plan.Expr, g goal) path {
	own := plan.Outputs(n)
	list := restrictions(conds, own)
	var best path
	for _, r := range list {
		if r.op == "=" && r.value != nil && r.subject.Op == plan.OpColumn && r.subject.Col == n.RowID {
			scan := *n
			scan.Index, scan.ByRowID, scan.Estimate = n.Indexes[0], r.value, plan.Estimate{Rows: 1, Cost: guessedSeekCost}
			return o.filtered(path{node: &scan, unique: true, probes: plan.Reads(r.value)}, without(conds, r.cond))
		}
	}
	if n.Table.Key == nil {
		return o.accessComputed(n, conds, list)
	}
	for _, ix := range n.Indexes {
		if ix = o.folded(ix); ix.Predicate == nil || plan.Implies(conds, ix.Predicate) {
			best = g.better(best, o.indexPath(n, ix, o.readings(n.Table, ix, conds, list, own), conds, g))
		}
	}
	return best
}

func without(conds []*plan.Expr, gone ...*plan.Expr) []*plan.Expr {
	_, rest := split(conds, func(e *plan.Expr) bool { return slices.Contains(gone, e) })
	return rest
}

// folded returns an index whose expressions are simplified as a query's are, so that they can be matched.
func (o *optimizer) folded(ix *plan.Index) *plan.Index {
	for i, e := range ix.Exprs {
		ix.Exprs[i] = o.fold(e)
	}
	ix.Predicate = o.fold(ix.Predicate)
	return ix
}

func (o *optimizer) indexPath(n *plan.Scan, ix *plan.Index, parts []reading, conds []*plan.Expr, g goal) path {
	scan := *n
	scan.Index, scan.Covered, scan.Estimate = ix, true, plan.Estimate{}
	for i, col := range n.Cols {
		scan.Covered = scan.Covered && (col == 0 || rowcodec.Covers(n.Table, ix.Index, n.Table.Columns[i].ID))
	}
	seek, guessed := seekCost, o.statistics(n.Table) == nil
	if guessed {
		seek = guessedSeekCost
	} else if o.rowsOf(n.Table) >= largeRows {
		seek = largeSeekCost
	}
	for _, r := range parts {
		if len(r.Conds) > 0 {
			scan.Ranges = append(scan.Ranges, r.Range)
		}
		scan.Rows, scan.Cost = scan.Rows+r.rows, scan.Cost+r.seeks*seek
	}
	// What the index has already narrowed must not be counted again for the filter.
	counted := parts[0].Conds
	if len(parts) > 1 {
		counted = []*plan.Expr{parts[0].alternativeOf}
	}
	if ix.Predicate != nil {
		scan.Rows = max(scan.Rows*min(o.selectivity(ix.Predicate), 0.5), 1)
	}
	if scan.Cost += scan.Rows; !scan.Covered {
		scan.Cost += scan.Rows * seek
	}
	locks := n.Access.Lock != txn.Default
	if len(scan.Ranges) == 0 && ix.Predicate == nil && !guessed {
		// A small table may have grown since it was sampled, and one that is locked whole stops other writers.
		if scan.Cost = max(scan.Cost, tableRows); locks {
			scan.Cost *= 2 * seekCost
		}
	}
	inDirectory := n.Table.Interleave != nil && ix.Index == n.Table.Key && len(parts[0].Prefix) > 0
	p := path{node: &scan, probes: scan.Parts().Reads(), wary: guessed && !inDirectory || locks}
	if o.isRemote(n.Table, ix.Index) {
		p.home = ix.Hierarchy
	}
	if key := n.Table.Key; !scan.Covered && key.Hierarchy != ix.Hierarchy && o.isRemote(n.Table, key) {
		p.home, scan.Cost = 0, scan.Cost+2*scan.Rows*moveCost
	}
	orderOf(&p, &scan)
	if !p.provides(g.order) {
		reversed := p
		reversed.order = slices.Clone(p.order)
		for i, key := range p.order {
			reversed.order[i].Order = types.Order{Desc: !key.Desc, NullsFirst: !key.NullsFirst}
		}
		if scan.Reverse = reversed.provides(g.order); scan.Reverse {
			p = reversed
		}
	}
	if scan.Unordered = !scan.Covered && scan.Rows > 1 && (len(g.order) == 0 || !p.provides(g.order)); scan.Unordered {
		p.order, p.unique = nil, false
	}
	if rest := without(conds, parts[0].settled...); len(rest) > 0 {
		return p.under(plan.Where(&scan, rest...), o.selectivity(without(rest, counted...)...))
	}
	return p
}

func (o *optimizer) isRemote(t *catalog.Table, ix *catalog.Index) bool {
	remote, ok := o.remote[ix.Hierarchy]
	if !ok && o.Remote != nil {
		remote = o.Remote(t, ix)
		o.remote[ix.Hierarchy] = remote
	}
	return remote
}

// orderOf fills in the order of a forward scan: that of its index, and then that of the table's key.
func orderOf(p *path, scan *plan.Scan) {
	var prefix []plan.Match
	if len(scan.Ranges) == 1 {
		prefix = scan.Ranges[0].Prefix
	}
	p.unique = true
	for _, ix := range slices.Compact([]*plan.Index{scan.Index, scan.Indexes[0]}) {
		for i, e := range ix.Exprs {
			key := plan.SortKey{Expr: e, Order: rowcodec.Order(ix.Keys[i])}
			sameOrder := types.SameOrder(e.Type, ix.Keys[i].Type)
			// A value that is already in the order adds nothing to it, in either direction.
			repeats := func(earlier plan.SortKey) bool { return plan.Equal(earlier.Expr, e) }
			switch {
			case i < len(prefix) && !prefix[i].List:
				if e.Op == plan.OpColumn && sameOrder {
					p.fixed.Add(e.Col)
				}
			case !sameOrder:
				p.unique = false
				return
			case e.Op == plan.OpColumn && p.fixed.Has(e.Col), slices.ContainsFunc(p.order, repeats):
			default:
				p.order = append(p.order, key)
			}
		}
		prefix = nil
	}
}

// accessComputed reads a system relation, by a lookup if it offers one.
func (o *optimizer) accessComputed(n *plan.Scan, conds []*plan.Expr, list []restriction) path {
	scan := *n
	scan.Estimate = plan.Estimate{Rows: tableRows, Cost: tableRows}
	var used *plan.Expr
	for _, r := range list {
		subject := r.subject.Bare()
		at := slices.Index(n.Cols, subject.Col)
		if r.op != "=" && r.op != "in" || r.order == nil || subject.Op != plan.OpColumn || at < 0 {
			continue
		}
		c, rows := n.Table.Columns[at], 2.0
		if r.op == "in" {
			rows *= unknownCount
		}
		if rows < scan.Rows && exec.CanLookUp(n.Table, c.Name) && types.SameOrder(r.order, c.Type) {
			scan.Index = &plan.Index{Index: &catalog.Index{Keys: []*catalog.IndexKey{{Column: c.ID}}}}
			scan.Ranges = []*plan.Range{{Prefix: []plan.Match{{Expr: r.value, List: r.op == "in"}}, Conds: []*plan.Expr{r.cond}}}
			scan.Estimate, used = plan.Estimate{Rows: rows, Cost: rows + 1}, r.cond
		}
	}
	return o.filtered(path{node: &scan, probes: scan.Parts().Reads(), wary: true}, without(conds, used))
}
