package optimize

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
)

// push returns a tree that yields the rows of node for which conds hold, with
// every condition in it as far down as it can go. None of conds varies.
func (o *optimizer) push(node plan.Node, conds []*plan.Expr) plan.Node {
	var below []*plan.Expr // what the node's first input takes of conds
	switch n := node.(type) {
	case *plan.Filter:
		volatile, own := split(plan.And(n.Conds...).Conjuncts(), varies)
		return plan.Where(o.push(n.Input, append(own, conds...)), volatile...)
	case *plan.Project:
		if len(n.Defs) == 0 {
			return o.push(n.Input, conds)
		}
		below, conds = substitute(conds, n.Defs, nil)
	case *plan.Join:
		return o.pushJoin(n, conds)
	case *plan.Aggregate:
		if len(n.Sets) == 1 && len(n.Keys) > 0 {
			below, conds = substitute(conds, n.Keys, plan.Outputs(n))
		}
	case *plan.SetOp:
		return o.pushSetOp(n, conds)
	case *plan.Sort, *plan.With:
		below, conds = conds, nil
	case *plan.Generate:
		below, conds = split(conds, avoiding(plan.SetOf(n.Parts().Defines...)))
	case *plan.Distinct:
		below, conds = split(conds, onlyOn(n.Keys, n))
	case *plan.Window:
		below, conds = split(conds, onlyOn(n.Partition, n))
	}
	for _, input := range node.Parts().Inputs {
		*input, below = o.push(*input, below), nil
	}
	return o.filter(node, conds)
}

// varies reports whether a condition may give different answers for the same row.
// A volatile subquery that reads no columns does not, since it runs only once.
func varies(e *plan.Expr) bool {
	if e.Sub != nil && e.Sub.Free().Empty() || e.Call != nil && e.Call.Func.Volatility != builtin.Volatile || e.Cast != nil {
		return slices.ContainsFunc(e.Args, varies)
	}
	return e.Volatile()
}

// onlyOn returns the test of whether a condition reads nothing from n but some of its columns.
func onlyOn(keys []*plan.Expr, n plan.Node) func(*plan.Expr) bool {
	var allowed plan.ColSet
	for _, key := range keys {
		if key.Op == plan.OpColumn {
			allowed.Add(key.Col)
		}
	}
	return avoiding(plan.Outputs(n).Minus(allowed))
}

// movable reports whether e may be evaluated in other places, and more often.
func movable(e *plan.Expr) bool { return !e.HasSubquery() && !e.Volatile() }

// substitute rewrites the conditions that can be in terms of what defs are
// computed from. Of the columns in barred, they may read only those of defs.
func substitute(conds []*plan.Expr, defs []plan.Def, barred plan.ColSet) (rewritten, rest []*plan.Expr) {
	if len(conds) == 0 {
		return nil, nil
	}
	var fixed, free plan.ColSet
	values := map[plan.ColID]*plan.Expr{}
	for _, def := range defs {
		if movable(def.Expr) {
			values[def.Col] = def.Expr
			free.Add(def.Col)
		} else {
			fixed.Add(def.Col)
		}
	}
	readable := avoiding(barred.Minus(free).Union(fixed))
	rewritten, rest = split(conds, func(cond *plan.Expr) bool { return readable(cond) && !bloats(cond, defs) })
	for i, cond := range rewritten {
		rewritten[i] = cond.Substitute(values)
	}
	return rewritten, rest
}

// maxCopied is how many nodes of expressions a substitution may repeat.
const maxCopied = 1000

// bloats reports whether writing defs out within a condition would repeat too much of them. Nested
// selects that each use a column twice would otherwise double the condition at every level.
func bloats(cond *plan.Expr, defs []plan.Def) bool {
	uses := map[plan.ColID]int{}
	cond.Walk(func(e *plan.Expr) {
		if e.Op == plan.OpColumn {
			uses[e.Col]++
		}
	})
	copied := 0
	for _, def := range defs {
		if repeats := uses[def.Col] - 1; repeats > 0 {
			def.Expr.Walk(func(e *plan.Expr) { copied += repeats * len(e.Args) })
		}
	}
	return copied > maxCopied
}

