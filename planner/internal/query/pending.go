package query

import (
	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
)

const todo = "placeholder"

// Column describes a column of a result.
type Column struct {
	Name string
	Type *types.Type
	Mod  int32
	// Table and ID are set if the column is simply a table's.
	Table catalog.OID
	ID    catalog.ColumnID
}

// Statement is a prepared statement. It is immutable and safe for concurrent use.
type Statement struct {
	// Command is SELECT, INSERT, UPDATE, DELETE, MERGE or EXPLAIN.
	Command     string
	ReturnsRows bool
	Columns     []Column
	Params      []*types.Type
	// Writes lists the tables that the statement itself changes, and Locks those
	// under a locking clause. With either, it needs txn.Txn.BeginWrites.
	Writes, Locks []*catalog.Table
	// Current lists, for bind.Options.Cursor, the tables that WHERE CURRENT OF
	// can name. Each row has a further value for each, after its columns.
	Current []catalog.OID
	// Volatility is the greatest among the functions that the statement calls.
	Volatility builtin.Volatility
}

// Prepare plans a SELECT, VALUES, INSERT, UPDATE, DELETE, MERGE or EXPLAIN of
// those. It does not change the tree. The caller removes SELECT's INTO first.
func Prepare(stmt *pg.Node, o *bind.Options) (*Statement, error) { panic(todo) }

// Open starts the statement. Params must not change until the cursor is closed.
func (s *Statement) Open(c *exec.Context, params []types.Value) (*exec.Cursor, error) { panic(todo) }

// Expression is a prepared expression. It is immutable and safe for concurrent use.
type Expression struct {
	Type       *types.Type
	Mod        int32
	Volatility builtin.Volatility
	// Columns are those of the site's table that it reads, in order of first use.
	Columns []catalog.ColumnID
}

// PrepareExpr prepares an expression that stands alone.
func PrepareExpr(expr *pg.Node, site bind.Site, o *bind.Options) (*Expression, error) { panic(todo) }

// Eval computes the expression over a row, as bind.Site describes it.
func (e *Expression) Eval(c *exec.Context, row exec.Row, params []types.Value) (types.Value, error) {
	panic(todo)
}

// ColumnName returns the name that SELECT gives to an expression without an alias.
func ColumnName(expr *pg.Node) string { panic(todo) }

// Source yields rows, which need last only until its next call, and none at the end.
type Source = func() ([]exec.Row, error)

// Insert adds rows that have a value of the right type for each of columns, as
// COPY does: with defaults, triggers and every constraint. It returns their number.
func Insert(c *exec.Context, o *bind.Options, table *catalog.Table, columns []*catalog.Column, rows Source) (int64, error) {
	panic(todo)
}

// Fill writes whole rows, with a value for each of table.Columns, to a new or rewritten table or
// materialized view and its indexes. It computes generated columns and a NULL hidden key, and checks
// NOT NULL, CHECK and uniqueness, but not foreign keys. It fires no triggers.
func Fill(c *exec.Context, o *bind.Options, table *catalog.Table, rows Source) (int64, error) {
	panic(todo)
}

// BuildIndex fills one of table.Indexes from the table's rows.
func BuildIndex(c *exec.Context, o *bind.Options, table *catalog.Table, index *catalog.Index) error {
	panic(todo)
}

// ValidateForeignKey checks every row of table against one of its foreign keys.
func ValidateForeignKey(c *exec.Context, o *bind.Options, table *catalog.Table, key *catalog.Constraint) error {
	panic(todo)
}

// ValidateInterleave checks that every row of table has its parent row.
func ValidateInterleave(c *exec.Context, o *bind.Options, table *catalog.Table) error { panic(todo) }

// Updatable returns the events that a relation accepts without INSTEAD OF triggers, and for
// each visible column whether it can be assigned. For a view that accepts none, reason says why.
func Updatable(o *bind.Options, table *catalog.Table) (events catalog.Event, columns []bool, reason string) {
	panic(todo)
}
