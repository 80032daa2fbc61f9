package optimize

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// side is the right side of a join.
type side struct {
	node       plan.Node
	cols, free plan.ColSet
	// alone is its best path without help from the left side.
	alone path
}

func (o *optimizer) side(n plan.Node) *side {
	return &side{node: n, cols: plan.Outputs(n), free: plan.Free(n), alone: o.choose(n, goal{})}
}

func (o *optimizer) chooseJoin(n *plan.Join, leftConds []*plan.Expr, g goal) path {
	leftCols := plan.Outputs(n.Left)
	inner := g.within(leftCols)
	if n.Kind == plan.Full {
		inner = goal{}
	}
	left := o.chooseWhere(n.Left, leftConds, inner)
	left.sorted = len(inner.order) > 0 && left.meets(inner)
	return o.join(n.Kind, left, leftCols, o.side(n.Right), n.On, g)
}

// join returns the best way to join a path with one more side.
func (o *optimizer) join(kind plan.JoinKind, left path, leftCols plan.ColSet, right *side, on []*plan.Expr, g goal) path {
	base := plan.Join{Kind: kind, Left: left.node, Right: right.alone.node, On: on, Method: plan.Lookup}
	pairs := left.rows() * right.alone.rows()
	if right.free.Intersects(leftCols) {
		return lookupPath(base, left, right.alone, pairs*o.selectivity(on...))
	}
	keyed := base
	keyed.On, keyed.Method = nil, plan.Hash
	for _, cond := range on {
		if l, r := joinKey(cond, leftCols, right.cols); l != nil {
			keyed.LeftKeys, keyed.RightKeys = append(keyed.LeftKeys, l), append(keyed.RightKeys, r)
		} else {
			keyed.On = append(keyed.On, cond)
		}
	}
	rows := pairs * o.selectivity(keyed.On...)
	if len(keyed.LeftKeys) > 0 {
		rows /= o.joinedValues(&keyed, left.rows(), right.alone.rows())
	}
	var lookup path
	if usable, rest := split(on, movable); kind != plan.Full && len(usable) > 0 && canLookUp(right.node) {
		if probe := o.chooseWhere(right.node, usable, goal{}); probe.probes.Intersects(leftCols) && probe.cost() < right.alone.cost() {
			base.Right, base.On = probe.node, rest
			// A probe takes its keys to be independent, and so expects too few rows if there are several.
			extra := 0.0
			if len(keyed.LeftKeys) > 1 && !right.alone.wary {
				extra = max(rows-left.rows()*probe.rows(), 0)
			}
			base.Cost, rows = extra*(probe.cost()-seekCost)/probe.rows(), min(rows, left.rows()*probe.rows()+extra)
			// The cost of a lookup is bounded by the left side, so it is the safe choice unless that is about as large as the right.
			if lookup = lookupPath(base, left, probe, rows); right.alone.wary && left.rows() < max(right.alone.rows(), tableRows)/2 {
				return lookup
			}
		}
	}
	best := g.better(lookup, o.heldPath(keyed, left, right.alone, rows))
	if merge, ok := mergePath(keyed, left, right.alone, rows); ok {
		best = g.better(best, merge)
	}
	if len(keyed.LeftKeys) > 0 && (kind == plan.Inner || kind == plan.Left) {
		keyed.Left, keyed.Right, keyed.LeftKeys, keyed.RightKeys = keyed.Right, keyed.Left, keyed.RightKeys, keyed.LeftKeys
		if kind == plan.Left {
			keyed.Kind, rows = plan.Right, max(rows, left.rows())
		}
		left.sorted = false
		best = g.better(best, tablePath(keyed, right.alone, left, rows))
	}
	return best
}

// canLookUp reports whether conditions on n can reach a scan.
func canLookUp(node plan.Node) bool {
	switch n := node.(type) {
	case *plan.Scan:
		return true
	case *plan.Filter:
		return !slices.ContainsFunc(n.Conds, varies) && canLookUp(n.Input)
	case *plan.Project:
		return !slices.ContainsFunc(n.Defs, func(d plan.Def) bool { return d.Expr.Volatile() }) && canLookUp(n.Input)
	case *plan.Join:
		// Planning a join again plans its right side again, which must not nest.
		return n.Kind != plan.Full && canLookUp(n.Left) && !hasJoin(n.Right)
	}
	return false
}

func hasJoin(node plan.Node) (found bool) {
	plan.Walk(node, func(n plan.Node, _ plan.Parts) {
		_, is := n.(*plan.Join)
		found = found || is
	})
	return found
}

// joinKey returns the sides of an equality between the two sides of a join, or nils.
func joinKey(cond *plan.Expr, leftCols, rightCols plan.ColSet) (left, right *plan.Expr) {
	if !cond.IsEquality() || cond.Volatile() || cond.Call.Args[0].Is(types.Record) {
		return nil, nil
	}
	for i, l := range cond.Args {
		r := cond.Args[1-i]
		lReads, rReads := plan.Reads(l), plan.Reads(r)
		if lReads.Intersects(leftCols) && !lReads.Intersects(rightCols) && rReads.Intersects(rightCols) && !rReads.Intersects(leftCols) {
			return l, r
		}
	}
	return nil, nil
}

