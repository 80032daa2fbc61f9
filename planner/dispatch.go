package planner

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/ddl"
	"github.com/meridian-sql/meridian/planner/internal/routine"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// maxDepth bounds the nesting of statements within functions and triggers.
const maxDepth = 2000

func errTooDeep() error { return sqlerr.New(sqlerr.StatementTooComplex, "stack depth limit exceeded") }

// needsSnapshot reports whether a statement reads data or the catalog. Those
// that do not may come before SET TRANSACTION, and work while no group has a leader.
func needsSnapshot(p *statement.Prepared) bool {
	switch p.Node.GetNode().(type) {
	case nil, *pg.Node_TransactionStmt, *pg.Node_VariableSetStmt, *pg.Node_VariableShowStmt,
		*pg.Node_ClosePortalStmt, *pg.Node_DeallocateStmt, *pg.Node_ListenStmt, *pg.Node_UnlistenStmt, *pg.Node_CheckPointStmt:
		return false
	}
	return true
}

// isWrite reports whether a statement's first word says that it writes.
func (s *Session) isWrite(p *statement.Prepared) bool {
	switch n := p.Node.GetNode().(type) {
	case *pg.Node_SelectStmt:
		return !p.IsQuery()
	case *pg.Node_CopyStmt:
		return n.CopyStmt.IsFrom
	case *pg.Node_ExecuteStmt:
		named := s.statements.entries[n.ExecuteStmt.Name]
		return named != nil && named.IsQuery() && s.isWrite(named.Prepared)
	case *pg.Node_ExplainStmt, *pg.Node_DeclareCursorStmt, *pg.Node_FetchStmt, *pg.Node_PrepareStmt, *pg.Node_LockStmt:
		return false
	}
	return true
}

// start runs any statement, the client's or a routine's, within the present snapshot.
func (s *Session) start(p *statement.Prepared, args statement.Args) (*statement.Result, error) {
	if s.depth >= maxDepth {
		return nil, errTooDeep()
	}
	s.depth++
	defer func() { s.depth-- }()
	if p.IsQuery() && s.partitions(p) {
		return s.runPartitioned(p, args)
	} else if p.IsQuery() {
		return s.startQuery(p, args)
	}
	if args.ReadOnly && p.Node.GetVariableShowStmt() == nil && p.Node.GetFetchStmt() == nil {
		return nil, errNotVolatile("a utility statement")
	}
	r, err := s.utility(p, args)
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (s *Session) utility(p *statement.Prepared, args statement.Args) (*statement.Result, error) {
	switch n := p.Node.GetNode().(type) {
	case *pg.Node_TransactionStmt:
		return s.control(n.TransactionStmt)
	case *pg.Node_VariableSetStmt:
		return s.setVariable(n.VariableSetStmt)
	case *pg.Node_VariableShowStmt:
		return s.showVariable(n.VariableShowStmt.Name)
	case *pg.Node_PrepareStmt:
		return statement.Done("PREPARE"), s.prepare(p, n.PrepareStmt)
	case *pg.Node_ExecuteStmt:
		return s.execute(p, n.ExecuteStmt, args)
	case *pg.Node_DeallocateStmt:
		return s.deallocate(n.DeallocateStmt)
	case *pg.Node_DeclareCursorStmt:
		return statement.Done("DECLARE CURSOR"), s.declareCursor(p, n.DeclareCursorStmt, args)
	case *pg.Node_FetchStmt:
		return s.fetch(n.FetchStmt)
	case *pg.Node_ClosePortalStmt:
		return s.closeCursor(n.ClosePortalStmt.Portalname)
	case *pg.Node_CopyStmt:
		return s.copy(p, n.CopyStmt)
	case *pg.Node_LockStmt:
		return statement.Done("LOCK TABLE"), s.lockTables(n.LockStmt)
	case *pg.Node_ConstraintsSetStmt:
		return statement.Done("SET CONSTRAINTS"), s.setConstraints(n.ConstraintsSetStmt)
	case *pg.Node_DiscardStmt:
		return s.discard(n.DiscardStmt.Target)
	case *pg.Node_VacuumStmt:
		return s.vacuum(n.VacuumStmt)
	case *pg.Node_CallStmt:
		defer s.allowEnd(args)()
		return s.call(p, n.CallStmt, args)
	case *pg.Node_DoStmt:
		defer s.allowEnd(args)()
		return statement.Done("DO"), routine.Do(host{s}, n.DoStmt)
	case *pg.Node_ExplainStmt:
		return s.explainExecute(p, n.ExplainStmt, args)
	case *pg.Node_ListenStmt:
		return statement.Done("LISTEN"), s.listen(n.ListenStmt.Conditionname)
	case *pg.Node_UnlistenStmt:
		s.unlisten(n.UnlistenStmt.Conditionname)
		return statement.Done("UNLISTEN"), nil
	case *pg.Node_NotifyStmt:
		return statement.Done("NOTIFY"), s.notify(n.NotifyStmt.Conditionname, n.NotifyStmt.Payload)
	case *pg.Node_CheckPointStmt:
		return statement.Done("CHECKPOINT"), s.authority().CheckMember(catalog.Checkpoint, "do CHECKPOINT") // every commit is already durable
	}
	r, err := ddl.Run(host{s}, p, args)
	if err != nil || s.commitFollows() {
		return r, err
	}
	return r, s.txn.tx.AwaitUsers(s.env.Context, 0)
}

// commitFollows reports whether the running statement is the last thing that its transaction does.
func (s *Session) commitFollows() bool {
	return s.depth == 1 && s.step.last && !s.txn.explicit
}

// allowEnd lets the routine that the running CALL or DO starts end the transaction, if its caller may.
func (s *Session) allowEnd(args statement.Args) (restore func()) {
	outer := s.mayEnd
	if args.MayEndTransaction {
		s.mayEnd = s.depth
	}
	return func() { s.mayEnd = outer }
}
