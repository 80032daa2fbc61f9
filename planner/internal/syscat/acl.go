package syscat

import (
	"regexp"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func init() {
	defineTable(826, 10088, "pg_default_acl", "oid oid, defaclrole oid, defaclnamespace oid, defaclobjtype char, defaclacl aclitem[]",
		func(db *database, add func(row)) {
			list := func(schema catalog.OID, all catalog.DefaultACLs) {
				for _, d := range all {
					add(row{"oid": oid(d.OID), "defaclrole": oid(d.Role), "defaclnamespace": oid(schema), "defaclobjtype": letter(d.Kind), "defaclacl": db.aclValue(d.ACL)})
				}
			}
			list(0, catalog.Get[*catalog.Database](db.Catalog, db.oid).DefaultACLs)
			for _, s := range db.schemas() {
				list(s.OID, s.DefaultACLs)
			}
		})
	// A dump has a GRANT for every privilege of a system object that is not listed here.
	defineTable(3394, 10090, "pg_init_privs", "objoid oid, classoid oid, objsubid int4, privtype char = i, initprivs aclitem[]",
		func(db *database, add func(row)) {
			for _, s := range listedSchemas() {
				add(row{"objoid": oid(s.OID), "classoid": oid(pgNamespace), "initprivs": db.aclValue(s.ACL)})
			}
			for _, t := range db.tables() {
				if catalog.IsSystem(t.OID) {
					add(row{"objoid": oid(t.OID), "classoid": oid(pgClass), "initprivs": db.aclValue(t.ACL)})
				}
			}
		})
	builtin.DefineRowsFor("aclexplode(aclitem[]) setof (grantor oid, grantee oid, privilege_type text, is_grantable bool)", explode).Stable()
	builtin.Define("acldefault(char, oid) aclitem[]", defaultACL).Stable()
	builtin.Define("makeaclitem(oid, oid, text, bool) aclitem", func(env *types.Env, args []types.Value) (types.Value, error) {
		g := catalog.Grant{Grantee: args[0].OID(), Grantor: args[1].OID(), Privileges: catalog.PrivilegeNamed(args[2].Str())}
		if g.Privileges == 0 {
			return types.Null, errPrivilegeType(args[2].Str())
		}
		g.Grantable = either(args[3].Bool(), g.Privileges, 0)
		return databaseOf(env).aclItem(g), nil
	}).Stable()
	defineGrantViews()
}

func (db *database) aclValue(acl catalog.ACL) types.Value {
	if acl == nil {
		return types.Null
	}
	return types.NewList(mapped(acl, db.aclItem))
}

var plainRoleName = regexp.MustCompile(`^\w*$`)

// aclItem spells a grant as grantee=letters/grantor.
func (db *database) aclItem(g catalog.Grant) types.Value {
	name := func(role catalog.OID) string {
		name := either(role == catalog.Public, "", db.RoleName(role))
		return either(plainRoleName.MatchString(name), name, `"`+strings.ReplaceAll(name, `"`, `""`)+`"`)
	}
	item := name(g.Grantee) + "="
	for i, letter := range catalog.PrivilegeLetters {
		if g.Privileges&(1<<i) != 0 {
			item += string(letter) + either(g.Grantable&(1<<i) != 0, "*", "")
		}
	}
	return text(item + "/" + name(g.Grantor))
}

var aclItemForm = regexp.MustCompile(`^(\w*|"(?:[^"]|"")*")=([a-zA-Z*]*)/(\w+|"(?:[^"]|"")*")$`)

// parseACLItem reads what aclItem spells.
func parseACLItem(c *catalog.Catalog, item string) (g catalog.Grant, err error) {
	parts := aclItemForm.FindStringSubmatch(item)
	if parts == nil {
		return g, sqlerr.BadInput("aclitem", item)
	}
	role := func(name string) catalog.OID {
		if strings.HasPrefix(name, `"`) {
			name = strings.ReplaceAll(name[1:len(name)-1], `""`, `"`)
		}
		if r := c.Role(name); r != nil {
			return r.OID
		}
		if name != "" {
			err = errNoRole(name)
		}
		return catalog.Public
	}
	g.Grantee, g.Grantor = role(parts[1]), role(parts[3])
	for i, letter := range catalog.PrivilegeLetters {
		g.Privileges |= either[catalog.Privilege](strings.ContainsRune(parts[2], letter), 1<<i, 0)
		g.Grantable |= either[catalog.Privilege](strings.Contains(parts[2], string(letter)+"*"), 1<<i, 0)
	}
	return g, err
}

// explode gives a row for each privilege in an ACL.
func explode(c *builtin.Call) builtin.RowsBody {
	return func(env *types.Env, args []types.Value) (builtin.Rows, error) {
		var rows []types.Value
		for _, item := range args[0].Array().Elems {
			g, err := parseACLItem(statement.SessionOf(env).Catalog(), item.Str())
			if err != nil {
				return nil, err
			}
			for p, name := range g.Privileges.Each() {
				rows = append(rows, types.NewRecord(c.Result, []types.Value{oid(g.Grantor), oid(g.Grantee), text(name), boolean(g.Grantable&p != 0)}))
			}
		}
		return builtin.RowsOf(rows), nil
	}
}

// aclKinds gives, for each letter of acldefault, a kind with the same initial privileges. Others have none.
var aclKinds = map[byte]catalog.Securable{
	'r': catalog.TableSecurable, 's': catalog.SequenceSecurable, 'n': catalog.SchemaSecurable, 'd': catalog.DatabaseSecurable,
	'f': catalog.FunctionSecurable, 'T': catalog.TypeSecurable, 'l': catalog.TypeSecurable,
}

// absentKinds has the owner's privileges on the kinds that Meridian lacks, which pg_dump asks about all the same.
var absentKinds = map[byte]catalog.Privilege{
	't': catalog.PrivCreate, 'L': catalog.PrivSelect | catalog.PrivUpdate, 'F': catalog.PrivUsage, 'S': catalog.PrivUsage,
}

func defaultACL(env *types.Env, args []types.Value) (types.Value, error) {
	kind, owner := byte(args[0].Int()), args[1].OID()
	acl := aclKinds[kind].InitialACL(owner).With(catalog.Grant{Grantee: owner, Grantor: owner, Privileges: absentKinds[kind]})
	return databaseOf(env).aclValue(acl), nil
}

// defineGrantViews adds the standard's views of privileges. Those named role_... leave out what is there only by a grant to PUBLIC.
func defineGrantViews() {
	const parties = "grantor name pg_get_userbyid(grantor); grantee name CASE grantee WHEN 0 THEN 'PUBLIC' ELSE pg_get_userbyid(grantee) END;"
	const involved = "(pg_has_role(grantor, 'USAGE') OR grantee <> 0 AND pg_has_role(grantee, 'USAGE'))"
	define := func(name, ofRoles, object, owner, more, from string) {
		columns := parties + object + "privilege_type varchar privilege_type;" +
			yesNo("is_grantable", "is_grantable OR grantee <> 0 AND pg_has_role(grantee, "+owner+", 'USAGE')") + more
		standardView(name, columns, from+" AND (grantee = 0 OR "+involved+")")
		standardView(ofRoles, columns, from+" AND "+involved)
	}
	const relationGrants = "aclexplode(coalesce(relacl, acldefault('r', relowner)))"
	table := named("table", "nspname", "relname")
	define("table_privileges", "role_table_grants", table, "relowner", yesNo("with_hierarchy", "privilege_type = 'SELECT'"),
		fromClass+", "+relationGrants+" WHERE relkind IN ('r', 'v')")
	define("column_privileges", "role_column_grants", table+"column_name name attname;", "relowner", "",
		fromClass+"JOIN pg_attribute ON attrelid = c.oid AND NOT attisdropped, LATERAL (SELECT * FROM "+relationGrants+
			` UNION SELECT * FROM aclexplode(attacl)) AS grants WHERE relkind IN ('r', 'v') AND privilege_type IN ('INSERT', 'SELECT', 'UPDATE', 'REFERENCES')`)
	define("routine_privileges", "role_routine_grants", named("specific", "nspname", "proname || '_' || p.oid")+named("routine", "nspname", "proname"), "proowner", "",
		"FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace, aclexplode(coalesce(proacl, acldefault('f', proowner))) WHERE true")
	define("udt_privileges", "role_udt_grants", named("udt", "nspname", "typname"), "typowner", "",
		`FROM pg_type JOIN pg_namespace n ON n.oid = typnamespace, LATERAL (SELECT grantor, grantee, 'TYPE USAGE' AS privilege_type, is_grantable
		FROM aclexplode(coalesce(typacl, acldefault('T', typowner)))) AS grants WHERE typtype = 'c'`)
	define("usage_privileges", "role_usage_grants", named("object", "nspname", "name")+"object_type varchar kind;", "owner", "",
		`FROM (SELECT relname AS name, relnamespace AS namespace, relowner AS owner, 'SEQUENCE' AS kind, coalesce(relacl, acldefault('s', relowner)) AS acl
		FROM pg_class WHERE relkind = 'S' UNION ALL SELECT typname, typnamespace, typowner, 'DOMAIN', coalesce(typacl, acldefault('T', typowner))
		FROM pg_type WHERE typtype = 'd') AS objects JOIN pg_namespace n ON n.oid = namespace, aclexplode(acl) WHERE privilege_type = 'USAGE'`)
}
