package routine

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plpgsql"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Session is what a routine needs of the session that calls it.
type Session interface {
	statement.Session
	Routines() *Cache
	// Enter counts a call towards the limit on depth, and within it the transaction cannot end.
	Enter() error
	Leave()
	// Basis returns what the answers of a resolver rest on, and Holds whether they still stand.
	Basis(*catalog.Resolver) statement.Basis
	Holds(*statement.Basis) bool
	// Declare makes the transaction depend on a basis.
	Declare(*statement.Basis) error
}

const maxCompiled = 512

// Cache holds a session's compiled bodies. The zero value is empty.
type Cache struct {
	compiled map[variant]*compiled
	triggers map[*catalog.Trigger]*site
	stack    plpgsql.Stack
	// TriggerDepth counts the triggers that are running.
	TriggerDepth int
}

// variant names a function and what it was compiled for.
type variant struct {
	function catalog.OID
	// types spells the types of a call, and trigger is the OID of a trigger.
	types   string
	trigger catalog.OID
}

// compiled is a body in one language or the other.
type compiled struct {
	statement.Basis
	sql        *sqlBody
	procedural *plpgsql.Function
}

var volatilities = map[string]builtin.Volatility{"immutable": builtin.Immutable, "stable": builtin.Stable, "volatile": builtin.Volatile}

// Callable returns a user's function in the form that the binder resolves and the executor calls.
func Callable(f *catalog.Function) *builtin.Func {
	callable := &builtin.Func{
		OID: f.OID, Schema: f.Schema, Name: f.Name, Result: f.Result.Type, Set: f.Set, Strict: f.Strict, Volatility: volatilities[f.Volatility],
	}
	for _, p := range f.Params {
		if p.IsOutput() {
			callable.Out = append(callable.Out, types.Field{Name: cmp.Or(p.Name, "column"+strconv.Itoa(len(callable.Out)+1)), Type: p.Type, Mod: types.NoMod})
		}
		if !passed(f, p) {
			continue
		}
		callable.Params, callable.ParamNames = append(callable.Params, p.Type), append(callable.ParamNames, p.Name)
		if callable.Variadic = p.Mode == catalog.Variadic; p.Default != nil {
			callable.Defaults = append(callable.Defaults, defaultOf(p))
		}
	}
	if len(callable.Out) > 1 || f.Procedure && len(callable.Out) == 1 {
		callable.Result = types.RecordOf(callable.Out)
	} else if len(callable.Out) == 1 && f.Outputs()[0].Name == "" {
		callable.Out = nil
	}
	if f.Procedure {
		callable.Kind = builtin.Procedure
	}
	callable.NewBody = func(c *builtin.Call) builtin.Body {
		site := newSite(f, c.Params, c.Result)
		return func(env *types.Env, args []types.Value) (types.Value, error) {
			v, _, err := site.call(env, args)
			return v, err
		}
	}
	callable.NewRows = func(c *builtin.Call) builtin.RowsBody {
		site := newSite(f, c.Params, c.Result)
		return func(env *types.Env, args []types.Value) (builtin.Rows, error) {
			_, rows, err := site.call(env, args)
			return builtin.RowsOf(rows), err
		}
	}
	return callable
}

// passed reports whether a call has an argument for a parameter. That of a procedure has one for each output too.
func passed(f *catalog.Function, p *catalog.Param) bool { return p.IsInput() || f.Procedure }

func defaultOf(p *catalog.Param) builtin.Body {
	site := bind.Site{Clause: bind.InDefault, Mod: types.NoMod}
	if !p.Type.IsPolymorphic() {
		site.As = p.Type
	}
	return func(env *types.Env, _ []types.Value) (types.Value, error) {
		return statement.SessionOf(env).Eval(p.Default, site, nil)
	}
}

// site is a function with the concrete types of one call. It is shared between sessions.
type site struct {
	*catalog.Function
	variant   variant
	signature plpgsql.Signature
	needs     []catalog.Need
}

