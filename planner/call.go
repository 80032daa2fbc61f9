package planner

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/planner/internal/statement"
)

func (s *Session) prepareCall(p *statement.Prepared, n *pg.CallStmt) (*query.Expression, error) {
	call := &pg.Node{Node: &pg.Node_FuncCall{FuncCall: n.Funccall}}
	return query.PrepareExpr(call, bind.Site{Clause: bind.InCall}, p.Apply(s.options()))
}

// callColumns returns a column for each output parameter of a procedure.
func callColumns(call *query.Expression) []Column {
	var columns []Column
	for _, f := range call.Type.Fields {
		columns = append(columns, Column{Name: f.Name, Type: f.Type, Mod: f.Mod})
	}
	return columns
}

func (s *Session) call(p *statement.Prepared, n *pg.CallStmt, args statement.Args) (*statement.Result, error) {
	call, err := s.prepareCall(p, n)
	if err != nil {
		return nil, err
	}
	outputs, err := call.Eval(host{s}.Context(), nil, args.Values)
	if columns := callColumns(call); err == nil && columns != nil {
		return statement.Listing("CALL", columns, outputs.Record().Fields), nil
	}
	return statement.Done("CALL"), err
}
