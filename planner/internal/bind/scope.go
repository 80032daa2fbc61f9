package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// The clauses of a statement.
const (
	inSelect       Clause = "the select list"
	inFrom         Clause = "FROM clause of their own query level"
	inFromFunction Clause = "functions in FROM"
	inJoin         Clause = "JOIN conditions"
	inWhere        Clause = "WHERE"
	inGroupBy      Clause = "GROUP BY"
	inHaving       Clause = "HAVING"
	inOrderBy      Clause = "ORDER BY"
	inDistinctOn   Clause = "DISTINCT ON"
	inWindow       Clause = "window definitions"
	inFilter       Clause = "FILTER"
	inValues       Clause = "VALUES"
	inSingleValues Clause = "VALUES of one row"
	inUpdate       Clause = "UPDATE"
	inReturning    Clause = "RETURNING"
	inMergeWhen    Clause = "MERGE WHEN conditions"
)

func (c Clause) allowsWindows() bool { return c == inSelect || c == inOrderBy || c == inDistinctOn }

func (c Clause) allowsAggregates() bool { return c.allowsWindows() || c == inHaving || c == inWindow }

func (c Clause) allowsSets() bool {
	return c.allowsWindows() || c == inGroupBy || c == inWindow || c == inSingleValues || c == inFromFunction
}

func (c Clause) allowsSubqueries() bool {
	switch c {
	case InCheck, InDefault, InGenerated, InIndex, InIndexPredicate, InTransform, InTriggerWhen, InCopyWhere, InExecute, InCall:
		return false
	}
	return true
}

// scope is one level of a query: the names that it can see, and the calls found in it so far.
type scope struct {
	outer *scope
	// items are visible now. Everything in FROM is in all.
	items, all []*item
	ctes       []*cte
	clause     Clause
	// references counts the uses of its columns, which tells the level that an aggregate belongs to.
	references int

	aggregates []*plan.Aggregation
	groupings  []groupingCall
	windows    []*window
	sets       []*plan.Set // not yet placed in the tree
	// The columns that stand for the calls above.
	aggregateCols, windowCols, setCols plan.ColSet

	// shared are the subqueries of the SET being bound that assign to several columns.
	shared  []plan.Def
	locking []*pg.LockingClause
	// stepOf is set if its FROM reads a recursive CTE from within that CTE.
	stepOf *cte
}

// item is something in FROM.
type item struct {
	name string
	// table is set for a table or a view, and aliased if name is not its own.
	table   *catalog.Table
	aliased bool
	columns []column
	rowType *types.Type // nil for an anonymous record
	// newer are the columns added since the view being expanded was made. They show only in its whole row.
	newer []*plan.Expr
	// scalar marks a function that returns no row, whose name stands for its value.
	scalar bool
	// access is set where reading it takes a privilege.
	access *access
	// system returns a system column, or nil.
	system func(name string) *plan.Expr

	// Within a join only an item's name stays visible, and an unnamed join has only columns.
	qualifiedOnly bool
	// forbidden marks an item that LATERAL can see but must not use.
	forbidden bool

	// nullable is set once an outer join may pad it. Its whole row must then be
	// built beneath that join, by top.
	nullable bool
	top      *plan.Project
	wholeRow *plan.Expr

	lockable bool
	locked   *plan.LockedRow
}

type column struct {
	name string
	expr *plan.Expr
	// unstarred is set for a column that a star leaves out.
	unstarred bool
	// access and id are set for the column of a relation that it takes a privilege to read.
	access *access
	id     catalog.ColumnID
}

// enter sets the clause, and returns a function that restores it.
func (s *scope) enter(c Clause) func() {
	old := s.clause
	s.clause = c
	return func() { s.clause = old }
}

func (s *scope) add(items ...*item) {
	s.items = append(s.items, items...)
	s.all = append(s.all, items...)
}

func checkDistinctNames(old, added []*item) {
	for _, a := range added {
		for _, o := range old {
			sameName := a.name != "" && a.name == o.name
			otherTable := a.table != nil && o.table != nil && !a.aliased && !o.aliased && a.table.OID != o.table.OID
			if sameName && !otherTable {
				failAt(-1, sqlerr.DuplicateAlias, `table name "%s" specified more than once`, a.name)
			}
		}
	}
}

