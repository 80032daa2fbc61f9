package builtin

import (
	"slices"

	"github.com/meridian-sql/meridian/sql/types"
)

// Call is a function chosen for one call site. What it compiles to takes the
// arguments in the order written, each already cast to its type in Args.
type Call struct {
	Func *Func
	// Args has a concrete type for each argument as written. An unknown literal
	// passed as "any" becomes text.
	Args []*types.Type
	// Result is concrete, and has Fields if there are several OUT parameters.
	// Where it is a bare record and the query gives a column definition list,
	// the binder replaces it with a types.RecordOf before compiling.
	Result *types.Type
	// Strict tells the executor not to make the call if an argument is NULL.
	Strict bool

	// Params has the concrete type of each value that the function's own body
	// receives: in declared order, with defaults filled in and a variadic array
	// packed. Variadic "any" arguments stay apart.
	Params []*types.Type
	// Spread is set if the last argument was written with VARIADIC.
	Spread bool

	given  []*types.Type // the arguments' types before any cast
	source []int         // for each of Params, the index of its argument or fromDefault; nil if they correspond
	packs  bool          // the last of Params gathers the remaining arguments
}

const fromDefault = -1

// Body compiles a call of a function that returns one value.
func (c *Call) Body() Body {
	body := c.bounded(c.Func.NewBody(c))
	if c.source == nil {
		return body
	}
	return func(env *types.Env, args []types.Value) (types.Value, error) {
		params, skip, err := c.arrange(env, args)
		if skip || err != nil {
			return types.Null, err
		}
		return body(env, params)
	}
}

// bounded keeps a function that puts values together from making one beyond types.MaxValueLen.
func (c *Call) bounded(body Body) Body {
	if !c.Func.Variadic && !c.Result.IsArray() && c.Result != types.JSON && c.Result != types.JSONB {
		return body
	}
	return func(env *types.Env, args []types.Value) (types.Value, error) {
		if c.Func.Variadic {
			if err := types.CheckSize(args...); err != nil {
				return types.Null, err
			}
		}
		v, err := body(env, args)
		if err == nil {
			err = types.CheckSize(v)
		}
		return v, err
	}
}

// Rows compiles a call of a set-returning function.
func (c *Call) Rows() RowsBody {
	body := c.Func.NewRows(c)
	if c.source == nil {
		return body
	}
	return func(env *types.Env, args []types.Value) (Rows, error) {
		params, skip, err := c.arrange(env, args)
		if skip || err != nil {
			return RowsOf(nil), err
		}
		return body(env, params)
	}
}

// Accumulators compiles a call of an aggregate, to a maker of one state for each group.
func (c *Call) Accumulators() func() Accumulator { return c.Func.NewAccumulators(c) }

// PartialType returns the type of an aggregate's partial state, or nil unless
// its accumulators are Combiners.
func (c *Call) PartialType() *types.Type {
	if c.Func.partialType == nil {
		return nil
	}
	return c.Func.partialType(c)
}

// Rounds reports whether an aggregate's last digits depend on the order in which its rows are added.
func (c *Call) Rounds() bool {
	return (c.Result == types.Float8 || c.Result == types.Float4) && c.Func.Name != "min" && c.Func.Name != "max"
}

// OrderedSetBody compiles a call of an aggregate WITHIN GROUP.
func (c *Call) OrderedSetBody() OrderedSetBody { return c.Func.NewOrderedSet(c) }

// WindowBody compiles a call of a window function.
func (c *Call) WindowBody() WindowBody { return c.Func.NewWindow(c) }

// arrange turns arguments into parameters. It reports skip if a strict function would get a NULL.
func (c *Call) arrange(env *types.Env, args []types.Value) (params []types.Value, skip bool, err error) {
	f := c.Func
	params = make([]types.Value, len(c.source))
	for i, arg := range c.source {
		switch {
		case arg == fromDefault:
			if params[i], err = f.Defaults[i-(len(f.Params)-len(f.Defaults))](env, nil); err != nil {
				return nil, false, err
			}
		case c.packs && i == len(params)-1:
			params[i] = types.NewList(slices.Clone(args[arg:]))
		default:
			params[i] = args[arg]
		}
	}
	return params, f.Strict && slices.ContainsFunc(params, types.Value.IsNull), nil
}

// RowsOf yields the values of a slice.
func RowsOf(values []types.Value) Rows {
	return func() (types.Value, bool, error) {
		if len(values) == 0 {
			return types.Null, false, nil
		}
		v := values[0]
		values = values[1:]
		return v, true, nil
	}
}
