package optimize

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

const (
	// largeCost is the work, a few milliseconds of it, from which several cores pay.
	largeCost = 20000.0
	// A partial aggregate pays if it has at most fewGroups, or each takes rowsPerGroup rows. Every piece may have every group.
	fewGroups    = 256.0
	rowsPerGroup = 64.0
)

// spread puts a Gather over each largest part of a finished plan that can be done a piece
// of a table at a time. It leaves alone what is run again for each row. Limited says that a Limit reads the node.
func (o *optimizer) spread(place *plan.Node, limited bool) {
	if g := gatherOf(*place, limited); g != nil {
		*place = g.Gather
		for _, join := range g.Shared {
			o.spread(&join.Right, false)
		}
		for _, e := range g.outside {
			o.spreadSubqueries(e)
		}
		return
	}
	parts := (*place).Parts()
	switch n := (*place).(type) {
	case *plan.Gather:
		return
	case *plan.Limit:
		limited = n.Count != nil && n.Ties == nil
	case *plan.Project:
	case *plan.Join:
		if limited = false; n.Method == plan.Lookup {
			parts.Inputs = parts.Inputs[:1]
		}
	case *plan.Recursive:
		limited, parts.Inputs = false, parts.Inputs[:1]
	default:
		limited = false
	}
	for _, input := range parts.Inputs {
		o.spread(input, limited)
	}
	for _, e := range parts.Exprs {
		o.spreadSubqueries(*e)
	}
}

func (o *optimizer) spreadSubqueries(e *plan.Expr) {
	e.Walk(func(e *plan.Expr) {
		switch {
		case e.Sub == nil:
		case e.Sub.Free().Empty():
			o.spreadQuery(&e.Sub.Query)
		default: // what it holds from run to run is read once
			plan.Walk(e.Sub.Input, func(node plan.Node, _ plan.Parts) {
				if join, ok := node.(*plan.Join); ok && join.Method == plan.Hash && plan.Free(join.Right).Empty() {
					o.spread(&join.Right, false)
				}
			})
		}
	})
}

func (o *optimizer) spreadQuery(q *plan.Query) {
	o.spread(&q.Input, false)
	for _, e := range q.Exprs {
		o.spreadSubqueries(e)
	}
}

// piecework is a Gather in the making.
type piecework struct {
	*plan.Gather
	// leading are the columns whose every value is within one piece, if pieces are aligned.
	leading plan.ColSet
	// outside are the expressions that the statement's own machine computes.
	outside []*plan.Expr
}

// driver returns the scan that a node's rows come from, if it can be divided, and otherwise nil.
func driver(node plan.Node) *plan.Scan {
	switch n := node.(type) {
	case *plan.Scan:
		if plainRead(n) {
			return n
		}
	case *plan.Filter, *plan.Project, *plan.Join, *plan.Generate, *plan.Aggregate, *plan.Sort:
		return driver(*n.Parts().Inputs[0])
	}
	return nil
}

func plainRead(n *plan.Scan) bool {
	return n.Table.Key != nil && n.ByRowID == nil && n.Access.Lock == txn.Default && !n.Access.Current
}

// gatherOf returns the Gather of a whole node, or nil.
func gatherOf(node plan.Node, limited bool) *piecework {
	first := driver(node)
	if first == nil || first.Rows <= 1 && len(first.Ranges) > 0 && !hasJoin(node) {
		return nil
	}
	fresh := func() *piecework {
		return &piecework{Gather: &plan.Gather{Estimate: *node.Estimated(), Input: node, Work: node}}
	}
	g := fresh()
	if !g.pipeline(node) {
		g = fresh()
		switch n := node.(type) {
		case *plan.Aggregate:
			if !combines(n) {
				return nil
			}
			g.Work, g.Combine = plan.GroupBy(n.Input, n.Keys, n.Calls, n.Sorted), true
			*g.Work.Estimated() = n.Estimate
		case *plan.Sort:
			if !limited {
				return nil
			}
		default:
			return nil
		}
		if !g.over(g.Work) {
			return nil
		}
	}
	cost := g.Cost
	for _, join := range g.Shared {
		cost -= join.Right.Estimated().Cost
	}
	g.Large = cost >= largeCost
	slices.Reverse(g.Near)
	return g
}

