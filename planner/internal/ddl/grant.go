package ddl

import (
	"math/bits"
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// granting is what a GRANT or a REVOKE of privileges asks for.
type granting struct {
	*command
	*pg.GrantStmt
	grantees []catalog.OID
	// all is set for ALL PRIVILEGES. Otherwise whole are those on the object, and byColumn those that name columns.
	all      bool
	whole    catalog.Privilege
	byColumn []columnGrant
}

type columnGrant struct {
	name       string
	privileges catalog.Privilege
	all        bool
}

var securables = map[pg.ObjectType]catalog.Securable{
	pg.ObjectType_OBJECT_TABLE: catalog.TableSecurable, pg.ObjectType_OBJECT_SEQUENCE: catalog.SequenceSecurable,
	pg.ObjectType_OBJECT_FUNCTION: catalog.FunctionSecurable, pg.ObjectType_OBJECT_PROCEDURE: catalog.FunctionSecurable,
	pg.ObjectType_OBJECT_ROUTINE: catalog.FunctionSecurable, pg.ObjectType_OBJECT_TYPE: catalog.TypeSecurable,
	pg.ObjectType_OBJECT_DOMAIN: catalog.TypeSecurable, pg.ObjectType_OBJECT_SCHEMA: catalog.SchemaSecurable,
	pg.ObjectType_OBJECT_DATABASE: catalog.DatabaseSecurable,
}

func errGrant(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidGrantOperation, format, args...)
}

func (c *command) readGrant(n *pg.GrantStmt) (*granting, error) {
	kind := securables[n.Objtype]
	if kind == "" {
		return nil, sqlerr.Unsupported("privileges on a %s", objectTypeName(n.Objtype))
	}
	g := &granting{command: c, GrantStmt: n, all: n.Privileges == nil}
	for _, node := range n.Grantees {
		grantee := catalog.Public
		if spec := node.GetRoleSpec(); spec.Roletype != pg.RoleSpecType_ROLESPEC_PUBLIC {
			role, err := c.role(spec)
			if err != nil {
				return nil, err
			}
			grantee = role.OID
		} else if n.IsGrant && n.GrantOption {
			return nil, errGrant("grant options can only be granted to roles")
		}
		g.grantees = append(g.grantees, grantee)
	}
	allowed, _ := kind.Privileges()
	if kind == catalog.TableSecurable && n.Targtype != pg.GrantTargetType_ACL_TARGET_DEFAULTS {
		allowed |= catalog.PrivUsage // ON TABLE serves for a sequence too
	}
	for _, node := range n.Privileges {
		if err := g.readPrivilege(node.GetAccessPriv(), allowed); err != nil {
			return nil, err
		}
	}
	return g, nil
}

func (g *granting) readPrivilege(n *pg.AccessPriv, allowed catalog.Privilege) error {
	p, on := catalog.PrivilegeNamed(n.PrivName), strings.ToLower(objectTypeName(g.Objtype))
	if n.Cols != nil {
		if g.Objtype != pg.ObjectType_OBJECT_TABLE || g.Targtype == pg.GrantTargetType_ACL_TARGET_DEFAULTS {
			return errGrant("column privileges are only valid for relations")
		}
		if allowed, on = catalog.ColumnPrivileges, "column"; n.PrivName == "" {
			p = allowed
		}
	}
	switch {
	case p == 0:
		return sqlerr.Syntax(`unrecognized privilege type "%s"`, n.PrivName)
	case p&^allowed != 0:
		return errGrant("invalid privilege type %s for %s", strings.ToUpper(n.PrivName), on)
	case n.Cols == nil:
		g.whole |= p
	}
	for _, name := range parser.Names(n.Cols) {
		g.byColumn = append(g.byColumn, columnGrant{name, p, n.PrivName == ""})
	}
	return nil
}

func (c *command) grant(n *pg.GrantStmt) error {
	if n.Grantor != nil {
		grantor, err := c.role(n.Grantor)
		if err != nil {
			return err
		}
		if grantor.OID != c.Authority().Role.OID {
			return sqlerr.New(sqlerr.FeatureNotSupported, "grantor must be current user")
		}
	}
	g, err := c.readGrant(n)
	if err != nil {
		return err
	}
	for _, node := range n.Objects {
		objects, err := c.grantedOn(n, node)
		if err != nil {
			return err
		}
		for _, object := range objects {
			if h := object.Head(); catalog.IsSystem(h.OID) && h.OID != catalog.PostgresDatabase {
				return sqlerr.Unsupported(`changing the privileges of system object "%s"`, h.Name)
			}
			if err := edit(c, object, g.apply); err != nil {
				return err
			}
		}
	}
	return nil
}

