package deparse

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// output says what a query's columns are to be called.
type output struct {
	names   []string      // nil for the names that the query gives them
	types   []*types.Type // nil if they are not known
	operand bool          // of a set operation, whose other side has a say in the types
	visible bool          // something outside can refer to them
}

// target is a column of a select list, with any star expanded.
type target struct {
	name   string
	node   *pg.Node   // nil for one of a star's
	column *plan.Expr // nil unless it is simply a column
}

// margins has the column at which each clause begins.
var margins = map[string]int{"FROM": 3, "WHERE": 2, "GROUP BY": 2, "WINDOW": 2, "ORDER BY": 2, "HAVING": 1, "OFFSET": 1, "LIMIT": 1}

func (p *printer) clause(keyword string) {
	p.line(max(margins[keyword]-queryIndent, margins[keyword]-p.indent), keyword+" ")
}

func (p *printer) query(s *pg.SelectStmt, out output) {
	indent, items, ctes := p.indent, len(p.items), len(p.ctes)
	defer func() { p.indent, p.items, p.ctes = indent, p.items[:items], p.ctes[:ctes] }()
	p.with(s.WithClause)
	var targets []target
	switch {
	case s.Larg != nil:
		p.setOperation(s, out)
	case len(s.ValuesLists) > 0:
		p.values(s.ValuesLists)
	default:
		targets = p.selection(s, out)
	}
	if len(s.SortClause) > 0 {
		p.clause("ORDER BY")
		p.sortKeys(s.SortClause, func(n *pg.Node) { p.key(n, targets, true) })
	}
	p.limits(s)
}

func (p *printer) values(rows []*pg.Node) {
	columns := make([][]*types.Type, len(rows[0].GetList().Items))
	for _, row := range rows {
		for i, n := range row.GetList().Items[:min(len(columns), len(row.GetList().Items))] {
			columns[i] = append(columns[i], p.typeOf(n))
		}
	}
	common := make([]*types.Type, len(columns))
	for i := range common {
		common[i], _ = builtin.CommonType("VALUES", columns[i]) // nil if a star has upset the columns
	}
	p.put(" VALUES ")
	p.list(rows, func(_ int, row *pg.Node) {
		for i, n := range row.GetList().Items {
			if p.put([...]string{"(", ","}[min(i, 1)]); p.isUntyped(n) && i < len(common) && common[i] != nil {
				p.as(n, common[i].Base(), nil)
			} else {
				p.value(n)
			}
		}
		p.put(")")
	})
}

func (p *printer) isUntyped(n *pg.Node) bool {
	return n.GetAConst() != nil && p.typeOf(n) == types.Unknown
}

func (p *printer) limits(s *pg.SelectStmt) {
	if s.LimitOffset != nil {
		p.clause("OFFSET")
		p.expr(s.LimitOffset, nil)
	}
	switch {
	case s.LimitOption == pg.LimitOption_LIMIT_OPTION_WITH_TIES:
		p.line(1-queryIndent, "FETCH FIRST ")
		p.expr(s.LimitCount, nil)
		p.put(" ROWS WITH TIES")
	case s.LimitCount.GetAConst().GetIsnull():
		p.clause("LIMIT")
		p.put("ALL")
	case s.LimitCount != nil:
		p.clause("LIMIT")
		p.expr(s.LimitCount, nil)
	}
	for _, n := range s.LockingClause {
		lock := n.GetLockingClause()
		p.line(1-queryIndent, strings.NewReplacer("LCS_FOR", "FOR ", "NO", "NO ", "KEY", "KEY ").Replace(lock.Strength.String()))
		p.putIf(len(lock.LockedRels) > 0, " OF ")
		p.list(lock.LockedRels, func(_ int, n *pg.Node) { p.put(types.QuoteIdent(n.GetRangeVar().Relname)) })
		p.putIf(lock.WaitPolicy == pg.LockWaitPolicy_LockWaitError, " NOWAIT")
		p.putIf(lock.WaitPolicy == pg.LockWaitPolicy_LockWaitSkip, " SKIP LOCKED")
	}
}

