package bind

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

func (b *binder) merge(stmt *pg.MergeStmt, outer *scope) *result {
	checkMerge(stmt)
	s := &scope{outer: outer}
	with := b.with(stmt.WithClause, s)
	named, err := b.names.RangeVar(stmt.Relation)
	check(err, stmt.Relation.Location)
	if named.Kind != catalog.Ordinary {
		fail(sqlerr.New(sqlerr.FeatureNotSupported, `cannot execute MERGE on relation "%s"`, named.Name).
			WithDetail("This operation is not supported for %ss.", named.Kind))
	}
	t := b.target(stmt.Relation, catalog.OnUpdate)
	m, it, _ := b.readTarget("MERGE", t)
	s.all = append(s.all, it)
	join := &plan.Join{Left: b.from([]*pg.Node{stmt.SourceRelation}, s), Right: m.Input}
	source := s.items
	both := append([]*item{it}, source...)
	if source[len(source)-1].name == it.name {
		failAt(-1, sqlerr.DuplicateAlias, `name "%s" specified more than once`, it.name)
	}
	s.items = both
	m.Input, join.On = join, []*plan.Expr{b.condition(stmt.JoinCondition, s, inJoin, "JOIN/ON")}

	for _, n := range stmt.MergeWhenClauses {
		when := n.GetMergeWhenClause()
		action := &plan.Action{}
		matched := when.MatchKind == pg.MergeMatchKind_MERGE_WHEN_MATCHED
		if s.items = both; !matched {
			s.items, join.Kind = source, plan.Left
		}
		cond := b.condition(when.Condition, s, inMergeWhen, "WHEN")
		switch when.CommandType {
		case pg.CmdType_CMD_UPDATE:
			action = b.setClause(when.TargetList, t, m.Old, s)
		case pg.CmdType_CMD_DELETE:
			action.Event = catalog.OnDelete
		case pg.CmdType_CMD_INSERT:
			var values []*plan.Expr
			if s.clause = inValues; len(when.Values) > 0 {
				values = b.insertedRow(newInsertion(t, when.TargetList, when.Override), b.exprList(when.Values, s, true), s)
			}
			action = b.insertAction(t, values)
		}
		action.Matched, action.When = matched, cond
		m.Actions = append(m.Actions, action)
	}
	b.complete(m, t)
	return b.returning(nil, m, t, with, s)
}

// checkMerge refuses clauses that can never apply, and those that the grammar has from later versions.
func checkMerge(stmt *pg.MergeStmt) {
	if len(stmt.ReturningList) > 0 {
		fail(sqlerr.Syntax(`syntax error at or near "RETURNING"`))
	}
	if stmt.WithClause.GetRecursive() {
		fail(sqlerr.Syntax("WITH RECURSIVE is not supported for MERGE statement"))
	}
	ended := map[pg.MergeMatchKind]bool{}
	for _, n := range stmt.MergeWhenClauses {
		when := n.GetMergeWhenClause()
		if when.MatchKind == pg.MergeMatchKind_MERGE_WHEN_NOT_MATCHED_BY_SOURCE {
			fail(sqlerr.Syntax(`syntax error at or near "BY"`))
		}
		if ended[when.MatchKind] {
			fail(sqlerr.Syntax("unreachable WHEN clause specified after unconditional WHEN clause"))
		}
		ended[when.MatchKind] = when.Condition == nil
	}
}
