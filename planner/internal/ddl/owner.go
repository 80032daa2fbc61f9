package ddl

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// own refuses unless the current role may alter an object. That of its schema may also drop it.
func (c *command) own(object catalog.Object) error {
	if s := catalog.Get[*catalog.Schema](c.Catalog(), object.Head().Parent); c.dropping && s != nil && c.Authority().Owns(s) {
		return nil
	}
	return c.Authority().CheckOwner(object)
}

// owned passes on the outcome of a lookup, if the current role may alter what was found.
func owned[T catalog.Object](c *command, object T, err error) (T, error) {
	if err != nil {
		return object, err
	}
	return object, c.own(object)
}

func (c *command) checkMember(role *catalog.Role) error {
	if !c.Authority().IsMember(role.OID) {
		return errDenied(`must be member of role "%s"`, role.Name)
	}
	return nil
}

// checkNewTypes requires USAGE on the types that an object is about to use, and does not yet.
func (c *command) checkNewTypes(object catalog.Object) error {
	var before []catalog.OID
	if old := c.Catalog().Object(object.Head().OID); old != nil {
		before = catalog.TypesOf(old)
	}
	for _, oid := range catalog.TypesOf(object) {
		if t := c.Catalog().Whole(oid); catalog.SecurableOf(t) == catalog.TypeSecurable && !slices.Contains(before, oid) {
			if err := c.Authority().Check(t, catalog.PrivUsage); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *command) setOwner(n *pg.AlterOwnerStmt) error {
	if n.Object == nil || n.ObjectType == pg.ObjectType_OBJECT_EXTENSION {
		return sqlerr.Unsupported("changing the owner of this kind of object")
	}
	object, err := c.locateWhole(n.ObjectType, n.Object)
	if err != nil {
		return err
	}
	return c.giveTo(object, n.Newowner)
}

// giveTo is OWNER TO, for an object that the current role owns.
func (c *command) giveTo(object catalog.Object, spec *pg.RoleSpec) error {
	owner, err := c.role(spec)
	if err != nil || owner.OID == object.Head().Owner {
		return err
	}
	if t, ok := object.(*catalog.Table); ok && t.Sequence != nil && t.Sequence.Table != 0 {
		return sqlerr.New(sqlerr.FeatureNotSupported, `cannot change owner of sequence "%s"`, t.Name).
			WithDetail(`Sequence "%s" is linked to table "%s".`, t.Name, c.table(t.Sequence.Table).Name)
	}
	if err := c.checkGift(object, owner); err != nil {
		return err
	}
	return c.transfer(object, owner.OID)
}

// checkGift refuses a change of owner that could not be had by dropping the object and creating it anew.
func (c *command) checkGift(object catalog.Object, owner *catalog.Role) error {
	if err := c.checkMember(owner); err != nil || c.Authority().Role.Superuser {
		return err
	}
	switch object.(type) {
	case *catalog.Database:
		return c.checkCreatesDatabases()
	case *catalog.Schema:
		return c.Authority().Check(c.currentDatabase(), catalog.PrivCreate)
	}
	if s := catalog.Get[*catalog.Schema](c.Catalog(), object.Head().Parent); s != nil && s.TempNode == 0 {
		return c.AuthorityOf(owner.OID).Check(s, catalog.PrivCreate)
	}
	return nil
}

// transfer gives an object to a role, along with its old owner's grants and the sequences of its columns.
func (c *command) transfer(object catalog.Object, owner catalog.OID) error {
	if t, ok := object.(*catalog.Table); ok {
		for _, s := range c.ownedSequences(t) {
			if err := c.transfer(s, owner); err != nil {
				return err
			}
		}
	}
	return edit(c, object, func(object catalog.Object) error {
		h := object.Head()
		for _, acl := range aclsOf(object) {
			*acl = acl.Transferred(h.Owner, owner)
		}
		h.Owner = owner
		return nil
	})
}

// aclsOf returns the ACLs of an object and its columns.
func aclsOf(object catalog.Object) []*catalog.ACL {
	acls := []*catalog.ACL{&object.Head().ACL}
	if t, ok := object.(*catalog.Table); ok {
		for _, column := range t.Columns {
			acls = append(acls, &column.ACL)
		}
	}
	return acls
}

// eachHolding visits what refers to some roles: the objects of this database, and databases themselves.
func (c *command) eachHolding(specs []*pg.Node, visit func(object catalog.Object, role catalog.OID) error) error {
	roles, err := c.roles(specs)
	if err != nil {
		return err
	}
	for _, role := range roles {
		if !c.Authority().Inherits(role.OID) {
			return errDenied(`permission denied for the objects of role "%s"`, role.Name)
		}
		if catalog.IsSystem(role.OID) {
			return sqlerr.New(sqlerr.DependentObjectsStillExist, "the objects of role %s are required by the database system", role.Name)
		}
		if err := c.tx.Use(c.ctx, catalog.Extent(role.OID)); err != nil {
			return err
		}
		for _, object := range c.Catalog().Dependents(role.OID) {
			if _, isDatabase := object.(*catalog.Database); !isDatabase && object.Head().Database != c.currentDatabase().OID {
				continue
			}
			if err := visit(object, role.OID); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *command) reassignOwned(n *pg.ReassignOwnedStmt) error {
	heir, err := c.role(n.Newrole)
	if err != nil {
		return err
	}
	if !c.Authority().Inherits(heir.OID) {
		return errDenied("permission denied to reassign objects")
	}
	return c.eachHolding(n.Roles, func(object catalog.Object, role catalog.OID) error {
		if object.Head().Owner != role {
			return nil
		}
		if err := c.checkGift(object, heir); err != nil {
			return err
		}
		return c.transfer(object, heir.OID)
	})
}

// dropOwned drops what some roles own, except databases, and revokes what they were granted.
func (c *command) dropOwned(n *pg.DropOwnedStmt) error {
	var doomed []target
	err := c.eachHolding(n.Roles, func(object catalog.Object, role catalog.OID) error {
		if h := object.Head(); h.Owner == role && h.Parent != 0 {
			doomed = append(doomed, target{object: h.OID})
			return nil
		}
		return edit(c, object, func(object catalog.Object) error { c.forget(object, role); return nil })
	})
	if err != nil {
		return err
	}
	return c.drop(cascades(n.Behavior), nil, doomed...)
}

// forget takes a role out of an object's privileges and default privileges.
func (c *command) forget(object catalog.Object, role catalog.OID) {
	strike := func(acl *catalog.ACL, owner catalog.OID) {
		for _, g := range *acl {
			if role != owner && (g.Grantee == role || g.Grantor == role) {
				*acl, _ = c.revoke(*acl, owner, g, true) // a cascade cannot fail
			}
		}
	}
	for _, acl := range aclsOf(object) {
		strike(acl, object.Head().Owner)
	}
	if all := defaultsIn(object); all != nil {
		*all = slices.DeleteFunc(*all, func(entry *catalog.DefaultACL) bool { return entry.Role == role })
		for _, entry := range *all {
			strike(&entry.ACL, entry.Role)
		}
		tidyDefaults(object)
	}
}
