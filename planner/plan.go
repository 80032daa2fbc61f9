package planner

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/planner/internal/routine"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/planner/internal/stats"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// currentCatalog returns the catalog with the transaction's own changes so far.
func (s *Session) currentCatalog() *catalog.Catalog {
	if s.txn.reading {
		c, err := s.engine.catalogOf(s.txn.tx.Schema(), s.catalog)
		if err != nil {
			panic(err) // the records are this transaction's own
		}
		s.catalog = c
	}
	return s.catalog
}

func (s *Session) currentScope() *catalog.Scope {
	a := s.authority()
	if a == s.scopeFor && slices.Equal(s.scopePath, s.settings.SearchPath) {
		return s.scope
	}
	s.scopePath, s.scopeFor = s.settings.SearchPath, a
	scope := *s.scope
	scope.SearchPath, scope.Closed = slices.Clone(s.scopePath), a.Closed
	if i := slices.Index(scope.SearchPath, "$user"); i >= 0 {
		scope.SearchPath[i] = a.Role.Name
	}
	key := fmt.Sprint(scope.Closed, strings.Join(scope.SearchPath, "\x00"))
	if s.scopes[key] == nil {
		if len(s.scopes) >= maxParsed {
			clear(s.scopes)
		}
		s.scopes[key] = &scope
	}
	s.scope = s.scopes[key]
	return s.scope
}

func (s *Session) resolver() *catalog.Resolver {
	r := s.currentCatalog().Resolver(*s.currentScope())
	s.noteLookups(r)
	return r
}

func (s *Session) options() *bind.Options {
	return &bind.Options{Resolver: s.resolver(), Env: s.env, Function: routine.Callable}
}

func (s *Session) basisOf(r *catalog.Resolver) statement.Basis {
	s.lookups = slices.DeleteFunc(s.lookups, func(other *catalog.Resolver) bool { return other == r })
	return statement.Basis{Catalog: r.Catalog, Keys: r.Keys(), Scope: s.scope}
}

// holds reports whether what was bound on a basis would be bound the same way now.
func (s *Session) holds(b *statement.Basis) bool {
	c := s.currentCatalog()
	if b.Scope != s.currentScope() || !c.Agrees(b.Catalog, b.Keys) || !c.Agrees(b.Catalog, b.Hints) {
		return false
	}
	b.Catalog = c
	return true
}

func (s *Session) plan(p *statement.Prepared) error {
	if !p.IsQuery() || p.Plan != nil && s.holds(&p.Plan.Basis) {
		return nil
	}
	o := p.Apply(s.options())
	o.Cursor, o.Params = p.Cursor, slices.Clone(o.Params)
	for i, t := range o.Params {
		if t != nil && !catalog.IsSystem(t.OID) && o.Resolver.TypeByOID(t.OID) != nil {
			o.Params[i] = o.Resolver.TypeByOID(t.OID)
		}
	}
	var hints []string
	o.Statistics = func(t *catalog.Table) *stats.Table {
		hints = append(hints, stats.SchemaKey(t.OID))
		return s.engine.stats.Lookup(o.Resolver.Catalog.Version(), t.OID)
	}
	o.Remote = func(t *catalog.Table, ix *catalog.Index) bool { return !s.engine.db.Holds(rowcodec.Span(t, ix)) }
	planned, err := query.Prepare(p.Node, o)
	if err != nil {
		return err
	}
	p.Plan = &statement.Plan{Statement: planned, Basis: s.basisOf(o.Resolver)}
	p.Plan.Hints = hints
	return nil
}

func allTemporary(tables []*catalog.Table) bool {
	return !slices.ContainsFunc(tables, func(t *catalog.Table) bool { return !t.Temporary })
}

func (s *Session) startQuery(p *statement.Prepared, args statement.Args) (*statement.Result, error) {
	if err := s.plan(p); err != nil {
		return nil, err
	}
	plan := p.Plan
	writes := len(plan.Writes)+len(plan.Locks) > 0
	if writes {
		command := plan.Command
		if len(plan.Writes) == 0 {
			command = "SELECT FOR UPDATE"
		}
		if args.ReadOnly {
			return nil, errNotVolatile(command)
		}
		begin := s.beginWrites
		if len(plan.Writes) == 0 && !plan.LocksColumns && s.txn.tx.Isolation == txn.Serializable {
			begin = s.allowWrites // the transaction may go on reading its snapshot
		}
		if err := begin(command, allTemporary(plan.Writes) && allTemporary(plan.Locks)); err != nil {
			return nil, err
		}
	}
	if err := s.declare(&plan.Basis, writes); err != nil {
		return nil, err
	}
	c := s.context()
	c.Transitions = args.Transitions
	c.CommitFollows = s.commitFollows()
	r := s.spare.results.hold(statement.Result{
		Command: plan.Command, Counted: plan.Command != "EXPLAIN", ReturnsRows: plan.ReturnsRows, Columns: plan.Columns,
		AsOf: s.txn.tx.Seq(), Caller: &s.asOf, Snapshot: s.txn.tx.StatementSnapshot(), Txn: s.txn.tx,
	})
	if args.ReadOnly && s.asOf != 0 {
		c.AsOf, r.AsOf = s.asOf, s.asOf
	}
	outer, changing := s.asOf, len(s.changing)
	s.asOf, s.changing = r.AsOf, append(s.changing, plan.Writes...)
	cursor, err := plan.Open(&c, args.Values)
	s.asOf, s.changing, r.Cursor = outer, s.changing[:changing], cursor
	if err != nil {
		return nil, err
	}
	return r, nil
}

func errNotVolatile(command string) error {
	return sqlerr.New(sqlerr.FeatureNotSupported, "%s is not allowed in a non-volatile function", command)
}

func (s *Session) context() exec.Context {
	q := &s.settings.Query
	resources := exec.Resources{Memory: q.Memory, Pool: s.engine.memory, Workers: q.Workers, Pushdown: q.Pushdown, Force: q.Force}
	if q.Cached {
		resources.Cache = s.engine.columns
	}
	var planned *txn.Schema
	if s.txn.tx != nil {
		planned = s.txn.tx.BaseSchema()
	}
	return exec.Context{
		DB: s.engine.db, Txn: s.txn.tx, Env: s.env, Session: host{s}, Deferred: &s.txn.deferred, Replica: s.settings.Replica,
		Resources: resources, Planned: planned,
	}
}

// expression is a stored expression, prepared.
type expression struct {
	*query.Expression
	statement.Basis
	as *types.Type
}

// Eval implements statement.Session.
func (h host) Eval(stored *catalog.Expr, site bind.Site, row exec.Row) (types.Value, error) {
	e := h.expressions[stored]
	if e == nil || e.as != site.As || !h.holds(&e.Basis) {
		tree, err := stored.Tree()
		if err != nil {
			return types.Null, err
		}
		o := h.options()
		o.Resolver = o.Resolver.Within(stored)
		prepared, err := query.PrepareExpr(tree, site, o)
		if err != nil {
			return types.Null, withoutPosition(err)
		}
		if len(h.expressions) >= maxParsed {
			clear(h.expressions)
		}
		e = &expression{prepared, h.basisOf(o.Resolver), site.As}
		h.expressions[stored] = e
	}
	if err := h.declare(&e.Basis, false); err != nil {
		return types.Null, err
	}
	return e.Eval(h.Context(), row, nil)
}