func (p *printer) with(w *pg.WithClause) {
	if w == nil {
		return
	}
	p.put(" WITH ")
	p.putIf(w.Recursive, "RECURSIVE ")
	p.indent += queryIndent
	for _, n := range w.Ctes {
		p.ctes = append(p.ctes, n.GetCommonTableExpr().Ctename)
	}
	p.list(w.Ctes, func(_ int, n *pg.Node) {
		cte := n.GetCommonTableExpr()
		p.put(types.QuoteIdent(cte.Ctename))
		p.columnAliases(parser.Names(cte.Aliascolnames))
		p.put(" AS ")
		p.putIf(cte.Ctematerialized == pg.CTEMaterialize_CTEMaterializeNever, "NOT MATERIALIZED ")
		p.putIf(cte.Ctematerialized == pg.CTEMaterialize_CTEMaterializeAlways, "MATERIALIZED ")
		p.put("(")
		p.line(0, "")
		p.query(cte.Ctequery.GetSelectStmt(), output{visible: true})
		p.line(0, ")")
		p.searchAndCycle(cte.SearchClause, cte.CycleClause)
	})
	p.indent -= queryIndent
	p.line(0, "")
}

func (p *printer) searchAndCycle(search *pg.CTESearchClause, cycle *pg.CTECycleClause) {
	if search != nil {
		p.put(" SEARCH ", map[bool]string{true: "BREADTH", false: "DEPTH"}[search.SearchBreadthFirst], " FIRST BY ")
		p.identifiers(parser.Names(search.SearchColList))
		p.put(" SET ", types.QuoteIdent(search.SearchSeqColumn))
	}
	if cycle == nil {
		return
	}
	p.put(" CYCLE ")
	p.identifiers(parser.Names(cycle.CycleColList))
	p.put(" SET ", types.QuoteIdent(cycle.CycleMarkColumn))
	if !cycle.CycleMarkValue.GetAConst().GetBoolval().GetBoolval() {
		p.put(" TO ")
		p.expr(cycle.CycleMarkValue, nil)
		p.put(" DEFAULT ")
		p.expr(cycle.CycleMarkDefault, nil)
	}
	p.put(" USING ", types.QuoteIdent(cycle.CyclePathColumn))
}

func (p *printer) setOperation(s *pg.SelectStmt, out output) {
	operand := func(side *pg.SelectStmt, out output, isRight bool) {
		decorated := side.WithClause != nil || len(side.SortClause) > 0 || side.LimitCount != nil || side.LimitOffset != nil
		nested := !decorated && side.Larg != nil && (isRight || side.Op != s.Op || side.All != s.All)
		if p.putIf(nested, "("); nested {
			p.indent += queryIndent
		}
		if nested || isRight {
			p.line(0, "")
		}
		p.putIf(decorated, "(")
		p.query(side, out)
		if p.putIf(decorated, ")"); nested {
			p.indent -= queryIndent
			p.line(0, ")")
		}
		if !isRight && nested {
			p.put(" ")
		} else if !isRight {
			p.line(0, "")
		}
	}
	out.operand = true
	operand(s.Larg, out, false)
	p.put(words(s.Op.String(), "SETOP_"), " ")
	p.putIf(s.All, "ALL ")
	operand(s.Rarg, output{names: out.names, types: out.types, operand: true}, true)
}

func (p *printer) selection(s *pg.SelectStmt, out output) []target {
	p.declare(s.FromClause)
	targets := p.targets(s.TargetList)
	p.indent += queryIndent
	p.put(" SELECT")
	p.putIf(len(s.DistinctClause) > 0, " DISTINCT")
	if len(s.DistinctClause) > 0 && s.DistinctClause[0].Node != nil {
		p.put(" ON (")
		p.list(s.DistinctClause, func(_ int, n *pg.Node) { p.key(n, targets, true) })
		p.put(")")
	}
	p.selectList(targets, out)
	for i, n := range s.FromClause {
		if p.putIf(i > 0, ","); i == 0 {
			p.clause("FROM")
		} else {
			p.line(partIndent-queryIndent, "")
		}
		p.from(n)
	}
	if s.WhereClause != nil {
		p.clause("WHERE")
		p.as(s.WhereClause, types.Bool, nil)
	}
	if len(s.GroupClause) > 0 {
		p.clause("GROUP BY")
		p.putIf(s.GroupDistinct, "DISTINCT ")
		p.list(s.GroupClause, func(_ int, n *pg.Node) { p.grouping(n, targets) })
	}
	if s.HavingClause != nil {
		p.clause("HAVING")
		p.as(s.HavingClause, types.Bool, nil)
	}
	if len(s.WindowClause) > 0 {
		p.clause("WINDOW")
		p.list(s.WindowClause, func(_ int, n *pg.Node) {
			p.put(types.QuoteIdent(n.GetWindowDef().Name), " AS ")
			p.window(n.GetWindowDef())
		})
	}
	return targets
}

