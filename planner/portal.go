package planner

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// portal is a statement with its arguments, and how far it has run.
type portal struct {
	name     string
	prepared *statement.Prepared
	// promised is what the client was told that the statement returns. It is nil in the simple protocol.
	promised *Description
	args     []types.Value
	formats  Formats
	result   *statement.Result // nil until it starts
	// instance is set if prepared stands for a statement that differs from it in some literals.
	instance *instance
}

// source returns the text that the client sent.
func (p *portal) source() string {
	if p.instance != nil {
		return p.instance.text
	}
	return p.prepared.Source
}

// reset makes a portal, which may be nil, as it was before it ran.
func (p *portal) reset() {
	if p != nil {
		p.result.Close()
		p.result = nil
	}
}

func (p *portal) commits() bool {
	return p != nil && p.prepared.Node.GetTransactionStmt().GetKind() == pg.TransactionStmtKind_TRANS_STMT_COMMIT
}

// portal returns nil if there is none of the name. A session seldom has more than one.
func (s *Session) portal(name string) *portal {
	for _, p := range s.portals {
		if p.name == name {
			return p
		}
	}
	return nil
}

func (s *Session) dropPortals() {
	s.closePortals()
	clear(s.portals)
	s.portals = s.portals[:0]
}

func (s *Session) closePortals() {
	for _, p := range s.portals {
		p.result.Close()
	}
}

// drive sends a portal's rows, up to the step's limit, and returns its command tag.
func (s *Session) drive(st *step) (tag []byte, err error) {
	p := st.portal
	st.suspended = false
	switch {
	case p.prepared.Node == nil:
		return nil, nil
	case s.txn.failed && !endsFailure(p.prepared.Node):
		return nil, errFailedTransaction()
	case p.result == nil:
		if err := s.startPortal(st); err != nil {
			p.result.Close()
			return nil, err
		}
	case !p.result.ReturnsRows:
		return nil, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, `portal "%s" cannot be run`, p.name)
	}
	r := p.result
	sent, err := s.sendRows(p, st.limit)
	if st.suspended = err == nil && st.limit > 0 && sent == st.limit; st.suspended {
		// Under READ COMMITTED it may have to restart, which it cannot once the client has some of its rows.
		if r.Cursor != nil && settings.Isolations[s.txn.isolation] == txn.ReadCommitted {
			err = r.Materialize()
		}
		return nil, err
	}
	if r.Close(); r.Command != "SELECT" || !r.ReturnsRows {
		sent = r.Count()
	}
	s.tag = r.AppendTag(s.tag[:0], sent)
	return s.tag, err
}

func (s *Session) startPortal(st *step) (err error) {
	p := st.portal
	if needsSnapshot(p.prepared) {
		if err := s.snapshot(s.isWrite(p.prepared)); err != nil {
			return err
		}
	}
	if p.instance != nil {
		if err := s.instantiate(p); err != nil {
			return err
		}
	}
	s.expectWrites(p)
	if p.promised != nil && p.prepared.IsQuery() {
		if err := s.plan(p.prepared); err != nil {
			return err
		}
		if err := p.promised.check(p.prepared.Plan.Columns); err != nil {
			return err
		}
	}
	if p.result, err = s.start(p.prepared, statement.Args{Values: p.args, MayEndTransaction: !s.txn.explicit && !st.inScript}); err != nil {
		p.result = nil
		return err
	}
	if p.instance != nil {
		if err := s.checkUnused(p); err != nil {
			return err
		}
	}
	if !p.result.ReturnsRows {
		return nil
	}
	if err := s.holdBack(p); err != nil {
		return err
	}
	if !st.simple {
		return p.promised.check(p.result.Columns)
	}
	if p.result.Binary {
		p.formats = Formats{1}
	}
	s.out.columns(p.result.Columns, p.formats)
	return nil
}

func (s *Session) sendRows(p *portal, limit int64) (sent int64, err error) {
	// Functions that the query calls are within it, though it has started.
	s.depth++
	defer func() { s.depth-- }()
	for p.result.ReturnsRows && (limit == 0 || sent < limit) {
		batch := int64(statement.BatchRows)
		if limit > 0 {
			batch = min(batch, limit-sent)
		}
		rows, err := p.result.Next(int(batch))
		if len(rows) == 0 || err != nil {
			return sent, err
		}
		for _, row := range rows {
			if err := s.out.row(s.env, s.settings.Charset, p.result.Columns, p.formats, row); err != nil {
				return sent, err
			}
		}
		sent += int64(len(rows))
	}
	return sent, nil
}

// check refuses a result that is not what the client was told to expect.
func (d *Description) check(columns []Column) error {
	same := len(columns) == len(d.Columns)
	for i := 0; same && i < len(columns); i++ {
		a, b := &columns[i], &d.Columns[i]
		same = a.Name == b.Name && a.Type.Is(b.Type) && a.Mod == b.Mod
	}
	if !same {
		// On seeing this routine, drivers prepare the statement again.
		return &sqlerr.Error{Code: sqlerr.FeatureNotSupported, Message: "cached plan must not change result type", Routine: "RevalidateCachedQuery"}
	}
	return nil
}
