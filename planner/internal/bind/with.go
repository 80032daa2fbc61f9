package bind

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// withClause is a WITH. Its CTEs are listed as they are bound, so each follows those that it reads.
type withClause struct {
	node plan.With
	// scope is where the CTEs are bound: it has their names, and no columns.
	scope *scope
	// binding is the stack of its CTEs that are being bound.
	binding []*cte
}

type cteState uint8

const (
	unbound cteState = iota
	bindingWhole
	bindingSeed
	bindingStep
	bound
)

type cte struct {
	def   *pg.CommonTableExpr
	with  *withClause
	state cteState
	plan  *plan.CTE
	names []string
	// returnsRows is false for a write without RETURNING.
	returnsRows bool
	step        *recursiveStep
}

func (w *withClause) over(input plan.Node) plan.Node {
	if w == nil {
		return input
	}
	w.node.Input = input
	return &w.node
}

// with binds a WITH clause, which may be absent, and makes its names visible in s.
func (b *binder) with(n *pg.WithClause, s *scope) *withClause {
	if n == nil {
		return nil
	}
	w := &withClause{scope: &scope{outer: s.outer}}
	for _, node := range n.Ctes {
		def := node.GetCommonTableExpr()
		if slices.ContainsFunc(s.ctes, func(c *cte) bool { return c.def.Ctename == def.Ctename }) {
			failAt(def.Location, sqlerr.DuplicateAlias, `WITH query name "%s" specified more than once`, def.Ctename)
		}
		s.ctes = append(s.ctes, &cte{def: def, with: w, plan: &plan.CTE{Name: def.Ctename}})
	}
	for i, c := range s.ctes {
		if w.scope.ctes = s.ctes[:i]; n.Recursive {
			w.scope.ctes = s.ctes
		}
		if c.state == unbound {
			b.bindCTE(c)
		}
	}
	return w
}

func (s *scope) findCTE(name string) *cte {
	for ; s != nil; s = s.outer {
		for _, c := range s.ctes {
			if c.def.Ctename == name {
				return c
			}
		}
	}
	return nil
}

func (b *binder) bindCTE(c *cte) {
	w, def := c.with, c.def
	w.binding, c.state = append(w.binding, c), bindingWhole
	var r *result
	stmt := def.Ctequery.GetSelectStmt()
	switch {
	case def.Ctequery.GetMergeStmt() != nil:
		failAt(def.Location, sqlerr.FeatureNotSupported, "MERGE not supported in WITH query")
	case stmt.GetOp() == pg.SetOperation_SETOP_UNION && w.scope.findCTE(def.Ctename) == c && mentions(stmt, def.Ctename):
		r = b.recursiveUnion(c, stmt)
	default:
		r = b.statement(def.Ctequery, w.scope)
	}
	if stmt == nil && w.scope.outer != nil {
		failAt(def.Location, sqlerr.FeatureNotSupported, "WITH clause containing a data-modifying statement must be at the top level")
	}
	if (def.SearchClause != nil || def.CycleClause != nil) && (c.step == nil || c.step.scan == nil) {
		fail(sqlerr.Syntax("WITH query is not recursive").At(def.Location))
	}
	b.resolveUnknowns(r)
	c.names, c.returnsRows = c.columnNames(r.names), stmt != nil || len(r.names) > 0
	c.plan.Query, c.plan.Writes = r.Query, stmt == nil
	c.plan.Materialized = c.plan.Writes || def.Ctematerialized == pg.CTEMaterialize_CTEMaterializeAlways
	w.binding, c.state = w.binding[:len(w.binding)-1], bound
	w.node.CTEs = append(w.node.CTEs, c.plan)
}

// mentions reports whether a query may read the CTE with this name, as it does unless it defines its own.
func mentions(stmt *pg.SelectStmt, name string) (found bool) {
	parser.Each(stmt, func(v *pg.RangeVar) { found = found || v.Schemaname == "" && v.Relname == name })
	return found
}

func (c *cte) columnNames(own []string) []string {
	aliases := parser.Names(c.def.Aliascolnames)
	if len(aliases) > len(own) {
		failAt(c.def.Location, sqlerr.InvalidColumnReference, `WITH query "%s" has %d columns available but %d columns specified`,
			c.def.Ctename, len(own), len(aliases))
	}
	return append(aliases, own[len(aliases):]...)
}

func (b *binder) cteItem(c *cte, v *pg.RangeVar, s *scope) *item {
	if c.state == unbound {
		b.bindCTE(c)
	}
	if c.state != bound {
		return b.recursiveItem(c, v, s)
	}
	if !c.returnsRows {
		failAt(v.Location, sqlerr.FeatureNotSupported, `WITH query "%s" does not have a RETURNING clause`, v.Relname)
	}
	it, _ := b.scanCTE(c.plan, aliasOf(v), c.names, c.plan.Exprs)
	return it
}

// scanCTE returns a scan with a column like each of some expressions.
func (b *binder) scanCTE(source *plan.CTE, alias string, names []string, like []*plan.Expr) (*item, *plan.CTEScan) {
	source.Uses++
	scan := &plan.CTEScan{CTE: source, Alias: alias}
	it := &item{name: alias, top: &plan.Project{Input: scan}}
	for i, e := range like {
		id := b.columns.Add(plan.Column{Name: names[i], Relation: alias, Type: orText(e.Type), Mod: e.Mod})
		scan.Cols, it.columns = append(scan.Cols, id), append(it.columns, column{name: names[i], expr: b.columns.Ref(id)})
	}
	return it, scan
}
