package statement

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/types"
)

// Prepared is a parsed statement, what its names mean, and its latest plan.
type Prepared struct {
	*parser.Statement
	Names
	// Cursor asks for a plan that supports WHERE CURRENT OF.
	Cursor bool
	// Plan is nil until the first use, and for anything but a query.
	Plan *Plan
	// Shape is what the statistics know the statement by. It is empty until the first run.
	Shape string
}

// Names are the parameters and variables that a statement may use, as in bind.Options.
type Names struct {
	Params      []*types.Type
	MoreParams  bool
	Variable    func(names []string) (*bind.Variable, error)
	Precedence  bind.Precedence
	Transitions map[string]*catalog.Table
	// Within is the stored text that the statement came from, if any.
	Within *catalog.Expr
}

// Apply puts the names into o, and returns it.
func (n *Names) Apply(o *bind.Options) *bind.Options {
	o.Params, o.MoreParams, o.Variable, o.Precedence, o.Transitions = n.Params, n.MoreParams, n.Variable, n.Precedence, n.Transitions
	if n.Within != nil {
		o.Resolver = o.Resolver.Within(n.Within)
	}
	return o
}

// Part returns a statement that is within p, such as the query of CREATE TABLE AS.
func (p *Prepared) Part(node *pg.Node) *Prepared {
	return &Prepared{Statement: &parser.Statement{Node: node, Source: p.Source, SQL: p.SQL}, Names: p.Names}
}

// IsQuery reports whether the statement is one that gets a plan.
func (p *Prepared) IsQuery() bool {
	switch n := p.Node.GetNode().(type) {
	case *pg.Node_SelectStmt:
		return p.Own == nil && Into(n.SelectStmt) == nil
	case *pg.Node_InsertStmt, *pg.Node_UpdateStmt, *pg.Node_DeleteStmt, *pg.Node_MergeStmt:
		return true
	case *pg.Node_ExplainStmt:
		return n.ExplainStmt.Query.GetExecuteStmt() == nil
	}
	return false
}

// Into returns the INTO clause of a SELECT, or nil.
func Into(s *pg.SelectStmt) *pg.IntoClause { return Leftmost(s).GetIntoClause() }

// Leftmost returns the first SELECT of a set operation.
func Leftmost(s *pg.SelectStmt) *pg.SelectStmt {
	for s.GetLarg() != nil {
		s = s.Larg
	}
	return s
}

// Plan is a planned query and what it rests on.
type Plan struct {
	*query.Statement
	Basis
}

// Basis is the catalog and the search path that something was bound under.
type Basis struct {
	Catalog *catalog.Catalog
	Keys    []string
	// Hints are schema keys whose change calls for a new plan, but aborts no transaction.
	Hints []string
	Scope *catalog.Scope
	// Declared is the session's epoch in which Keys were last declared to its transaction.
	Declared uint64
}

// Args are what one run of a statement is given.
type Args struct {
	Values      []types.Value
	Transitions map[string][]exec.Row
	// ReadOnly is set in a function that is not volatile. The statement may not
	// write, and sees the data that the calling statement does.
	ReadOnly bool
	// MayEndTransaction passes on a procedure's right to commit to a CALL or a DO.
	MayEndTransaction bool
}
