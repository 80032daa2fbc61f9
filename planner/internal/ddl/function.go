package ddl

import (
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/regname"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

const maxParams = 100

var paramModes = map[pg.FunctionParameterMode]catalog.ParamMode{
	pg.FunctionParameterMode_FUNC_PARAM_DEFAULT: catalog.In, pg.FunctionParameterMode_FUNC_PARAM_IN: catalog.In,
	pg.FunctionParameterMode_FUNC_PARAM_OUT: catalog.Out, pg.FunctionParameterMode_FUNC_PARAM_INOUT: catalog.InOut,
	pg.FunctionParameterMode_FUNC_PARAM_VARIADIC: catalog.Variadic, pg.FunctionParameterMode_FUNC_PARAM_TABLE: catalog.TableOut,
}

func errFunction(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidFunctionDefinition, format, args...)
}

func (c *command) createFunction(n *pg.CreateFunctionStmt) error {
	v, err := c.rangeVar(n.Funcname)
	if err != nil {
		return err
	}
	s, err := c.creationSchema(v)
	if err != nil {
		return err
	}
	f := &catalog.Function{Procedure: n.IsProcedure, Volatility: "volatile", Parallel: "unsafe", Cost: 100}
	if f.Header, err = c.header(s.OID, v.Relname); err != nil {
		return err
	}
	options, err := optionsByName(n.Options)
	if err != nil {
		return err
	}
	if err := readBody(f, options, n.SqlBody); err != nil {
		return err
	}
	if err := c.readParams(f, n.Parameters); err != nil {
		return err
	}
	if err := c.readResult(f, n.ReturnType); err != nil {
		return err
	}
	if err := c.applyAttributes(f, n.Options); err != nil {
		return err
	}
	if old := c.overloadOf(f, s, f.Name); old != nil {
		if err := checkReplacement(old, f, n.Replace); err != nil {
			return err
		}
		if err := c.own(old); err != nil {
			return err
		}
		f.Header = old.Header
	}
	// The body may call the function itself. Checking it finds what an atomic one depends on.
	if err := c.put(f); err != nil {
		return err
	}
	if err := c.Validate(f); err != nil {
		return err
	}
	return c.put(f)
}

// overloadOf returns the function of a schema and a name that takes the same inputs as f.
func (c *command) overloadOf(f *catalog.Function, s *catalog.Schema, name string) *catalog.Function {
	var inputs []*types.Type
	for _, p := range f.Inputs() {
		inputs = append(inputs, p.Type)
	}
	r := c.resolver()
	r.Closed = nil // creating in a schema does not take USAGE on it
	for _, other := range r.Functions(s.Name, name) {
		if regname.Takes(other.Inputs(), inputs) {
			return other
		}
	}
	return nil
}

func readBody(f *catalog.Function, options map[string]*pg.DefElem, atomic *pg.Node) error {
	if f.Language = strings.ToLower(optionText(options["language"])); f.Language == "" && atomic != nil {
		f.Language = "sql"
	}
	switch f.Language {
	case "sql", "plpgsql":
	case "":
		return errFunction("no language specified")
	case "c", "internal":
		return sqlerr.Unsupported("LANGUAGE %s", f.Language)
	default:
		return sqlerr.New(sqlerr.UndefinedObject, `language "%s" does not exist`, f.Language)
	}
	switch texts := parser.Names(options["as"].GetArg().GetList().GetItems()); {
	case atomic == nil && len(texts) == 1:
		f.Body = texts[0]
		return nil
	case atomic == nil || len(texts) > 0:
		return errFunction("a function needs exactly one body")
	case f.Language != "sql":
		return errFunction("inline SQL function body only valid for language SQL")
	}
	var statements []string
	for _, node := range atomicStatements(atomic) {
		text, err := parser.Deparse(node)
		if err != nil {
			return err
		}
		statements = append(statements, text)
	}
	f.Atomic = &catalog.Expr{SQL: strings.Join(statements, ";\n")}
	return nil
}