func (p *printer) targets(list []*pg.Node) (targets []target) {
	for _, n := range list {
		t := n.GetResTarget()
		m := p.meanings[t.Val]
		if m.names != nil && !slices.ContainsFunc(m.exprs, func(e *plan.Expr) bool { return e.Op == plan.OpField }) {
			for i, name := range m.names {
				targets = append(targets, target{name: name, column: m.exprs[i]})
			}
			continue
		}
		targets = append(targets, target{name: cmp.Or(t.Name, bind.ColumnName(t.Val)), node: t.Val})
		if t.Val.GetColumnRef() != nil {
			targets[len(targets)-1].column = p.bound(t.Val)
		}
	}
	return targets
}

func (p *printer) selectList(targets []target, out output) {
	for i, t := range targets {
		p.putIf(i > 0, ",")
		if p.put(" "); i > 0 {
			p.line(partIndent-queryIndent, "")
		}
		if t.node.GetCaseExpr() != nil { // which starts a line of its own
			p.out = bytes.TrimRight(p.out, " \n")
		}
		name, implied := t.name, ""
		switch untyped := p.isUntyped(t.node); {
		case untyped && len(out.types) == len(targets):
			p.as(t.node, out.types[i].Base(), nil)
		case untyped && !out.operand:
			p.as(t.node, types.Text, nil)
		default:
			implied = p.target(t)
		}
		if len(out.names) == len(targets) {
			name = out.names[i]
		}
		starred := t.node != nil && p.meanings[t.node].names != nil
		p.putIf(!starred && name != implied && (out.visible || name != "?column?"), " AS ", types.QuoteIdent(name))
	}
}

// target writes a column of a select list, and returns its name if it is simply a column.
func (p *printer) target(t target) (name string) {
	if t.column != nil {
		if name, ok := p.column(t.column); ok {
			return name
		}
	}
	if t.node == nil {
		p.put(types.QuoteIdent(t.name))
		return t.name
	}
	p.value(t.node)
	return ""
}

// key writes a key of ORDER BY, GROUP BY or DISTINCT ON, which may be the number or the name of a target.
func (p *printer) key(n *pg.Node, targets []target, namesFirst bool) {
	i := int(n.GetAConst().GetIval().GetIval()) - 1
	if fields := n.GetColumnRef().GetFields(); len(fields) == 1 && (namesFirst || p.bound(n) == nil) {
		i = slices.IndexFunc(targets, func(t target) bool { return t.name == fields[0].GetString_().GetSval() })
	}
	switch {
	case i < 0:
		p.sortExpr(n)
	case i >= len(targets) || needsPosition(targets[i].node):
		p.put(strconv.Itoa(i + 1))
	case targets[i].column != nil:
		p.target(targets[i])
	default:
		p.sortExpr(targets[i].node)
	}
}

// needsPosition reports whether a target would not be recognised if it were written out again as a key. A
// constant may be printed without its cast and read as a position, and no two subqueries count as the same.
func needsPosition(target *pg.Node) (needs bool) {
	bare := target
	for bare.GetTypeCast() != nil {
		bare = bare.GetTypeCast().Arg
	}
	if c := bare.GetAConst(); c != nil {
		return bare == target || c.GetSval() == nil && !c.Isnull
	}
	parser.Each(target, func(*pg.SubLink) { needs = true })
	return needs
}

func (p *printer) grouping(n *pg.Node, targets []target) {
	set, members := n.GetGroupingSet(), n.GetRowExpr().GetArgs()
	switch {
	case set == nil && members == nil:
		p.key(n, targets, false)
		return
	case set != nil:
		p.put(map[pg.GroupingSetKind]string{
			pg.GroupingSetKind_GROUPING_SET_ROLLUP: "ROLLUP", pg.GroupingSetKind_GROUPING_SET_CUBE: "CUBE",
			pg.GroupingSetKind_GROUPING_SET_SETS: "GROUPING SETS ",
		}[set.Kind])
		members = set.Content
	}
	p.put("(")
	p.list(members, func(_ int, member *pg.Node) {
		lone := set.GetKind() == pg.GroupingSetKind_GROUPING_SET_SETS && member.GetGroupingSet() == nil && member.GetRowExpr() == nil
		p.putIf(lone, "(")
		p.grouping(member, targets)
		p.putIf(lone, ")")
	})
	p.put(")")
}
