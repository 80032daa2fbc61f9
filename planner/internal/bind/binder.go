package bind

import (
	"context"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// PostgreSQL's limits, and ours on nesting, which views can push beyond the parser's.
const (
	maxDepth   = 10000
	maxTargets = 1664
	maxParams  = 65535
	// maxRelations stops views that each use the one before several times.
	maxRelations = 10000
)

// Statement is a bound statement.
type Statement struct {
	plan.Program
	Command string
	// Names has one for each result column. Further Exprs are the row identities of Current.
	Names       []string
	ReturnsRows bool
	Params      []*types.Type
	Current     []catalog.OID
	Writes      []*catalog.Table
	Locks       []*catalog.Table
	// LocksColumns says that some locking clause is stronger than FOR KEY SHARE.
	LocksColumns bool
	// Needs are the privileges that running it takes.
	Needs []catalog.Need
	// GroupedKeys are the primary keys that let it select columns which it does not group by.
	GroupedKeys []catalog.OID
	// Literals respells, by position, the literals whose meaning depends on the settings, so that it does not.
	Literals map[int32]Literal
}

type binder struct {
	*Options
	// names is Options.Resolver, or that of the stored expression being bound.
	names *catalog.Resolver
	// stored is set within a stored expression, which sees no variables.
	stored  bool
	columns *plan.Columns
	out     *Statement
	depth   int
	// plain has the default settings, for Literals.
	plain *types.Env

	// untyped are the uses of parameters that had no type at the time.
	untyped []*plan.Expr
	lets    []plan.Def
	views   []catalog.OID // those being expanded
	// role is the owner of the view being expanded, whose privileges apply within it, or zero.
	role     catalog.OID
	accesses []*access
	// barriers name the enclosing constructs that a recursive reference cannot be in.
	barriers    []string
	foreignKeys map[foreignKeyID]*plan.ForeignKey
}

type failure struct{ err error }

func fail(err error) { panic(failure{err}) }

// check fails at a position if there is an error.
func check(err error, pos int32) {
	if err != nil {
		fail(sqlerr.At(err, pos))
	}
}

func failAt(pos int32, code sqlerr.Code, format string, args ...any) {
	fail(sqlerr.New(code, format, args...).At(pos))
}

// attempt returns the error that f fails with.
func attempt(f func()) (err error) {
	defer func() {
		if r := recover(); r != nil {
			raised, ok := r.(failure)
			if !ok {
				panic(r)
			}
			err = raised.err
		}
	}()
	f()
	return nil
}

// run binds a statement with f.
func run(o *Options, f func(*binder)) (*Statement, error) {
	b := &binder{Options: o, names: o.Resolver, columns: new(plan.Columns)}
	b.out = &Statement{Params: slices.Clone(o.Params)}
	b.out.Columns = b.columns
	if err := attempt(func() { f(b); b.checkParams(); b.gatherNeeds() }); err != nil {
		return nil, err
	}
	return b.out, nil
}

// Bind binds a SELECT, VALUES, INSERT, UPDATE, DELETE or MERGE.
func Bind(stmt *pg.Node, o *Options) (*Statement, error) {
	return run(o, func(b *binder) {
		r := b.statement(stmt, nil)
		b.resolveUnknowns(r)
		b.out.Query, b.out.Names = r.Query, r.names
		b.out.Command, b.out.ReturnsRows = "SELECT", true
		if r.command != "" {
			b.out.Command, b.out.ReturnsRows = r.command, len(r.names) > 0
		}
	})
}

// result is a bound query. Its Exprs may still be literals of unknown type.
type result struct {
	plan.Query
	names []string
	// command is set for a write.
	command string
}

func (b *binder) statement(stmt *pg.Node, outer *scope) *result {
	switch n := stmt.Node.(type) {
	case *pg.Node_SelectStmt:
		return b.query(n.SelectStmt, outer, nil)
	case *pg.Node_InsertStmt:
		return b.insert(n.InsertStmt, outer)
	case *pg.Node_UpdateStmt:
		return b.update(n.UpdateStmt, outer)
	case *pg.Node_DeleteStmt:
		return b.delete(n.DeleteStmt, outer)
	case *pg.Node_MergeStmt:
		return b.merge(n.MergeStmt, outer)
	}
	panic(failure{sqlerr.Unsupported("using this kind of statement as a query")})
}

// descend guards a recursive step, which must end with ascend.
func (b *binder) descend() {
	if b.depth++; b.depth > maxDepth {
		fail(sqlerr.New(sqlerr.StatementTooComplex, "stack depth limit exceeded"))
	}
	if b.Env.Context.Err() != nil {
		fail(context.Cause(b.Env.Context))
	}
}

func (b *binder) ascend() { b.depth-- }

// within runs f with the names that a stored expression was written with.
func (b *binder) within(e *catalog.Expr, f func()) {
	names, stored := b.names, b.stored
	b.names, b.stored = names.Within(e), true
	err := attempt(f)
	b.names, b.stored = names, stored
	if err != nil {
		// Its positions are not in the client's text.
		sqlerr.From(err).Position = 0
		fail(err)
	}
}

func (b *binder) newColumn(name string, t *types.Type, mod int32) plan.ColID {
	return b.columns.Add(plan.Column{Name: name, Type: t, Mod: mod})
}

// define adds a column with the value of e to defs, and returns a reference to it.
func (b *binder) define(defs *[]plan.Def, name string, e *plan.Expr) *plan.Expr {
	id := b.newColumn(name, e.Type, e.Mod)
	*defs = append(*defs, plan.Def{Col: id, Expr: e})
	return b.columns.Ref(id)
}

func project(input plan.Node, defs []plan.Def) plan.Node {
	if len(defs) == 0 {
		return input
	}
	return &plan.Project{Input: input, Defs: defs}
}

func (b *binder) param(n *pg.ParamRef) *plan.Expr {
	i := int(n.Number) - 1
	if i < 0 || i >= maxParams || i >= len(b.out.Params) && !b.MoreParams {
		failAt(n.Location, sqlerr.UndefinedParameter, "there is no parameter $%d", n.Number)
	}
	for len(b.out.Params) <= i {
		b.out.Params = append(b.out.Params, nil)
	}
	e := paramExpr(i, b.out.Params[i])
	if e.Pos = n.Location; e.Type == nil || e.Type == types.Unknown {
		e.Type = types.Unknown
		b.untyped = append(b.untyped, e)
	}
	return e
}

func paramExpr(i int, t *types.Type) *plan.Expr {
	e := plan.NewExpr(plan.OpParam, t)
	e.N = i
	return e
}

// inferParam gives a type to a parameter that had none where it was used.
func (b *binder) inferParam(e *plan.Expr, t *types.Type) *plan.Expr {
	if t.Collation != "" {
		t = t.Over
	}
	if known := b.out.Params[e.N]; known != nil && known != types.Unknown && !known.Is(t) {
		fail(sqlerr.New(sqlerr.AmbiguousParameter, "inconsistent types deduced for parameter $%d", e.N+1).
			WithDetail("%s versus %s", known, t).At(e.Pos))
	}
	b.out.Params[e.N] = t
	b.untyped = slices.DeleteFunc(b.untyped, func(use *plan.Expr) bool { return use == e })
	typed := *e
	typed.Type = t
	return &typed
}

func (b *binder) checkParams() {
	for i, t := range b.out.Params {
		if (t == nil || t == types.Unknown) && b.Variable == nil {
			failAt(-1, sqlerr.IndeterminateDatatype, "could not determine data type of parameter $%d", i+1)
		}
	}
	for _, use := range b.untyped {
		failAt(use.Pos, sqlerr.AmbiguousParameter, "could not determine data type of parameter $%d", use.N+1)
	}
}
