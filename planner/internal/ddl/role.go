package ddl

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/scram"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func errDenied(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.InsufficientPrivilege, format, args...)
}

var currentUser = &pg.RoleSpec{Roletype: pg.RoleSpecType_ROLESPEC_CURRENT_USER}

// role returns the role that a statement names.
func (c *command) role(spec *pg.RoleSpec) (*catalog.Role, error) {
	switch spec.Roletype {
	case pg.RoleSpecType_ROLESPEC_CSTRING:
		return c.roleNamed(spec.Rolename)
	case pg.RoleSpecType_ROLESPEC_PUBLIC:
		return c.roleNamed("public")
	case pg.RoleSpecType_ROLESPEC_SESSION_USER:
		return c.roleNamed(c.Catalog().RoleName(c.SessionUser()))
	}
	return c.currentRole()
}

func (c *command) currentRole() (*catalog.Role, error) {
	return c.roleNamed(c.Catalog().RoleName(c.Authority().Role.OID))
}

// roleNamed also sees to it that the role is not dropped meanwhile.
func (c *command) roleNamed(name string) (*catalog.Role, error) {
	c.taken(0, catalog.RoleName, name)
	if role := c.Catalog().Role(name); role != nil {
		return role, nil
	}
	return nil, sqlerr.New(sqlerr.UndefinedObject, `role "%s" does not exist`, name)
}

func (c *command) roles(specs []*pg.Node) (roles []*catalog.Role, err error) {
	for _, spec := range specs {
		role, err := c.role(spec.GetRoleSpec())
		if err != nil {
			return nil, err
		}
		roles = append(roles, role)
	}
	return roles, nil
}

func errReservedRole(name string) error {
	return sqlerr.New(sqlerr.ReservedName, `role name "%s" is reserved`, name).WithDetail(`Role names starting with "pg_" are reserved.`)
}

func (c *command) checkRoleName(name string) error {
	if strings.HasPrefix(name, "pg_") {
		return errReservedRole(name)
	}
	if c.taken(0, catalog.RoleName, name) {
		return sqlerr.New(sqlerr.DuplicateObject, `role "%s" already exists`, name)
	}
	return nil
}

// checkManages refuses unless the current role may create, alter or drop a role that is like r.
func (c *command) checkManages(r *catalog.Role, verb string) error {
	switch actor := c.Authority(); {
	case r.IsPredefined():
		return errReservedRole(r.Name)
	case r.Superuser:
		return actor.CheckSuperuser(verb + " superusers")
	case !actor.Role.Superuser && !actor.Role.CreateRole:
		return errDenied("permission denied to %s role", verb)
	}
	return nil
}

