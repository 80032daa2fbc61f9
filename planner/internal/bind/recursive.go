package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// recursiveStep is what the recursive term of a CTE knows of the CTE.
type recursiveStep struct {
	work *plan.CTE
	// seed has the columns that the query selects, which are width many, and then those of SEARCH and CYCLE.
	seed  *result
	width int
	// barriers is how many there were around the term.
	barriers int
	// scan is its one reference to the CTE.
	scan *plan.CTEScan
}

// barrier marks the start of a construct that a recursive reference cannot be in, unless name is empty.
func (b *binder) barrier(name string) (end func()) {
	around := len(b.barriers)
	if name != "" {
		b.barriers = append(b.barriers, name)
	}
	return func() { b.barriers = b.barriers[:around] }
}

func (b *binder) recursiveItem(c *cte, v *pg.RangeVar, s *scope) *item {
	refuse := func(format string, args ...any) { failAt(v.Location, sqlerr.InvalidRecursion, format, args...) }
	switch name := v.Relname; {
	case c.with.binding[len(c.with.binding)-1] != c:
		failAt(v.Location, sqlerr.FeatureNotSupported, "mutual recursion between WITH items is not implemented")
	case c.def.Ctequery.GetSelectStmt() == nil:
		refuse(`recursive query "%s" must not contain data-modifying statements`, name)
	case c.state == bindingWhole:
		refuse(`recursive query "%s" does not have the form non-recursive-term UNION [ALL] recursive-term`, name)
	case c.state == bindingSeed:
		refuse(`recursive reference to query "%s" must not appear within its non-recursive term`, name)
	case len(b.barriers) > c.step.barriers:
		refuse(`recursive reference to query "%s" must not appear within %s`, name, b.barriers[len(b.barriers)-1])
	case c.step.scan != nil:
		refuse(`recursive reference to query "%s" must not appear more than once`, name)
	}
	step := c.step
	it, scan := b.scanCTE(step.work, aliasOf(v), c.columnNames(step.seed.names), step.seed.Exprs)
	for i := step.width; i < len(it.columns); i++ {
		it.columns[i].unstarred = true
	}
	step.scan, s.stepOf = scan, c
	return it
}

func (b *binder) recursiveUnion(c *cte, stmt *pg.SelectStmt) *result {
	s := &scope{outer: c.with.scope}
	c.state = bindingSeed
	with := b.with(stmt.WithClause, s)
	seed := b.query(stmt.Larg, s, nil)
	c.step = &recursiveStep{work: &plan.CTE{Name: c.def.Ctename}, seed: seed, width: len(seed.Exprs), barriers: len(b.barriers)}
	tracking := b.startTracking(c)
	c.state = bindingStep
	step := b.query(stmt.Rarg, s, nil)
	if c.step.scan == nil { // the name meant an inner CTE
		return b.statement(c.def.Ctequery, c.with.scope)
	}
	switch {
	case len(stmt.SortClause) > 0:
		fail(sqlerr.Unsupported("ORDER BY in a recursive query"))
	case stmt.LimitOffset != nil || stmt.LimitCount != nil:
		fail(sqlerr.Unsupported("LIMIT or OFFSET in a recursive query"))
	case len(stmt.LockingClause)+len(stmt.Rarg.LockingClause) > 0:
		fail(sqlerr.Unsupported("FOR UPDATE/SHARE in a recursive query"))
	}
	b.continueTracking(tracking, c.step, step)
	b.resolveUnknowns(seed)
	declared := slices.Clone(seed.Exprs)
	node := &plan.Recursive{Work: c.step.work, All: stmt.All, Cols: b.unifyOperands(stmt, seed, step)}
	for i, e := range declared {
		if all := b.columns.Get(node.Cols[i]); !all.Type.Is(e.Type) || all.Mod != e.Mod {
			fail(sqlerr.New(sqlerr.DatatypeMismatch, `recursive query "%s" column %d has type %s in non-recursive term but type %s overall`,
				c.def.Ctename, i+1, e.Type.Format(e.Mod), all.Type.Format(all.Mod)).
				WithHint("Cast the output of the non-recursive term to the correct type.").At(e.Pos))
		}
	}
	node.Seed, node.Step = seed.Query, step.Query
	return &result{Query: plan.Query{Input: with.over(node), Exprs: b.columns.Refs(node.Cols)}, names: seed.names}
}

// tracking is the SEARCH and CYCLE clauses, which add columns that say how each row was reached.
type tracking struct {
	// search and cycle are positions of columns, and nil if the clause is absent.
	search, cycle []int
	breadthFirst  bool
	// marks are the values of the cycle column: for a cycle, and otherwise.
	marks []*plan.Expr
}