// combines reports whether an aggregate can be done in parts, and those would be much smaller than its input.
func combines(n *plan.Aggregate) bool {
	whole := func(c *plan.Aggregation) bool {
		// A sum of floats in parts may differ in its last digits, which PostgreSQL too allows only on large tables.
		return c.Call.PartialType() == nil || c.Distinct || len(c.Order) > 0 || c.Call.Rounds() && n.Cost < largeCost
	}
	return !slices.ContainsFunc(n.Calls, whole) && (n.Rows <= fewGroups || n.Rows*rowsPerGroup <= n.Input.Estimated().Rows)
}

// pipeline reports whether a node's rows are just those that it yields for each piece, one after another.
func (g *piecework) pipeline(node plan.Node) bool {
	switch n := node.(type) {
	case *plan.Scan:
		if !plainRead(n) {
			return false
		}
		g.Divided, g.Reads = append(g.Divided, n), append(g.Reads, n)
		if col := leadingColumn(n); col != 0 {
			g.leading.Add(col)
		}
		for _, e := range n.Parts().Exprs {
			g.outside = append(g.outside, *e)
		}
		if g.nearScan(n) {
			g.Near = append(g.Near, n)
		}
		return true
	case *plan.Filter, *plan.Project, *plan.Generate:
		return g.over(n)
	case *plan.Aggregate:
		if len(n.Sorted) == 0 || !g.over(n) || !g.leads(n.Keys[n.Sorted[0]].Expr) {
			return false
		}
		g.Aligned = true
		g.leading.Add(n.Keys[n.Sorted[0]].Col)
		return true
	case *plan.Join:
		return n.Kind != plan.Right && n.Kind != plan.Full && g.pipeline(n.Left) && g.join(n)
	}
	return false
}

// over is pipeline for the one input of a node that a worker can run.
func (g *piecework) over(n plan.Node) bool {
	input := *n.Parts().Inputs[0]
	if !g.pipeline(input) || !g.admitsOwn(n) {
		return false
	}
	if g.isNear(input) {
		g.Near = append(g.Near, n)
	}
	return true
}

func (g *piecework) isNear(n plan.Node) bool { return len(g.Near) > 0 && g.Near[len(g.Near)-1] == n }

// nearScan reports whether a scan stays in the hierarchy that the pieces are cut from.
func (g *piecework) nearScan(n *plan.Scan) bool {
	hierarchy := g.Divided[0].Index.Hierarchy
	return n.Table.Key != nil && n.Index.Hierarchy == hierarchy && (n.Covered || n.Table.Key.Hierarchy == hierarchy)
}

// leadingColumn returns the column that a scan's keys begin with, if they are in its default order.
func leadingColumn(n *plan.Scan) plan.ColID {
	e, key := n.Index.Exprs[0], n.Index.Keys[0]
	if e.Op != plan.OpColumn || n.Reverse || rowcodec.Order(key) != (types.Order{}) || !types.SameOrder(e.Type, key.Type) {
		return 0
	}
	return e.Col
}

func (g *piecework) leads(e *plan.Expr) bool {
	return e.Bare().Op == plan.OpColumn && g.leading.Has(e.Bare().Col)
}

// join adds the right side of a join whose left side is in the pipeline.
func (g *piecework) join(n *plan.Join) bool {
	near, small := g.isNear(n.Left), n.Right.Estimated().Cost < largeCost
	plan.Walk(n.Right, func(node plan.Node, _ plan.Parts) {
		if scan, ok := node.(*plan.Scan); ok {
			near = near && g.nearScan(scan)
			small = small && len(scan.Ranges) > 0 && len(scan.Ranges[0].Prefix) > 0
		}
	})
	switch right := driver(n.Right); {
	case n.Method == plan.Merge && right != nil && g.leads(n.LeftKeys[0]) && n.RightKeys[0].Op == plan.OpColumn && n.RightKeys[0].Col == leadingColumn(right):
		before, leading := g.Near, slices.Clone(g.leading)
		if g.Near = nil; !g.pipeline(n.Right) {
			return false
		}
		if g.Aligned, g.Near, near = true, before, near && g.isNear(n.Right); n.Kind != plan.Inner {
			g.leading = leading
		}
	case n.Method == plan.Lookup, near && small:
		if !g.admitsTree(n.Right) {
			return false
		}
	case n.Method == plan.Merge:
		return false
	default:
		g.Shared, g.outside = append(g.Shared, n), append(g.outside, n.RightKeys...)
		return g.admitsAll(n.On...) && g.admitsAll(n.LeftKeys...)
	}
	if near {
		g.Near = append(g.Near, n)
	}
	return g.admitsOwn(n)
}

