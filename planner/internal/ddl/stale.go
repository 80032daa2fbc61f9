package ddl

import (
	"maps"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
)

// A row's entry is found by computing it again, so an index is right only while that gives what it gave before.
// Two changes outside an index's own table can break this. A composite value's key has a part for each
// attribute that its type has now, and a function that is replaced may give other results.

// staleness is the set of types and functions whose meaning a statement has changed.
type staleness struct {
	catalog *catalog.Catalog
	objects map[catalog.OID]bool
}

func (s staleness) hasType(t catalog.Typed) bool {
	whole := s.catalog.Whole(t.TypeOID)
	return whole != nil && s.objects[whole.Head().OID]
}

func (s staleness) hasExpr(t *catalog.Table, e *catalog.Expr) bool {
	if e == nil {
		return false
	}
	names := func(ref *catalog.Ref) bool { return s.hasType(catalog.Typed{TypeOID: ref.OID}) }
	holds := func(id catalog.ColumnID) bool { return s.hasType(t.ColumnByID(id).Typed) }
	return slices.ContainsFunc(e.Refs, names) || slices.ContainsFunc(columnsIn(t, e), holds)
}

func (s staleness) hasIndex(t *catalog.Table, ix *catalog.Index) bool {
	return s.hasExpr(t, ix.Where) || slices.ContainsFunc(ix.Keys, func(k *catalog.IndexKey) bool {
		return s.hasType(k.Typed) || s.hasExpr(t, k.Expr)
	})
}

// passesOn reports whether an object that depends on a stale one is stale too. A
// relation is stale as a type, which takes a stale column: a foreign key or a default is not enough.
func (s staleness) passesOn(dependent catalog.Object) bool {
	switch o := dependent.(type) {
	case *catalog.Table:
		return slices.ContainsFunc(o.Columns, func(column *catalog.Column) bool { return s.hasType(column.Typed) })
	case *catalog.Type:
		return o.Domain != nil && s.hasType(o.Domain.Typed)
	case *catalog.Function:
		return true
	}
	return false
}

// changesMeaning reports whether replacing one version of an object with another can change what indexes should hold.
func changesMeaning(old, now catalog.Object) bool {
	switch was := old.(type) {
	case *catalog.Table:
		is, ok := now.(*catalog.Table)
		sameID := func(a, b *catalog.Column) bool { return a.ID == b.ID }
		return ok && !slices.EqualFunc(was.Visible(), is.Visible(), sameID)
	case *catalog.Function:
		is, ok := now.(*catalog.Function)
		sameDefault := func(a, b *catalog.Param) bool { return textOf(a.Default) == textOf(b.Default) }
		return ok && (bodyOf(was) != bodyOf(is) || was.Strict != is.Strict || !maps.Equal(was.Settings, is.Settings) ||
			!slices.EqualFunc(was.Inputs(), is.Inputs(), sameDefault))
	}
	return false
}

func textOf(e *catalog.Expr) string {
	if e == nil {
		return ""
	}
	return e.SQL
}

func bodyOf(f *catalog.Function) string { return f.Body + textOf(f.Atomic) }

// rebuildStale builds again the indexes that the statement has put out of step.
// Before is the catalog that it began with.
func (c *command) rebuildStale(before *catalog.Catalog) error {
	s := staleness{catalog: c.Catalog(), objects: map[catalog.OID]bool{}}
	users := map[catalog.OID]bool{}
	for _, oid := range c.written {
		if now := s.catalog.Object(oid); changesMeaning(before.Object(oid), now) {
			if err := c.spread(s, now, users); err != nil {
				return err
			}
		}
	}
	for _, oid := range slices.Sorted(maps.Keys(users)) {
		if err := c.rebuildIndexes(s, c.table(oid), before.Table(oid)); err != nil {
			return err
		}
	}
	return nil
}

// spread marks an object as stale, with all that it makes so, and notes the tables that use any of them.
func (c *command) spread(s staleness, object catalog.Object, users map[catalog.OID]bool) error {
	oid := object.Head().OID
	if s.objects[oid] {
		return nil
	}
	s.objects[oid] = true
	if err := c.tx.Use(c.ctx, catalog.Extent(oid)); err != nil {
		return err
	}
	dependents := s.catalog.Dependents(oid)
	f, isFunction := object.(*catalog.Function)
	if isFunction {
		dependents = slices.Concat(dependents, callersByName(s.catalog, f))
	}
	for _, dependent := range dependents {
		if t, ok := dependent.(*catalog.Table); ok && t.Key != nil {
			users[t.OID] = true
		}
		var err error
		switch {
		case s.passesOn(dependent):
			err = c.spread(s, dependent, users)
		case isFunction:
			// An index that another transaction adds meanwhile must not be missed.
			err = c.tx.Use(c.ctx, catalog.Extent(dependent.Head().OID))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// callersByName returns the functions whose bodies mention f's name. A body in a string records
// no dependencies, and to take too many for callers costs only a needless rebuild.
func callersByName(c *catalog.Catalog, f *catalog.Function) (callers []catalog.Object) {
	lower := strings.ToLower(f.Name)
	names := func(t parser.Token) bool { return t.IsName() && t.Name() == f.Name }
	for other := range catalog.All[*catalog.Function](c, f.Database) {
		mentions := strings.Contains(strings.ToLower(other.Body), lower)
		if mentions && slices.ContainsFunc(parser.Tokens(other.Body), names) {
			callers = append(callers, other)
		}
	}
	return callers
}

// rebuildIndexes rebuilds the stale indexes of a table, which was old when the statement began.
func (c *command) rebuildIndexes(s staleness, t, old *catalog.Table) error {
	stale := func(ix *catalog.Index) bool { return s.hasIndex(t, ix) }
	if old == nil || !slices.ContainsFunc(stored(t), stale) {
		return nil
	}
	if err := c.checkIdle(t, "REINDEX"); err != nil {
		return err
	}
	return c.alter(t, func(a *alteration) error {
		if stale(t.Key) {
			if old.Key.Family == t.Key.Family {
				// The stored keys can be read only with the types that they were written with.
				a.old = old
			}
			a.rewrite = true
			a.reshape = true
			return nil
		}
		return a.edit(func(edited *catalog.Table) error {
			for i, ix := range t.Indexes {
				if !stale(ix) {
					continue
				}
				if err := a.rebuild(edited.Indexes[i]); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
