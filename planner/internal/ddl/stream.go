package ddl

import (
	"cmp"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

const defaultStreamRetention = "1d"

// changeStream runs CREATE, ALTER or DROP CHANGE STREAM.
func (c *command) changeStream(n *parser.ChangeStream) (err error) {
	r := c.resolver()
	s := catalog.Get[*catalog.ChangeStream](r.Catalog, r.Lookup(r.Database, catalog.ChangeStreamName, n.Name))
	switch {
	case n.Verb == "create" && s != nil:
		return c.skip(n.Lenient, sqlerr.New(sqlerr.DuplicateObject, `change stream "%s" already exists`, n.Name))
	case n.Verb == "create" && !c.Authority().Has(c.currentDatabase(), catalog.PrivCreate):
		return catalog.Denied(c.currentDatabase())
	case n.Verb == "create":
		s = &catalog.ChangeStream{Retention: defaultStreamRetention, Since: c.tx.ReadTimestamp()}
		if s.Header, err = c.header(r.Database, n.Name); err != nil {
			return err
		}
	case s == nil:
		return c.skip(n.Lenient, sqlerr.New(sqlerr.UndefinedObject, `change stream "%s" does not exist`, n.Name))
	case !c.Authority().Owns(s):
		return c.own(s)
	case n.Verb == "drop":
		return c.dropStream(s)
	default:
		s = catalog.Clone(r.Catalog, s)
	}
	if err := c.defineStream(s, n); err != nil {
		return err
	}
	if err := c.put(s); err != nil {
		return err
	}
	return c.setRetention(r.Database)
}

func (c *command) defineStream(s *catalog.ChangeStream, n *parser.ChangeStream) error {
	// The period is that of the whole database.
	if err := c.Authority().CheckOwner(c.currentDatabase()); err != nil && n.Retention != "" {
		return err
	}
	s.Retention = cmp.Or(n.Retention, s.Retention)
	if period, ok := settings.ParseDuration(s.Retention); !ok || period < time.Second {
		return sqlerr.Invalid(`invalid value for option "retention_period": "%s"`, s.Retention).
			WithHint("Give a period of at least a second, such as '90s', '36h' or '7d'.")
	}
	if n.Owner != "" {
		owner, err := c.roleNamed(n.Owner)
		if err == nil {
			err = c.checkMember(owner)
		}
		if err != nil {
			return err
		}
		s.Owner = owner.OID
	}
	if n.All || n.Tables != nil {
		s.All, s.Tables = n.All, nil
	}
	for _, name := range n.Tables {
		t, err := c.relation(name, catalog.Ordinary)
		if err != nil {
			return err
		}
		if t.Temporary {
			return sqlerr.New(sqlerr.WrongObjectType, `a change stream cannot watch temporary table "%s"`, t.Name)
		}
		s.Tables = setMember(s.Tables, t.OID, true)
	}
	return nil
}

func (c *command) dropStream(s *catalog.ChangeStream) error {
	if err := c.remove(s); err != nil {
		return err
	}
	return c.setRetention(s.Parent)
}

// setRetention has a database keep old versions for as long as its setting or any of its change streams asks.
func (c *command) setRetention(database catalog.OID) error {
	uses := catalog.Extent(database)
	longest, _ := settings.ParseDuration(settings.RetentionOf(catalog.Get[*catalog.Database](c.Catalog(), database).Settings))
	for s := range catalog.All[*catalog.ChangeStream](c.Catalog(), database) {
		period, _ := settings.ParseDuration(s.Retention)
		longest, uses = max(longest, period), append(uses, catalog.ObjectKey(s.OID))
	}
	if err := c.tx.Use(c.ctx, uses); err != nil {
		return err
	}
	return c.tx.SetRetention(c.ctx, database, longest)
}
