package optimize

import (
	"cmp"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/planner/internal/stats"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// What is assumed where there are no statistics.
const (
	tableRows = 1000.0
	// unknownCount stands for a number that is known only at run time: a limit, or the size of a list or a set.
	unknownCount     = 10.0
	unknownDistinct  = 100.0
	rangeFraction    = 0.2
	enclosedFraction = 0.005
	// havingFraction is that of the groups that pass a bound on an aggregate, which is mostly there to find the exceptions.
	havingFraction = 0.03
)

// statistics returns those of a table, or nil.
func (o *optimizer) statistics(t *catalog.Table) *stats.Table {
	s, ok := o.known[t]
	if !ok && o.Statistics != nil && t.Key != nil {
		s = o.Statistics(t)
		o.known[t] = s
	}
	return s
}

// origin describes the stored column that e reads. Its Stored is nil if e is anything else.
func (o *optimizer) origin(e *plan.Expr) plan.Column {
	if e = e.Bare(); e.Op != plan.OpColumn {
		return plan.Column{}
	}
	return o.columns.Get(e.Col)
}

func (o *optimizer) columnStatistics(e *plan.Expr) *stats.Column {
	c := o.origin(e)
	if c.Stored == nil {
		return nil
	}
	return o.statistics(c.Table).Column(c.Stored)
}

func (o *optimizer) rowsOf(t *catalog.Table) float64 {
	if s := o.statistics(t); s != nil {
		return max(s.Rows, 1)
	}
	return tableRows
}

// sourceRows returns the size of the table that a column comes from, or zero.
func (o *optimizer) sourceRows(e *plan.Expr) float64 {
	if c := o.origin(e); c.Stored != nil {
		return o.rowsOf(c.Table)
	}
	return 0
}

// joinedValues estimates among how many values the equal keys of a join's two sides are spread.
func (o *optimizer) joinedValues(n *plan.Join, leftRows, rightRows float64) float64 {
	left, leftIsKey := o.source(n.LeftKeys)
	right, rightIsKey := o.source(n.RightKeys)
	// The columns of a foreign key of several are far from independent: they have only the values of the key that they refer to.
	switch {
	case len(n.LeftKeys) == 1 || left == nil || right == nil || leftIsKey == rightIsKey:
	case leftIsKey:
		return o.rowsOf(left)
	default:
		return o.rowsOf(right)
	}
	return max(o.distinct(n.LeftKeys, leftRows), o.distinct(n.RightKeys, rightRows))
}

// source returns the one stored table that some columns come from, or nil, and whether they are just its key.
func (o *optimizer) source(exprs []*plan.Expr) (t *catalog.Table, isKey bool) {
	isKey = true
	for _, e := range exprs {
		c := o.origin(cmp.Or(o.estimatedAs[e.Bare().Col], e))
		if t = cmp.Or(t, c.Table); c.Stored == nil || c.Table != t || t.Key == nil {
			return nil, false
		}
		isKey = isKey && slices.ContainsFunc(t.Key.Keys, func(k *catalog.IndexKey) bool { return k.Column == c.Stored.ID })
	}
	return t, isKey && len(exprs) == len(t.Key.Keys)
}

// distinct estimates how many combinations of values some expressions have, in a relation of so many rows.
func (o *optimizer) distinct(exprs []*plan.Expr, rows float64) float64 {
	count, limit := 1.0, rows
	for _, e := range exprs {
		c := o.origin(e)
		if c.Stored == nil || c.Table.Key == nil {
			count *= min(rows, 2*unknownDistinct)
			continue
		}
		limit = max(limit, o.rowsOf(c.Table))
		isKey := func(ix *catalog.Index) bool {
			return ix.Unique && len(ix.Keys) == 1 && ix.Keys[0].Column == c.Stored.ID
		}
		if s := o.columnStatistics(e); isKey(c.Table.Key) || slices.ContainsFunc(c.Table.Indexes, isKey) {
			count *= o.rowsOf(c.Table)
		} else if s != nil {
			count *= max(s.Distinct, 1)
		} else {
			count *= unknownDistinct
		}
	}
	return max(min(count, limit), 1)
}

// keyOf returns the key of a value that can be computed now, as a date such as now() - '1 day' can, or else nil.
func (o *optimizer) keyOf(t *types.Type, e *plan.Expr) []byte {
	if isConst(e) {
		return stats.Key(t, e.Value)
	}
	if t.Category != types.CategoryDateTime || e.Contains(func(e *plan.Expr) bool {
		return e.Op == plan.OpColumn || e.Op == plan.OpParam || e.Sub != nil ||
			e.Call != nil && (e.Call.Func.Volatility == builtin.Volatile || !catalog.IsSystem(e.Call.Func.OID))
	}) {
		return nil
	}
	v, err := exec.Fold(o.Env, e)
	if err != nil {
		return nil
	}
	return stats.Key(t, v)
}

// interval is what the bounds on one column leave of its values, as fractions of them.
type interval struct {
	column    *stats.Column
	low, high float64
}

// selectivity estimates the fraction of rows for which all of conds hold.
func (o *optimizer) selectivity(conds ...*plan.Expr) float64 {
	fraction := 1.0
	var intervals []interval
	var bounded plan.ColSet
	for _, e := range conds {
		name := e.Comparison()
		if e.Op != plan.OpCall || name == "" || name == "=" || name == "<>" {
			fraction *= o.selectivityOf(e)
			continue
		}
		subject, value := e.Args[0], e.Args[1]
		if o.origin(subject).Stored == nil {
			subject, value, name = value, subject, plan.Mirrored[name]
		}
		var key []byte
		column := o.columnStatistics(subject)
		if column != nil {
			key = o.keyOf(subject.Bare().Type, value)
		}
		if key == nil && plan.Reads(e).Intersects(o.aggregated) {
			fraction *= havingFraction
			continue
		}
		if key == nil {
			// Two unknown bounds on one column mostly enclose a small part of it.
			if col := subject.Bare().Col; column != nil && bounded.Has(col) && o.origin(value).Stored == nil {
				fraction *= enclosedFraction / rangeFraction
			} else {
				fraction *= rangeFraction
				bounded.Add(col)
			}
			continue
		}
		i := slices.IndexFunc(intervals, func(in interval) bool { return in.column == column })
		if i < 0 {
			i, intervals = len(intervals), append(intervals, interval{column, 0, 1})
		}
		if in, at := &intervals[i], column.Below(key, name == "<=" || name == ">"); name[0] == '<' {
			in.high = min(in.high, at)
		} else {
			in.low = max(in.low, at)
		}
	}
	for _, in := range intervals {
		// A range beyond the sample may hold the rows that have been added since.
		fraction *= max((in.high-in.low)*(1-in.column.Nulls), in.column.Equal(nil), 1e-5)
	}
	return fraction
}

func (o *optimizer) selectivityOf(e *plan.Expr) float64 {
	switch name := e.Comparison(); {
	case e.Op == plan.OpAnd:
		return o.selectivity(e.Args...)
	case e.Op == plan.OpOr:
		none := 1.0
		for _, arg := range e.Args {
			none *= 1 - o.selectivity(arg)
		}
		return 1 - none
	case e.Op == plan.OpNot:
		return max(1-o.selectivity(e.Args[0]), 0.001)
	case e.Op == plan.OpColumn:
		if s := o.columnStatistics(e); s != nil {
			return s.Equal(stats.Key(types.Bool, types.NewBool(true)))
		}
	case e.Op == plan.OpIsNull:
		if s := o.columnStatistics(e.Args[0]); s != nil {
			return max(s.Nulls, 1e-5)
		}
		return 1 / unknownDistinct
	case e.Op == plan.OpCall && name == "=":
		return o.equalFraction(e.Args[0], e.Args[1])
	case e.Op == plan.OpCall && name == "<>":
		return max(1-o.equalFraction(e.Args[0], e.Args[1]), 0.001)
	case e.Op == plan.OpAny && name == "=":
		size, _ := listSize(e.Args[1])
		return min(size/o.distinct(e.Args[:1], tableRows), 0.9)
	case e.Op == plan.OpCall && e.Call.Func.Name == "~~":
		return 0.05
	case e.Op == plan.OpAll, e.Op == plan.OpCall && e.Call.Func.Name == "!~~":
		return 0.9
	}
	return 0.33
}

func (o *optimizer) equalFraction(a, b *plan.Expr) float64 {
	if o.origin(a).Stored == nil {
		a, b = b, a
	}
	if s := o.columnStatistics(a); s != nil && o.origin(b).Stored == nil {
		return max(s.Equal(o.keyOf(a.Bare().Type, b)), 1e-7)
	}
	// Another column is taken as a value that is looked up.
	return 1 / o.distinct([]*plan.Expr{a}, tableRows)
}
