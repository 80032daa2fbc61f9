package syscat

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// inquiry is one of the has_..._privilege functions. Each takes a role unless that is
// the current one, an object, perhaps a column, and privileges of which any will do.
type inquiry struct {
	function string
	// reg finds the object by name.
	reg  *types.Type
	kind catalog.Securable
	// column says that one is named, and anyColumn that a privilege on some column counts.
	column, anyColumn bool
}

func init() {
	for _, q := range []inquiry{
		{function: "has_table_privilege", reg: types.RegClass, kind: catalog.TableSecurable},
		{function: "has_any_column_privilege", reg: types.RegClass, kind: catalog.TableSecurable, anyColumn: true},
		{function: "has_column_privilege", reg: types.RegClass, kind: catalog.TableSecurable, column: true},
		{function: "has_sequence_privilege", reg: types.RegClass, kind: catalog.SequenceSecurable},
		{function: "has_schema_privilege", reg: types.RegNamespace, kind: catalog.SchemaSecurable},
		{function: "has_function_privilege", reg: types.RegProcedure, kind: catalog.FunctionSecurable},
		{function: "has_type_privilege", reg: types.RegType, kind: catalog.TypeSecurable},
		{function: "has_database_privilege", kind: catalog.DatabaseSecurable},
	} {
		defineForms(q.function, "text", either(q.column, []string{"text, ", "int2, "}, []string{""}), q.answer)
	}
	defineForms("pg_has_role", "name", []string{""}, hasRole)
	// Nothing can be granted on these: everyone may use a trusted language, and only superusers name a tablespace.
	defineForms("has_language_privilege", "text", []string{""}, fixedPrivilege("language", languages, catalog.PrivUsage, "sql", "plpgsql"))
	tablespaces := map[string]catalog.OID{"pg_default": defaultTablespace, "pg_global": defaultTablespace + 1}
	defineForms("has_tablespace_privilege", "text", []string{""}, fixedPrivilege("tablespace", tablespaces, catalog.PrivCreate))
}

// question is a call of an inquiry, with the role resolved and left out of args.
type question struct {
	env    *types.Env
	role   *catalog.Authority
	params []*types.Type
	args   []types.Value
}

func defineForms(function, nameType string, columns []string, answer func(question) (types.Value, error)) {
	for _, role := range []string{"", "name, ", "oid, "} {
		for _, object := range []string{nameType + ", ", "oid, "} {
			for _, column := range columns {
				builtin.DefineFor(function+"("+role+object+column+"text) bool", func(c *builtin.Call) builtin.Body {
					return func(env *types.Env, args []types.Value) (types.Value, error) {
						session := statement.SessionOf(env)
						if role == "" {
							return answer(question{env, session.Authority(), c.Params, args})
						}
						id, err := roleArgument(env, c.Params[0], args[0])
						if err != nil {
							return types.Null, err
						}
						return answer(question{env, session.AuthorityOf(id), c.Params[1:], args[1:]})
					}
				}).Stable()
			}
		}
	}
}

func errNoRole(name string) error {
	return sqlerr.New(sqlerr.UndefinedObject, `role "%s" does not exist`, name)
}

func errPrivilegeType(name string) error {
	return sqlerr.Invalid(`unrecognized privilege type: "%s"`, name)
}

func roleArgument(env *types.Env, by *types.Type, v types.Value) (catalog.OID, error) {
	if by == types.Oid {
		return v.OID(), nil
	}
	if r := statement.SessionOf(env).Catalog().Role(v.Str()); r != nil {
		return r.OID, nil
	}
	return catalog.Public, either(v.Str() == "public", nil, errNoRole(v.Str()))
}

// asked returns the privileges of the last argument: those to be held, and those to be grantable.
func (q question) asked(allowed catalog.Privilege) (held, grantable catalog.Privilege, err error) {
	for item := range strings.SplitSeq(q.args[len(q.args)-1].Str(), ",") {
		item = strings.TrimSpace(item)
		name, withOption := strings.CutSuffix(strings.ToUpper(item), " WITH GRANT OPTION")
		switch p := catalog.PrivilegeNamed(name) & allowed; {
		case p == 0:
			return 0, 0, errPrivilegeType(item)
		case withOption:
			grantable |= p
		default:
			held |= p
		}
	}
	return held, grantable, nil
}

