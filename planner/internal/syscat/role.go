package syscat

import (
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	defineTable(pgAuthID, 2842, "pg_authid", `oid oid, rolname name, rolsuper bool, rolinherit bool, rolcreaterole bool, rolcreatedb bool,
		rolcanlogin bool, rolreplication bool, rolbypassrls bool, rolconnlimit int4, rolpassword text, rolvaliduntil timestamptz`,
		func(db *database, add func(row)) {
			for _, r := range db.Roles() {
				add(row{
					"oid": oid(r.OID), "rolname": text(r.Name), "rolsuper": boolean(r.Superuser), "rolinherit": boolean(!r.NoInherit),
					"rolcreaterole": boolean(r.CreateRole), "rolcreatedb": boolean(r.CreateDB), "rolcanlogin": boolean(r.Login),
					"rolreplication": boolean(r.Replication), "rolbypassrls": boolean(r.BypassRLS), "rolconnlimit": limitValue(r.ConnectionLimit),
					"rolpassword": orNull(r.Password), "rolvaliduntil": r.Expiry(),
				})
			}
		}).ReadableBy()
	defineTable(1261, 2843, "pg_auth_members", "roleid oid, member oid, grantor oid, admin_option bool", func(db *database, add func(row)) {
		for _, r := range db.Roles() {
			for _, m := range r.MemberOf {
				add(row{"roleid": oid(m.Role), "member": oid(r.OID), "grantor": oid(m.Grantor), "admin_option": boolean(m.Admin)})
			}
		}
	})
	defineTable(1214, 10060, "pg_shdepend", "dbid oid, classid oid, objid oid, objsubid int4, refclassid oid = 1260, refobjid oid, deptype char",
		func(db *database, add func(row)) {
			for r := range catalog.All[*catalog.Role](db.Catalog, 0) {
				for _, object := range db.Dependents(r.OID) {
					visitRoleUses(object, r.OID, func(a address, kind string) {
						add(row{
							"dbid": oid(object.Head().Database), "classid": oid(a.class), "objid": oid(a.oid), "objsubid": integer(a.column),
							"refobjid": oid(r.OID), "deptype": letter(kind),
						})
					})
				}
			}
		})

	const fromRoles = "FROM pg_authid LEFT JOIN pg_db_role_setting ON setrole = oid AND setdatabase = 0 "
	defineView(catalog.PgCatalog, "pg_roles", `rolname name rolname; rolsuper bool rolsuper; rolinherit bool rolinherit; rolcreaterole bool rolcreaterole
		rolcreatedb bool rolcreatedb; rolcanlogin bool rolcanlogin; rolreplication bool rolreplication; rolconnlimit int4 rolconnlimit
		rolpassword text '********'; rolvaliduntil timestamptz rolvaliduntil; rolbypassrls bool rolbypassrls; rolconfig text[] setconfig; oid oid oid`,
		fromRoles)
	login := func(name, password string) *catalog.Table {
		return defineView(catalog.PgCatalog, name, `usename name rolname; usesysid oid oid; usecreatedb bool rolcreatedb; usesuper bool rolsuper
			userepl bool rolreplication; usebypassrls bool rolbypassrls; passwd text `+password+`; valuntil timestamptz rolvaliduntil
			useconfig text[] setconfig`, fromRoles+"WHERE rolcanlogin")
	}
	login("pg_user", "'********'")
	login("pg_shadow", "rolpassword").ReadableBy()
	defineView(catalog.PgCatalog, "pg_group", "groname name rolname; grosysid oid oid; grolist oid[] ARRAY(SELECT member FROM pg_auth_members WHERE roleid = oid)",
		"FROM pg_authid WHERE NOT rolcanlogin")

	standardView("enabled_roles", "role_name name rolname", "FROM pg_authid WHERE pg_has_role(oid, 'USAGE')")
	const membership = "grantee name pg_get_userbyid(member); role_name name pg_get_userbyid(roleid);"
	const fromMembers = `FROM (SELECT member, roleid, admin_option FROM pg_auth_members
		UNION SELECT datdba, 6171::oid, false FROM pg_database WHERE datname = current_database()) AS m WHERE pg_has_role(member, 'USAGE')`
	standardView("applicable_roles", membership+yesNo("is_grantable", "admin_option"), fromMembers)
	standardView("administrable_role_authorizations", membership+yesNo("is_grantable", "admin_option"), fromMembers+" AND admin_option")
}

func limitValue(limit *int) types.Value {
	if limit == nil {
		return integer(-1)
	}
	return integer(*limit)
}

// visitRoleUses reports where an object has a role as its owner, "o", or in an ACL, "a".
func visitRoleUses(object catalog.Object, role catalog.OID, visit func(a address, kind string)) {
	h := object.Head()
	if h.Owner == role {
		visit(addressOf(object), "o")
		return
	}
	if h.ACL.Mentions(role) {
		visit(addressOf(object), "a")
	}
	if t, ok := object.(*catalog.Table); ok {
		for _, c := range t.Columns {
			if c.ACL.Mentions(role) {
				visit(address{pgClass, t.OID, c.ID}, "a")
			}
		}
	}
}
