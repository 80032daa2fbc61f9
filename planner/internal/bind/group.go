package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// PostgreSQL's limits.
const (
	maxGroupingSets = 4096
	maxCube         = 12
)

// groupBy binds GROUP BY, into q.groupKeys and q.groupSets.
func (b *binder) groupBy(stmt *pg.SelectStmt, q *selection) {
	q.groupSets = [][]int{nil}
	for _, n := range stmt.GroupClause {
		var product [][]int
		sets := b.groupingSets(n, q)
		if len(sets)*len(q.groupSets) > maxGroupingSets {
			failAt(-1, sqlerr.StatementTooComplex, "too many grouping sets present (maximum %d)", maxGroupingSets)
		}
		for _, left := range q.groupSets {
			for _, right := range sets {
				product = append(product, slices.Compact(slices.Sorted(slices.Values(slices.Concat(left, right)))))
			}
		}
		q.groupSets = product
	}
	if stmt.GroupDistinct {
		slices.SortFunc(q.groupSets, slices.Compare)
		q.groupSets = slices.CompactFunc(q.groupSets, slices.Equal)
	}
}

// groupingSets returns the sets that one item of GROUP BY stands for.
func (b *binder) groupingSets(n *pg.Node, q *selection) [][]int {
	set := n.GetGroupingSet()
	if set == nil {
		return [][]int{b.groupKeys(n, q)}
	}
	var sets, units [][]int
	for _, member := range set.Content {
		if set.Kind == pg.GroupingSetKind_GROUPING_SET_SETS {
			sets = append(sets, b.groupingSets(member, q)...)
		} else {
			units = append(units, b.groupKeys(member, q))
		}
	}
	switch set.Kind {
	case pg.GroupingSetKind_GROUPING_SET_SETS:
	case pg.GroupingSetKind_GROUPING_SET_CUBE:
		if len(units) > maxCube {
			failAt(set.Location, sqlerr.TooManyColumns, "CUBE is limited to %d elements", maxCube)
		}
		sets = [][]int{nil}
		for _, unit := range slices.Backward(units) {
			var with [][]int
			for _, rest := range sets {
				with = append(with, slices.Concat(unit, rest))
			}
			sets = append(with, sets...)
		}
	default: // ROLLUP, of which () is the shortest
		for size := len(units); size >= 0; size-- {
			sets = append(sets, slices.Concat(units[:size]...))
		}
	}
	return sets
}

// groupKeys returns the keys of an expression, or of a list of them in parentheses.
func (b *binder) groupKeys(n *pg.Node, q *selection) []int {
	if row := n.GetRowExpr(); row != nil && row.RowFormat == pg.CoercionForm_COERCE_IMPLICIT_CAST {
		var keys []int
		for _, arg := range row.Args {
			keys = append(keys, b.groupKeys(arg, q)...)
		}
		return keys
	}
	target := b.findTarget(n, q, inGroupBy)
	e := b.groupable(q.targets[target].expr)
	q.targets[target].expr = e
	if reads := plan.Reads(e); reads.Intersects(q.aggregateCols) {
		failAt(e.Pos, sqlerr.GroupingError, "aggregate functions are not allowed in GROUP BY")
	} else if reads.Intersects(q.windowCols) {
		failAt(e.Pos, sqlerr.WindowingError, "window functions are not allowed in GROUP BY")
	}
	key := slices.Index(q.groupKeys, target)
	if key < 0 {
		key, q.groupKeys = len(q.groupKeys), append(q.groupKeys, target)
	}
	return []int{key}
}

// grouper rewrites the expressions that are evaluated after grouping to read the groups' keys.
type grouper struct {
	*binder
	q    *selection
	node *plan.Aggregate
	// ungrouped are the columns that grouping consumes.
	ungrouped plan.ColSet
}

