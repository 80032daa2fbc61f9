package bind

import (
	"slices"
	"strconv"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// selection is a SELECT being bound. Its clauses refer to targets by index.
type selection struct {
	*scope
	// targets has the select list, which is width long, and then what only other clauses need.
	targets []column
	width   int

	groupKeys []int
	groupSets [][]int // indexes into groupKeys
	having    *plan.Expr
	order     []orderTerm
	distinct  []int
}

// query binds a SELECT, VALUES or set operation. Lock, if set, is the locking clause of an enclosing query.
func (b *binder) query(stmt *pg.SelectStmt, outer *scope, lock *pg.LockingClause) *result {
	b.descend()
	defer b.ascend()
	if stmt.IntoClause != nil {
		fail(sqlerr.Syntax("SELECT ... INTO is not allowed here"))
	}
	q := &selection{scope: &scope{outer: outer}}
	with := b.with(stmt.WithClause, q.scope)
	var input plan.Node
	switch {
	case len(stmt.ValuesLists) > 0:
		refuseLocking(stmt, "VALUES")
		input = q.over(b.values(stmt.ValuesLists, q.scope), "*VALUES*", b)
	case stmt.Larg != nil:
		refuseLocking(stmt, "UNION/INTERSECT/EXCEPT")
		left, right := b.operands(stmt, q.scope)
		input = q.over(b.setOperation(stmt, left, right), "", b)
	default:
		input = b.selectClauses(stmt, q, lock)
	}
	b.orderBy(stmt.SortClause, q)
	if stmt.Larg != nil && len(q.targets) > q.width {
		fail(sqlerr.New(sqlerr.FeatureNotSupported, "invalid UNION/INTERSECT/EXCEPT ORDER BY clause").
			WithDetail("Only result column names can be used, not expressions or functions.").At(q.targets[q.width].expr.Pos))
	}
	b.groupBy(stmt, q)
	b.distinct(stmt.DistinctClause, q)
	r := b.assemble(stmt, q, input)
	r.Input = with.over(r.Input)
	return r
}

// over makes the columns of r the select list, and returns the node that yields them.
func (q *selection) over(r *result, name string, b *binder) plan.Node {
	it := b.queryItem(r, name)
	q.add(it)
	q.targets, q.width = it.starred(), len(it.columns)
	return it.top
}

func (b *binder) selectClauses(stmt *pg.SelectStmt, q *selection, lock *pg.LockingClause) plan.Node {
	for _, n := range stmt.LockingClause {
		q.locking = append(q.locking, n.GetLockingClause())
	}
	if lock != nil {
		q.locking = append(q.locking, lock)
	}
	input := b.from(stmt.FromClause, q.scope)
	b.namedWindows(stmt.WindowClause, q.scope)
	q.targets = b.targetList(stmt.TargetList, q.scope, inSelect)
	q.width = len(q.targets)
	if where := b.condition(stmt.WhereClause, q.scope, inWhere, "WHERE"); where != nil {
		input = plan.Where(input, where)
	}
	q.having = b.condition(stmt.HavingClause, q.scope, inHaving, "HAVING")
	return input
}

func (b *binder) targetList(nodes []*pg.Node, s *scope, clause Clause) []column {
	defer s.enter(clause)()
	targets := make([]column, 0, len(nodes))
	for _, n := range nodes {
		t := n.GetResTarget()
		if columns, ok := b.expandStar(t.Val, s); ok {
			b.observeColumns(t.Val, columns)
			targets = append(targets, columns...)
			continue
		}
		c := column{name: targetName(t), expr: b.expr(t.Val, s)}
		if c.name == "" && c.expr.Sub != nil && c.expr.Sub.Exprs[0].Op == plan.OpColumn { // (SELECT * ...)
			c.name = b.columns.Get(c.expr.Sub.Exprs[0].Col).Name
		}
		targets = append(targets, c)
	}
	if len(targets) > maxTargets {
		failAt(-1, sqlerr.TooManyColumns, "target lists can have at most %d entries", maxTargets)
	}
	return targets
}

// assemble stacks the steps of a SELECT over its filtered input, in SQL's order.
func (b *binder) assemble(stmt *pg.SelectStmt, q *selection, input plan.Node) *result {
	limit := &plan.Limit{Offset: b.rowCount(stmt.LimitOffset, q.scope, "OFFSET"), Count: b.rowCount(stmt.LimitCount, q.scope, "LIMIT")}
	grouped := len(stmt.GroupClause) > 0 || q.having != nil || q.aggregateCols != nil
	locked := b.lockedRows(stmt, q)
	var current []*plan.Expr
	if b.Cursor && b.depth == 1 && !grouped && q.distinct == nil && q.windowCols == nil {
		current = b.currentRows(q.scope, locked)
	}
	if q.stepOf != nil && q.aggregateCols != nil {
		failAt(-1, sqlerr.InvalidRecursion, "aggregate functions are not allowed in a recursive query's recursive term")
	}
	if grouped {
		if input = b.aggregate(input, q); q.having != nil {
			input = plan.Where(input, q.having)
		}
	}
	input = q.generate(b.windowNodes(input, q.scope), q.setCols)

	var defs []plan.Def
	key := func(target int) *plan.Expr {
		q.targets[target].expr = b.asColumn(&defs, q.targets[target].expr)
		return q.targets[target].expr
	}
	sort, distinct := &plan.Sort{}, &plan.Distinct{}
	for _, term := range q.order {
		sort.Keys = append(sort.Keys, plan.SortKey{Expr: key(term.target), Order: term.Order})
	}
	for _, target := range q.distinct {
		distinct.Keys = append(distinct.Keys, key(target))
	}
	input = project(input, defs)
	// DISTINCT ON keeps the first row in sorted order. Plain DISTINCT leaves less to sort.
	on := q.distinct != nil && stmt.DistinctClause[0].Node != nil
	if q.distinct != nil && !on {
		distinct.Input, input = input, distinct
	}
	if len(sort.Keys) > 0 {
		sort.Input, input = input, sort
	}
	if on {
		distinct.Input, input = input, distinct
	}
	if len(locked) > 0 {
		input = b.lock(input, locked...)
	}
	if limit.Offset != nil || limit.Count != nil {
		if stmt.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES {
			if isNullLiteral(stmt.LimitCount) {
				failAt(-1, sqlerr.InvalidRowCountInLimitClause, "row count cannot be null in FETCH FIRST ... WITH TIES clause")
			}
			limit.Ties = plan.KeyExprs(sort.Keys[:len(stmt.SortClause)])
		}
		defs = nil
		for i, t := range q.targets[:q.width] {
			if t.expr.Volatile() { // so that the rows that OFFSET skips have their effects
				key(i)
			}
		}
		limit.Input, input = project(input, defs), limit
	}
	r := &result{Query: plan.Query{Input: input}}
	for _, t := range q.targets[:q.width] {
		r.Exprs, r.names = append(r.Exprs, t.expr), append(r.names, t.name)
	}
	r.Exprs = append(r.Exprs, current...)
	return r
}

// asColumn returns a column with the value of e, adding it to defs unless e is one.
func (b *binder) asColumn(defs *[]plan.Def, e *plan.Expr) *plan.Expr {
	if e.Op == plan.OpColumn {
		return e
	}
	return b.define(defs, "?column?", e)
}

// fixedValue binds an expression that must not vary from row to row.
func (b *binder) fixedValue(n *pg.Node, s *scope, clause Clause, construct string) *plan.Expr {
	defer s.enter(clause)()
	before := s.references
	e := b.expr(n, s)
	if s.references != before {
		failAt(e.Pos, sqlerr.InvalidColumnReference, "argument of %s must not contain variables", construct)
	}
	return e
}

func (b *binder) rowCount(n *pg.Node, s *scope, construct string) *plan.Expr {
	if n == nil {
		return nil
	}
	return b.argument(b.fixedValue(n, s, Clause(construct), construct), types.Int8, construct)
}

// valueRows binds the rows of VALUES. With defaults, DEFAULT gives nil.
func (b *binder) valueRows(lists []*pg.Node, s *scope, clause Clause, defaults bool) [][]*plan.Expr {
	defer s.enter(clause)()
	rows := make([][]*plan.Expr, len(lists))
	for i, list := range lists {
		if rows[i] = b.exprList(list.GetList().Items, s, defaults); len(rows[i]) != len(rows[0]) {
			fail(sqlerr.Syntax("VALUES lists must all be the same length"))
		}
	}
	return rows
}

func (b *binder) values(lists []*pg.Node, s *scope) *result {
	node := &plan.Values{Rows: b.valueRows(lists, s, inValues, false)}
	r := &result{}
	cells := make([]*plan.Expr, len(node.Rows))
	for c := range node.Rows[0] {
		for i, row := range node.Rows {
			cells[i] = row[c]
		}
		t, mod := b.unify("VALUES", cells)
		for i, row := range node.Rows {
			row[c] = cells[i]
		}
		r.names = append(r.names, "column"+strconv.Itoa(c+1))
		node.Cols = append(node.Cols, b.newColumn(r.names[c], t, mod))
	}
	r.Input, r.Exprs = node, b.columns.Refs(node.Cols)
	return r
}

func (b *binder) operands(stmt *pg.SelectStmt, s *scope) (left, right *result) {
	operand := func(n *pg.SelectStmt, barrier string) *result {
		refuseLocking(n, "UNION/INTERSECT/EXCEPT")
		defer b.barrier(barrier)()
		return b.query(n, s, nil)
	}
	var first, second string
	switch {
	case stmt.Op == pg.SetOperation_SETOP_UNION:
	case stmt.All:
		first, second = setOperationName(stmt), setOperationName(stmt)
	case stmt.Op == pg.SetOperation_SETOP_EXCEPT:
		second = "EXCEPT"
	}
	return operand(stmt.Larg, first), operand(stmt.Rarg, second)
}

func setOperationName(stmt *pg.SelectStmt) string { return stmt.Op.String()[len("SETOP_"):] }

// unifyOperands converts the operands of a set operation to common types, and returns columns of those.
func (b *binder) unifyOperands(stmt *pg.SelectStmt, left, right *result) []plan.ColID {
	name := setOperationName(stmt)
	if len(left.Exprs) != len(right.Exprs) {
		fail(sqlerr.Syntax("each %s query must have the same number of columns", name))
	}
	cols := make([]plan.ColID, len(left.Exprs))
	for i := range cols {
		pair := []*plan.Expr{left.Exprs[i], right.Exprs[i]}
		t, mod := b.unify(name, pair)
		left.Exprs[i], right.Exprs[i], cols[i] = pair[0], pair[1], b.newColumn(left.names[i], t, mod)
		if !stmt.All || stmt.Op != pg.SetOperation_SETOP_UNION {
			b.groupable(pair[0])
		}
	}
	return cols
}

func (b *binder) setOperation(stmt *pg.SelectStmt, left, right *result) *result {
	node := &plan.SetOp{All: stmt.All, Cols: b.unifyOperands(stmt, left, right), Branches: []*plan.Query{&left.Query, &right.Query}}
	r := &result{Query: plan.Query{Input: node, Exprs: b.columns.Refs(node.Cols)}, names: left.names}
	switch {
	case stmt.Op == pg.SetOperation_SETOP_INTERSECT:
		node.Kind = plan.Intersect
	case stmt.Op == pg.SetOperation_SETOP_EXCEPT:
		node.Kind = plan.Except
	case !stmt.All:
		r.Input = &plan.Distinct{Input: node, Keys: slices.Clone(r.Exprs)}
	}
	return r
}
