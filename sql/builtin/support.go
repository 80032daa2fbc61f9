package builtin

import (
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// The functions that pg_type names for each type's formats.
func init() {
	for _, t := range types.Builtins() {
		if t.Kind == types.KindBase && (t.Elem == nil || !t.Elem.Array.Is(t)) || t == types.Void {
			defineFormats(SupportFunction(t, ""), t)
			Define(SupportFunction(t, "in")+"(cstring) "+t.Name, in1(func(e *env, s string) (value, error) {
				return t.Parse(e, s, types.NoMod)
			})).Stable().From(t.Extension)
		}
	}
	for _, kind := range []struct {
		prefix, params string
		t              *types.Type
	}{{"array_", "cstring, oid, int4", types.AnyArray}, {"enum_", "cstring, oid", types.AnyEnum}, {"record_", "cstring, oid, int4", types.Record}} {
		defineFormats(kind.prefix, kind.t)
		Define(kind.prefix+"in("+kind.params+") "+kind.t.Name, serverOnly).Stable()
	}
	for _, name := range []string{"array_subscript_handler", "domain_in", "domain_recv"} {
		Define(name+"(internal) internal", serverOnly).Stable()
	}
}

func defineFormats(prefix string, t *types.Type) {
	DefineFor(prefix+"out("+t.Name+") cstring", func(c *Call) Body {
		return in1(func(e *env, v value) (string, error) { return c.Params[0].Text(e, v), nil })
	}).Stable().From(t.Extension)
	DefineFor(prefix+"send("+t.Name+") bytea", func(c *Call) Body {
		return in1(func(e *env, v value) ([]byte, error) { return c.Params[0].AppendBinary(e, nil, v), nil })
	}).Stable().From(t.Extension)
	Define(prefix+"recv(internal) "+t.Name, serverOnly).Stable().From(t.Extension)
}

// serverOnly is the body of a function that the catalog lists for clients to find, and that only PostgreSQL's server would call.
func serverOnly(*env, []value) (value, error) {
	return null, sqlerr.Unsupported("calling this support function of a type")
}

// SupportFunction returns PostgreSQL's name for the function that has a role,
// such as "in" or "send", for a type. Some clients tell kinds of type apart by it.
func SupportFunction(t *types.Type, role string) string {
	if t.Kind == types.KindDomain && (role == "in" || role == "recv") {
		return "domain_" + role
	}
	switch t = t.Base(); {
	case t.Elem != nil && t.Elem.Array.Is(t):
		return "array_" + role
	case t.Kind == types.KindEnum:
		return "enum_" + role
	case t.IsRow():
		return "record_" + role
	case t.Kind == types.KindPseudo || t.Category == types.CategoryDateTime || t.Category == types.CategoryNetwork || t.Category == types.CategoryBitString:
		return t.Name + "_" + role
	}
	switch t {
	case types.Numeric, types.Interval, types.UUID, types.JSON, types.JSONB, types.NodeTree:
		return t.Name + "_" + role
	}
	return t.Name + role
}