// aggregate groups the rows of input.
func (b *binder) aggregate(input plan.Node, q *selection) plan.Node {
	g := grouper{binder: b, q: q, node: &plan.Aggregate{Sets: q.groupSets, Calls: q.aggregates}}
	for _, target := range q.groupKeys {
		g.addKey(q.targets[target].expr)
	}
	g.node.Input = q.generate(input, plan.Parts{Exprs: g.node.Parts().Exprs}.Reads())
	g.ungrouped = plan.Outputs(g.node.Input)
	for _, call := range q.groupings {
		grouping := plan.Grouping{Col: call.col}
		for _, arg := range call.args {
			key := g.findKey(arg)
			if key < 0 {
				failAt(arg.Pos, sqlerr.GroupingError, "arguments to GROUPING must be grouping expressions of the associated query level")
			}
			grouping.Keys = append(grouping.Keys, key)
		}
		g.node.Groupings = append(g.node.Groupings, grouping)
	}
	for i := range q.targets {
		if key := slices.Index(q.groupKeys, i); key >= 0 {
			q.targets[i].expr = b.columns.Ref(g.node.Keys[key].Col)
		} else {
			g.rewrite(&q.targets[i].expr)
		}
	}
	g.rewrite(&q.having)
	for _, call := range q.aggregates {
		for i := range call.Direct {
			g.rewrite(&call.Direct[i])
		}
	}
	for _, set := range q.sets {
		g.rewrite(&set.Expr)
	}
	for _, w := range q.windows {
		for _, place := range w.Parts().Exprs {
			g.rewrite(place)
		}
	}
	return g.node
}

func (g *grouper) addKey(e *plan.Expr) plan.ColID {
	c := plan.Column{Name: "?column?", Type: e.Type, Mod: e.Mod}
	if e.Op == plan.OpColumn {
		c = g.columns.Get(e.Col)
	}
	id := g.columns.Add(c)
	g.node.Keys = append(g.node.Keys, plan.Def{Col: id, Expr: e})
	return id
}

func (g *grouper) findKey(e *plan.Expr) int {
	return slices.IndexFunc(g.node.Keys, func(key plan.Def) bool { return plan.Equal(key.Expr, e) })
}

func (g *grouper) rewrite(place **plan.Expr) {
	*place = (*place).Replace(func(e *plan.Expr) *plan.Expr {
		if key := g.findKey(e); key >= 0 && e.Op != plan.OpConst {
			return at(g.columns.Ref(g.node.Keys[key].Col), e.Pos)
		}
		if e.Op != plan.OpColumn || !g.ungrouped.Has(e.Col) {
			return nil
		}
		if !g.dependsOnKeys(e.Col) {
			c := g.columns.Get(e.Col)
			if c.Relation != "" {
				c.Name = c.Relation + "." + c.Name
			}
			failAt(e.Pos, sqlerr.GroupingError, `column "%s" must appear in the GROUP BY clause or be used in an aggregate function`, c.Name)
		}
		for i, set := range g.node.Sets {
			g.node.Sets[i] = append(slices.Clip(set), len(g.node.Keys))
		}
		return g.columns.Ref(g.addKey(e))
	})
}

// dependsOnKeys reports whether col belongs to a table whose primary key is in every grouping set.
func (g *grouper) dependsOnKeys(col plan.ColID) bool {
	for _, it := range g.q.all {
		has := it.wholeRow != nil && it.wholeRow.Col == col || slices.ContainsFunc(it.columns, func(c column) bool { return c.expr.Col == col })
		if !has || it.table == nil || it.table.PrimaryKey() == nil || it.table.PrimaryKey().Deferrable {
			continue
		}
		depends := !slices.ContainsFunc(it.table.PrimaryKey().Columns, func(id catalog.ColumnID) bool {
			at := it.table.Position(id)
			if at >= len(it.columns) {
				return true
			}
			key := g.findKey(it.columns[at].expr)
			return slices.ContainsFunc(g.node.Sets, func(set []int) bool { return !slices.Contains(set, key) })
		})
		if key := it.table.PrimaryKey().OID; depends && !g.stored && !slices.Contains(g.out.GroupedKeys, key) {
			g.out.GroupedKeys = append(g.out.GroupedKeys, key)
		}
		return depends
	}
	return false
}