// startTracking adds the columns of SEARCH and CYCLE to the seed.
func (b *binder) startTracking(c *cte) (t tracking) {
	search, cycle, seed := c.def.SearchClause, c.def.CycleClause, c.step.seed
	if search == nil && cycle == nil {
		return t
	}
	if stmt := c.def.Ctequery.GetSelectStmt(); stmt.Larg.Larg != nil {
		failAt(c.def.Location, sqlerr.FeatureNotSupported, "with a SEARCH or CYCLE clause, the left side of the UNION must be a SELECT")
	} else if stmt.Rarg.Larg != nil {
		failAt(c.def.Location, sqlerr.SyntaxError, "with a SEARCH or CYCLE clause, the right side of the UNION must be a SELECT")
	}
	b.resolveUnknowns(seed)
	b.fixValues(seed)
	names := c.columnNames(seed.names)
	add := func(name string, e *plan.Expr) {
		if slices.Contains(names, name) || slices.Contains(seed.names[len(names):], name) {
			fail(sqlerr.Syntax(`column name "%s" is already used in WITH query "%s"`, name, c.def.Ctename).At(c.def.Location))
		}
		seed.names, seed.Exprs = append(seed.names, name), append(seed.Exprs, e)
	}
	if search != nil {
		t.search, t.breadthFirst = trackedColumns("search", search.SearchColList, names, search.Location), search.SearchBreadthFirst
		if t.breadthFirst {
			add(search.SearchSeqColumn, pick(seed, t.search, plan.Const(types.Int8, types.NewInt(0))))
		} else {
			add(search.SearchSeqColumn, pathTo(pick(seed, t.search)))
		}
	}
	if cycle != nil {
		t.cycle = trackedColumns("cycle", cycle.CycleColList, names, cycle.Location)
		t.marks = b.exprs([]*pg.Node{cycle.CycleMarkValue, cycle.CycleMarkDefault}, &scope{})
		b.unify("CYCLE", t.marks)
		add(cycle.CycleMarkColumn, b.groupable(t.marks[1]))
		add(cycle.CyclePathColumn, pathTo(pick(seed, t.cycle)))
	}
	return t
}

// continueTracking adds the columns of SEARCH and CYCLE to the step, from those of the row that it came from.
func (b *binder) continueTracking(t tracking, rs *recursiveStep, step *result) {
	if t.search == nil && t.cycle == nil || len(step.Exprs) != rs.width {
		return
	}
	previous := b.columns.Refs(rs.scan.Cols[rs.width:])
	if !plan.Reads(previous...).SubsetOf(plan.Outputs(step.Input)) {
		fail(sqlerr.Unsupported("a SEARCH or CYCLE clause whose recursive reference is not at the top level of its SELECT"))
	}
	for i, e := range step.Exprs {
		pair := []*plan.Expr{rs.seed.Exprs[i], e}
		b.unify("UNION", pair)
		step.Exprs[i] = pair[1]
	}
	b.fixValues(step)
	extend := func(path, row *plan.Expr) *plan.Expr { return b.builtinCall("array_cat", path, pathTo(row)) }
	if t.breadthFirst {
		depth := b.operator("+", field(previous[0], 0), plan.Const(types.Int8, types.NewInt(1)), -1)
		step.Exprs, previous = append(step.Exprs, pick(step, t.search, depth)), previous[1:]
	} else if t.search != nil {
		step.Exprs, previous = append(step.Exprs, extend(previous[0], pick(step, t.search))), previous[1:]
	}
	if t.cycle != nil {
		row := pick(step, t.cycle)
		mark := plan.NewExpr(plan.OpCase, t.marks[0].Type, b.quantified(plan.OpAny, "=", row, previous[1], -1), t.marks[0], t.marks[1])
		mark.Mod = t.marks[1].Mod
		step.Exprs = append(step.Exprs, mark, extend(previous[1], row))
		step.Input = plan.Where(step.Input, b.operator("<>", previous[0], t.marks[0], -1))
	}
}

// fixValues makes each value of r a column, so that it can be used twice.
func (b *binder) fixValues(r *result) {
	var defs []plan.Def
	for i, e := range r.Exprs {
		r.Exprs[i] = b.asColumn(&defs, e)
	}
	r.Input = project(r.Input, defs)
}

func trackedColumns(clause string, list []*pg.Node, names []string, pos int32) []int {
	var positions []int
	for _, name := range parser.Names(list) {
		i := slices.Index(names, name)
		if i < 0 {
			fail(sqlerr.Syntax(`%s column "%s" not in WITH query column list`, clause, name).At(pos))
		}
		if slices.Contains(positions, i) {
			failAt(pos, sqlerr.DuplicateColumn, `%s column "%s" specified more than once`, clause, name)
		}
		positions = append(positions, i)
	}
	return positions
}

// pick returns a row of some leading values and then some columns of r.
func pick(r *result, positions []int, fields ...*plan.Expr) *plan.Expr {
	for _, i := range positions {
		fields = append(fields, r.Exprs[i])
	}
	return anonymousRow(fields)
}

func pathTo(row *plan.Expr) *plan.Expr { return plan.NewExpr(plan.OpArray, row.Type.Array, row) }