// grantedOn returns the objects that one item of a GRANT's list names.
func (c *command) grantedOn(n *pg.GrantStmt, node *pg.Node) ([]catalog.Object, error) {
	var (
		object catalog.Object
		err    error
	)
	switch name, kind := node.GetString_().GetSval(), securables[n.Objtype]; {
	case n.Targtype == pg.GrantTargetType_ACL_TARGET_ALL_IN_SCHEMA:
		return c.allInSchema(name, n.Objtype)
	case kind == catalog.DatabaseSecurable:
		object, err = c.anyDatabase(name)
	case kind == catalog.SchemaSecurable:
		object, err = c.resolver().Schema(name)
	case kind == catalog.FunctionSecurable:
		object, err = c.anyFunction(node.GetObjectWithArgs(), n.Objtype)
	case kind == catalog.TypeSecurable:
		object, err = c.anyUserType(typeNamed(node.GetList().Items))
		if t, _ := object.(*catalog.Type); err == nil && n.Objtype == pg.ObjectType_OBJECT_DOMAIN && (t == nil || t.Domain == nil) {
			err = errNotA(object.Head().Name, "domain")
		} else if err == nil && catalog.SecurableOf(object) != kind {
			err = sqlerr.Unsupported("privileges on the row type of a table")
		}
	default:
		object, err = c.resolver().RangeVar(node.GetRangeVar())
		if err == nil && catalog.SecurableOf(object) != kind && catalog.SecurableOf(object) != catalog.SequenceSecurable {
			err = errNotA(object.Head().Name, strings.ToLower(objectTypeName(n.Objtype)))
		}
	}
	return []catalog.Object{object}, err
}

func (c *command) allInSchema(name string, kind pg.ObjectType) ([]catalog.Object, error) {
	s, err := c.resolver().UsableSchema(name)
	if err != nil {
		return nil, err
	}
	if catalog.IsSystem(s.OID) {
		return []catalog.Object{s}, nil
	}
	return slices.DeleteFunc(c.Catalog().Members(s.OID), func(object catalog.Object) bool {
		f, _ := object.(*catalog.Function)
		return catalog.SecurableOf(object) != securables[kind] || f != nil && !isRoutineOf(f, kind)
	}), c.tx.Use(c.ctx, catalog.Extent(s.OID))
}

// apply changes the privileges of an object and of its columns.
func (g *granting) apply(object catalog.Object) (err error) {
	possible, _ := catalog.SecurableOf(object).Privileges()
	t, _ := object.(*catalog.Table)
	h, wanted := object.Head(), g.whole&possible
	switch {
	case g.all:
		wanted = possible
	case g.whole != wanted && t.Kind == catalog.SequenceKind:
		g.Notice(sqlerr.Warn(sqlerr.InvalidGrantOperation, `sequence "%s" only supports USAGE, SELECT, and UPDATE privileges`, h.Name))
	case g.whole != wanted:
		return errGrant("invalid privilege type USAGE for table")
	}
	before := catalog.ACLOf(object)
	if wanted != 0 {
		if h.ACL, err = g.change(object, before, nil, wanted, g.all); err != nil {
			return err
		}
	}
	if t == nil {
		return nil
	}
	columns := g.byColumn
	for _, column := range t.Visible() {
		// What is revoked on a table is revoked on each of its columns.
		if p := wanted & catalog.ColumnPrivileges; !g.IsGrant && p != 0 && column.ACL != nil {
			columns = append(slices.Clip(columns), columnGrant{column.Name, p, true})
		}
	}
	for _, asked := range columns {
		column, err := columnOf(t, asked.name)
		if err != nil {
			return err
		}
		if column.ACL, err = g.change(t, column.ACL, before, asked.privileges, asked.all); err != nil {
			return err
		}
	}
	return nil
}