// atomicStatements flattens BEGIN ATOMIC, and turns RETURN into SELECT.
func atomicStatements(node *pg.Node) (statements []*pg.Node) {
	switch n := node.GetNode().(type) {
	case nil:
	case *pg.Node_ReturnStmt:
		statements = append(statements, parser.Select(n.ReturnStmt.Returnval))
	case *pg.Node_List:
		for _, item := range n.List.Items {
			statements = append(statements, atomicStatements(item)...)
		}
	default:
		statements = append(statements, node)
	}
	return statements
}

func (c *command) readParams(f *catalog.Function, nodes []*pg.Node) error {
	var sawDefault, sawVariadic bool
	for _, node := range nodes {
		n := node.GetFunctionParameter()
		t, _, err := c.resolver().TypeName(n.ArgType)
		if err != nil {
			return err
		}
		p := &catalog.Param{Name: n.Name, Typed: catalog.TypeOf(t, types.NoMod), Mode: paramModes[n.Mode]}
		passed := p.IsInput() || f.Procedure
		switch {
		case len(f.Params) == maxParams:
			return sqlerr.New(sqlerr.TooManyArguments, "functions cannot have more than %d arguments", maxParams)
		case n.ArgType.Setof:
			return errFunction("functions cannot accept set arguments")
		case passed && sawVariadic:
			return errFunction("VARIADIC parameter must be the last input parameter")
		case p.Mode == catalog.Variadic && !t.IsArray() && t != types.AnyArray && t != types.AnyCompatibleArray && t != types.Any:
			return errFunction("VARIADIC parameter must be an array")
		case n.Defexpr != nil && !p.IsInput():
			return errFunction("only input parameters can have default values")
		case n.Defexpr == nil && passed && sawDefault:
			return errFunction("input parameters after one with a default value must also have defaults")
		case p.Name != "" && slices.ContainsFunc(f.Params, func(q *catalog.Param) bool {
			return q.Name == p.Name && (q.IsInput() && p.IsInput() || q.IsOutput() && p.IsOutput())
		}):
			return errFunction(`parameter name "%s" used more than once`, p.Name)
		}
		if n.Defexpr != nil {
			if p.Default, err = c.paramDefault(n.Defexpr, p); err != nil {
				return err
			}
		}
		sawDefault, sawVariadic = sawDefault || n.Defexpr != nil, sawVariadic || p.Mode == catalog.Variadic
		f.Params = append(f.Params, p)
	}
	return nil
}

func (c *command) paramDefault(node *pg.Node, p *catalog.Param) (*catalog.Expr, error) {
	if node.GetAConst().GetIsnull() {
		return &catalog.Expr{SQL: "NULL"}, nil
	}
	if p.Type.IsPolymorphic() {
		return nil, sqlerr.Unsupported("a default for a polymorphic parameter")
	}
	return c.defineDefault(node, p.Name, p.Typed)
}

func (c *command) readResult(f *catalog.Function, declared *pg.TypeName) error {
	implied, outputs := types.Void, f.Outputs()
	if len(outputs) == 1 && !f.Procedure {
		implied = outputs[0].Type
	} else if len(outputs) > 0 {
		implied = types.Record
	}
	f.Result = catalog.TypeOf(implied, types.NoMod)
	if declared != nil {
		t, _, err := c.resolver().TypeName(declared)
		if err != nil {
			return err
		}
		if len(outputs) > 0 && !t.Is(implied) {
			return errFunction("function result type must be %s because of OUT parameters", implied)
		}
		if f.Result, f.Set = catalog.TypeOf(t, types.NoMod), declared.Setof; f.Set {
			f.Rows = 1000
		}
	} else if len(outputs) == 0 && !f.Procedure {
		return errFunction("function result type must be specified")
	}
	for _, out := range append(outputs, &catalog.Param{Typed: f.Result}) {
		family := func(p *catalog.Param) bool {
			return p.Type.IsPolymorphic() && strings.HasPrefix(p.Type.Name, "anycompatible") == strings.HasPrefix(out.Type.Name, "anycompatible")
		}
		if out.Type.IsPolymorphic() && !slices.ContainsFunc(f.Inputs(), family) {
			return errFunction("cannot determine result data type").WithDetail("A result of type %s requires a polymorphic input of its family.", out.Type)
		}
	}
	return nil
}

