package builtin

import "github.com/meridian-sql/meridian/sql/types"

// Kind says how a function is invoked.
type Kind uint8

// The kinds of function.
const (
	Scalar     Kind = iota // compiled by Call.Body, or by Call.Rows if it returns a set
	Operator               // compiled by Call.Body
	Aggregate              // compiled by Call.Accumulators
	OrderedSet             // an aggregate WITHIN GROUP, compiled by Call.OrderedSetBody
	Window                 // compiled by Call.WindowBody
	Procedure              // a user's, invoked by CALL
)

// Volatility says when two calls with the same arguments agree.
type Volatility uint8

// The volatilities, in rising order.
const (
	Immutable Volatility = iota // always
	Stable                      // within a statement
	Volatile                    // never
)

// Body computes a function. It neither keeps nor changes the slice args, but
// the result may share memory with the values in it. A Body is safe for concurrent use.
type Body func(env *types.Env, args []types.Value) (types.Value, error)

// RowsBody starts a set-returning function.
type RowsBody func(env *types.Env, args []types.Value) (Rows, error)

// Rows yields the next member of a set, a value of the call's Result type, until ok is false.
type Rows func() (v types.Value, ok bool, err error)

// Accumulator is the state of an aggregate over one group.
type Accumulator interface {
	// Add takes one row's arguments, and clones what it keeps of them.
	Add(env *types.Env, args []types.Value) error
	// Result leaves the state as it is, so that a window may go on adding.
	Result(env *types.Env) (types.Value, error)
}

// Combiner is an Accumulator that can be run in parts and merged.
type Combiner interface {
	Accumulator
	// Partial returns the state, as a value of the call's PartialType.
	Partial() types.Value
	// Combine adds the rows behind another accumulator's Partial.
	Combine(env *types.Env, partial types.Value) error
}

// OrderedSetBody computes an aggregate WITHIN GROUP from its direct arguments
// and the group's other arguments, NULLs included, already sorted by compare.
type OrderedSetBody func(env *types.Env, direct []types.Value, sorted [][]types.Value, compare func(a, b []types.Value) int) (types.Value, error)

// WindowBody computes a window function for the current row of a partition.
type WindowBody func(env *types.Env, p Partition) (types.Value, error)

// Partition is a window's sorted rows, numbered from 0, as the executor holds them.
type Partition interface {
	Len() int
	Current() int
	// Peers returns the number of the current row's peer group, and its rows: [start, end).
	Peers() (group, start, end int)
	// FrameRow returns the row that is n from the start of the current frame, or n from its end.
	FrameRow(n int, fromEnd bool) (row int, ok bool)
	// Arg evaluates the function's i'th argument at a row.
	Arg(row, i int) (types.Value, error)
}

// Func is a function, an operator or an aggregate. A user's function is a Func
// too, which the session builds and offers to [ResolveFunc].
type Func struct {
	OID    types.OID
	Schema string
	Name   string
	Kind   Kind
	// Extension names the extension that must be installed for the function to be visible.
	Extension string

	Params     []*types.Type // the inputs; a prefix operator has one
	ParamNames []string      // empty, or a name or "" for each of Params
	Defaults   []Body        // of the last parameters; called without arguments
	// Variadic is set if the last parameter, an array or "any", takes the remaining arguments.
	Variadic bool
	// DirectParams counts the parameters of an ordered-set aggregate that precede
	// WITHIN GROUP. It is -1 where they mirror those that follow it, as for rank.
	DirectParams int

	Result *types.Type
	Out    []types.Field // the OUT parameters; with several, Result is record
	Set    bool          // returns a set

	// Strict functions are not called with a NULL argument: the result is NULL
	// or the empty set, and an aggregate skips the row.
	Strict     bool
	Volatility Volatility

	// One of these, according to Kind and Set, makes the code for a call site.
	// It receives arguments as Call.Params describes them.
	NewBody         func(c *Call) Body
	NewRows         func(c *Call) RowsBody
	NewAccumulators func(c *Call) func() Accumulator
	NewOrderedSet   func(c *Call) OrderedSetBody
	NewWindow       func(c *Call) WindowBody

	// Binary, if set, is the body of a strict function of two values in the form that is cheapest to call.
	Binary func(a, b types.Value) (types.Value, error)

	// partialType gives the type of a Combiner's state, and is nil for other functions.
	partialType func(c *Call) *types.Type
	// compares gives a type whose values the function must be able to compare. It may be nil.
	compares func(c *Call) *types.Type
}

// Stable marks a function that depends on settings or the catalog.
func (f *Func) Stable() *Func { f.Volatility = Stable; return f }

// Volatile marks a function that has effects, or differs from call to call.
func (f *Func) Volatile() *Func { f.Volatility = Volatile; return f }

// CalledOnNull marks a function that deals with NULL arguments itself.
func (f *Func) CalledOnNull() *Func { f.Strict = false; return f }

// From marks a function as part of an extension.
func (f *Func) From(extension string) *Func { f.Extension = extension; return f }