// joined returns the path of a join that yields each left row's matches together, in the order of the right side.
func joined(n *plan.Join, left, right path, rows float64) path {
	p := path{node: n, order: left.order, fixed: left.fixed, sorted: left.sorted, wary: left.wary, probes: left.probes.Union(right.probes)}
	p.home = meet(n, left, right)
	switch n.Kind {
	case plan.Semi, plan.Anti:
		matched := min(rows, left.rows())
		if n.Rows, p.unique = max(matched, 1), left.unique; n.Kind == plan.Anti {
			n.Rows = max(left.rows()-matched, left.rows()/4, 1)
		}
		return p
	case plan.Left:
		rows = max(rows, left.rows())
	case plan.Right, plan.Full:
		n.Rows = max(rows, right.rows())
		return path{node: n}
	}
	if n.Method == plan.Lookup {
		p.probes = left.probes
	} else if n.Kind == plan.Inner {
		p.fixed = left.fixed.Union(right.fixed)
	}
	if n.Rows = max(rows, 1); left.unique {
		p.order, p.unique = slices.Clone(left.order), right.unique
		for _, key := range right.order {
			if !slices.ContainsFunc(n.RightKeys, func(e *plan.Expr) bool { return plan.Equal(e.Bare(), key.Expr) }) {
				p.order = append(p.order, key)
			}
		}
	}
	return p
}

// meet returns the home of a join's rows. Unless it can run where both its sides are, it adds the cost of bringing them here.
func meet(n *plan.Join, left, right path) uint32 {
	if left.home == right.home && (n.Method == plan.Merge || n.Method == plan.Lookup) {
		return left.home
	}
	if left.home != 0 {
		n.Cost += left.rows() * moveCost
	}
	switch {
	case right.home == 0:
	case n.Method == plan.Lookup: // the keys go there, in batches, and the rows come back
		n.Cost += left.rows() * (moveCost + callCost/lookupBatch + right.rows()*moveCost)
	default:
		n.Cost += right.rows() * moveCost
	}
	return 0
}

func lookupPath(n plan.Join, left, right path, rows float64) path {
	n.Startup, n.Cost = left.node.Estimated().Startup, max(n.Cost, 0)+left.cost()+left.rows()*right.cost()
	return joined(&n, left, right, rows)
}

// heldPath is tablePath that holds each key just once, if a match is all that counts and keys repeat.
func (o *optimizer) heldPath(n plan.Join, left, right path, rows float64) path {
	if (n.Kind == plan.Semi || n.Kind == plan.Anti) && len(n.On) == 0 && len(n.RightKeys) > 0 && right.rows() > tableRows && !slices.ContainsFunc(n.RightKeys, (*plan.Expr).HasSubquery) {
		if fraction := o.distinct(n.RightKeys, right.rows()) / right.rows(); fraction < 0.5 {
			right = right.under(&plan.Distinct{Input: right.node, Keys: slices.Clone(n.RightKeys)}, fraction)
			n.Right, right.node.Estimated().Cost = right.node, right.cost()+right.rows()/fraction*2*rowCost
		}
	}
	return tablePath(n, left, right, rows)
}

// tablePath holds the right side in memory: as a hash table, or without keys as a list.
func tablePath(n plan.Join, left, right path, rows float64) path {
	compared := left.rows() + rows
	if len(n.LeftKeys) == 0 {
		n.Method, compared = plan.Loop, left.rows()*right.rows()
	}
	held := right.cost() + right.rows()*buildCost
	n.Startup, n.Cost = left.node.Estimated().Startup+held, left.cost()+held+compared*rowCost
	return joined(&n, left, right, rows)
}

// mergePath applies if both sides ascend by all the keys, as a parent and its interleaved child do.
func mergePath(n plan.Join, left, right path, rows float64) (path, bool) {
	count := len(n.LeftKeys)
	if count == 0 || n.Kind == plan.Full || len(left.order) < count || len(right.order) < count {
		return path{}, false
	}
	leftKeys, rightKeys := plan.KeyExprs(left.order[:count]), plan.KeyExprs(right.order[:count])
	used := make([]bool, count)
	for i := range count {
		for k := range count {
			if plan.Equal(n.LeftKeys[k].Bare(), leftKeys[i]) && plan.Equal(n.RightKeys[k].Bare(), rightKeys[i]) && !used[k] &&
				left.order[i].Order == (types.Order{}) && right.order[i].Order == (types.Order{}) {
				used[k] = true
				break
			}
		}
	}
	if slices.Contains(used, false) {
		return path{}, false
	}
	n.Method, n.LeftKeys, n.RightKeys = plan.Merge, leftKeys, rightKeys
	n.Startup = left.node.Estimated().Startup + right.node.Estimated().Startup
	n.Cost = left.cost() + right.cost() + (left.rows()+rows)*rowCost
	return joined(&n, left, right, rows), true
}
