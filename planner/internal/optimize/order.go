package optimize

import (
	"cmp"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
)

// A cluster's order is first found greedily, from each leaf in turn, or if there are
// more than this many from only the few with the fewest rows.
const (
	manyLeaves = 8
	fewStarts  = 2
)

// ordering is the search for the order of a cluster's joins.
type ordering struct {
	*optimizer
	*cluster
	goal  goal
	sides []*side
	all   plan.ColSet
	// reads has the cluster's columns that each of conds reads.
	reads []plan.ColSet
	// neighbours has, for each side, the columns that some condition ties it to.
	neighbours []plan.ColSet
}

func (o *optimizer) chooseOrder(n *cluster, g goal) path {
	s := &ordering{optimizer: o, cluster: n, goal: g, all: plan.Outputs(n)}
	for _, cond := range n.conds {
		s.reads = append(s.reads, plan.Reads(cond).Intersect(s.all))
	}
	ties := slices.Clone(s.reads)
	for _, c := range n.classes {
		ties = append(ties, plan.Reads(c.members...))
	}
	var starts []int
	for i, leaf := range n.leaves {
		side := o.side(leaf)
		neighbours := side.free.Intersect(s.all)
		if neighbours.Empty() {
			starts = append(starts, i)
		}
		for _, tie := range ties {
			if tie.Intersects(side.cols) {
				neighbours = neighbours.Union(tie)
			}
		}
		s.sides, s.neighbours = append(s.sides, side), append(s.neighbours, neighbours)
	}
	if len(n.leaves) > manyLeaves {
		slices.SortStableFunc(starts, func(a, b int) int { return cmp.Compare(s.sides[a].alone.rows(), s.sides[b].alone.rows()) })
		starts = starts[:min(len(starts), fewStarts)]
	}
	var best path
	for _, start := range starts {
		best = g.better(best, s.from(start))
	}
	if s.worthExhausting(best) {
		if p := s.exhaust(); p.node != nil {
			return p
		}
	}
	return best
}

// from joins all the sides, beginning with one, and each time adding the one that costs least.
func (s *ordering) from(start int) path {
	p, cols := s.sides[start].alone, s.sides[start].cols
	g := s.goal.within(cols)
	if len(g.order) > 0 {
		p = s.choose(s.sides[start].node, g)
		p.sorted = p.meets(g)
	}
	done := make([]bool, len(s.sides))
	done[start] = true
	for range len(s.sides) - 1 {
		var best path
		var next int
		weight := func(p path) float64 { return g.price(p) + p.rows() }
		for _, i := range s.candidates(done, cols) {
			q := s.join(plan.Inner, p, cols, s.sides[i], s.between(p, cols, s.sides[i]), g)
			if best.node == nil || weight(q) < weight(best) {
				best, next = q, i
			}
		}
		p, cols, done[next] = best, cols.Union(s.sides[next].cols), true
	}
	return p
}

// candidates returns the sides that can be joined next: those that a condition ties to cols, if there are any.
func (s *ordering) candidates(done []bool, cols plan.ColSet) []int {
	var tied, loose []int
	for i, side := range s.sides {
		switch {
		case done[i] || side.free.Intersects(s.all) && !side.free.Intersect(s.all).SubsetOf(cols):
		case s.neighbours[i].Intersects(cols):
			tied = append(tied, i)
		default:
			loose = append(loose, i)
		}
	}
	if len(tied) == 0 {
		tied = loose
	}
	if s.Env.Context.Err() != nil { // any order will do
		return tied[:1]
	}
	return tied
}

// between returns the conditions that can first be checked when a side is joined to left.
func (s *ordering) between(left path, leftCols plan.ColSet, right *side) (on []*plan.Expr) {
	for _, c := range s.classes {
		rights := c.within(right.cols)
		if len(rights) == 0 {
			continue
		}
		lefts := c.within(leftCols)
		if len(lefts) == 0 {
			continue
		}
		// The members on each side already equal one another, but a lookup in a leaf may need any of them.
		if member := s.representative(lefts, left.order); right.node != nil {
			for _, other := range rights {
				on = append(on, c.equality(other, member))
			}
		} else {
			on = append(on, c.equality(s.representative(rights, right.alone.order), member))
		}
	}
	both := leftCols.Union(right.cols)
	for i, cond := range s.conds {
		if s.reads[i].Intersects(right.cols) && s.reads[i].SubsetOf(both) && (right.node != nil || !s.reads[i].SubsetOf(right.cols)) {
			on = append(on, cond)
		}
	}
	return on
}

// representative picks one of some equal columns: the one that rows are sorted by, as a merge needs.
// Estimates go by the one from the largest table, which is the likeliest to have all of a join's keys.
func (s *ordering) representative(members []*plan.Expr, order []plan.SortKey) *plan.Expr {
	largest := slices.MaxFunc(members, func(a, b *plan.Expr) int { return cmp.Compare(s.sourceRows(a), s.sourceRows(b)) })
	chosen := largest
	if i := slices.IndexFunc(members, func(m *plan.Expr) bool {
		return slices.ContainsFunc(order, func(k plan.SortKey) bool { return plan.Equal(k.Expr, m) })
	}); i >= 0 {
		chosen = members[i]
	}
	s.estimatedAs[chosen.Col] = largest
	return chosen
}
