package planner

import (
	"cmp"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// namedStatement is the outcome of Parse or PREPARE. The types of its
// parameters and its result are fixed, however often it is planned again.
type namedStatement struct {
	*statement.Prepared
	Description
	name       string
	paramTypes []*types.Type
	fromSQL    bool
	created    time.Time
}

func (s *Session) namedStatement(name string) (*namedStatement, error) {
	switch named := s.statements.entries[name]; {
	case named != nil:
		return named, nil
	case name != "":
		return nil, sqlerr.New(sqlerr.InvalidSQLStatementName, `prepared statement "%s" does not exist`, name)
	case s.unnamed == nil:
		return nil, sqlerr.New(sqlerr.InvalidSQLStatementName, "unnamed prepared statement does not exist")
	}
	return s.unnamed, nil
}

// newStatement makes a statement under a name that must be free. The caller adds it.
func (s *Session) newStatement(name string, p *statement.Prepared, fromSQL bool) (*namedStatement, error) {
	if s.statements.entries[name] != nil {
		return nil, sqlerr.New(sqlerr.DuplicatePreparedStatement, `prepared statement "%s" already exists`, name)
	}
	paramTypes, err := s.inferParams(p)
	if err != nil {
		return nil, err
	}
	fixed := *p
	fixed.Params, fixed.MoreParams = paramTypes, false
	named := &namedStatement{Prepared: &fixed, name: name, paramTypes: paramTypes, fromSQL: fromSQL, created: time.Now()}
	if named.Description, err = s.describe(&fixed); err != nil {
		return nil, err
	}
	var oids []types.OID
	for i, t := range paramTypes {
		if t == nil || t == types.Unknown {
			return nil, sqlerr.New(sqlerr.IndeterminateDatatype, "could not determine data type of parameter $%d", i+1)
		}
		oids = append(oids, t.OID)
	}
	named.Params = oids
	return named, nil
}

func (s *Session) inferParams(p *statement.Prepared) ([]*types.Type, error) {
	inner := p
	switch n := p.Node.GetNode().(type) {
	case *pg.Node_CallStmt:
		call, err := s.prepareCall(p, n.CallStmt)
		if err != nil {
			return nil, err
		}
		return call.Params, nil
	case *pg.Node_DeclareCursorStmt:
		inner = p.Part(n.DeclareCursorStmt.Query)
	case *pg.Node_CreateTableAsStmt:
		inner = p.Part(n.CreateTableAsStmt.Query)
	}
	if !inner.IsQuery() {
		return p.Params, nil
	}
	if err := s.plan(inner); err != nil {
		return nil, err
	}
	return inner.Plan.Params, nil
}

// describe says what a statement returns, without running it.
func (s *Session) describe(p *statement.Prepared) (Description, error) {
	var columns []Column
	switch n := p.Node.GetNode().(type) {
	case *pg.Node_VariableShowStmt:
		columns = showColumns(n.VariableShowStmt.Name)
	case *pg.Node_FetchStmt:
		if c := s.cursors.Find(n.FetchStmt.Portalname); c != nil && !n.FetchStmt.Ismove {
			return Description{ReturnsRows: true, Columns: c.Result.Columns}, nil
		}
	case *pg.Node_ExecuteStmt:
		if named := s.statements.entries[n.ExecuteStmt.Name]; named != nil {
			return Description{ReturnsRows: named.ReturnsRows, Columns: named.Columns}, nil
		}
	case *pg.Node_ExplainStmt:
		if execute := n.ExplainStmt.Query.GetExecuteStmt(); execute != nil {
			named, err := s.namedStatement(execute.Name)
			if err == nil {
				p, err = explained(n.ExplainStmt, named)
			}
			if err != nil {
				return Description{}, err
			}
		}
	case *pg.Node_CallStmt:
		call, err := s.prepareCall(p, n.CallStmt)
		if err != nil {
			return Description{}, err
		}
		columns = callColumns(call)
	}
	if !p.IsQuery() {
		return Description{ReturnsRows: columns != nil, Columns: columns}, nil
	}
	if err := s.plan(p); err != nil {
		return Description{}, err
	}
	return Description{ReturnsRows: p.Plan.ReturnsRows, Columns: p.Plan.Columns}, nil
}

func (s *Session) prepare(p *statement.Prepared, n *pg.PrepareStmt) error {
	if err := (host{s}).CheckUnrestricted("execute PREPARE"); err != nil {
		return err
	}
	inner := p.Part(n.Query)
	inner.Names = statement.Names{MoreParams: true}
	for _, node := range n.Argtypes {
		t, _, err := s.resolver().TypeName(node.GetTypeName())
		if err != nil {
			return err
		}
		inner.Params = append(inner.Params, t)
	}
	named, err := s.newStatement(n.Name, inner, true)
	if err == nil {
		s.statements.set(n.Name, named)
	}
	return err
}

func (s *Session) deallocate(n *pg.DeallocateStmt) (*statement.Result, error) {
	if n.Isall {
		s.statements.clear()
		return statement.Done("DEALLOCATE ALL"), nil
	}
	_, err := s.namedStatement(n.Name)
	s.statements.remove(n.Name)
	return statement.Done("DEALLOCATE"), err
}

// executeArgs finds the statement that EXECUTE names, and computes its arguments.
func (s *Session) executeArgs(p *statement.Prepared, n *pg.ExecuteStmt, outer statement.Args) (*namedStatement, statement.Args, error) {
	args := statement.Args{ReadOnly: outer.ReadOnly}
	named, err := s.namedStatement(n.Name)
	if err != nil {
		return nil, args, err
	}
	if len(named.paramTypes) > 0 && len(n.Params) != len(named.paramTypes) {
		return nil, args, sqlerr.Syntax(`wrong number of parameters for prepared statement "%s"`, n.Name).
			WithDetail("Expected %d parameters but got %d.", len(named.paramTypes), len(n.Params))
	}
	for i, t := range named.paramTypes {
		site := bind.Site{Clause: bind.InExecute, As: cmp.Or(s.catalog.TypeByOID(t.OID), t), Mod: types.NoMod}
		e, err := query.PrepareExpr(n.Params[i], site, p.Apply(s.options()))
		if err != nil {
			return nil, args, err
		}
		v, err := e.Eval(host{s}.Context(), nil, outer.Values)
		if err != nil {
			return nil, args, err
		}
		args.Values = append(args.Values, v)
	}
	return named, args, nil
}

func (s *Session) execute(p *statement.Prepared, n *pg.ExecuteStmt, outer statement.Args) (*statement.Result, error) {
	named, args, err := s.executeArgs(p, n, outer)
	if err != nil {
		return nil, err
	}
	if named.IsQuery() {
		if err := s.plan(named.Prepared); err != nil {
			return nil, withoutPosition(err)
		}
		if err := named.check(named.Plan.Columns); err != nil {
			return nil, err
		}
	}
	return s.start(named.Prepared, args)
}

// explained returns EXPLAIN EXECUTE with the prepared statement in place of its name.
func explained(n *pg.ExplainStmt, named *namedStatement) (*statement.Prepared, error) {
	if !named.IsQuery() {
		return nil, sqlerr.Unsupported("EXPLAIN of a prepared statement that is not a query")
	}
	return named.Part(&pg.Node{Node: &pg.Node_ExplainStmt{ExplainStmt: &pg.ExplainStmt{Query: named.Node, Options: n.Options}}}), nil
}

func (s *Session) explainExecute(p *statement.Prepared, n *pg.ExplainStmt, outer statement.Args) (*statement.Result, error) {
	named, args, err := s.executeArgs(p, n.Query.GetExecuteStmt(), outer)
	if err == nil {
		p, err = explained(n, named)
	}
	if err != nil {
		return nil, err
	}
	return s.start(p, args)
}
