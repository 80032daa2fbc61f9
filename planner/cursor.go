package planner

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// The bits of DeclareCursorStmt.Options.
const (
	cursorBinary = 1 << iota
	cursorScroll
	cursorNoScroll
	cursorInsensitive
	cursorAsensitive
	cursorHold
)

func (s *Session) declareCursor(p *statement.Prepared, n *pg.DeclareCursorStmt, args statement.Args) error {
	has := func(bits int32) bool { return n.Options&bits == bits }
	inner := p.Part(n.Query)
	inner.Cursor = true
	switch {
	case has(cursorScroll | cursorNoScroll):
		return sqlerr.New(sqlerr.InvalidCursorDefinition, "cannot specify both SCROLL and NO SCROLL")
	case has(cursorInsensitive | cursorAsensitive):
		return sqlerr.New(sqlerr.InvalidCursorDefinition, "cannot specify both ASENSITIVE and INSENSITIVE")
	case !inner.IsQuery():
		return sqlerr.Syntax("SELECT ... INTO is not allowed here")
	}
	if err := s.plan(inner); err != nil {
		return err
	}
	switch locks := len(inner.Plan.Locks) > 0; {
	case len(inner.Plan.Writes) > 0:
		return sqlerr.New(sqlerr.FeatureNotSupported, "DECLARE CURSOR must not contain data-modifying statements in WITH")
	case locks && has(cursorHold):
		return sqlerr.Unsupported("DECLARE CURSOR WITH HOLD ... FOR UPDATE")
	case locks && has(cursorInsensitive):
		return sqlerr.New(sqlerr.InvalidCursorDefinition, "DECLARE INSENSITIVE CURSOR ... FOR UPDATE is not valid")
	case !has(cursorHold) && !s.inBlock():
		return errNeedsBlock("DECLARE CURSOR")
	}
	c := &statement.Cursor{Name: n.Portalname, Scroll: has(cursorScroll), NoScroll: has(cursorNoScroll), Hold: has(cursorHold), Binary: has(cursorBinary)}
	return host{s}.OpenCursor(c, inner, args)
}

// OpenCursor implements statement.Session.
func (h host) OpenCursor(c *statement.Cursor, p *statement.Prepared, args statement.Args) (err error) {
	if h.cursors.Find(c.Name) != nil {
		return sqlerr.New(sqlerr.DuplicateCursor, `cursor "%s" already exists`, c.Name)
	}
	if err := h.plan(p); err != nil {
		return err
	}
	if p.Plan != nil && len(p.Plan.Locks) > 0 {
		if c.NoScroll = true; c.Scroll {
			return sqlerr.Unsupported("DECLARE SCROLL CURSOR ... FOR UPDATE")
		}
	}
	args.Values = slices.Clone(args.Values)
	if c.Result, err = h.Start(p, args); err != nil {
		return err
	}
	if !c.Result.ReturnsRows {
		c.Result.Close()
		return sqlerr.New(sqlerr.InvalidCursorDefinition, "cannot open %s query as cursor", c.Result.Command)
	}
	c.Plan, c.SQL, c.Created, c.Budget = p.Plan, p.Source, h.env.StmtTime, h.settings.WorkMem
	// Under READ COMMITTED a statement may have to restart, and a query could not be taken back to where it stood.
	if settings.Isolations[h.txn.isolation] == txn.ReadCommitted {
		if err := c.Materialize(); err != nil {
			return err
		}
	}
	h.cursors.Add(c)
	return nil
}

// Cursors implements statement.Session.
func (h host) Cursors() *statement.Cursors { return &h.cursors }

// CurrentOf implements exec.Session.
func (h host) CurrentOf(name string, table *catalog.Table) (types.Value, error) {
	c, err := h.cursors.Get(name)
	if err != nil {
		return types.Null, err
	}
	return c.Current(table)
}

func (s *Session) fetch(n *pg.FetchStmt) (*statement.Result, error) {
	c, err := s.cursors.Get(n.Portalname)
	if err != nil {
		return nil, err
	}
	return c.Fetch(n.Direction, n.HowMany, n.Ismove)
}

func (s *Session) closeCursor(name string) (*statement.Result, error) {
	if name == "" {
		s.cursors.CloseSince(0)
		return statement.Done("CLOSE CURSOR ALL"), nil
	}
	return statement.Done("CLOSE CURSOR"), s.cursors.Close(name)
}