// change grants or revokes as much of what is wanted as the current role may. For a column, beside is the table's ACL.
func (g *granting) change(object catalog.Object, acl, beside catalog.ACL, wanted catalog.Privilege, all bool) (catalog.ACL, error) {
	h, both := object.Head(), slices.Concat(acl, beside)
	grantor, allowed := g.bestGrantor(h.Owner, both, wanted)
	if held, _ := g.Authority().Granted(both); allowed == 0 && held == 0 {
		return nil, catalog.Denied(object)
	}
	if allowed == 0 || allowed != wanted && !all {
		g.warnOfShortfall(h.Name, allowed)
	}
	return g.edit(acl, h.Owner, grantor, allowed, beside)
}

func (g *granting) warnOfShortfall(name string, allowed catalog.Privilege) {
	amount := "not all"
	if allowed == 0 {
		amount = "no"
	}
	if g.IsGrant {
		g.Notice(sqlerr.Warn(sqlerr.PrivilegeNotGranted, `%s privileges were granted for "%s"`, amount, name))
	} else {
		g.Notice(sqlerr.Warn(sqlerr.PrivilegeNotRevoked, `%s privileges could be revoked for "%s"`, amount, name))
	}
}

// bestGrantor returns the role to act as, which is the one that can pass on the most of what is wanted, and how much that is.
func (g *granting) bestGrantor(owner catalog.OID, acl catalog.ACL, wanted catalog.Privilege) (grantor catalog.OID, allowed catalog.Privilege) {
	actor := g.Authority()
	if actor.Inherits(owner) {
		return owner, wanted
	}
	grantor = actor.Role.OID
	for _, role := range actor.Inherited {
		var options catalog.Privilege
		for _, held := range acl {
			if held.Grantee == role {
				options |= held.Grantable & wanted
			}
		}
		if bits.OnesCount32(uint32(options)) > bits.OnesCount32(uint32(allowed)) {
			grantor, allowed = role, options
		}
	}
	return grantor, allowed
}

// edit makes the change in one ACL, for each grantee.
func (g *granting) edit(acl catalog.ACL, owner, grantor catalog.OID, privileges catalog.Privilege, beside catalog.ACL) (_ catalog.ACL, err error) {
	for _, grantee := range g.grantees {
		change := catalog.Grant{Grantee: grantee, Grantor: grantor, Privileges: privileges}
		if g.GrantOption {
			change.Grantable = privileges
		}
		switch {
		case !g.IsGrant:
			if g.GrantOption {
				change.Privileges = 0
			}
			acl, err = g.revoke(acl, owner, change, cascades(g.Behavior))
		case g.GrantOption && g.isCircular(slices.Concat(acl, beside), owner, change):
			err = errGrant("grant options cannot be granted back to your own grantor")
		default:
			acl = acl.With(change)
		}
		if err != nil {
			return nil, err
		}
	}
	return acl, nil
}

// grantOptions returns the privileges that a role may pass on.
func (c *command) grantOptions(acl catalog.ACL, owner, role catalog.OID) catalog.Privilege {
	a := c.AuthorityOf(role)
	if slices.Contains(a.Inherited, owner) {
		return ^catalog.Privilege(0)
	}
	_, options := a.Granted(acl)
	return options
}

// revoke takes back a grant, and with cascade what was passed on by no other right.
func (c *command) revoke(acl catalog.ACL, owner catalog.OID, g catalog.Grant, cascade bool) (_ catalog.ACL, err error) {
	acl, lost := acl.Without(g)
	lost &^= c.grantOptions(acl, owner, g.Grantee)
	for err == nil {
		i := slices.IndexFunc(acl, func(passed catalog.Grant) bool { return passed.Grantor == g.Grantee && passed.Privileges&lost != 0 })
		if i < 0 {
			break
		}
		if !cascade {
			return nil, sqlerr.New(sqlerr.DependentObjectsStillExist, "dependent privileges exist").WithHint("Use CASCADE to revoke them too.")
		}
		acl, err = c.revoke(acl, owner, catalog.Grant{Grantee: acl[i].Grantee, Grantor: g.Grantee, Privileges: lost}, true)
	}
	return acl, err
}

// isCircular reports whether the grantor has its options only by way of the grantee, so that they could never be revoked.
func (c *command) isCircular(acl catalog.ACL, owner catalog.OID, g catalog.Grant) bool {
	acl = catalog.ACL{}.With(acl...)
	for _, held := range acl {
		if held.Grantee == g.Grantee {
			acl, _ = c.revoke(acl, owner, held, true) // a cascade cannot fail
		}
	}
	return g.Grantable&^c.grantOptions(acl, owner, g.Grantor) != 0
}
