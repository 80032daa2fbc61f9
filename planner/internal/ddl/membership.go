package ddl

import (
	"slices"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// grantRoles is GRANT or REVOKE of roles.
func (c *command) grantRoles(n *pg.GrantRoleStmt) error {
	admin := false
	for _, node := range n.Opt {
		// The grammar is a later release's, which has more options.
		option := node.GetDefElem()
		if admin = true; option.Defname != "admin" || option.Arg.GetBoolean().GetBoolval() != n.IsGrant {
			return sqlerr.Syntax("the only option of a role's grant is ADMIN OPTION").At(option.Location)
		}
	}
	grantor := c.Authority().Role
	if n.Grantor != nil && n.IsGrant {
		named, err := c.role(n.Grantor)
		if err == nil && named.OID != grantor.OID {
			err = c.Authority().CheckSuperuser("set grantor")
		}
		if grantor = named; err != nil {
			return err
		}
	}
	for _, node := range n.GrantedRoles {
		granted := node.GetAccessPriv()
		if granted.Cols != nil {
			return sqlerr.New(sqlerr.InvalidGrantOperation, "column names cannot be included in GRANT/REVOKE ROLE")
		}
		group, err := c.roleNamed(granted.PrivName)
		if err != nil {
			return err
		}
		if err := c.changeMembers(group, n.GranteeRoles, grantor.OID, n.IsGrant, admin); err != nil {
			return err
		}
	}
	return nil
}

// changeMembers adds members to a group, or removes them. With admin it adds that option too, or removes it alone.
func (c *command) changeMembers(group *catalog.Role, specs []*pg.Node, grantor catalog.OID, add, admin bool) error {
	members, err := c.roles(specs)
	for _, member := range members {
		switch {
		case err != nil:
		case add:
			err = c.addMember(group, member, grantor, admin)
		default:
			err = c.removeMember(group, member, admin)
		}
	}
	return err
}

func (c *command) checkAdministers(group, member *catalog.Role) error {
	switch actor := c.Authority(); {
	case member.IsPredefined():
		return errReservedRole(member.Name)
	case group.Superuser:
		return actor.CheckSuperuser("alter superusers")
	case !actor.Role.CreateRole && !actor.IsAdmin(group.OID):
		return errDenied(`must have admin option on role "%s"`, group.Name)
	}
	return nil
}

func membershipIn(member *catalog.Role, group catalog.OID) *catalog.Membership {
	if i := slices.IndexFunc(member.MemberOf, func(m catalog.Membership) bool { return m.Role == group }); i >= 0 {
		return &member.MemberOf[i]
	}
	return nil
}

func leave(member *catalog.Role, group catalog.OID) {
	member.MemberOf = slices.DeleteFunc(member.MemberOf, func(m catalog.Membership) bool { return m.Role == group })
}

func (c *command) addMember(group, member *catalog.Role, grantor catalog.OID, admin bool) error {
	if err := c.checkAdministers(group, member); err != nil {
		return err
	}
	if group.OID == catalog.DatabaseOwner {
		return sqlerr.New(sqlerr.InvalidGrantOperation, `role "%s" cannot have explicit members`, group.Name)
	}
	// Resting on all that the group is in keeps two transactions from closing a circle between them.
	for _, above := range c.Catalog().Authority(group.OID, 0).Memberships {
		if c.resolver().Use(c.Catalog().Object(above)); above == member.OID {
			return sqlerr.New(sqlerr.InvalidGrantOperation, `role "%s" is a member of role "%s"`, group.Name, member.Name)
		}
	}
	return edit(c, member, func(member *catalog.Role) error {
		granted := catalog.Membership{Role: group.OID, Grantor: grantor, Admin: admin}
		switch old := membershipIn(member, group.OID); {
		case old == nil:
			member.MemberOf = append(member.MemberOf, granted)
		case admin && !old.Admin:
			*old = granted
		default:
			c.notice(`role "%s" is already a member of role "%s"`, member.Name, group.Name)
		}
		return nil
	})
}

func (c *command) removeMember(group, member *catalog.Role, onlyAdmin bool) error {
	if err := c.checkAdministers(group, member); err != nil {
		return err
	}
	return edit(c, member, func(member *catalog.Role) error {
		switch old := membershipIn(member, group.OID); {
		case old == nil:
			c.Notice(sqlerr.Warn(sqlerr.Warning, `role "%s" is not a member of role "%s"`, member.Name, group.Name))
		case onlyAdmin:
			old.Admin = false
		default:
			leave(member, group.OID)
		}
		return nil
	})
}
