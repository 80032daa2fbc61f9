package ddl

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// The values of catalog.Table.OnCommit.
const (
	deleteRowsOnCommit = "delete rows"
	dropOnCommit       = "drop"
)

func (c *command) truncate(n *pg.TruncateStmt) error {
	var named []catalog.OID
	for _, relation := range n.Relations {
		t, err := c.anyRelation(relation.GetRangeVar(), catalog.Ordinary)
		if err == nil {
			err = c.Authority().Check(t, catalog.PrivTruncate)
		}
		if err != nil {
			return err
		}
		named = setMember(named, t.OID, true)
	}
	tables, err := c.withReferrers(named, cascades(n.Behavior))
	if err != nil {
		return err
	}
	if err := c.fireTruncate(tables, catalog.Before); err != nil {
		return err
	}
	for _, oid := range tables {
		t := c.table(oid)
		if err := c.checkIdle(t, "TRUNCATE"); err != nil {
			return err
		}
		if err := edit(c, t, c.renew); err != nil {
			return err
		}
		for _, s := range c.ownedSequences(t) {
			if n.RestartSeqs {
				if err := edit(c, s, func(s *catalog.Table) error { return cmp.Or(c.own(s), c.restart(s.Sequence)) }); err != nil {
					return err
				}
			}
		}
	}
	return c.fireTruncate(tables, catalog.After)
}

// withReferrers adds the tables whose rows need the rows of these, or without cascade refuses if there are any.
func (c *command) withReferrers(tables []catalog.OID, cascade bool) ([]catalog.OID, error) {
	for i := 0; i < len(tables); i++ {
		t := c.table(tables[i])
		children := slices.DeleteFunc(slices.Clone(t.Children), func(oid catalog.OID) bool { return !c.table(oid).Interleave.Enforced })
		for _, oid := range append(children, t.ReferencedBy...) {
			if slices.Contains(tables, oid) {
				continue
			}
			other := c.resolver().TableByOID(oid)
			if !cascade {
				return nil, sqlerr.New(sqlerr.FeatureNotSupported, "cannot truncate a table referenced in a foreign key constraint").
					WithDetail(`Table "%s" references "%s".`, other.Name, t.Name).
					WithHint(`Truncate table "%s" at the same time, or use TRUNCATE ... CASCADE.`, other.Name)
			}
			if err := c.Authority().Check(other, catalog.PrivTruncate); err != nil {
				return nil, err
			}
			c.notice(`truncate cascades to table "%s"`, other.Name)
			tables = append(tables, oid)
		}
	}
	return tables, nil
}

func (c *command) fireTruncate(tables []catalog.OID, timing catalog.Timing) error {
	active := "O"
	if c.Settings().Replica {
		active = "R"
	}
	for _, oid := range tables {
		t := c.table(oid)
		if t == nil {
			return sqlerr.New(sqlerr.ObjectInUse, "a trigger dropped a table that is being truncated")
		}
		for _, trigger := range t.Triggers {
			if trigger.Events&catalog.OnTruncate == 0 || trigger.Timing != timing || trigger.Enabled != active && trigger.Enabled != "A" {
				continue
			}
			if _, err := c.FireTrigger(&exec.TriggerCall{Table: t, Trigger: trigger, Event: catalog.OnTruncate}); err != nil {
				return err
			}
		}
	}
	return nil
}

// temporary returns what is in the session's temporary schema.
func (c *command) temporary() []catalog.Object {
	if s := c.resolver().FindSchema("pg_temp"); s != nil {
		return c.Catalog().Members(s.OID)
	}
	return nil
}

// BeforeCommit carries out the ON COMMIT clauses of the session's temporary tables.
func BeforeCommit(s Session) error {
	return within(s, func(c *command) error {
		var (
			emptied []catalog.OID
			dropped []target
		)
		for _, object := range c.temporary() {
			if t, ok := object.(*catalog.Table); ok && t.OnCommit == dropOnCommit {
				dropped = append(dropped, target{object: t.OID})
			} else if ok && t.OnCommit == deleteRowsOnCommit {
				emptied = append(emptied, t.OID)
			}
		}
		if _, err := c.withReferrers(emptied, false); err != nil {
			return err
		}
		for _, oid := range emptied {
			filled, err := c.hasRows(c.table(oid))
			if filled {
				err = edit(c, c.table(oid), c.renew)
			}
			if err != nil {
				return err
			}
		}
		return c.drop(true, nil, dropped...)
	})
}

// DiscardTemp drops all that is in the session's temporary schema.
func DiscardTemp(s Session) error {
	return within(s, func(c *command) error {
		var all []target
		for _, object := range c.temporary() {
			all = append(all, target{object: object.Head().OID})
		}
		return c.drop(true, nil, all...)
	})
}
