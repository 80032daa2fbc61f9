package planner

import (
	"cmp"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/ddl"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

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
		s.currval.clear()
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
	s.statements.clear()
	s.currval.clear()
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
