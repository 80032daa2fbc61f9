package optimize

import (
	"math"
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// Costs are in units of reading one stored row in sequence.
const (
	seekCost = 10.0
	// largeSeekCost stands in for it on a table of largeRows, which is cheaper to scan since the column cache keeps it.
	largeSeekCost = 30.0
	largeRows     = 10000.0
	// guessedSeekCost stands in for it on a table of unknown size, which may be far larger than is assumed.
	guessedSeekCost = 4.0
	rowCost         = 0.1    // of handling a row in memory
	buildCost       = 0.6    // of putting a row in a hash table or a sort
	moveCost        = 2.0    // of bringing a row from another node
	callCost        = 1000.0 // of a call to another node
	// lookupBatch is how many lookups share a read.
	lookupBatch = 256
)

// goal is what the consumer of a node would like.
type goal struct {
	order []plan.SortKey
	// limit is how many rows it will read, or zero for all.
	limit float64
}

// path is one way to yield a node's rows.
type path struct {
	node plan.Node
	// order is that of its rows, leaving out the columns in fixed, which have one value in each run.
	order []plan.SortKey
	fixed plan.ColSet
	// unique says that no two rows tie in that order.
	unique bool
	// sorted says that it is known to meet the goal's order, even if order does not show it.
	sorted bool
	// probes are the outside columns that narrow what it reads.
	probes plan.ColSet
	// wary says that reading all of its table may cost far more than it seems to: the size is a guess, or the rows are locked.
	wary bool
	// home, if not zero, is the hierarchy at whose replicas, on other nodes, its rows are made.
	home uint32
}

func (p path) rows() float64 { return p.node.Estimated().Rows }

func (p path) cost() float64 { return p.node.Estimated().Cost }

// under returns the path of a node that passes on p's rows, or some fraction of them, in the same order.
func (p path) under(n plan.Node, fraction float64) path {
	input := *p.node.Estimated()
	*n.Estimated() = plan.Estimate{Rows: max(1, input.Rows*fraction), Startup: input.Startup, Cost: input.Cost + input.Rows*rowCost}
	p.node = n
	return p
}

// provides reports whether p's rows are in an order.
func (p path) provides(order []plan.SortKey) bool {
	have := p.order
	for i, want := range order {
		e := want.Expr.Bare()
		switch {
		case e.Op == plan.OpColumn && p.fixed.Has(e.Col), slices.ContainsFunc(order[:i], want.Equal):
		case len(have) == 0:
			return p.unique
		case have[0].Order == want.Order && plan.Equal(have[0].Expr.Bare(), e) && types.SameOrder(have[0].Expr.Type, e.Type):
			have = have[1:]
		default:
			return false
		}
	}
	return true
}

func (p path) meets(g goal) bool { return p.sorted || p.provides(g.order) }

func sortCost(rows float64) float64 { return rows * (buildCost + rowCost*math.Log2(rows+1)) }

// price is what it would cost to meet the goal by way of p.
func (g goal) price(p path) float64 {
	e := p.node.Estimated()
	switch {
	case !p.meets(g):
		return e.Cost + sortCost(e.Rows)
	case g.limit > 0 && g.limit < e.Rows:
		return e.Startup + (e.Cost-e.Startup)*g.limit/e.Rows
	}
	return e.Cost
}

// better returns the path that serves the goal for less. The first may be absent.
func (g goal) better(p, q path) path {
	if p.node == nil || g.price(q) < g.price(p) {
		return q
	}
	return p
}

// within returns the goal for an input that has only some of the columns.
func (g goal) within(cols plan.ColSet) goal {
	if !plan.Reads(plan.KeyExprs(g.order)...).SubsetOf(cols) {
		return goal{}
	}
	return g
}