func newSite(f *catalog.Function, argTypes []*types.Type, result *types.Type) *site {
	s := &site{Function: f, variant: variant{function: f.OID, types: spell(result)}}
	s.needs = []catalog.Need{{Object: f, Privilege: catalog.PrivExecute}}
	s.signature = plpgsql.Signature{
		Name: f.Name, Title: f.Signature(), Result: result, Set: f.Set, Procedure: f.Procedure,
		ReadOnly: f.Volatility != "volatile", Polymorphic: f.Result.Type.IsPolymorphic(),
	}
	outputs := 0
	for _, p := range f.Params {
		param := plpgsql.Param{Name: p.Name, Type: result, Output: p.IsOutput()}
		if passed(f, p) {
			param.Type, argTypes = argTypes[0], argTypes[1:]
			s.variant.types += spell(param.Type)
		} else if len(f.Outputs()) > 1 {
			param.Type = result.Fields[outputs].Type
		}
		if s.signature.Params = append(s.signature.Params, param); param.Output {
			outputs++
		}
	}
	return s
}

// spell tells types apart, and the versions of a user's type, and anonymous records by their fields.
func spell(t *types.Type) string {
	if !t.Is(types.Record) {
		return fmt.Sprintf("%p,", t)
	}
	text := "("
	for _, field := range t.Fields {
		text += fmt.Sprint(field.Name, " ", field.Mod, " ", spell(field.Type))
	}
	return text + ")"
}

func (s *site) call(env *types.Env, args []types.Value) (types.Value, []types.Value, error) {
	if s.Result.Type == types.Trigger {
		return types.Null, nil, sqlerr.New(sqlerr.FeatureNotSupported, "trigger functions can only be called as triggers")
	}
	values := make([]types.Value, len(s.Params))
	for i, p := range s.Params {
		if p.IsInput() {
			values[i] = args[0]
		}
		if passed(s.Function, p) {
			args = args[1:]
		}
	}
	// A call may come from a constant being folded or a stored expression, which no plan has checked.
	session := env.Host.(Session)
	if err := session.Authorize(s.needs...); err != nil {
		return types.Null, nil, err
	}
	return s.run(session, values, nil)
}

func (s *site) run(session Session, values []types.Value, transitions map[string][]exec.Row) (types.Value, []types.Value, error) {
	// A cursor that was opened before the function was replaced calls it as it is now, and never a new body as an old owner.
	f := cmp.Or(catalog.Get[*catalog.Function](session.Catalog(), s.OID), s.Function)
	// Settings could not be put back after a commit.
	if !s.Procedure || s.Language == "sql" || f.Settings != nil || f.SecurityDefiner {
		if err := session.Enter(); err != nil {
			return types.Null, nil, err
		}
		defer session.Leave()
	}
	if f.SecurityDefiner {
		defer session.Become(f.Owner)()
	}
	if f.Settings != nil {
		restore, err := session.Settings().Override(f.Settings)
		defer restore()
		if err != nil {
			return types.Null, nil, err
		}
	}
	body, err := s.compiled(session, f)
	switch {
	case err != nil:
		return types.Null, nil, err
	case body.sql != nil:
		return body.sql.run(session, values)
	}
	return body.procedural.Call(session, &session.Routines().stack, values, transitions)
}

func (s *site) compiled(session Session, f *catalog.Function) (*compiled, error) {
	cache := session.Routines()
	if c := cache.compiled[s.variant]; c != nil && session.Holds(&c.Basis) {
		return c, session.Declare(&c.Basis)
	}
	r := session.Options().Resolver
	r.Use(f)
	c, err := compile(f, s.signature, r, session.Settings())
	if err != nil {
		return nil, err
	}
	if cache.compiled == nil || len(cache.compiled) >= maxCompiled {
		cache.compiled = map[variant]*compiled{}
	}
	c.Basis, cache.compiled[s.variant] = session.Basis(r), c
	return c, session.Declare(&c.Basis)
}

func compile(f *catalog.Function, signature plpgsql.Signature, r *catalog.Resolver, set *settings.Set) (c *compiled, err error) {
	c = &compiled{}
	if signature.Conflict = set.VariableConflict; f.Language == "sql" {
		c.sql, err = compileSQL(f, signature)
	} else {
		c.procedural, err = plpgsql.Compile(f.Body, signature, r)
	}
	return c, err
}
