package ddl

import (
	"cmp"
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
)

func (c *command) alterDefaultPrivileges(n *pg.AlterDefaultPrivilegesStmt) error {
	options, err := optionsByName(n.Options)
	if err != nil {
		return err
	}
	g, err := c.readGrant(n.Action)
	if err != nil {
		return err
	}
	specs := options["roles"].GetArg().GetList().GetItems()
	if specs == nil {
		specs = []*pg.Node{{Node: &pg.Node_RoleSpec{RoleSpec: currentUser}}}
	}
	creators, err := c.roles(specs)
	if err != nil {
		return err
	}
	holders, err := c.defaultHolders(parser.Names(options["schemas"].GetArg().GetList().GetItems()), securables[g.Objtype])
	if err != nil {
		return err
	}
	for _, creator := range creators {
		if err := c.checkMember(creator); err != nil {
			return err
		}
		for _, holder := range holders {
			if err := edit(c, holder, func(holder catalog.Object) error { return g.applyToDefaults(holder, creator.OID) }); err != nil {
				return err
			}
		}
	}
	return nil
}

// defaultHolders returns the schemas of IN SCHEMA, or without any the database.
func (c *command) defaultHolders(schemas []string, kind catalog.Securable) (holders []catalog.Object, err error) {
	if len(schemas) == 0 {
		return []catalog.Object{c.currentDatabase()}, nil
	}
	if kind == catalog.SchemaSecurable {
		return nil, errGrant("cannot use IN SCHEMA clause when using GRANT/REVOKE ON SCHEMAS")
	}
	for _, name := range schemas {
		s, err := c.resolver().Schema(name)
		if err != nil {
			return nil, err
		}
		holders = append(holders, s)
	}
	return holders, nil
}

// defaultsIn returns the default privileges of a database or a schema, and nil for another object.
func defaultsIn(holder catalog.Object) *catalog.DefaultACLs {
	switch o := holder.(type) {
	case *catalog.Database:
		return &o.DefaultACLs
	case *catalog.Schema:
		return &o.DefaultACLs
	}
	return nil
}

func (g *granting) applyToDefaults(holder catalog.Object, creator catalog.OID) (err error) {
	kind, all := securables[g.Objtype], defaultsIn(holder)
	entry := all.Find(creator, kind)
	if entry == nil {
		entry = &catalog.DefaultACL{Role: creator, Kind: kind}
		entry.ACL, *all = unaltered(holder, entry), append(*all, entry)
		if err := g.assign(&entry.OID); err != nil {
			return err
		}
	}
	privileges := g.whole
	if g.all {
		privileges, _ = kind.Privileges()
	}
	entry.ACL, err = g.edit(entry.ACL, creator, creator, privileges, nil)
	tidyDefaults(holder)
	return err
}

// unaltered returns the ACL with which an entry would change nothing.
func unaltered(holder catalog.Object, entry *catalog.DefaultACL) catalog.ACL {
	if _, ok := holder.(*catalog.Schema); ok {
		return catalog.ACL{}
	}
	return entry.Kind.InitialACL(entry.Role)
}

// tidyDefaults drops the entries that change nothing, since they would keep their roles from being dropped.
func tidyDefaults(holder catalog.Object) {
	all := defaultsIn(holder)
	*all = slices.DeleteFunc(*all, func(entry *catalog.DefaultACL) bool {
		return slices.Equal(sorted(entry.ACL), sorted(unaltered(holder, entry)))
	})
}

// sorted puts an ACL in the order of its grantees, in place.
func sorted(acl catalog.ACL) catalog.ACL {
	slices.SortStableFunc(acl, func(x, y catalog.Grant) int { return cmp.Compare(x.Grantee, y.Grantee) })
	return acl
}

// giveDefaultACL gives a new object the privileges that its owner has arranged for.
func (c *command) giveDefaultACL(object catalog.Object) {
	h, kind := object.Head(), catalog.SecurableOf(object)
	if h.ACL != nil || h.Parent == 0 || kind == "" {
		return
	}
	initial := kind.InitialACL(h.Owner)
	acl := initial
	if entry := c.currentDatabase().DefaultACLs.Find(h.Owner, kind); entry != nil {
		acl = entry.ACL
	}
	if s := catalog.Get[*catalog.Schema](c.Catalog(), h.Parent); s != nil {
		if entry := s.DefaultACLs.Find(h.Owner, kind); entry != nil {
			acl = acl.With(entry.ACL...)
		}
	}
	if acl = sorted(slices.Clone(acl)); !slices.Equal(acl, initial) {
		h.ACL = acl
	}
}
