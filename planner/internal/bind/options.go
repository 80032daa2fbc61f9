package bind

import (
	"github.com/meridian-sql/meridian/planner/internal/stats"
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

// Options are what a statement's meaning depends on, besides its text.
type Options struct {
	// Resolver finds names, and afterwards knows the schema keys that the plan rests on.
	Resolver *catalog.Resolver
	// Env checks literals. Nothing that depends on it is kept in the plan.
	Env *types.Env
	// Function returns the callable form of a user's function. Plans are shared,
	// so its body must find the session through the Env that it is called with.
	Function func(*catalog.Function) *builtin.Func

	// Statistics, if set, returns those of a table, or nil. They guide the optimiser and change no meaning.
	Statistics func(*catalog.Table) *stats.Table
	// Remote, if set, reports whether this node lacks a replica of some of an index. It too only guides the optimiser.
	Remote func(*catalog.Table, *catalog.Index) bool

	// Params are the types of $1, $2 and so on. A nil or unknown one is inferred.
	Params []*types.Type
	// MoreParams lets the statement use parameters beyond Params.
	MoreParams bool

	// Variable, if set, is offered each dotted name that may be a column. It
	// returns nil for a name that is not a variable's.
	Variable func(names []string) (*Variable, error)
	// Precedence settles a name that is both a variable's and a column's.
	Precedence Precedence
	// Transitions are the transition tables of the running trigger, by name.
	Transitions map[string]*catalog.Table

	// Cursor asks for the row identities that WHERE CURRENT OF needs.
	Cursor bool

	// Observe, if set, is told what each expression was bound to, and with their
	// names the columns of each star in a select list and of each item in FROM.
	Observe func(node *pg.Node, names []string, exprs []*plan.Expr)
}

// Variable is a routine's variable, which a statement reads as a parameter.
type Variable struct {
	// Param is its index in the values that the statement is run with. It may lie beyond Options.Params.
	Param int
	Type  *types.Type
	Mod   int32
	// Names counts the leading names that spell the variable. The others select its fields.
	Names int
}

// Precedence is PL/pgSQL's variable_conflict.
type Precedence uint8

// A SQL function has ColumnFirst.
const (
	Ambiguous Precedence = iota
	ColumnFirst
	VariableFirst
)

// Clause is the place where an expression stands, as error messages spell it.
// It decides whether subqueries, aggregates and the like are allowed.
type Clause string

// The places of an expression that stands alone.
const (
	InCheck          Clause = "check constraints"
	InDefault        Clause = "DEFAULT expressions"
	InGenerated      Clause = "column generation expressions"
	InIndex          Clause = "index expressions"
	InIndexPredicate Clause = "index predicates"
	InTransform      Clause = "transform expressions"
	InTriggerWhen    Clause = "trigger WHEN conditions"
	InCopyWhere      Clause = "COPY FROM WHERE conditions"
	InExecute        Clause = "EXECUTE parameters"
	// InCall is the whole of a CALL: the expression is a FuncCall that names a procedure.
	InCall Clause = "CALL arguments"
)

// Site says where an expression that stands alone is used, and what it can name.
// The row that it is evaluated over has a value for each of Table.Columns; twice
// that, old and then new, in a trigger's condition; or the one Value.
type Site struct {
	Clause Clause
	Table  *catalog.Table
	// Value is the type of VALUE in a domain's check.
	Value *types.Type

	// As, if set, is the type that the result is assigned to, with modifier Mod.
	// A check or a condition is boolean without being told.
	As  *types.Type
	Mod int32
	// Column names what is assigned to, for messages.
	Column string
}
