package catalog

import (
	"slices"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// Authority answers what one role may do in one database. It is immutable.
//
// It judges an object by the version that its own catalog has, whichever version
// it is shown. So a statement that reads an older catalog obeys the newer grants.
type Authority struct {
	// Role has no attributes if it has been dropped.
	Role    *Role
	catalog *Catalog
	// Memberships are the roles that it may become, itself first, and Inherited those whose privileges it has.
	Memberships, Inherited []OID
	// Closed lists the schemas that it may not use, other than temporary ones.
	Closed []OID
}

// Authority returns that of a role. Database may be zero, for none.
func (c *Catalog) Authority(role, database OID) *Authority {
	key := [2]OID{role, database}
	if known, ok := c.authorities.Load(key); ok {
		return known.(*Authority)
	}
	a := &Authority{Role: Get[*Role](c, role), catalog: c}
	if a.Role == nil {
		a.Role = &Role{Header: Header{OID: role, Name: c.RoleName(role)}}
	}
	a.Memberships, a.Inherited = c.reach(role, database, false), c.reach(role, database, true)
	if !a.Role.Superuser && database != 0 {
		for _, member := range c.Members(database) {
			if s, ok := member.(*Schema); ok && s.TempNode == 0 && !a.Has(s, PrivUsage) {
				a.Closed = append(a.Closed, s.OID)
			}
		}
	}
	c.authorities.Store(key, a)
	return a
}

// reach returns a role and those that it is a member of, at any distance.
func (c *Catalog) reach(start, database OID, inheriting bool) []OID {
	found := []OID{start}
	add := func(oid OID) {
		if !slices.Contains(found, oid) {
			found = append(found, oid)
		}
	}
	for i := 0; i < len(found); i++ {
		role := Get[*Role](c, found[i])
		if role == nil || inheriting && role.NoInherit {
			continue
		}
		for _, m := range role.MemberOf {
			add(m.Role)
		}
		if d := Get[*Database](c, database); d != nil && d.Owner == role.OID {
			add(DatabaseOwner)
		}
	}
	return found
}

// Inherits reports whether the role has the privileges of another.
func (a *Authority) Inherits(role OID) bool {
	return a.Role.Superuser || slices.Contains(a.Inherited, role)
}

// IsMember reports whether the role may SET ROLE to another.
func (a *Authority) IsMember(role OID) bool {
	return a.Role.Superuser || slices.Contains(a.Memberships, role)
}

// IsAdmin reports whether the role has another WITH ADMIN OPTION.
func (a *Authority) IsAdmin(role OID) bool {
	return a.Role.Superuser || slices.ContainsFunc(a.Memberships, func(oid OID) bool {
		member := Get[*Role](a.catalog, oid)
		return member != nil && slices.ContainsFunc(member.MemberOf, func(m Membership) bool { return m.Role == role && m.Admin })
	})
}

func (a *Authority) present(object Object) Object {
	if now := a.catalog.Object(object.Head().OID); now != nil {
		return now
	}
	return object
}

// Owns reports whether the role may act as the owner of an object.
func (a *Authority) Owns(object Object) bool { return a.Inherits(a.present(object).Head().Owner) }

// Granted returns the privileges that an ACL gives the role, and those that it may pass on.
func (a *Authority) Granted(acl ACL) (held, grantable Privilege) {
	for _, g := range acl {
		if g.Grantee == Public || slices.Contains(a.Inherited, g.Grantee) {
			held, grantable = held|g.Privileges, grantable|g.Grantable
		}
	}
	return held, grantable
}

// Privileges returns those that the role has on an object as a whole, and those that it may pass on.
func (a *Authority) Privileges(object Object) (held, grantable Privilege) {
	kind := SecurableOf(object)
	all, public := kind.Privileges()
	if a.Role.Superuser {
		return all, all
	}
	h := a.present(object).Head()
	owns := a.Inherits(h.Owner)
	switch {
	case h.ACL != nil:
		held, grantable = a.Granted(h.ACL)
	case owns:
		held = all
	default:
		held = public
	}
	if owns {
		grantable = all
	}
	reads, writes := a.Inherits(ReadAllData), a.Inherits(WriteAllData)
	if reads {
		held |= PrivSelect
	}
	if writes && !IsSystem(h.OID) {
		held |= PrivInsert | PrivUpdate | PrivDelete
	}
	if kind == SchemaSecurable && (reads || writes) {
		held |= PrivUsage
	}
	return held & all, grantable
}

// ColumnPrivileges is Privileges for one column, and includes those on its table.
func (a *Authority) ColumnPrivileges(t *Table, id ColumnID) (held, grantable Privilege) {
	held, grantable = a.Privileges(t)
	if c := a.present(t).(*Table).ColumnByID(id); c != nil {
		own, options := a.Granted(c.ACL)
		held, grantable = held|own, grantable|options
	}
	return held, grantable
}

// Has reports whether the role has any of some privileges on an object as a whole.
func (a *Authority) Has(object Object, anyOf Privilege) bool {
	held, _ := a.Privileges(object)
	return held&anyOf != 0
}

// HasOnColumns reports whether the role has a privilege on each of some columns, or with none on at least one.
func (a *Authority) HasOnColumns(t *Table, p Privilege, ids []ColumnID) bool {
	if a.Has(t, p) {
		return true
	}
	has := func(id ColumnID) bool {
		held, _ := a.ColumnPrivileges(t, id)
		return held&p != 0
	}
	if len(ids) == 0 {
		return slices.ContainsFunc(t.Columns, func(c *Column) bool { return has(c.ID) })
	}
	return !slices.ContainsFunc(ids, func(id ColumnID) bool { return !has(id) })
}

// Check is Has that fails with 42501.
func (a *Authority) Check(object Object, anyOf Privilege) error {
	if a.Has(object, anyOf) {
		return nil
	}
	return Denied(object)
}

// CheckOwner is Owns that fails with 42501.
func (a *Authority) CheckOwner(object Object) error {
	if a.Owns(object) {
		return nil
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "must be owner of %s %s", Noun(object), object.Head().Name)
}

// CheckSuperuser fails with 42501 for any other role. The action completes "must be superuser to".
func (a *Authority) CheckSuperuser(action string) error {
	if a.Role.Superuser {
		return nil
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "must be superuser to %s", action)
}

// CheckMember is Inherits that fails with 42501.
func (a *Authority) CheckMember(role OID, action string) error {
	if a.Inherits(role) {
		return nil
	}
	return sqlerr.New(sqlerr.InsufficientPrivilege, "must be superuser or have privileges of %s to %s", a.catalog.RoleName(role), action)
}

// Denied returns the error for a missing privilege.
func Denied(object Object) *sqlerr.Error {
	return sqlerr.New(sqlerr.InsufficientPrivilege, "permission denied for %s %s", Noun(object), object.Head().Name)
}

// Noun returns the word that messages have for an object's kind.
func Noun(object Object) string {
	switch o := object.(type) {
	case *Table:
		return o.Kind.String()
	case *ChangeStream:
		return "change stream"
	case *Function:
		if o.Procedure {
			return "procedure"
		}
	}
	return KindOf(object)
}

// Need is a privilege that a statement must have in order to run.
type Need struct {
	// Role is the owner of the view that the object is reached through, or zero for the current role.
	Role      OID
	Object    Object
	Privilege Privilege
	// Columns are those of a table that the privilege is used on.
	Columns []ColumnID
}

// Meets reports whether the role has what n asks for.
func (a *Authority) Meets(n *Need) bool {
	if t, ok := n.Object.(*Table); ok {
		return a.HasOnColumns(t, n.Privilege, n.Columns)
	}
	return a.Has(n.Object, n.Privilege)
}
