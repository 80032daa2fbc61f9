package optimize

import (
	"math/bits"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
)

const (
	// mostExhausted is the most leaves whose every order is tried.
	mostExhausted = 10
	// trialCost is about what it costs to consider one join.
	trialCost = 40.0
)

// subset is some of a cluster's leaves, and the ways to join them that are worth keeping.
type subset struct {
	cols, neighbours plan.ColSet
	// paths has the cheapest first, and then any that may save work later by their order or their early rows.
	paths []path
}

// worthExhausting reports whether trying every order would take less time than running the best found so far.
func (s *ordering) worthExhausting(best path) bool {
	n := len(s.sides)
	lateral := func(side *side) bool { return side.free.Intersects(s.all) }
	return n > 2 && n <= mostExhausted && s.goal.price(best) > trialCost*float64(n<<n) && !slices.ContainsFunc(s.sides, lateral)
}

// exhaust finds the best of all trees of joins that have no needless cross product, from the
// smallest subsets of leaves upwards. Its path is empty if the leaves are not all connected.
func (s *ordering) exhaust() (best path) {
	subsets := make([]subset, 1<<len(s.sides))
	for i, side := range s.sides {
		leaf := subset{cols: side.cols, neighbours: s.neighbours[i], paths: []path{side.alone}}
		if g := s.goal.within(side.cols); len(g.order) > 0 {
			p := s.choose(side.node, g)
			p.sorted = p.meets(g)
			leaf.paths = append(leaf.paths, p)
		}
		subsets[1<<i] = leaf
	}
	for mask := 1; mask < len(subsets) && s.Env.Context.Err() == nil; mask++ {
		lowest := mask & -mask
		if mask == lowest {
			continue
		}
		whole, a, b := &subsets[mask], &subsets[lowest], &subsets[mask^lowest]
		whole.cols, whole.neighbours = a.cols.Union(b.cols), a.neighbours.Union(b.neighbours)
		var found []path
		for right := (mask - 1) & mask; right > 0; right = (right - 1) & mask {
			if left := &subsets[mask^right]; len(left.paths) > 0 && subsets[right].neighbours.Intersects(left.cols) {
				found = s.joinSubsets(found, left, &subsets[right], right)
			}
		}
		whole.paths = s.keepers(found, whole.cols)
	}
	for _, p := range subsets[len(subsets)-1].paths {
		best = s.goal.better(best, p)
	}
	return best
}

// joinSubsets appends the ways to join two subsets. Only a single leaf can be looked up.
func (s *ordering) joinSubsets(found []path, left, right *subset, rightMask int) []path {
	var sides []*side
	if rightMask&(rightMask-1) == 0 {
		sides = append(sides, s.sides[bits.TrailingZeros(uint(rightMask))])
	} else {
		for _, p := range right.paths {
			p.sorted = false
			sides = append(sides, &side{cols: right.cols, alone: p})
		}
	}
	for _, p := range left.paths {
		for _, side := range sides {
			on, g := s.between(p, left.cols, side), s.goal.within(left.cols)
			if found = append(found, s.join(plan.Inner, p, left.cols, side, on, goal{})); p.meets(g) && (len(g.order) > 0 || g.limit > 0) {
				found = append(found, s.join(plan.Inner, p, left.cols, side, on, g))
			}
		}
	}
	return found
}

// keepers returns the cheapest of some paths, the best for the goal, and the cheapest in each order that a later merge could use.
func (s *ordering) keepers(found []path, cols plan.ColSet) (kept []path) {
	keep := func(g goal, suits func(path) bool) {
		var best path
		for _, p := range found {
			if suits(p) {
				best = g.better(best, p)
			}
		}
		if best.node != nil && !slices.ContainsFunc(kept, func(p path) bool { return p.node == best.node }) {
			kept = append(kept, best)
		}
	}
	keep(goal{}, func(path) bool { return true })
	// Each order reaches its own estimate of the same rows, and one must not win by expecting fewer.
	for _, p := range found {
		p.node.Estimated().Rows = kept[0].rows()
	}
	g := s.goal.within(cols)
	keep(g, func(p path) bool { return p.meets(g) })
	for _, c := range s.classes {
		if len(c.within(cols)) < len(c.members) {
			keep(goal{}, func(p path) bool { return len(p.order) > 0 && c.has(p.order[0].Expr.Col) })
		}
	}
	return kept
}
