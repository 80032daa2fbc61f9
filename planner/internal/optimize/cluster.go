package optimize

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// cluster is the inner join of any number of leaves, in no order yet. A leaf may read the columns of those before it.
type cluster struct {
	plan.Estimate
	leaves []plan.Node
	// conds and classes each concern several leaves.
	conds   []*plan.Expr
	classes []*class
}

func (n *cluster) Parts() plan.Parts {
	p := plan.Parts{Passes: len(n.leaves)}
	for i := range n.leaves {
		p.Inputs = append(p.Inputs, &n.leaves[i])
	}
	for i := range n.conds {
		p.Exprs = append(p.Exprs, &n.conds[i])
	}
	for _, c := range n.classes {
		for i := range c.members {
			p.Exprs = append(p.Exprs, &c.members[i])
		}
	}
	return p
}

// class is a set of columns that must all be equal.
type class struct {
	members []*plan.Expr
	// example is one of the equalities that made it.
	example *plan.Expr
}

func (c *class) has(col plan.ColID) bool {
	return slices.ContainsFunc(c.members, func(m *plan.Expr) bool { return m.Col == col })
}

func (c *class) equality(a, b *plan.Expr) *plan.Expr { return c.example.WithArgs(a, b) }

// equivalences gathers the equalities between columns of cols into classes, and returns the other conditions too.
func equivalences(conds []*plan.Expr, cols plan.ColSet) (classes []*class, rest []*plan.Expr) {
	for _, cond := range conds {
		if !cond.IsEquality() || cond.Call.Args[0].IsRow() {
			rest = append(rest, cond)
			continue
		}
		a, b := cond.Args[0].Bare(), cond.Args[1].Bare()
		member := func(e *plan.Expr) bool {
			return e.Op == plan.OpColumn && cols.Has(e.Col) && types.SameOrder(e.Type, cond.Call.Args[0])
		}
		if !member(a) || !member(b) || a.Col == b.Col {
			rest = append(rest, cond)
			continue
		}
		merged := &class{example: cond}
		classes = slices.DeleteFunc(classes, func(c *class) bool {
			joins := c.has(a.Col) || c.has(b.Col)
			if joins {
				merged.members = append(merged.members, c.members...)
			}
			return joins
		})
		for _, e := range []*plan.Expr{a, b} {
			if !merged.has(e.Col) {
				merged.members = append(merged.members, e)
			}
		}
		classes = append(classes, merged)
	}
	return classes, rest
}

// restricts returns the side of a comparison that is a member, if the other side reads none of cols. Otherwise it returns -1.
func (c *class) restricts(cond *plan.Expr, cols plan.ColSet) int {
	if cond.Op != plan.OpCall && cond.Op != plan.OpAny || cond.Comparison() == "" {
		return -1
	}
	for side, arg := range cond.Args {
		if arg = arg.Bare(); arg.Op == plan.OpColumn && c.has(arg.Col) && (side == 0 || cond.Op == plan.OpCall) &&
			types.SameOrder(arg.Type, cond.Call.Args[0]) && avoiding(cols)(cond.Args[1-side]) && !cond.Volatile() {
			return side
		}
	}
	return -1
}

// infer returns, for each of conds that compares one member with something outside cols, the same of every other.
func (c *class) infer(conds []*plan.Expr, cols plan.ColSet) (inferred []*plan.Expr) {
	for _, cond := range conds {
		side := c.restricts(cond, cols)
		for _, member := range c.members {
			if side >= 0 && member.Col != cond.Args[side].Bare().Col {
				copied := cond.WithArgs(slices.Clone(cond.Args)...)
				copied.Args[side], inferred = member, append(inferred, copied)
			}
		}
	}
	return inferred
}

// gathering takes a tree of inner joins apart.
type gathering struct {
	leaves []plan.Node
	conds  []*plan.Expr
	// defs are the projections within it, which move to the top. Values has the same by column.
	defs   []plan.Def
	values map[plan.ColID]*plan.Expr
	// outer are left joins that move to the top, outermost first. Their left sides are among the leaves.
	outer []*plan.Join
}

// expand returns the leaves of a subtree.
func (g *gathering) expand(node plan.Node) []plan.Node {
	switch n := node.(type) {
	case *plan.Join:
		if n.Kind == plan.Inner {
			leaves := append(g.expand(n.Left), g.expand(n.Right)...)
			g.conds = append(g.conds, plan.And(n.On...).Conjuncts()...)
			return leaves
		}
	case *plan.Filter:
		if !slices.ContainsFunc(n.Conds, varies) {
			leaves := g.expand(n.Input)
			g.conds = append(g.conds, plan.And(n.Conds...).Conjuncts()...)
			return leaves
		}
	case *plan.Project:
		if !slices.ContainsFunc(n.Defs, func(d plan.Def) bool { return !movable(d.Expr) }) {
			for _, def := range n.Defs {
				g.defs, g.values[def.Col] = append(g.defs, def), def.Expr
			}
			return g.expand(n.Input)
		}
	case *plan.Values:
		if plan.IsUnit(n) {
			return nil
		}
	}
	return []plan.Node{node}
}

// resolve rewrites e in terms of the leaves' columns.
func (g *gathering) resolve(e *plan.Expr) *plan.Expr {
	if len(g.values) == 0 {
		return e
	}
	return e.Replace(func(e *plan.Expr) *plan.Expr {
		if e.Op != plan.OpColumn {
			return nil
		}
		return g.resolve(g.values[e.Col])
	})
}

