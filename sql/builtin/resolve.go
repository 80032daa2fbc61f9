package builtin

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Request describes a function call as it was written.
type Request struct {
	// Schema is "" for a name that was not qualified.
	Schema, Name string
	// Args has types.Unknown for a string literal, NULL or an untyped parameter.
	// count(*) has none. Those WITHIN GROUP follow the direct ones.
	Args []*types.Type
	// ArgNames is nil, or has "" for each positional argument.
	ArgNames []string
	// Spread is set if the last argument was written with VARIADIC.
	Spread bool
	// Extra has the users' functions of that name, in the order of the search path.
	Extra []*Func
	// Installed reports whether an extension is. It may be nil.
	Installed func(extension string) bool
}

// maxArgs is the most arguments that a call may have.
const maxArgs = 100

// candidate is a function whose parameters line up with a call's arguments.
type candidate struct {
	f         *Func
	args      []*types.Type // the declared type that each argument would go to
	source    []int         // as in Call
	packs     bool
	ambiguous bool
}

// ResolveFunc chooses the function for a call, by the rules in the chapter "Type Conversion" of PostgreSQL's manual.
func ResolveFunc(r Request) (*Call, error) {
	if len(r.Args) > maxArgs {
		return nil, sqlerr.New(sqlerr.TooManyArguments, "cannot pass more than %d arguments to a function", maxArgs)
	}
	candidates := r.candidates()
	best := exactMatch(candidates, r.Args)
	if best == nil {
		if call := r.asCast(); call != nil {
			return call, nil
		}
		best = bestMatches(candidates, r.Args)
	}
	switch {
	case len(best) == 0:
		if feature := refusedFunction(r.Name); feature != "" && len(candidates) == 0 {
			return nil, sqlerr.Unsupported("%s (function %s)", feature, r.Name)
		}
		return nil, sqlerr.New(sqlerr.UndefinedFunction, "function %s does not exist", r.spell()).
			WithHint("No function matches the given name and argument types. You might need to add explicit type casts.")
	case len(best) > 1 || best[0].ambiguous:
		return nil, sqlerr.New(sqlerr.AmbiguousFunction, "function %s is not unique", r.spell()).
			WithHint("Could not choose a best candidate function. You might need to add explicit type casts.")
	}
	return best[0].call(r.Args, r.Spread)
}

// ResolveOperator chooses an operator. A prefix operator has no left type. If
// a comparison's two Args have the SameOrder, it is exactly their Compare.
func ResolveOperator(name string, left, right *types.Type) (*Call, error) {
	args, spelled := []*types.Type{right}, name+" "+right.String()
	if left != nil {
		args, spelled = []*types.Type{left, right}, left.String()+" "+spelled
	}
	candidates := make([]candidate, 0, len(operators[name]))
	for _, f := range operators[name] {
		if len(f.Params) == len(args) {
			candidates = append(candidates, candidate{f: f, args: f.Params})
		}
	}
	// An unknown operand is first assumed to be like the other.
	assumed := args
	if left == types.Unknown {
		assumed = []*types.Type{right.Base(), right.Base()}
	} else if left != nil && right == types.Unknown {
		assumed = []*types.Type{left.Base(), left.Base()}
	}
	best := exactMatch(candidates, assumed)
	if best == nil {
		best = bestMatches(candidates, args)
	}
	switch {
	case len(best) == 0 && left == types.JSONB && (name == "@@" || name == "@?"):
		return nil, sqlerr.Unsupported("jsonpath (operator %s)", name)
	case len(best) == 0:
		return nil, sqlerr.New(sqlerr.UndefinedFunction, "operator does not exist: %s", spelled).
			WithHint("No operator matches the given name and argument types. You might need to add explicit type casts.")
	case len(best) > 1:
		return nil, sqlerr.New(sqlerr.AmbiguousFunction, "operator is not unique: %s", spelled).
			WithHint("Could not choose a best candidate operator. You might need to add explicit type casts.")
	}
	return best[0].call(args, false)
}

func (r Request) spell() string {
	args := make([]string, len(r.Args))
	for i, t := range r.Args {
		if args[i] = t.String(); r.argName(i) != "" {
			args[i] = r.argName(i) + " => " + args[i]
		}
	}
	return strings.TrimPrefix(r.Schema+"."+r.Name, ".") + "(" + strings.Join(args, ", ") + ")"
}

func (r Request) argName(i int) string {
	if i < len(r.ArgNames) {
		return r.ArgNames[i]
	}
	return ""
}

// sees reports whether the name as written reaches a built-in function. An
// extension's functions answer to any schema, as it may be installed in any.
func (r Request) sees(f *Func) bool {
	if f.Extension != "" {
		return r.Installed != nil && r.Installed(f.Extension)
	}
	return f.Schema == r.Schema || r.Schema == "" && f.Schema == "pg_catalog"
}

func (r Request) candidates() (found []candidate) {
	visible := slices.DeleteFunc(slices.Clone(functions[r.Name]), func(f *Func) bool { return !r.sees(f) })
	for _, f := range append(visible, r.Extra...) {
		c, ok := r.lineUp(f)
		if !ok {
			continue
		}
		// Of two that would take the same types, the earlier schema wins, and then the one that is not variadic.
		switch i := slices.IndexFunc(found, func(other candidate) bool { return sameTypes(c.args, other.args) }); {
		case i < 0:
			found = append(found, c)
		case found[i].f.Schema != f.Schema:
		case found[i].packs == c.packs:
			found[i].ambiguous = true
		case found[i].packs:
			found[i] = c
		}
	}
	return found
}

func sameTypes(a, b []*types.Type) bool { return slices.EqualFunc(a, b, (*types.Type).Is) }

