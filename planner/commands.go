package planner

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/ddl"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

// shareMode is LockStmt.Mode for SHARE, the weakest that keeps writers out.
const shareMode = 5

// lockTables keeps other writers out under the stronger modes. No mode keeps out a snapshot's reads.
func (s *Session) lockTables(n *pg.LockStmt) error {
	if !s.inBlock() {
		return errNeedsBlock("LOCK TABLE")
	}
	how := txn.Access{Lock: txn.Exclusive}
	if n.Mode == shareMode {
		how.Lock = txn.Shared
	}
	if n.Nowait {
		how.Wait = txn.NoWait
	}
	r := s.resolver()
	var tables []*catalog.Table
	for _, relation := range n.Relations {
		t, err := r.RangeVar(relation.GetRangeVar())
		if err != nil {
			return err
		}
		if t.Kind != catalog.Ordinary && t.Kind != catalog.View && t.Kind != catalog.Virtual {
			return sqlerr.New(sqlerr.WrongObjectType, `cannot lock relation "%s"`, t.Name)
		}
		if tables, err = s.withBaseTables(tables, r, t, s.authority(), lockPrivileges(n.Mode)); err != nil {
			return err
		}
	}
	if err := s.txn.tx.Use(s.env.Context, r.Keys()); err != nil || n.Mode < shareMode {
		return err
	}
	if err := s.beginWrites("LOCK TABLE", true); err != nil {
		return err
	}
	for _, t := range tables {
		if t.Key != nil {
			if err := s.txn.tx.LockSpan(s.env.Context, t.Key.Family, rowcodec.Span(t, t.Key), how); err != nil {
				return err
			}
		}
	}
	return nil
}

// lockPrivileges returns those of which any one allows a mode of LOCK TABLE.
func lockPrivileges(mode int32) catalog.Privilege {
	const accessShare, rowExclusive = 1, 3
	const changing = catalog.PrivUpdate | catalog.PrivDelete | catalog.PrivTruncate
	switch mode {
	case accessShare:
		return catalog.PrivSelect
	case rowExclusive:
		return catalog.PrivInsert | changing
	}
	return changing
}

// withBaseTables adds a relation that a role may lock to a list, and if it is a view all that it reads.
func (s *Session) withBaseTables(list []*catalog.Table, r *catalog.Resolver, t *catalog.Table, as *catalog.Authority, needed catalog.Privilege) ([]*catalog.Table, error) {
	if t == nil || slices.Contains(list, t) {
		return list, nil
	}
	err := as.Check(t, needed)
	if list = append(list, t); t.Kind != catalog.View {
		return list, err
	}
	if as = s.authorityOf(t.Owner); t.Enables("security_invoker") {
		as = s.authority()
	}
	for _, ref := range t.Query.Refs {
		if err == nil && ref.Class == catalog.RelationName {
			list, err = s.withBaseTables(list, r, r.TableByOID(ref.OID), as, needed)
		}
	}
	return list, err
}

func (s *Session) setConstraints(n *pg.ConstraintsSetStmt) error {
	s.warnOutsideBlock("SET CONSTRAINTS")
	var oids []catalog.OID
	for _, node := range n.Constraints {
		found, err := s.constraintsNamed(node.GetRangeVar(), n.Deferred)
		if err != nil {
			return err
		}
		oids = append(oids, found...)
	}
	if oids == nil && n.Constraints != nil {
		return nil
	}
	return s.txn.deferred.Set(host{s}.Context(), oids, n.Deferred)
}

// constraintsNamed returns the deferrable constraints of a name, in the first schema that has any of that name.
func (s *Session) constraintsNamed(name *pg.RangeVar, deferring bool) (oids []catalog.OID, err error) {
	r := s.resolver()
	schemas := r.Path()
	if name.Schemaname != "" {
		schema, err := r.UsableSchema(name.Schemaname)
		if err != nil {
			return nil, err
		}
		schemas = []*catalog.Schema{schema}
	}
	found := 0
	add := func(oid catalog.OID, deferrable bool) {
		if found++; deferrable {
			oids = append(oids, oid)
		}
	}
	for i := 0; found == 0 && i < len(schemas); i++ {
		for _, member := range r.Catalog.Members(schemas[i].OID) {
			t, ok := member.(*catalog.Table)
			if !ok {
				continue
			}
			if k := t.Constraint(name.Relname); k != nil {
				add(k.OID, k.Deferrable)
			}
			if trigger := t.Trigger(name.Relname); trigger != nil && trigger.Constraint {
				add(trigger.OID, trigger.Deferrable)
			}
		}
	}
	switch {
	case found == 0:
		return nil, sqlerr.New(sqlerr.UndefinedObject, `constraint "%s" does not exist`, name.Relname)
	case deferring && found > len(oids):
		return nil, sqlerr.New(sqlerr.WrongObjectType, `constraint "%s" is not deferrable`, name.Relname)
	}
	return oids, nil
}

func (s *Session) discard(what pg.DiscardMode) (*statement.Result, error) {
	switch what {
	case pg.DiscardMode_DISCARD_PLANS:
		clear(s.parsed)
		return statement.Done("DISCARD PLANS"), nil
	case pg.DiscardMode_DISCARD_SEQUENCES:
		clear(s.currval)
		return statement.Done("DISCARD SEQUENCES"), nil
	case pg.DiscardMode_DISCARD_TEMP:
		return statement.Done("DISCARD TEMP"), s.discardTemp()
	}
	if err := s.refuseInBlock("DISCARD ALL"); err != nil {
		return nil, err
	}
	s.cursors.CloseSince(0)
	s.advisory.UnlockAll()
	s.unlisten("")
	clear(s.statements)
	clear(s.currval)
	if err := cmp.Or(s.resetIdentity(), s.settings.ResetAll()); err != nil {
		return nil, err
	}
	return statement.Done("DISCARD ALL"), s.discardTemp()
}

func (s *Session) discardTemp() error {
	if !s.hasTemp {
		return nil
	}
	if err := s.beginWrites("DISCARD", true); err != nil {
		return err
	}
	return ddl.DiscardTemp(host{s})
}