// object returns the OID that the first argument names, or zero for a number that is nothing's.
func (i inquiry) object(q question) (catalog.OID, error) {
	c, byName := statement.SessionOf(q.env).Catalog(), q.params[0] != types.Oid
	switch {
	case i.reg != nil && byName:
		return q.env.Host.LookupReg(i.reg, either(i.reg == types.RegNamespace, types.QuoteIdent(q.args[0].Str()), q.args[0].Str()))
	case i.reg != nil:
		_, exists := q.env.Host.RegName(i.reg, q.args[0].OID())
		return either(exists, q.args[0].OID(), 0), nil
	case !byName:
		return either(catalog.Get[*catalog.Database](c, q.args[0].OID()) != nil, q.args[0].OID(), 0), nil
	}
	if d := c.Database(q.args[0].Str()); d != nil {
		return d.OID, nil
	}
	return 0, sqlerr.New(sqlerr.InvalidCatalogName, `database "%s" does not exist`, q.args[0].Str())
}

func (i inquiry) answer(q question) (types.Value, error) {
	id, err := i.object(q)
	if err != nil {
		return types.Null, err
	}
	allowed, _ := i.kind.Privileges()
	toHold, toGrant, err := q.asked(either(i.column || i.anyColumn, catalog.ColumnPrivileges, allowed))
	if err != nil || id == 0 {
		return types.Null, err
	}
	enough := func(held, grantable catalog.Privilege) bool { return held&toHold != 0 || grantable&toGrant != 0 }
	object := statement.SessionOf(q.env).Catalog().Whole(id)
	switch t, _ := object.(*catalog.Table); {
	case i.kind == catalog.SequenceSecurable && t.Kind != catalog.SequenceKind:
		return types.Null, sqlerr.New(sqlerr.WrongObjectType, `"%s" is not a sequence`, t.Name)
	case i.reg != types.RegClass && catalog.SecurableOf(object) != i.kind: // what is built in, and the row type of a table
		return boolean(enough(allowed, either(q.role.Role.Superuser, allowed, 0))), nil
	case i.column:
		c, err := columnArgument(t, q.params[1], q.args[1])
		if c == nil {
			return types.Null, err
		}
		return boolean(enough(q.role.ColumnPrivileges(t, c.ID))), nil
	case i.anyColumn && slices.ContainsFunc(t.Columns, func(c *catalog.Column) bool { return enough(q.role.ColumnPrivileges(t, c.ID)) }):
		return boolean(true), nil
	}
	return boolean(q.role.Role.Superuser || enough(q.role.Privileges(object))), nil
}

func columnArgument(t *catalog.Table, by *types.Type, v types.Value) (*catalog.Column, error) {
	if by == types.Int2 {
		return either(v.Int() > 0, t.ColumnByID(int(v.Int())), nil), nil
	}
	if c := t.Column(v.Str()); c != nil {
		return c, nil
	}
	return nil, sqlerr.New(sqlerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, v.Str(), t.Name)
}

func hasRole(q question) (types.Value, error) {
	role, err := roleArgument(q.env, q.params[0], q.args[0])
	if err != nil {
		return types.Null, err
	}
	has := false
	for item := range strings.SplitSeq(q.args[1].Str(), ",") {
		switch item = strings.TrimSpace(item); strings.ToUpper(item) {
		case "USAGE":
			has = has || q.role.Inherits(role)
		case "MEMBER":
			has = has || q.role.IsMember(role)
		case "USAGE WITH ADMIN OPTION", "MEMBER WITH ADMIN OPTION", "USAGE WITH GRANT OPTION", "MEMBER WITH GRANT OPTION":
			has = has || q.role.IsAdmin(role)
		default:
			return types.Null, errPrivilegeType(item)
		}
	}
	return boolean(has), nil
}

// fixedPrivilege answers for objects that have one privilege, which everyone has on those that are open.
func fixedPrivilege(noun string, objects map[string]catalog.OID, p catalog.Privilege, open ...string) func(question) (types.Value, error) {
	return func(q question) (types.Value, error) {
		toHold, _, err := q.asked(p)
		byName := q.params[0] != types.Oid
		for name, id := range objects {
			if byName && q.args[0].Str() == name || !byName && q.args[0].OID() == id {
				return boolean(q.role.Role.Superuser || toHold != 0 && slices.Contains(open, name)), err
			}
		}
		if byName {
			err = sqlerr.New(sqlerr.UndefinedObject, `%s "%s" does not exist`, noun, q.args[0].Str())
		}
		return types.Null, err
	}
}
