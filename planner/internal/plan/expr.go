package plan

import (
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// Op is the kind of an expression.
type Op uint8

// The kinds of expression, each with the fields that it uses.
const (
	OpConst  Op = iota // Value
	OpColumn           // Col
	OpParam            // N, from zero
	OpCall             // Call(Args...), a function or an operator
	OpCast             // Cast(Args[0]); N is its builtin.CastContext
	OpLet              // Args[1], in which Col is the value of Args[0]

	OpAnd
	OpOr
	OpNot
	OpIsNull     // of the value itself, even if it is a row
	OpRowIsNull  // the row is NULL, or all its fields are
	OpRowNotNull // neither the row nor any of its fields is NULL
	OpIsTrue
	OpIsFalse
	OpDistinct // Args[0] IS DISTINCT FROM Args[1], where Call is their =
	OpAny      // Args[0] Call ANY (Args[1])
	OpAll      // Args[0] Call ALL (Args[1])

	OpCase // condition, result, ..., else
	OpCoalesce
	OpGreatest
	OpLeast

	OpArray    // a list of the elements in Args
	OpStack    // an array of one more dimension than those in Args
	OpRow      // a row of Type with the fields in Args
	OpField    // field N of Args[0]
	OpSetField // Args[0] with Args[1] as its field N

	OpElement    // Args[0] at the subscripts that follow it: an array's, or a path into jsonb
	OpSlice      // Args[0] within a lower and an upper bound for each dimension; bit i of N marks bound i as omitted
	OpSetElement // OpElement's arguments, then the new value
	OpSetSlice   // OpSlice's arguments, then the new value

	OpSubquery  // Sub, with Args as the left side of ANY
	OpCurrentOf // the identity of the row of Table that the cursor named by Args[0] stands on
)

// Expr is a typed expression. Once the binder has finished with one it is never
// changed, only replaced, so trees may share it. Sub is the exception: see Subquery.
type Expr struct {
	Op   Op
	Type *types.Type
	Mod  int32
	// Pos is the offset in the query text, or negative.
	Pos  int32
	Args []*Expr

	Col   ColID
	N     int
	Value types.Value
	Call  *builtin.Call
	Cast  *builtin.Cast
	Sub   *Subquery
	Table *catalog.Table
}

// SubqueryKind says what an expression makes of a subquery's rows.
type SubqueryKind uint8

// The kinds of subquery. ALL is the negation of an Any.
const (
	Exists SubqueryKind = iota
	Scalar
	Array
	Any
)

// Subquery is a query within an expression. It is rewritten in place, so an
// expression that holds one must not be copied into places that differ.
type Subquery struct {
	Kind SubqueryKind
	Query
	// Test compares, for Any, the expression's Args, as Left, with a row, as Right.
	Test        *Expr
	Left, Right []ColID
	// Equality is set if Test just asks that each Left equal its Right, in their common order.
	Equality bool
	// Simplified and Planned record the optimiser's visits.
	Simplified, Planned bool
}

// NewExpr returns an expression without a modifier or a position.
func NewExpr(op Op, t *types.Type, args ...*Expr) *Expr {
	return &Expr{Op: op, Type: t, Mod: types.NoMod, Pos: -1, Args: args}
}

// Const returns a constant.
func Const(t *types.Type, v types.Value) *Expr {
	return &Expr{Op: OpConst, Type: t, Mod: types.NoMod, Pos: -1, Value: v}
}

// Bool returns TRUE or FALSE.
func Bool(b bool) *Expr { return Const(types.Bool, types.NewBool(b)) }

// Not negates a condition.
func Not(e *Expr) *Expr { return NewExpr(OpNot, types.Bool, e) }

// And returns the conjunction of any number of conditions.
func And(conds ...*Expr) *Expr { return connect(OpAnd, conds) }

// Or returns the disjunction of any number of conditions.
func Or(conds ...*Expr) *Expr { return connect(OpOr, conds) }

func connect(op Op, conds []*Expr) *Expr {
	switch len(conds) {
	case 0:
		return Bool(op == OpAnd)
	case 1:
		return conds[0]
	}
	return NewExpr(op, types.Bool, conds...)
}

// NewCall returns a call whose arguments already have the types that it takes.
func NewCall(call *builtin.Call, args ...*Expr) *Expr {
	e := NewExpr(OpCall, call.Result, args...)
	e.Call = call
	return e
}

// WithArgs returns a copy of e with other arguments.
func (e *Expr) WithArgs(args ...*Expr) *Expr {
	c := *e
	c.Args = args
	return &c
}

// IsNull reports whether e is the constant NULL.
func (e *Expr) IsNull() bool { return e.Op == OpConst && e.Value.IsNull() }

// IsTrue reports whether the condition e is the constant TRUE.
func (e *Expr) IsTrue() bool { return e.Op == OpConst && e.Value.Bool() }

// Conjuncts returns the conditions that must all hold for e to.
func (e *Expr) Conjuncts() []*Expr {
	if e.IsTrue() {
		return nil
	}
	if e.Op != OpAnd {
		return []*Expr{e}
	}
	var conds []*Expr
	for _, arg := range e.Args {
		conds = append(conds, arg.Conjuncts()...)
	}
	return conds
}

// Bare returns e without the casts that change neither its value nor its order.
func (e *Expr) Bare() *Expr {
	for e.Op == OpCast && e.Cast.Convert == nil && types.SameOrder(e.Type, e.Args[0].Type) {
		e = e.Args[0]
	}
	return e
}

// Comparison returns the name of the operator that e applies, as a call or over
// an array, if it is one of = <> < <= > >= and just compares its operands.
func (e *Expr) Comparison() string {
	if e.Call == nil || e.Call.Func.Kind != builtin.Operator || len(e.Call.Args) != 2 {
		return ""
	}
	switch name := e.Call.Func.Name; name {
	case "=", "<>", "<", "<=", ">", ">=":
		if types.SameOrder(e.Call.Args[0], e.Call.Args[1]) {
			return name
		}
	}
	return ""
}

// IsEquality reports whether e is a = b, for values that hash and sort alike.
func (e *Expr) IsEquality() bool { return e.Op == OpCall && e.Comparison() == "=" }

// Equal reports whether two expressions are the same but for their positions.
func Equal(a, b *Expr) bool {
	if a == b {
		return true
	}
	if a.Op != b.Op || a.Col != b.Col || a.Sub != b.Sub || len(a.Args) != len(b.Args) || !a.Type.Is(b.Type) {
		return false
	}
	switch {
	case a.Op == OpCast:
		if a.Mod != b.Mod || a.Type.Collatable() && !types.SameOrder(a.Type, b.Type) {
			return false
		}
	case a.N != b.N, a.Call != nil && a.Call.Func != b.Call.Func && !sameUserFunction(a.Call.Func, b.Call.Func):
		return false
	case a.Op == OpConst:
		return types.Identical(a.Value, b.Value)
	}
	for i := range a.Args {
		if !Equal(a.Args[i], b.Args[i]) {
			return false
		}
	}
	return true
}

// sameUserFunction compares by OID, since each call site may have its own Func for a user's function.
func sameUserFunction(f, g *builtin.Func) bool { return f.OID == g.OID && !catalog.IsSystem(f.OID) }
