package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

var lockStrengths = map[pg.LockClauseStrength]struct {
	name   string
	access txn.Access
}{
	pg.LockClauseStrength_LCS_FORKEYSHARE:    {"FOR KEY SHARE", txn.Access{Lock: txn.Shared, Columns: txn.KeyColumns}},
	pg.LockClauseStrength_LCS_FORSHARE:       {"FOR SHARE", txn.Access{Lock: txn.Shared}},
	pg.LockClauseStrength_LCS_FORNOKEYUPDATE: {"FOR NO KEY UPDATE", txn.Access{Lock: txn.Exclusive, Columns: ^txn.KeyColumns}},
	pg.LockClauseStrength_LCS_FORUPDATE:      {"FOR UPDATE", txn.Access{Lock: txn.Exclusive}},
}

func lockingRefused(clause *pg.LockingClause, with string) error {
	return sqlerr.New(sqlerr.FeatureNotSupported, "%s is not allowed with %s", lockStrengths[clause.Strength].name, with)
}

func refuseLocking(stmt *pg.SelectStmt, with string) {
	if len(stmt.LockingClause) > 0 {
		fail(lockingRefused(stmt.LockingClause[0].GetLockingClause(), with))
	}
}

// lockFor merges the locking clauses that cover a FROM item, and returns nil if there are none.
func (s *scope) lockFor(name string) *pg.LockingClause {
	var merged *pg.LockingClause
	for _, clause := range s.locking {
		if len(clause.LockedRels) > 0 && !slices.ContainsFunc(clause.LockedRels, func(n *pg.Node) bool { return n.GetRangeVar().Relname == name }) {
			continue
		}
		merged = &pg.LockingClause{Strength: max(merged.GetStrength(), clause.Strength), WaitPolicy: max(merged.GetWaitPolicy(), clause.WaitPolicy)}
	}
	return merged
}

// lockScan makes a scan lock what it reads.
func (b *binder) lockScan(scan *plan.Scan, it *item, clause *pg.LockingClause) {
	switch scan.Table.Kind {
	case catalog.Ordinary:
	case catalog.Virtual:
		return
	default:
		failAt(-1, sqlerr.WrongObjectType, `cannot lock rows in %s "%s"`, scan.Table.Kind, scan.Table.Name)
	}
	scan.Access = lockStrengths[clause.Strength].access
	scan.Access.Intent = true
	switch clause.WaitPolicy {
	case pg.LockWaitPolicy_LockWaitSkip:
		scan.Access.Wait = txn.SkipLocked
	case pg.LockWaitPolicy_LockWaitError:
		scan.Access.Wait = txn.NoWait
	}
	it.locked = b.lockedRow(scan, scan.Access)
	for at, c := range scan.Table.Columns {
		if clause.Strength == pg.LockClauseStrength_LCS_FORKEYSHARE && scan.Table.IsKeyColumn(c.ID) {
			it.locked.Keys = append(it.locked.Keys, b.columns.Ref(scan.Cols[at]))
		}
	}
	b.out.Locks = append(b.out.Locks, scan.Table)
	b.out.LocksColumns = b.out.LocksColumns || !scan.Access.SharesKey()
}

func (b *binder) lockedRow(scan *plan.Scan, access txn.Access) *plan.LockedRow {
	return &plan.LockedRow{
		Table: scan.Table, RowID: b.rowID(scan), Access: access,
		Cols: slices.Clone(scan.Cols), Referential: scan.Referential,
	}
}

// lock returns the node that locks the table rows behind those of input.
func (b *binder) lock(input plan.Node, rows ...*plan.LockedRow) *plan.Lock {
	var cols []plan.ColID
	for _, row := range rows {
		cols = append(cols, row.Cols...)
	}
	return &plan.Lock{Input: input, Rows: rows, Recheck: plan.NewRecheck(input, cols, b.columns, nil)}
}

// lockedRows checks a query's locking clauses, and returns the rows that they lock.
func (b *binder) lockedRows(stmt *pg.SelectStmt, q *selection) []*plan.LockedRow {
	if len(q.locking) == 0 {
		return nil
	}
	first := q.locking[0]
	switch {
	case q.distinct != nil:
		fail(lockingRefused(first, "DISTINCT clause"))
	case len(stmt.GroupClause) > 0:
		fail(lockingRefused(first, "GROUP BY clause"))
	case q.having != nil:
		fail(lockingRefused(first, "HAVING clause"))
	case q.aggregateCols != nil:
		fail(lockingRefused(first, "aggregate functions"))
	case q.windowCols != nil:
		fail(lockingRefused(first, "window functions"))
	case q.setCols != nil:
		fail(lockingRefused(first, "set-returning functions in the target list"))
	}
	for _, clause := range q.locking {
		for _, n := range clause.LockedRels {
			q.checkLockable(n.GetRangeVar(), lockStrengths[clause.Strength].name)
		}
	}
	var rows []*plan.LockedRow
	for _, it := range q.all {
		if it.locked == nil {
			continue
		}
		if it.nullable {
			failAt(-1, sqlerr.FeatureNotSupported, "%s cannot be applied to the nullable side of an outer join", lockStrengths[first.Strength].name)
		}
		rows = append(rows, it.locked)
	}
	return rows
}

func (s *scope) checkLockable(name *pg.RangeVar, clause string) {
	if name.Schemaname != "" {
		fail(sqlerr.Syntax("%s must specify unqualified relation names", clause).At(name.Location))
	}
	i := slices.IndexFunc(s.all, func(it *item) bool { return it.name == name.Relname })
	if i < 0 {
		failAt(name.Location, sqlerr.UndefinedTable, `relation "%s" in %s clause not found in FROM clause`, name.Relname, clause)
	}
	if !s.all[i].lockable {
		failAt(name.Location, sqlerr.FeatureNotSupported, "%s cannot be applied to a join, a function or a WITH query", clause)
	}
}

// currentRows returns the row identities that WHERE CURRENT OF can ask a cursor
// for: those that it locks, or else that of its only table.
func (b *binder) currentRows(s *scope, locked []*plan.LockedRow) []*plan.Expr {
	var ids []*plan.Expr
	for _, row := range locked {
		ids, b.out.Current = append(ids, row.RowID), append(b.out.Current, row.Table.OID)
	}
	if len(locked) == 0 && len(s.all) == 1 && s.all[0].table != nil && s.all[0].table.Kind == catalog.Ordinary {
		ids, b.out.Current = append(ids, s.all[0].system("ctid")), append(b.out.Current, s.all[0].table.OID)
	}
	return ids
}

// currentOf binds WHERE CURRENT OF for the target of a write.
func (b *binder) currentOf(n *pg.CurrentOfExpr, table *catalog.Table, rowID *plan.Expr) *plan.Expr {
	if table.Kind == catalog.View {
		fail(sqlerr.Unsupported("WHERE CURRENT OF on a view"))
	}
	name := b.variable([]string{n.CursorName}, -1)
	if name == nil || name.Type != types.RefCursor {
		name = plan.Const(types.RefCursor, types.NewText(n.CursorName))
	}
	current := plan.NewExpr(plan.OpCurrentOf, types.Tid, name)
	current.Table = table
	return b.operator("=", rowID, current, -1)
}