// applyAttributes applies the options that CREATE FUNCTION and ALTER FUNCTION share.
func (c *command) applyAttributes(f *catalog.Function, nodes []*pg.Node) (err error) {
	for _, node := range nodes {
		option := node.GetDefElem()
		name, text := option.Defname, optionText(option)
		if f.Procedure && !slices.Contains([]string{"as", "language", "security", "set"}, name) {
			return errFunction("invalid attribute in procedure definition").At(option.Location)
		}
		switch name {
		case "as", "language":
		case "volatility":
			f.Volatility = text
		case "strict":
			f.Strict = text == "true"
		case "security":
			f.SecurityDefiner = text == "true"
		case "leakproof":
			if f.Leakproof = text == "true"; f.Leakproof && !c.Authority().Role.Superuser {
				return errDenied("only superuser can define a leakproof function")
			}
		case "parallel":
			if f.Parallel = text; !slices.Contains([]string{"safe", "restricted", "unsafe"}, text) {
				return sqlerr.Syntax(`parameter "parallel" must be SAFE, RESTRICTED, or UNSAFE`)
			}
		case "cost":
			if f.Cost, _ = strconv.ParseFloat(text, 32); f.Cost <= 0 || f.Cost > 1e38 {
				return sqlerr.Invalid("COST must be positive")
			}
		case "rows":
			if f.Rows, _ = strconv.ParseFloat(text, 32); f.Rows <= 0 || f.Rows > 1e38 || !f.Set {
				return sqlerr.Invalid("ROWS must be positive, and is only for a function that returns a set")
			}
		case "set":
			if f.Settings, err = c.changeSettings(f.Settings, option.Arg.GetVariableSetStmt(), false); err != nil {
				return err
			}
		default:
			return sqlerr.Unsupported("the function attribute %s", strings.ToUpper(name))
		}
	}
	return nil
}

func checkReplacement(old, f *catalog.Function, replace bool) error {
	sameOutput := func(x, y *catalog.Param) bool { return x.TypeOID == y.TypeOID && x.Name == y.Name }
	hint := "Use DROP FUNCTION " + old.Signature() + " first."
	switch {
	case !replace:
		return sqlerr.New(sqlerr.DuplicateFunction, `function "%s" already exists with same argument types`, f.Name)
	case old.Procedure != f.Procedure:
		return sqlerr.New(sqlerr.WrongObjectType, "cannot change routine kind")
	case old.Result.TypeOID != f.Result.TypeOID || old.Set != f.Set ||
		f.Result.Type == types.Record && !slices.EqualFunc(old.Outputs(), f.Outputs(), sameOutput):
		return errFunction("cannot change return type of existing function").WithHint("%s", hint)
	}
	for i, was := range old.Inputs() {
		switch now := f.Inputs()[i]; {
		case was.Name != "" && was.Name != now.Name:
			return errFunction(`cannot change name of input parameter "%s"`, was.Name).WithHint("%s", hint)
		case was.Default != nil && now.Default == nil:
			return errFunction("cannot remove parameter defaults from existing function").WithHint("%s", hint)
		}
	}
	return nil
}

func (c *command) alterFunction(n *pg.AlterFunctionStmt) error {
	f, err := c.function(n.Func, n.Objtype)
	if err != nil {
		return err
	}
	if _, err := optionsByName(n.Actions); err != nil {
		return err
	}
	return edit(c, f, func(f *catalog.Function) error { return c.applyAttributes(f, n.Actions) })
}
