package ddl

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// users returns all that depends on an object, at any distance.
func (c *command) users(oid catalog.OID) (found []catalog.OID, err error) {
	for next := 0; err == nil; next++ {
		err = c.tx.Use(c.ctx, catalog.Extent(oid))
		for _, user := range c.Catalog().Dependents(oid) {
			found = setMember(found, user.Head().OID, true)
		}
		if next == len(found) {
			break
		}
		oid = found[next]
	}
	return found, err
}

// recheckUsers finds the needs that no name records, such as a field of a row
// type or a key that a view groups by, by binding again all that rests on a
// relation that has changed. What no longer binds refuses the change, or with cascade is dropped.
func (c *command) recheckUsers(t *catalog.Table, cascade bool) error {
	users, err := c.users(t.OID)
	if err != nil {
		return err
	}
	var broken []target
	for _, oid := range users {
		broken = append(broken, c.brokenParts(c.Catalog().Object(oid))...)
	}
	if len(broken) > 0 && !cascade {
		return sqlerr.New(sqlerr.DependentObjectsStillExist, `cannot alter "%s" in this way because %s depends on it`, t.Name, c.describe(broken[0]))
	}
	for _, of := range broken {
		c.notice("drop cascades to %s", c.describe(of))
	}
	return c.drop(true, nil, broken...)
}

func (c *command) brokenParts(object catalog.Object) (broken []target) {
	check := func(part target, e *catalog.Expr, site bind.Site) {
		if e == nil {
			return
		}
		if _, err := c.prepare(e, site); err != nil && !slices.Contains(broken, part) {
			broken = append(broken, part)
		}
	}
	switch o := object.(type) {
	case *catalog.Type:
		for i := 0; o.Domain != nil && i < len(o.Domain.Checks); i++ {
			k := o.Domain.Checks[i]
			check(target{object: o.OID, kind: aConstraint, part: k.OID}, k.Check, bind.Site{Clause: bind.InCheck, Value: o.Domain.Type})
		}
	case *catalog.Table:
		if o.Query != nil && !c.stillBinds(o) {
			return []target{{object: o.OID}}
		}
		for _, k := range o.Constraints {
			check(target{object: o.OID, kind: aConstraint, part: k.OID}, k.Check, bind.Site{Clause: bind.InCheck, Table: o})
		}
		for _, ix := range o.Indexes {
			part := target{object: o.OID, kind: anIndex, part: ix.OID}
			check(part, ix.Where, bind.Site{Clause: bind.InIndexPredicate, Table: o})
			for _, key := range ix.Keys {
				check(part, key.Expr, bind.Site{Clause: bind.InIndex, Table: o})
			}
		}
	}
	return broken
}

func (c *command) stillBinds(view *catalog.Table) bool {
	tree, err := view.Query.Select()
	if err != nil {
		return false
	}
	o := c.options()
	o.Resolver = o.Resolver.Within(view.Query)
	planned, err := query.Prepare(tree, o)
	return err == nil && slices.EqualFunc(planned.Columns, view.Visible(), func(now query.Column, was *catalog.Column) bool { return now.Type.Is(was.Type) })
}
