package catalog

import (
	"iter"
	"slices"
	"strings"
)

// Privilege is a set of privileges. The bits are stored, and are in PostgreSQL's order.
type Privilege uint32

// The privileges.
const (
	PrivInsert Privilege = 1 << iota
	PrivSelect
	PrivUpdate
	PrivDelete
	PrivTruncate
	PrivReferences
	PrivTrigger
	PrivExecute
	PrivUsage
	PrivCreate
	PrivTemporary
	PrivConnect

	// ColumnPrivileges are those that can be granted on one column.
	ColumnPrivileges = PrivInsert | PrivSelect | PrivUpdate | PrivReferences
)

// PrivilegeLetters has the letter that an aclitem spells each bit with.
const PrivilegeLetters = "arwdDxtXUCTc"

var privilegeNames = strings.Fields("INSERT SELECT UPDATE DELETE TRUNCATE REFERENCES TRIGGER EXECUTE USAGE CREATE TEMPORARY CONNECT")

// PrivilegeNamed returns the privilege of a keyword, or zero.
func PrivilegeNamed(name string) Privilege {
	if name = strings.ToUpper(name); name == "TEMP" {
		return PrivTemporary
	}
	if i := slices.Index(privilegeNames, name); i >= 0 {
		return 1 << i
	}
	return 0
}

// Each yields the privileges in a set, one at a time, with their keywords.
func (p Privilege) Each() iter.Seq2[Privilege, string] {
	return func(yield func(Privilege, string) bool) {
		for i, name := range privilegeNames {
			if p&(1<<i) != 0 && !yield(1<<i, name) {
				return
			}
		}
	}
}

// Securable is a kind of object that has privileges, by its letter in pg_default_acl.
type Securable string

// The kinds of object that have privileges.
const (
	TableSecurable    Securable = "r"
	SequenceSecurable Securable = "S"
	FunctionSecurable Securable = "f"
	TypeSecurable     Securable = "T"
	SchemaSecurable   Securable = "n"
	DatabaseSecurable Securable = "d"
)

// SecurableOf returns the kind of an object, or "" if it has no privileges.
func SecurableOf(object Object) Securable {
	switch o := object.(type) {
	case *Table:
		switch o.Kind {
		case SequenceKind:
			return SequenceSecurable
		case Composite:
			return TypeSecurable
		}
		return TableSecurable
	case *Function:
		return FunctionSecurable
	case *Type:
		return TypeSecurable
	case *Schema:
		return SchemaSecurable
	case *Database:
		return DatabaseSecurable
	}
	return ""
}

// Privileges returns all that can be granted on an object of this kind, and those that everyone has on a new one.
func (s Securable) Privileges() (all, public Privilege) {
	switch s {
	case TableSecurable:
		return ColumnPrivileges | PrivDelete | PrivTruncate | PrivTrigger, 0
	case SequenceSecurable:
		return PrivSelect | PrivUpdate | PrivUsage, 0
	case FunctionSecurable:
		return PrivExecute, PrivExecute
	case TypeSecurable:
		return PrivUsage, PrivUsage
	case SchemaSecurable:
		return PrivUsage | PrivCreate, 0
	case DatabaseSecurable:
		return PrivCreate | PrivTemporary | PrivConnect, PrivTemporary | PrivConnect
	}
	return 0, 0
}

// InitialACL returns what a nil ACL stands for.
func (s Securable) InitialACL(owner OID) ACL {
	all, public := s.Privileges()
	return ACL{}.With(Grant{Public, owner, public, 0}, Grant{owner, owner, all, 0})
}

// Public is the grantee that stands for every role.
const Public OID = 0

// Grant is what one role has given to another.
type Grant struct {
	Grantee    OID       `json:"to,omitempty"`
	Grantor    OID       `json:"by"`
	Privileges Privilege `json:"privileges"`
	// Grantable are those of Privileges that were given WITH GRANT OPTION.
	Grantable Privilege `json:"grantable,omitempty"`
}

// ACL lists the grants on an object or a column, one for each pair of roles. Its methods leave it as it is.
type ACL []Grant

// ACLOf returns the grants on an object, also where it has never had any others than its initial ones.
func ACLOf(object Object) ACL {
	h := object.Head()
	if h.ACL == nil {
		return SecurableOf(object).InitialACL(h.Owner)
	}
	return h.ACL
}

func (acl ACL) find(g Grant) int {
	return slices.IndexFunc(acl, func(old Grant) bool { return old.Grantee == g.Grantee && old.Grantor == g.Grantor })
}

// With adds grants.
func (acl ACL) With(grants ...Grant) ACL {
	acl = slices.Clone(acl)
	for _, g := range grants {
		if i := acl.find(g); i >= 0 {
			acl[i].Privileges |= g.Privileges
			acl[i].Grantable |= g.Grantable
		} else if g.Privileges != 0 {
			acl = append(acl, g)
		}
	}
	return acl
}

// Without takes away the privileges of a grant and its options. It also returns the options that were there to take.
func (acl ACL) Without(g Grant) (_ ACL, lost Privilege) {
	i := acl.find(g)
	if i < 0 {
		return acl, 0
	}
	acl = slices.Clone(acl)
	lost = acl[i].Grantable & (g.Privileges | g.Grantable)
	acl[i].Grantable &^= lost
	if acl[i].Privileges &^= g.Privileges; acl[i].Privileges == 0 {
		acl = slices.Delete(acl, i, i+1)
	}
	return acl, lost
}

// Transferred puts one role in the place of another, as when an object changes owner.
func (acl ACL) Transferred(from, to OID) ACL {
	moved := acl[:0:0]
	for _, g := range acl {
		if g.Grantee == from {
			g.Grantee = to
		}
		if g.Grantor == from {
			g.Grantor = to
		}
		moved = moved.With(g)
	}
	return moved
}

// Mentions reports whether a role is the grantee or the grantor of any grant.
func (acl ACL) Mentions(role OID) bool {
	return slices.ContainsFunc(acl, func(g Grant) bool { return g.Grantee == role || g.Grantor == role })
}

func (acl ACL) visit(v visitor) {
	for _, g := range acl {
		v.other(g.Grantee)
		v.other(g.Grantor)
	}
}

// DefaultACL is what ALTER DEFAULT PRIVILEGES says of the objects of one kind that a role will create.
// A database's takes the place of the initial grants, and a schema's adds to that.
type DefaultACL struct {
	OID  OID       `json:"oid"`
	Role OID       `json:"role"`
	Kind Securable `json:"kind"`
	ACL  ACL       `json:"acl"`
}

// DefaultACLs are those of a database or a schema.
type DefaultACLs []*DefaultACL

// Find returns the entry for a role and a kind, or nil.
func (all DefaultACLs) Find(role OID, kind Securable) *DefaultACL {
	return find(all, func(d *DefaultACL) bool { return d.Role == role && d.Kind == kind })
}

func (all DefaultACLs) visit(v visitor) {
	for _, d := range all {
		v.other(d.Role)
		d.ACL.visit(v)
	}
}