func (c *command) createRole(n *pg.CreateRoleStmt) error {
	options, err := optionsByName(n.Options)
	if err != nil {
		return err
	}
	r := &catalog.Role{Header: catalog.Header{Name: n.Role}, Login: n.StmtType == pg.RoleStmtType_ROLESTMT_USER}
	if err := c.applyRoleOptions(r, options); err != nil {
		return err
	}
	if r.Replication || r.BypassRLS {
		err = c.Authority().CheckSuperuser("create roles with REPLICATION or BYPASSRLS")
	}
	if err := cmp.Or(err, c.checkManages(r, "create"), c.checkRoleName(r.Name), c.assign(&r.OID)); err != nil {
		return err
	}
	if err := c.put(r); err != nil {
		return err
	}
	for _, option := range []string{"addroleto", "adminmembers", "rolemembers"} {
		others, err := c.roles(options[option].GetArg().GetList().GetItems())
		for _, other := range others {
			if option == "addroleto" {
				err = cmp.Or(err, c.addMember(other, r, c.Authority().Role.OID, false))
			} else {
				err = cmp.Or(err, c.addMember(r, other, c.Authority().Role.OID, option == "adminmembers"))
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c *command) applyRoleOptions(r *catalog.Role, options map[string]*pg.DefElem) (err error) {
	flags := map[string]*bool{
		"superuser": &r.Superuser, "canlogin": &r.Login, "createrole": &r.CreateRole, "createdb": &r.CreateDB,
		"isreplication": &r.Replication, "bypassrls": &r.BypassRLS,
	}
	for name, option := range options {
		switch on := option.Arg.GetBoolean().GetBoolval(); {
		case flags[name] != nil:
			*flags[name] = on
		case name == "inherit":
			r.NoInherit = !on
		case name == "connectionlimit":
			r.ConnectionLimit, err = connectionLimit(option)
		case name == "password":
			r.Password, err = c.secretOf(option)
		case name == "validUntil":
			var at types.Value
			if at, err = types.TimestampTZ.Parse(c.Env(), optionText(option), types.NoMod); err == nil {
				r.ValidUntil = types.TimestampTZ.Text(types.NewEnv(), at)
			}
		case name == "sysid":
			c.notice("SYSID can no longer be specified")
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func connectionLimit(option *pg.DefElem) (*int, error) {
	if option.Arg == nil {
		return nil, nil
	}
	switch limit, err := strconv.Atoi(optionText(option)); {
	case err != nil || limit < -1:
		return nil, sqlerr.Invalid("invalid connection limit: %s", optionText(option))
	case limit == -1:
		return nil, nil
	default:
		return &limit, nil
	}
}

var md5Secret = regexp.MustCompile(`^md5[0-9a-f]{32}$`)

// secretOf returns what is stored of a password. One that is already a secret, as from psql's \password or a dump, is kept.
func (c *command) secretOf(option *pg.DefElem) (string, error) {
	switch password := optionText(option); {
	case option.Arg == nil:
		return "", nil
	case password == "":
		c.notice("empty string is not a valid password, clearing password")
		return "", nil
	case md5Secret.MatchString(password):
		return "", sqlerr.Unsupported("a password hashed with MD5").WithHint("Give the password itself, or its SCRAM-SHA-256 secret.")
	case scram.Parse(password) != nil:
		return password, nil
	default:
		return scram.New(password).String(), nil
	}
}

func (c *command) alterRole(n *pg.AlterRoleStmt) error {
	r, err := c.role(n.Role)
	if err != nil {
		return err
	}
	options, err := optionsByName(n.Options)
	if err != nil {
		return err
	}
	if members := options["rolemembers"]; members != nil { // ALTER GROUP
		return c.changeMembers(r, members.Arg.GetList().Items, c.Authority().Role.OID, n.Action > 0, false)
	}
	switch ownPassword := r.OID == c.Authority().Role.OID && len(options) == 1 && options["password"] != nil; {
	case options["superuser"] != nil || options["isreplication"] != nil || options["bypassrls"] != nil || r.Replication:
		err = cmp.Or(c.Authority().CheckSuperuser("change SUPERUSER, REPLICATION or BYPASSRLS, or alter a role that has them"), c.checkManages(r, "alter"))
	case !ownPassword || r.IsPredefined():
		err = c.checkManages(r, "alter")
	}
	if err != nil {
		return err
	}
	return edit(c, r, func(r *catalog.Role) error {
		if err := c.applyRoleOptions(r, options); err != nil || r.OID != catalog.PostgresRole || r.Superuser {
			return err
		}
		return errDenied("the bootstrap user must stay a superuser")
	})
}

func (c *command) alterRoleSet(n *pg.AlterRoleSetStmt) error {
	if n.Role == nil && n.Database == "" {
		return sqlerr.Unsupported("ALTER ROLE ALL without IN DATABASE")
	}
	if n.Role == nil {
		return c.alterDatabaseSet(&pg.AlterDatabaseSetStmt{Dbname: n.Database, Setstmt: n.Setstmt})
	}
	r, err := c.role(n.Role)
	if err == nil && (r.OID != c.Authority().Role.OID || r.IsPredefined()) {
		err = c.checkManages(r, "alter")
	}
	if err != nil {
		return err
	}
	if strings.EqualFold(n.Setstmt.Name, settings.Retention) {
		return sqlerr.New(sqlerr.CantChangeRuntimeParam, `parameter "%s" belongs to a database`, settings.Retention)
	}
	return edit(c, r, func(r *catalog.Role) (err error) {
		if n.Database == "" {
			r.Settings, err = c.changeSettings(r.Settings, n.Setstmt, true)
			return err
		}
		d, err := c.anyDatabase(n.Database)
		if err != nil {
			return err
		}
		if r.InDatabase == nil {
			r.InDatabase = map[catalog.OID]map[string]string{}
		}
		if r.InDatabase[d.OID], err = c.changeSettings(r.InDatabase[d.OID], n.Setstmt, true); len(r.InDatabase[d.OID]) == 0 {
			delete(r.InDatabase, d.OID)
		}
		return err
	})
}

// inUse reports whether the session is acting as a role, or will again.
func (c *command) inUse(r *catalog.Role) bool {
	return r.OID == c.Authority().Role.OID || r.OID == c.SessionUser() || r.Name == c.Settings().Role
}

func (c *command) renameRole(n *pg.RenameStmt) error {
	r, err := c.roleNamed(n.Subname)
	if err != nil {
		return err
	}
	if c.inUse(r) {
		return sqlerr.New(sqlerr.FeatureNotSupported, "the current user and the session user cannot be renamed")
	}
	if err := cmp.Or(c.checkRoleName(n.Newname), c.checkManages(r, "rename")); err != nil {
		return err
	}
	return edit(c, r, func(r *catalog.Role) error { r.Name = n.Newname; return nil })
}

func (c *command) dropRoles(n *pg.DropRoleStmt) error {
	if err := c.checkManages(&catalog.Role{}, "drop"); err != nil {
		return err
	}
	for _, node := range n.Roles {
		spec := node.GetRoleSpec()
		if spec.Roletype != pg.RoleSpecType_ROLESPEC_CSTRING {
			return sqlerr.Invalid("cannot use special role specifier in DROP ROLE")
		}
		r, err := c.role(spec)
		if err == nil {
			err = c.dropRole(r)
		}
		if err := c.skip(n.MissingOk, err); err != nil {
			return err
		}
	}
	return nil
}

func (c *command) dropRole(r *catalog.Role) error {
	switch {
	case c.inUse(r):
		return sqlerr.New(sqlerr.ObjectInUse, "current user cannot be dropped")
	case catalog.IsSystem(r.OID):
		return sqlerr.New(sqlerr.DependentObjectsStillExist, "cannot drop role %s because it is required by the database system", r.Name)
	}
	if err := cmp.Or(c.checkManages(r, "drop"), c.tx.Use(c.ctx, catalog.Extent(r.OID))); err != nil {
		return err
	}
	var reasons []string
	for _, dependent := range c.Catalog().Dependents(r.OID) {
		if member, ok := dependent.(*catalog.Role); !ok {
			reasons = append(reasons, c.dependence(dependent, r))
		} else if err := edit(c, member, func(member *catalog.Role) error { leave(member, r.OID); return nil }); err != nil {
			return err
		}
	}
	if reasons != nil {
		return sqlerr.New(sqlerr.DependentObjectsStillExist, `role "%s" cannot be dropped because some objects depend on it`, r.Name).
			WithDetail("%s", strings.Join(reasons[:min(len(reasons), maxDetailLines)], "\n")).
			WithHint("Use REASSIGN OWNED and DROP OWNED in each database.")
	}
	return c.remove(r)
}

// dependence says why an object needs a role.
func (c *command) dependence(object catalog.Object, r *catalog.Role) string {
	h, why := object.Head(), "privileges for "
	if h.Owner == r.OID {
		why = "owner of "
	}
	if why += catalog.Noun(object) + " " + types.QuoteIdent(h.Name); h.Database != 0 && h.Database != c.resolver().Database {
		why += " in database " + c.Catalog().Object(h.Database).Head().Name
	}
	return why
}
