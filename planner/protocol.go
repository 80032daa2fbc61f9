package planner

import (
	"slices"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Query runs the statements of a simple query. Outside a block they are one transaction.
func (s *Session) Query(text string) error {
	s.unnamed = nil
	s.ClosePortal("")
	text, err := s.decodeText(text)
	if err != nil {
		return s.Fail(err)
	}
	if in := s.instanceOf(text); in != nil {
		p := s.spare.portals.hold(portal{prepared: in.template.Prepared, instance: in})
		return s.run(s.spare.steps.hold(step{portal: p, simple: true, last: true}))
	}
	statements, err := s.parse(text, nil, false)
	if err != nil {
		return s.fail(err, text)
	}
	for i, p := range statements {
		st := s.spare.steps.hold(step{portal: s.spare.portals.hold(portal{prepared: p}), simple: true, inScript: len(statements) > 1, last: i == len(statements)-1})
		if err := s.run(st); err != nil {
			return err
		}
	}
	return nil
}

// Parse prepares a statement. A zero in paramTypes leaves a type to be inferred.
func (s *Session) Parse(name, text string, paramTypes []types.OID) error {
	if name == "" {
		s.unnamed = nil
	}
	text, err := s.decodeText(text)
	if err != nil {
		return s.Fail(err)
	}
	return s.between(text, func() error {
		statements, err := s.parse(text, paramTypes, true)
		if err != nil {
			return err
		}
		if len(statements) > 1 {
			return sqlerr.Syntax("cannot insert multiple commands into a prepared statement")
		}
		p := statements[0]
		if s.txn.failed && !endsFailure(p.Node) {
			return errFailedTransaction()
		}
		if needsSnapshot(p) {
			if err := s.lookAtCatalog(s.isWrite(p)); err != nil {
				return err
			}
		}
		named, err := s.newStatement(name, p, false)
		if err != nil {
			return err
		}
		s.noteTypes(named.paramTypes)
		if name == "" {
			s.unnamed = named
		} else {
			s.apply(func() { s.statements.set(name, named) })
		}
		return nil
	})
}

// noteTypes is for the types of a statement's parameters. Their values are not read again
// in a replay, and may name objects of the transaction's own, which it would make anew.
func (s *Session) noteTypes(params []*types.Type) {
	if !s.txn.reading || s.txn.tx.Schema().Committed() {
		return
	}
	committed := s.engine.latest.Load()
	if slices.ContainsFunc(params, func(t *types.Type) bool { return t.IsReg() || committed.TypeByOID(t.OID) == nil }) {
		s.forbidReplay()
	}
}

// between does the work of a message that is not a step of the transaction.
func (s *Session) between(source string, work func() error) error {
	defer s.settle()
	if s.env.Context.Err() != nil {
		s.publishActive(source)
	}
	attempt := func() (err error) {
		defer s.contain(&err)
		s.idle()
		if err = work(); restarts(err) {
			return s.txn.tx.Abort(err.Error())
		}
		return err
	}
	explicit := s.txn.explicit
	err := attempt()
	if aborts(err) {
		_, err = s.replayUntilDone(err, &step{}, explicit, attempt)
	}
	if err != nil {
		return s.fail(err, source)
	}
	return nil
}

// idle makes the running step one that is in no log.
func (s *Session) idle() {
	s.unlogged = step{}
	s.step, s.out.told = &s.unlogged, nil
}

// lookAtCatalog brings the catalog up to date without fixing the snapshot of a transaction that has none.
func (s *Session) lookAtCatalog(writes bool) error {
	if s.txn.reading {
		return s.snapshot(writes)
	}
	staleness := s.staleness(writes)
	c, err := s.engine.peekCatalog(s.env.Context, staleness)
	if err != nil {
		return err
	}
	return s.adopt(c, staleness)
}

// Bind makes a portal from a statement. A nil argument is NULL.
func (s *Session) Bind(name, statementName string, args [][]byte, argFormats, resultFormats Formats) error {
	return s.between("", func() error {
		named, err := s.namedStatement(statementName)
		if err != nil {
			return err
		}
		if err := named.checkBind(len(args), argFormats, resultFormats); err != nil {
			return err
		}
		if s.txn.failed && !endsFailure(named.Node) {
			return errFailedTransaction()
		}
		if name != "" && (s.portal(name) != nil || s.cursors.Find(name) != nil) {
			return sqlerr.New(sqlerr.DuplicateCursor, `cursor "%s" already exists`, name)
		}
		p := s.spare.portals.hold(portal{name: name, prepared: named.Prepared, promised: &named.Description, formats: slices.Clone(resultFormats)})
		if p.args, err = s.decodeArgs(named, args, argFormats); err != nil {
			return err
		}
		s.noteTypes(named.paramTypes)
		if named.Node.GetFetchStmt() != nil {
			// The cursor may not be the one that had this name at Parse.
			d, err := s.describe(named.Prepared)
			if p.promised = &d; err != nil {
				return err
			}
		}
		s.ClosePortal(name)
		s.portals = append(s.portals, p)
		return nil
	})
}

func (n *namedStatement) checkBind(args int, argFormats, resultFormats Formats) error {
	violation := func(format string, args ...any) error { return sqlerr.New(sqlerr.ProtocolViolation, format, args...) }
	switch {
	case len(argFormats) > 1 && len(argFormats) != args:
		return violation("bind message has %d parameter formats but %d parameters", len(argFormats), args)
	case args != len(n.paramTypes):
		return violation(`bind message supplies %d parameters, but prepared statement "%s" requires %d`, args, n.name, len(n.paramTypes))
	case n.ReturnsRows && len(resultFormats) > 1 && len(resultFormats) != len(n.Columns):
		return violation("bind message has %d result formats but query has %d columns", len(resultFormats), len(n.Columns))
	}
	if err := argFormats.check(); err != nil {
		return err
	}
	return resultFormats.check()
}

func (s *Session) decodeArgs(named *namedStatement, args [][]byte, formats Formats) ([]types.Value, error) {
	values := make([]types.Value, len(args))
	for i, t := range named.paramTypes {
		if !catalog.IsSystem(t.OID) || t.IsReg() {
			// Its input needs the catalog as it is now, and a domain's checks may read tables.
			s.begin(time.Now())
			if err := s.snapshot(s.isWrite(named.Prepared)); err != nil {
				return nil, err
			}
			if t = s.catalog.TypeByOID(t.OID); t == nil {
				return nil, sqlerr.New(sqlerr.UndefinedObject, "the type of parameter $%d no longer exists", i+1)
			}
		}
		var err error
		if values[i], err = decodeValue(s.env, s.settings.Charset, t, types.NoMod, args[i], formats.Binary(i)); err != nil {
			return nil, addContext(err, "parameter $%d", i+1)
		}
	}
	return values, nil
}

// DescribeStatement describes a prepared statement.
func (s *Session) DescribeStatement(name string) (Description, error) {
	named, err := s.namedStatement(name)
	if err != nil {
		return Description{}, s.Fail(err)
	}
	if s.txn.failed && named.ReturnsRows {
		return Description{}, errFailedTransaction()
	}
	return named.Description, nil
}

// DescribePortal describes a portal or a cursor.
func (s *Session) DescribePortal(name string) (Description, error) {
	if c := s.cursors.Find(name); c != nil {
		return Description{ReturnsRows: true, Columns: c.Result.Columns}, nil
	}
	p := s.portal(name)
	if p == nil {
		return Description{}, s.Fail(errNoPortal(name))
	}
	d := *p.promised
	d.Formats = p.formats
	return d, nil
}

func errNoPortal(name string) error {
	return sqlerr.New(sqlerr.InvalidCursorName, `portal "%s" does not exist`, name)
}

// Execute runs a portal, for at most limit rows unless that is zero. If the
// caller knows that Sync follows, an implicit transaction commits within the call.
func (s *Session) Execute(name string, limit int64, syncFollows bool) (suspended bool, err error) {
	p := s.portal(name)
	if p == nil {
		return false, s.Fail(errNoPortal(name))
	}
	st := s.spare.steps.hold(step{portal: p, limit: limit, last: syncFollows})
	err = s.run(st)
	return st.suspended, err
}

// Sync commits the implicit transaction, if there is one.
func (s *Session) Sync() error {
	if s.txn.explicit {
		return nil
	}
	if !s.txn.open {
		s.dropPortals()
		return nil
	}
	return s.run(&step{last: true})
}

// CloseStatement forgets a prepared statement, if it exists.
func (s *Session) CloseStatement(name string) {
	if name == "" {
		s.unnamed = nil
	} else if s.statements.entries[name] != nil {
		s.apply(func() { s.statements.remove(name) })
	}
}

// ClosePortal forgets a portal or a cursor, if it exists.
func (s *Session) ClosePortal(name string) {
	if p := s.portal(name); p != nil {
		p.result.Close()
		s.portals = slices.DeleteFunc(s.portals, func(other *portal) bool { return other == p })
	}
	if s.cursors.Find(name) != nil {
		s.apply(func() { s.cursors.CloseIf(func(c *statement.Cursor) bool { return c.Name == name }) })
	}
}

// The statements that a session has parsed are kept, with their plans, by text.
const (
	maxParsed    = 256
	maxParsedLen = 16 << 10
)

// parse returns at least one statement: the empty one has no Node.
func (s *Session) parse(text string, paramTypes []types.OID, moreParams bool) ([]*statement.Prepared, error) {
	if old := s.parsed[text]; old != nil && old.MoreParams == moreParams &&
		slices.EqualFunc(old.Params, paramTypes, func(t *types.Type, oid types.OID) bool { return t == types.ByOID(oid) && catalog.IsSystem(oid) }) {
		return []*statement.Prepared{old}, nil
	}
	if err := types.CheckText(text); err != nil {
		return nil, err
	}
	parsed, err := parser.Parse(text)
	if err != nil {
		return nil, err
	}
	if len(parsed) == 0 {
		parsed = []*parser.Statement{{}}
	}
	names := statement.Names{MoreParams: moreParams}
	if names.Params, err = s.declaredTypes(paramTypes); err != nil {
		return nil, err
	}
	statements := make([]*statement.Prepared, len(parsed))
	for i, one := range parsed {
		statements[i] = &statement.Prepared{Statement: one, Names: names}
	}
	if len(statements) == 1 && len(text) <= maxParsedLen {
		s.parsed[text] = statements[0]
		for victim := range s.parsed {
			if len(s.parsed) <= maxParsed {
				break
			}
			delete(s.parsed, victim)
		}
	}
	return statements, nil
}

func (s *Session) declaredTypes(oids []types.OID) ([]*types.Type, error) {
	declared := make([]*types.Type, len(oids))
	for i, oid := range oids {
		if !catalog.IsSystem(oid) {
			if err := s.lookAtCatalog(false); err != nil {
				return nil, err
			}
		}
		if declared[i] = s.catalog.TypeByOID(oid); declared[i] == nil && oid != 0 {
			return nil, sqlerr.New(sqlerr.UndefinedObject, "type with OID %d does not exist", oid)
		}
	}
	return declared, nil
}
