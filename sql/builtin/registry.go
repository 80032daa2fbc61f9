package builtin

import (
	"strings"

	"github.com/meridian-sql/meridian/sql/types"
)

// firstOID begins the range from which functions and operators are numbered as they are defined.
const firstOID types.OID = 12000

var (
	all       []*Func
	functions = map[string][]*Func{}
	operators = map[string][]*Func{}
)

// All returns every function and operator, in order of OID.
func All() []*Func { return all }

// ByOID returns a function or an operator, or nil.
func ByOID(oid types.OID) *Func {
	if i := int(oid) - int(firstOID); i >= 0 && i < len(all) {
		return all[i]
	}
	return nil
}

// Lookup returns the functions of a name, in any schema.
func Lookup(name string) []*Func { return functions[name] }

// Define adds a function, strict and immutable unless it is then marked
// otherwise. It must be called from an init function. A signature reads:
//
//	substr(text, int4) text
//	meridian.group_of(regclass, variadic any) int8
//	jsonb_set(target jsonb, path text[], value jsonb, create bool = true) jsonb
//	json_each(json) setof (key text, value json)
func Define(signature string, body Body) *Func {
	return DefineFor(signature, func(*Call) Body { return body })
}

// DefineFor is Define for a function whose body depends on the call site.
func DefineFor(signature string, newBody func(*Call) Body) *Func {
	f := register(signature, Scalar)
	f.NewBody = newBody
	return f
}

// DefineRows is Define for a set-returning function.
func DefineRows(signature string, body RowsBody) *Func {
	return DefineRowsFor(signature, func(*Call) RowsBody { return body })
}

// DefineRowsFor is DefineFor for a set-returning function.
func DefineRowsFor(signature string, newRows func(*Call) RowsBody) *Func {
	f := register(signature, Scalar)
	f.NewRows = newRows
	return f
}

// operator adds an operator, given as "int4 + int4 -> int4" or "- int4 -> int4".
func operator(signature string, body Body) *Func {
	return operatorFor(signature, func(*Call) Body { return body })
}

// binaryOperator is operator for one of those most often run.
func binaryOperator(signature string, body func(a, b value) (value, error)) *Func {
	f := operator(signature, func(_ *env, args []value) (value, error) { return body(args[0], args[1]) })
	f.Binary = body
	return f
}

func operatorFor(signature string, newBody func(*Call) Body) *Func {
	words := strings.Fields(signature)
	result, words := words[len(words)-1], words[:len(words)-2]
	name, params := words[0], words[1]
	if len(words) == 3 {
		name, params = words[1], words[0]+", "+words[2]
	}
	f := register(name+"("+params+") "+result, Operator)
	f.NewBody = newBody
	return f
}

// alias adds a function that is another name for f.
func (f *Func) alias(name string) *Func {
	g := *f
	if g.Name = name; g.Kind == Operator {
		g.Kind = Scalar
	}
	add(&g)
	return f
}

func add(f *Func) *Func {
	f.OID = firstOID + types.OID(len(all))
	all = append(all, f)
	if f.Kind == Operator {
		operators[f.Name] = append(operators[f.Name], f)
	} else {
		functions[f.Name] = append(functions[f.Name], f)
	}
	return f
}

func register(signature string, kind Kind) *Func {
	name, rest, _ := strings.Cut(signature, "(")
	params, result, _ := strings.Cut(rest, ") ")
	f := &Func{Schema: "pg_catalog", Name: name, Kind: kind, Strict: true}
	if schema, name, ok := strings.Cut(name, "."); ok {
		f.Schema, f.Name = schema, name
	}
	for param := range strings.SplitSeq(params, ",") {
		if param = strings.TrimSpace(param); param != "" {
			f.addParam(param)
		}
	}
	result, f.Set = strings.CutPrefix(result, "setof ")
	if !strings.HasPrefix(result, "(") {
		f.Result = namedType(result)
		return add(f)
	}
	for column := range strings.SplitSeq(strings.Trim(result, "()"), ",") {
		name, typeName, _ := strings.Cut(strings.TrimSpace(column), " ")
		f.Out = append(f.Out, types.Field{Name: name, Type: namedType(typeName), Mod: types.NoMod})
	}
	if f.Result = f.Out[0].Type; len(f.Out) > 1 {
		f.Result = types.RecordOf(f.Out)
	}
	return add(f)
}

func (f *Func) addParam(param string) {
	param, f.Variadic = strings.CutPrefix(param, "variadic ")
	param, literal, hasDefault := strings.Cut(param, " = ")
	name, typeName, named := strings.Cut(param, " ")
	if !named {
		name, typeName = "", name
	}
	t := namedType(typeName)
	f.Params, f.ParamNames = append(f.Params, t), append(f.ParamNames, name)
	if hasDefault {
		v, err := t.Parse(types.NewEnv(), strings.Trim(literal, "'"), types.NoMod)
		if err != nil {
			panic("builtin: bad default in " + f.Name + ": " + err.Error())
		}
		f.Defaults = append(f.Defaults, constant(v))
	}
}

func namedType(name string) *types.Type {
	if elem, ok := strings.CutSuffix(name, "[]"); ok {
		name = "_" + elem
	}
	t := types.ByName(name)
	if t == nil {
		panic("builtin: no type " + name + " for a signature")
	}
	return t
}

// each calls define with the signature once for each type, which takes the place of every T.
func each(typeNames, signature string, define func(signature string, t *types.Type)) {
	for name := range strings.FieldsSeq(typeNames) {
		define(strings.ReplaceAll(signature, "T", name), namedType(name))
	}
}