// find returns a column of the item, or nil.
func (it *item) find(name string, pos int32) *plan.Expr {
	var found *plan.Expr
	for _, c := range it.columns {
		if c.name == name {
			if found != nil {
				failAt(pos, sqlerr.AmbiguousColumn, `column reference "%s" is ambiguous`, name)
			}
			found = c.read()
		}
	}
	if found == nil && it.system != nil {
		if found = it.system(name); found != nil {
			it.access.note(catalog.PrivSelect, systemColumn)
		}
	}
	return found
}

func (it *item) checkUsable(pos int32) {
	if it.forbidden {
		fail(sqlerr.New(sqlerr.InvalidColumnReference, `invalid reference to FROM-clause entry for table "%s"`, it.name).
			WithDetail("The combining JOIN type must be INNER or LEFT for a LATERAL reference.").At(pos))
	}
}

// findColumn resolves an unqualified column name, or returns nil.
func (s *scope) findColumn(name string, pos int32) *plan.Expr {
	for ; s != nil; s = s.outer {
		if e := s.findLocalColumn(name, pos); e != nil {
			return e
		}
	}
	return nil
}

func (s *scope) findLocalColumn(name string, pos int32) *plan.Expr {
	var found *plan.Expr
	for _, it := range s.items {
		if it.qualifiedOnly {
			continue
		}
		if e := it.find(name, pos); e != nil {
			if found != nil {
				failAt(pos, sqlerr.AmbiguousColumn, `column reference "%s" is ambiguous`, name)
			}
			it.checkUsable(pos)
			s.references++
			found = e
		}
	}
	return found
}

// findItem resolves the name of a FROM item, or returns nil.
func (b *binder) findItem(s *scope, names []string, pos int32) *item {
	schema, name, err := b.names.Split(names)
	check(err, pos)
	var table *catalog.Table
	if schema != "" {
		if table, _ = b.names.Table(schema, name); table == nil {
			return nil
		}
	}
	for ; s != nil; s = s.outer {
		var found *item
		for _, it := range s.items {
			if it.name != name || table != nil && (it.table == nil || it.aliased || it.table.OID != table.OID) {
				continue
			}
			if found != nil {
				failAt(pos, sqlerr.AmbiguousAlias, `table reference "%s" is ambiguous`, name)
			}
			it.checkUsable(pos)
			found = it
		}
		if found != nil {
			s.references++
			return found
		}
	}
	return nil
}

func (s *scope) missingItem(name string, pos int32) error {
	for ; s != nil; s = s.outer {
		for _, it := range s.all {
			err := sqlerr.New(sqlerr.UndefinedTable, `invalid reference to FROM-clause entry for table "%s"`, name).At(pos)
			if it.name == name {
				return err.WithHint(`There is an entry for table "%s", but it cannot be referenced from this part of the query.`, name)
			}
			if it.table != nil && it.table.Name == name {
				return err.WithHint(`Perhaps you meant to reference the table alias "%s".`, it.name)
			}
		}
	}
	return sqlerr.New(sqlerr.UndefinedTable, `missing FROM-clause entry for table "%s"`, name).At(pos)
}

// use returns e at a position, having noted the stored columns that it reads.
func (b *binder) use(e *plan.Expr, pos int32) *plan.Expr {
	e.Walk(func(e *plan.Expr) {
		if e.Op != plan.OpColumn {
			return
		}
		if c := b.columns.Get(e.Col); c.Stored != nil {
			b.names.UseColumn(c.Table.OID, c.Stored.ID)
		}
	})
	placed := *e
	placed.Pos = pos
	return &placed
}

// starred returns the columns that a star expands to.
func (it *item) starred() []column {
	return slices.DeleteFunc(slices.Clone(it.columns), func(c column) bool { return c.unstarred })
}

// wholeRow returns the value of an item's name.
func (b *binder) wholeRow(it *item, pos int32) *plan.Expr {
	if it.scalar {
		return b.use(it.columns[0].expr, pos)
	}
	for _, c := range it.columns {
		c.read()
	}
	if len(it.newer) > 0 {
		it.access.note(catalog.PrivSelect, systemColumn)
	}
	row := newRow(it.starred())
	if it.rowType != nil {
		row.Type, row.Args = it.rowType, append(row.Args, it.newer...)
	}
	if row.Pos = pos; !it.nullable {
		return row
	}
	if it.wholeRow == nil {
		it.wholeRow = b.define(&it.top.Defs, it.name, row)
	}
	return b.use(it.wholeRow, pos)
}