// openOuterJoin takes apart one leaf that is an outer join, if it is an inner
// one in effect or can be done after all the others. It reports whether it did.
func (g *gathering) openOuterJoin() bool {
	for i, cond := range g.conds {
		g.conds[i] = g.resolve(cond)
	}
	for i, leaf := range g.leaves {
		join, ok := leaf.(*plan.Join)
		if !ok {
			continue
		}
		if reduce(join, g.conds); join.Kind == plan.Left && g.canPostpone(join, i) {
			g.outer, leaf = append(g.outer, join), join.Left
		} else if join.Kind != plan.Inner {
			continue
		}
		g.leaves = slices.Replace(g.leaves, i, i+1, g.expand(leaf)...)
		return true
	}
	return false
}

// canPostpone reports whether nothing needs the right side of a left join in order to join the other leaves.
func (g *gathering) canPostpone(join *plan.Join, at int) bool {
	right, own := plan.Outputs(join.Right), plan.Outputs(join)
	for _, cond := range g.conds {
		if reads := plan.Reads(cond); reads.Intersects(right) && !reads.SubsetOf(own) {
			return false
		}
	}
	if slices.ContainsFunc(g.leaves[at+1:], func(leaf plan.Node) bool { return !plan.Free(leaf).Empty() }) {
		return false
	}
	// Those already postponed are done in reverse, so none of them may be one that this join reads from.
	free := plan.Free(join)
	return len(g.outer) == 0 || free.Empty()
}

func (o *optimizer) pushInner(root *plan.Join, conds []*plan.Expr) plan.Node {
	g := &gathering{values: map[plan.ColID]*plan.Expr{}}
	g.leaves = g.expand(root)
	for g.conds = append(g.conds, conds...); g.openOuterJoin(); {
	}
	var postponed plan.ColSet
	resolve := func(place **plan.Expr) { *place = g.resolve(*place) }
	for _, join := range g.outer {
		join.Left, postponed = plan.Unit(), postponed.Union(plan.Outputs(join.Right))
		(&plan.Query{Input: join}).EachExpr(resolve)
	}
	for _, leaf := range g.leaves {
		if len(g.defs) > 0 {
			(&plan.Query{Input: leaf}).EachExpr(resolve)
		}
	}
	for i := range g.defs {
		resolve(&g.defs[i].Expr)
	}

	volatile, stable := split(g.conds, varies)
	inner, above := split(stable, avoiding(postponed))
	node := o.cluster(g.leaves, inner)
	for _, join := range slices.Backward(g.outer) {
		join.Left, node = node, join
		o.pushRight(join, inner)
	}
	node = plan.Where(o.filter(node, above), volatile...)
	if len(g.defs) > 0 {
		return &plan.Project{Input: node, Defs: g.defs}
	}
	return node
}

// cluster joins leaves under conditions, giving each leaf those that concern it alone.
func (o *optimizer) cluster(leaves []plan.Node, conds []*plan.Expr) plan.Node {
	switch len(leaves) {
	case 0:
		return o.filter(plan.Unit(), conds)
	case 1:
		return o.push(leaves[0], conds)
	}
	n := &cluster{leaves: leaves}
	all := plan.Outputs(n)
	above, conds := split(conds, func(e *plan.Expr) bool { return correlated(e, all) || avoiding(all)(e) })
	classes, conds := equivalences(conds, all)
	given := conds
	for _, c := range classes {
		conds = append(slices.Clip(conds), c.infer(given, all)...)
		// Columns that each equal one value need not be compared with each other.
		if !slices.ContainsFunc(given, func(e *plan.Expr) bool { return e.IsEquality() && c.restricts(e, all) >= 0 }) {
			n.classes = append(n.classes, c)
		}
	}
	reads := make([]plan.ColSet, len(conds))
	for i, cond := range conds {
		reads[i] = plan.Reads(cond).Intersect(all)
	}
	for i, leaf := range leaves {
		cols := plan.Outputs(leaf)
		var own []*plan.Expr
		for j, cond := range conds {
			if cond != nil && reads[j].SubsetOf(cols) {
				own, conds[j] = append(own, cond), nil
			}
		}
		for j, cond := range conds {
			if cond != nil && reads[j].Intersects(cols) {
				own = append(own, implied(cond, all.Minus(cols))...)
			}
		}
		for _, c := range n.classes {
			members := c.within(cols)
			for j := 1; j < len(members); j++ {
				own = append(own, c.equality(members[0], members[j]))
			}
		}
		leaves[i] = o.push(leaf, own)
	}
	n.conds = slices.DeleteFunc(conds, func(e *plan.Expr) bool { return e == nil })
	return o.filter(n, above)
}

// implied returns what an OR across several leaves requires of one, whose columns are not among others.
func implied(cond *plan.Expr, others plan.ColSet) []*plan.Expr {
	if cond.Op != plan.OpOr || !movable(cond) {
		return nil
	}
	alternatives := make([]*plan.Expr, len(cond.Args))
	for i, arg := range cond.Args {
		own, _ := split(arg.Conjuncts(), avoiding(others))
		if len(own) == 0 {
			return nil
		}
		alternatives[i] = plan.And(own...)
	}
	return []*plan.Expr{plan.Or(alternatives...)}
}

func (c *class) within(cols plan.ColSet) []*plan.Expr {
	members, _ := split(c.members, func(m *plan.Expr) bool { return cols.Has(m.Col) })
	return members
}
