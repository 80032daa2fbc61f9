package syscat

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// There is no GRANT, and every role may do everything. So these functions check
// that the role, the object and the privilege exist, and then say yes.

// securable is a kind of object that has privileges.
type securable struct {
	function   string
	reg        *types.Type // finds one by name; nil if it is not checked
	privileges string
	column     bool
}

const columnPrivileges = "SELECT INSERT UPDATE REFERENCES"

func init() {
	for _, s := range []securable{
		{function: "has_table_privilege", reg: types.RegClass, privileges: columnPrivileges + " DELETE TRUNCATE TRIGGER"},
		{function: "has_any_column_privilege", reg: types.RegClass, privileges: columnPrivileges},
		{function: "has_column_privilege", reg: types.RegClass, privileges: columnPrivileges, column: true},
		{function: "has_sequence_privilege", reg: types.RegClass, privileges: "USAGE SELECT UPDATE"},
		{function: "has_schema_privilege", reg: types.RegNamespace, privileges: "CREATE USAGE"},
		{function: "has_function_privilege", reg: types.RegProcedure, privileges: "EXECUTE"},
		{function: "has_type_privilege", reg: types.RegType, privileges: "USAGE"},
		{function: "has_database_privilege", privileges: "CREATE CONNECT TEMP TEMPORARY"},
		{function: "has_language_privilege", privileges: "USAGE"},
		{function: "has_tablespace_privilege", privileges: "CREATE"},
		{function: "pg_has_role", reg: types.RegRole, privileges: "MEMBER USAGE"},
	} {
		for _, role := range []string{"", "name, ", "oid, "} {
			for _, object := range []string{either(s.reg == types.RegRole, "name, ", "text, "), "oid, "} {
				for _, column := range either(s.column, []string{"text, ", "int2, "}, []string{""}) {
					builtin.DefineFor(s.function+"("+role+object+column+"text) bool", s.check).Stable()
				}
			}
		}
	}

	builtin.DefineRowsFor("aclexplode(aclitem[]) setof (grantor oid, grantee oid, privilege_type text, is_grantable bool)", explode).Stable()
	builtin.Define("acldefault(char, oid) aclitem[]", func(env *types.Env, args []types.Value) (types.Value, error) {
		// What the owner, and then everyone, may do with each kind of object.
		rights := map[byte][2]string{
			'r': {"arwdDxt"}, 's': {"rwU"}, 'n': {"UC"}, 't': {"C"}, 'L': {"rw"}, 'F': {"U"}, 'S': {"U"},
			'd': {"CTc", "Tc"}, 'f': {"X", "X"}, 'l': {"U", "U"}, 'T': {"U", "U"},
		}[byte(args[0].Int())]
		owner := types.QuoteIdent(roleName(resolverOf(env), args[1].OID()))
		var items []types.Value
		for i, grantee := range []string{"", owner} {
			if granted := rights[1-i]; granted != "" {
				items = append(items, text(grantee+"="+granted+"/"+owner))
			}
		}
		return types.NewList(items), nil
	}).Stable()
}

func (s securable) check(c *builtin.Call) builtin.Body {
	object := len(c.Params) - either(s.column, 3, 2)
	return func(env *types.Env, args []types.Value) (types.Value, error) {
		for privilege := range strings.SplitSeq(strings.ToUpper(args[len(args)-1].Str()), ",") {
			if name, _, _ := strings.Cut(strings.TrimSpace(privilege), " WITH "); !slices.Contains(strings.Fields(s.privileges), name) {
				return types.Null, sqlerr.Invalid(`unrecognized privilege type: "%s"`, strings.TrimSpace(privilege))
			}
		}
		r := resolverOf(env)
		if role := args[0]; object > 0 && c.Params[0] == types.Name && role.Str() != "public" && r.Catalog.Role(role.Str()) == nil {
			return types.Null, sqlerr.New(sqlerr.UndefinedObject, `role "%s" does not exist`, role.Str())
		}
		if s.reg == nil {
			return boolean(true), nil
		}
		id := args[object].OID()
		if c.Params[object] != types.Oid {
			name := args[object].Str()
			var err error
			if id, err = env.Host.LookupReg(s.reg, either(s.reg == types.RegNamespace || s.reg == types.RegRole, types.QuoteIdent(name), name)); err != nil {
				return types.Null, err
			}
		} else if _, exists := env.Host.RegName(s.reg, id); !exists {
			return types.Null, nil
		}
		if t := r.Catalog.Table(id); s.column && t != nil {
			return hasColumn(t, c.Params[object+1], args[object+1])
		}
		return boolean(true), nil
	}
}

func hasColumn(t *catalog.Table, by *types.Type, column types.Value) (types.Value, error) {
	switch {
	case by == types.Int2 && t.ColumnByID(int(column.Int())) == nil:
		return types.Null, nil
	case by == types.Text && t.Column(column.Str()) == nil:
		return types.Null, sqlerr.New(sqlerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, column.Str(), t.Name)
	}
	return boolean(true), nil
}

// privilegeLetters has the letter of each of privilegeNames in an aclitem.
const privilegeLetters = "arwdDxtXUCTc"

var privilegeNames = strings.Fields("INSERT SELECT UPDATE DELETE TRUNCATE REFERENCES TRIGGER EXECUTE USAGE CREATE TEMPORARY CONNECT")

// explode gives a row for each privilege in items of the form grantee=letters/grantor.
func explode(c *builtin.Call) builtin.RowsBody {
	return func(env *types.Env, args []types.Value) (builtin.Rows, error) {
		role := func(name string) types.Value {
			id, _ := env.Host.LookupReg(types.RegRole, name) // 0 stands for everyone
			return oid(either(name == databaseOwnerName, databaseOwner, id))
		}
		var rows []types.Value
		for _, item := range args[0].Array().Elems {
			grantee, rest, _ := strings.Cut(item.Str(), "=")
			letters, grantor, _ := strings.Cut(rest, "/")
			for i, name := range privilegeNames {
				if letter := privilegeLetters[i : i+1]; strings.Contains(letters, letter) {
					rows = append(rows, types.NewRecord(c.Result, []types.Value{role(grantor), role(grantee), text(name), boolean(strings.Contains(letters, letter+"*"))}))
				}
			}
		}
		return builtin.RowsOf(rows), nil
	}
}