// admitsTree reports whether a worker can run all of a subtree, as often as it likes.
func (g *piecework) admitsTree(node plan.Node) bool {
	switch n := node.(type) {
	case *plan.Scan:
		if !plainRead(n) {
			return false
		}
		g.Reads = append(g.Reads, n)
	case *plan.Join:
		if n.Method != plan.Lookup && n.Right.Estimated().Cost > largeCost { // each worker would hold its own copy
			return false
		}
	case *plan.Filter, *plan.Project, *plan.Sort, *plan.Distinct, *plan.Limit, *plan.Aggregate, *plan.Values, *plan.Generate, *plan.SetOp:
	default:
		return false
	}
	return g.admitsOwn(node) && !slices.ContainsFunc(node.Parts().Inputs, func(input *plan.Node) bool { return !g.admitsTree(*input) })
}

func (g *piecework) admitsOwn(node plan.Node) bool {
	if n, ok := node.(*plan.Aggregate); ok && slices.ContainsFunc(n.Calls, func(c *plan.Aggregation) bool { return !selfContained(c.Call) }) {
		return false
	}
	return !slices.ContainsFunc(node.Parts().Exprs, func(e **plan.Expr) bool { return !g.admits(*e) })
}

func (g *piecework) admitsAll(exprs ...*plan.Expr) bool {
	return !slices.ContainsFunc(exprs, func(e *plan.Expr) bool { return !g.admits(e) })
}

// admits reports whether a worker, which has no session, can compute e or be given its value.
func (g *piecework) admits(e *plan.Expr) bool {
	switch {
	case e == nil || e.Op == plan.OpConst || e.Op == plan.OpColumn:
		return true
	case plan.Reads(e).Empty() && (e.Call == nil || !e.Call.Func.Set):
		if e.Volatile() || e.CallsUser() {
			return false
		}
		if !slices.Contains(g.Given, e) {
			g.Given, g.outside = append(g.Given, e), append(g.outside, e)
		}
		return true
	case e.Op == plan.OpCurrentOf, e.Call != nil && !selfContained(e.Call),
		e.Cast != nil && e.Cast.Convert != nil && !needsNoSession(e.Cast.Volatility, e.Type, e.Args[0].Type):
		return false
	case e.Sub != nil:
		// Each worker would build its own table of the rows of a subquery that ignores theirs.
		if e.Sub.Free().Empty() && e.Sub.Input.Estimated().Cost > largeCost {
			return false
		}
		if !g.admitsTree(e.Sub.Input) || !g.admitsAll(e.Sub.Exprs...) || !g.admits(e.Sub.Test) {
			return false
		}
	}
	return g.admitsAll(e.Args...)
}

func selfContained(c *builtin.Call) bool {
	return catalog.IsSystem(c.Func.OID) && c.Func.Schema == "pg_catalog" && needsNoSession(c.Func.Volatility, append(slices.Clip(c.Args), c.Result)...)
}

// needsNoSession reports whether a built-in function over some types depends on nothing but the settings for formats and times.
func needsNoSession(v builtin.Volatility, ts ...*types.Type) bool {
	isTime := func(t *types.Type) bool {
		return t.Kind == types.KindBase && (t.Category == types.CategoryDateTime || t.Category == types.CategoryTimespan)
	}
	// The text of these may name objects, and to make one may check a domain.
	needsCatalog := func(t *types.Type) bool {
		return t.Kind != types.KindBase || t.Elem != nil || t.StableText() && !isTime(t)
	}
	if v == builtin.Immutable {
		return !slices.ContainsFunc(ts, func(t *types.Type) bool { return t.IsRow() || t.IsArray() && t.Base().Elem.IsRow() })
	}
	return v == builtin.Stable && slices.ContainsFunc(ts, isTime) && !slices.ContainsFunc(ts, needsCatalog)
}