func (o *optimizer) pushSetOp(n *plan.SetOp, conds []*plan.Expr) plan.Node {
	if n.Kind == plan.UnionAll {
		n.Branches = flattenUnion(nil, n.Branches)
	}
	var copied []*plan.Expr
	if n.Kind != plan.Except {
		copied, conds = split(conds, func(cond *plan.Expr) bool {
			reads := plan.Reads(cond)
			for i, col := range n.Cols {
				if reads.Has(col) && slices.ContainsFunc(n.Branches, func(q *plan.Query) bool { return !movable(q.Exprs[i]) }) {
					return false
				}
			}
			return movable(cond) && !slices.ContainsFunc(n.Branches, func(q *plan.Query) bool {
				return bloats(cond, defsOf(n.Cols, q.Exprs))
			})
		})
	}
	for _, q := range n.Branches {
		below, _ := substitute(copied, defsOf(n.Cols, q.Exprs), nil)
		q.Input = o.push(q.Input, below)
	}
	return o.filter(n, conds)
}

// flattenUnion appends branches to flat, with those that are just another UNION ALL replaced by its own.
func flattenUnion(flat, branches []*plan.Query) []*plan.Query {
	for _, q := range branches {
		input := q.Input
		if p, ok := input.(*plan.Project); ok && len(p.Defs) == 0 {
			input = p.Input
		}
		inner, ok := input.(*plan.SetOp)
		if ok && inner.Kind == plan.UnionAll &&
			slices.EqualFunc(q.Exprs, inner.Cols, func(e *plan.Expr, col plan.ColID) bool { return e.Op == plan.OpColumn && e.Col == col }) {
			flat = flattenUnion(flat, inner.Branches)
		} else {
			flat = append(flat, q)
		}
	}
	return flat
}

// reduce makes an outer join keep fewer unmatched rows, if conds would discard them anyway.
func reduce(n *plan.Join, conds []*plan.Expr) {
	if n.Kind != plan.Left && n.Kind != plan.Full || len(conds) == 0 {
		return
	}
	all := plan.And(conds...)
	needsRight := all.RejectsNulls(plan.Outputs(n.Right))
	needsLeft := n.Kind == plan.Left || all.RejectsNulls(plan.Outputs(n.Left))
	switch {
	case needsLeft && needsRight:
		n.Kind = plan.Inner
	case needsLeft:
		n.Kind = plan.Left
	case needsRight:
		n.Kind, n.Left, n.Right = plan.Left, n.Right, n.Left
	}
}

func (o *optimizer) pushJoin(n *plan.Join, conds []*plan.Expr) plan.Node {
	switch reduce(n, conds); n.Kind {
	case plan.Inner:
		return o.pushInner(n, conds)
	case plan.Full:
		n.Left, n.Right, n.On = o.push(n.Left, nil), o.push(n.Right, nil), plan.And(n.On...).Conjuncts()
		return o.filter(n, conds)
	}
	left, above := split(conds, avoiding(plan.Outputs(n.Right)))
	o.pushRight(n, left)
	n.Left = o.push(n.Left, left)
	return o.filter(n, above)
}

// pushRight moves into the right side of a left, semi or anti join the conditions that
// concern it alone, and those that follow from what is known of the left side.
func (o *optimizer) pushRight(n *plan.Join, known []*plan.Expr) {
	leftCols, rightCols := plan.Outputs(n.Left), plan.Outputs(n.Right)
	var right []*plan.Expr
	right, n.On = split(plan.And(n.On...).Conjuncts(), func(e *plan.Expr) bool { return avoiding(leftCols)(e) && !e.Volatile() })
	both := leftCols.Union(rightCols)
	classes, _ := equivalences(n.On, both)
	for _, class := range classes {
		inferred, _ := split(class.infer(known, both), avoiding(leftCols))
		right = append(right, inferred...)
	}
	n.Right = o.push(n.Right, right)
}
