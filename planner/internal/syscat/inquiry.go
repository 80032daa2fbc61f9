package syscat

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// defineInquiry adds a function of an OID and perhaps more.
func defineInquiry(signature string, answer func(r *catalog.Resolver, id catalog.OID) types.Value) {
	builtin.Define(signature, func(env *types.Env, args []types.Value) (types.Value, error) {
		return answer(resolverOf(env), args[0].OID()), nil
	}).Stable()
}

func defineConstant(signature string, v types.Value) {
	builtin.Define(signature, func(*types.Env, []types.Value) (types.Value, error) { return v, nil }).Stable()
}

func init() {
	defineVisibility()
	defineUpdatability()

	defineInquiry("pg_get_userbyid(oid) name", func(r *catalog.Resolver, id catalog.OID) types.Value { return text(r.Catalog.RoleName(id)) })
	defineInquiry("pg_relation_is_publishable(regclass) bool", func(r *catalog.Resolver, id catalog.OID) types.Value {
		t := r.Catalog.Table(id)
		return boolean(t != nil && t.Kind == catalog.Ordinary && !t.Temporary && !t.Unlogged)
	})
	defineInquiry("pg_relation_filenode(regclass) oid", func(r *catalog.Resolver, id catalog.OID) types.Value {
		_, ix := r.Catalog.Index(id)
		if t := r.Catalog.Table(id); t != nil {
			ix = t.Key
		}
		if ix == nil {
			return types.Null
		}
		return oid(catalog.OID(ix.Family))
	})
	defineConstant("row_security_active(regclass) bool", boolean(false))
	defineConstant("pg_tablespace_location(oid) text", text(""))
	defineConstant("getdatabaseencoding() name", text("UTF8"))
	builtin.Define("pg_encoding_to_char(int4) name", func(_ *types.Env, args []types.Value) (types.Value, error) {
		return text(encodings[args[0].Int()]), nil
	}).Stable()
	builtin.Define("pg_char_to_encoding(name) int4", func(_ *types.Env, args []types.Value) (types.Value, error) {
		for number, name := range encodings {
			if strings.EqualFold(strings.ReplaceAll(args[0].Str(), "-", ""), name) {
				return integer(number), nil
			}
		}
		return integer(-1), nil
	}).Stable()
	// No relation is a partition.
	builtin.DefineRows("pg_partition_ancestors(regclass) setof (relid regclass)", func(*types.Env, []types.Value) (builtin.Rows, error) {
		return builtin.RowsOf(nil), nil
	}).Stable()
	builtin.DefineRowsFor("pg_options_to_table(text[]) setof (option_name text, option_value text)", func(c *builtin.Call) builtin.RowsBody {
		return func(_ *types.Env, args []types.Value) (builtin.Rows, error) {
			return builtin.RowsOf(mapped(args[0].Array().Elems, func(option types.Value) types.Value {
				name, value, _ := strings.Cut(option.Str(), "=")
				return types.NewRecord(c.Result, []types.Value{text(name), orNull(value)})
			})), nil
		}
	})

	for _, t := range types.Builtins() {
		if t.IsReg() {
			builtin.Define("to_"+t.Name+"(text) "+t.Name, func(env *types.Env, args []types.Value) (types.Value, error) {
				id, err := env.Host.LookupReg(t, args[0].Str())
				if err == nil {
					return oid(id), nil
				} else if sqlerr.Is(err, sqlerr.SyntaxError) || sqlerr.Is(err, sqlerr.InvalidName) {
					return types.Null, err
				}
				return types.Null, nil
			}).Stable()
		}
	}
}

var encodings = map[int64]string{0: "SQL_ASCII", utf8Encoding: "UTF8", 8: "LATIN1"}

func defineVisibility() {
	defineInquiry("pg_table_is_visible(oid) bool", func(r *catalog.Resolver, id catalog.OID) types.Value {
		if _, ix := r.Catalog.Index(id); ix != nil {
			return boolean(r.FindRelation("", ix.Name) == id)
		} else if t := r.Catalog.Table(id); t != nil {
			return boolean(r.FindRelation("", t.Name) == id)
		}
		return types.Null
	})
	defineInquiry("pg_type_is_visible(oid) bool", func(r *catalog.Resolver, id catalog.OID) types.Value {
		t := r.Catalog.TypeByOID(id)
		if t == nil {
			return types.Null
		}
		found := r.FindType("", t.Name)
		return boolean(found != nil && found.OID == id)
	})
	defineInquiry("pg_function_is_visible(oid) bool", func(r *catalog.Resolver, id catalog.OID) types.Value {
		f := functionByOID(r.Catalog, id)
		if f == nil {
			return types.Null
		}
		return boolean(f.Schema == "pg_catalog" || slices.Contains(r.Functions("", f.Name), f))
	})
	// These are all in pg_catalog.
	for _, kind := range []string{"collation", "operator", "opclass", "opfamily", "conversion", "statistics_obj"} {
		defineConstant("pg_"+kind+"_is_visible(oid) bool", boolean(true))
	}
}

func defineUpdatability() {
	// The bits of the result of pg_relation_is_updatable.
	bits := map[catalog.Event]int{catalog.OnUpdate: 4, catalog.OnInsert: 8, catalog.OnDelete: 16}
	accepted := func(env *types.Env, id catalog.OID, withTriggers bool) (t *catalog.Table, events catalog.Event, columns []bool) {
		options := statement.SessionOf(env).Options()
		if t = options.Resolver.Catalog.Table(id); t == nil || t.Kind != catalog.Ordinary && t.Kind != catalog.View || catalog.IsSystem(id) {
			return nil, 0, nil
		}
		events, columns, _ = query.Updatable(options, t)
		for _, tr := range t.Triggers {
			if withTriggers && tr.Timing == catalog.InsteadOf {
				events |= tr.Events
			}
		}
		return t, events, columns
	}
	builtin.Define("pg_relation_is_updatable(regclass, bool) int4", func(env *types.Env, args []types.Value) (types.Value, error) {
		_, events, _ := accepted(env, args[0].OID(), args[1].Bool())
		result := 0
		for event, bit := range bits {
			result |= either(events&event != 0, bit, 0)
		}
		return integer(result), nil
	}).Stable()
	builtin.Define("pg_column_is_updatable(regclass, int2, bool) bool", func(env *types.Env, args []types.Value) (types.Value, error) {
		t, events, columns := accepted(env, args[0].OID(), args[2].Bool())
		if t == nil || events&catalog.OnUpdate == 0 || events&catalog.OnDelete == 0 {
			return boolean(false), nil
		}
		i := t.Position(int(args[1].Int()))
		return boolean(i >= 0 && (i >= len(columns) || columns[i])), nil
	}).Stable()
}