// lineUp assigns the arguments to f's parameters.
func (r Request) lineUp(f *Func) (candidate, bool) {
	c := candidate{f: f, args: make([]*types.Type, len(r.Args)), source: slices.Repeat([]int{fromDefault}, len(f.Params))}
	last := len(f.Params) - 1
	gathers := f.Variadic && !r.Spread
	for i := range r.Args {
		param := i
		if name := r.argName(i); name != "" {
			if param = slices.Index(f.ParamNames, name); param < 0 || c.source[param] != fromDefault || gathers && param == last {
				return c, false
			}
		}
		switch {
		case gathers && param >= last:
			c.args[i], c.packs = variadicElem(f.Params[last]), f.Params[last] != types.Any
			c.source[last] = last
		case param > last:
			return c, false
		default:
			c.args[i], c.source[param] = f.Params[param], i
		}
	}
	if slices.Contains(c.source[:len(f.Params)-len(f.Defaults)], fromDefault) {
		return c, false
	}
	if !c.packs && !slices.Contains(c.source, fromDefault) && slices.IsSorted(c.source) {
		c.source = nil
	}
	return c, true
}

func variadicElem(t *types.Type) *types.Type {
	switch t {
	case types.Any:
		return t
	case types.AnyArray:
		return types.AnyElement
	case types.AnyCompatibleArray:
		return types.AnyCompatible
	}
	return t.Base().Elem
}

// asCast treats a call such as int4(x), which names a built-in type, as a cast to it.
func (r Request) asCast() *Call {
	to := types.ByName(r.Name)
	if to == nil || to.Kind == types.KindPseudo || len(r.Args) != 1 || r.argName(0) != "" ||
		r.Schema != "" && r.Schema != "pg_catalog" || r.Args[0].IsRow() {
		return nil
	}
	cast, ok := FindCast(r.Args[0], to, types.NoMod, Explicit)
	if !ok {
		return nil
	}
	params, body := r.Args, Body(identity)
	if r.Args[0] == types.Unknown {
		params = []*types.Type{to}
	} else if cast.Convert != nil {
		body = in1(cast.Convert)
	}
	f := &Func{
		Schema: "pg_catalog", Name: r.Name, Params: params, Result: to, Strict: true, Volatility: cast.Volatility,
		NewBody: func(*Call) Body { return body },
	}
	return &Call{Func: f, Args: params, Params: params, Result: to, Strict: true}
}

// call fixes the types that the candidate leaves open.
func (c candidate) call(given []*types.Type, spread bool) (*Call, error) {
	f := c.f
	b, _ := bindPolymorphs(c.args, given)
	call := &Call{Func: f, Strict: f.Strict && !c.packs, Spread: spread && f.Variadic, given: given, source: c.source, packs: c.packs}
	if call.Spread && f.Params[len(f.Params)-1] == types.Any && !given[len(given)-1].IsArray() {
		return nil, sqlerr.New(sqlerr.DatatypeMismatch, "VARIADIC argument must be an array")
	}
	for i, declared := range c.args {
		call.Args = append(call.Args, b.argument(declared, given[i]))
	}
	if f.DirectParams < 0 {
		b.err = matchHypothetical(call.Args, given)
	}
	call.Params = call.Args
	if c.source != nil {
		call.Params = nil
		for i, arg := range c.source {
			if arg == fromDefault || c.packs && i == len(c.source)-1 {
				call.Params = append(call.Params, b.concrete(f.Params[i]))
			} else {
				call.Params = append(call.Params, call.Args[arg])
			}
		}
	}
	call.Result = b.concrete(f.Result)
	if len(f.Out) > 1 {
		fields := slices.Clone(f.Out)
		for i := range fields {
			fields[i].Type = b.concrete(fields[i].Type)
		}
		call.Result = types.RecordOf(fields)
	}
	if b.err != nil {
		return nil, b.err
	}
	if f.compares != nil && !f.compares(call).Comparable() {
		t := f.compares(call).Base()
		if t.Elem != nil {
			t = t.Elem
		}
		return nil, sqlerr.New(sqlerr.UndefinedFunction, "could not identify a comparison function for type %s", t)
	}
	return call, call.passCollation()
}

// passCollation gives a collation named for one argument to the others, and to the result.
func (c *Call) passCollation() error {
	name := ""
	for _, t := range c.given {
		if t.Collation != "" && name != "" && t.Collation != name {
			return sqlerr.New(sqlerr.CollationMismatch, `collation mismatch between explicit collations "%s" and "%s"`, name, t.Collation)
		} else if t.Collation != "" {
			name = t.Collation
		}
	}
	if name == "" {
		return nil
	}
	collate := func(t *types.Type) *types.Type {
		if collated, err := t.Collate(name); err == nil {
			return collated
		}
		return t
	}
	for i, t := range c.Args {
		c.Args[i] = collate(t)
	}
	c.Result = collate(c.Result)
	return nil
}

// comparing marks a function that needs to compare values of the type of a parameter.
func (f *Func) comparing(param int) *Func {
	f.compares = func(c *Call) *types.Type { return c.Params[param] }
	return f
}

// refusedFunction names the missing feature that a function of PostgreSQL's belongs to, or returns "".
func refusedFunction(name string) string {
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains("^"+name+"$", part) })
	}
	switch {
	case has("^jsonb_path_"):
		return "jsonpath"
	case has("tsvector", "tsquery", "^ts_"):
		return "text search"
	case has("^xml", "^xpath", "_to_xml"):
		return "XML"
	case has("^lo_"):
		return "large object access"
	case types.Refused(name):
		return "type " + name
	}
	return ""
}
