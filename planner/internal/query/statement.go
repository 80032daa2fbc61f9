package query

import (
	"cmp"
	"slices"
	"time"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/explain"
	"github.com/meridian-sql/meridian/planner/internal/optimize"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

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
	// LocksColumns is bind.Statement.LocksColumns.
	LocksColumns bool
	// Current lists, for bind.Options.Cursor, the tables that WHERE CURRENT OF
	// can name. Each row has a further value for each, after its columns.
	Current []catalog.OID
	// Volatility is the greatest among the functions that the statement calls.
	Volatility builtin.Volatility
	// Literals is bind.Statement.Literals.
	Literals map[int32]bind.Literal

	needs      []catalog.Need
	program    *plan.Program
	executable *exec.Executable
	// failure comes from a constant that cannot be computed, such as 1/0. As in
	// PostgreSQL it is an error to run the statement, but not to prepare it.
	failure *sqlerr.Error

	explain  explain.Options
	planning time.Duration
}

// Prepare plans a SELECT, VALUES, INSERT, UPDATE, DELETE, MERGE or EXPLAIN of
// those. It does not change the tree. The caller removes SELECT's INTO first.
func Prepare(stmt *pg.Node, o *bind.Options) (*Statement, error) {
	if n := stmt.GetExplainStmt(); n != nil {
		return prepareExplain(n, o)
	}
	bound, err := bind.Bind(stmt, o)
	if err != nil {
		return nil, err
	}
	return finish(bound, o)
}

func finish(bound *bind.Statement, o *bind.Options) (*Statement, error) {
	s := &Statement{
		Command: bound.Command, ReturnsRows: bound.ReturnsRows, Params: bound.Params,
		Writes: bound.Writes, Locks: bound.Locks, LocksColumns: bound.LocksColumns,
		Current: bound.Current, Volatility: bound.Volatility(),
		Literals: bound.Literals, needs: bound.Needs, program: &bound.Program, executable: exec.NewExecutable(&bound.Query),
	}
	for i, name := range bound.Names {
		e := bound.Exprs[i]
		c := Column{Name: name, Type: e.Type, Mod: e.Mod}
		if e.Op == plan.OpColumn {
			if origin := bound.Columns.Get(e.Col); origin.Stored != nil {
				c.Table, c.ID = origin.Table.OID, origin.Stored.ID
			}
		}
		s.Columns = append(s.Columns, c)
	}
	failure, err := optimize.Program(s.program, optimize.Options{Env: o.Env, Statistics: o.Statistics, Remote: o.Remote})
	if err != nil {
		return nil, err
	}
	if failure != nil {
		s.failure = sqlerr.From(failure)
	}
	return s, nil
}

func prepareExplain(n *pg.ExplainStmt, o *bind.Options) (*Statement, error) {
	options, err := explain.ParseOptions(n.Options)
	if err != nil {
		return nil, err
	}
	started := time.Now()
	s, err := Prepare(n.Query, o)
	if err != nil {
		return nil, err
	}
	s.Command, s.ReturnsRows, s.explain, s.planning = "EXPLAIN", true, options, time.Since(started)
	if s.Columns = []Column{{Name: "QUERY PLAN", Type: types.Text, Mod: types.NoMod}}; options.JSON {
		s.Columns[0].Type = types.JSON
	}
	if !options.Analyze {
		s.Writes, s.Locks = nil, nil
	}
	return s, nil
}

// Failure returns a copy of the statement's failure, since whoever gets an error may add to it.
func (s *Statement) Failure() error {
	if s.failure == nil {
		return nil
	}
	failure := *s.failure
	return &failure
}

// UsesObjects reports whether the statement reads or writes a relation, or calls a user's function.
func (s *Statement) UsesObjects() bool { return len(s.needs) > 0 }

// Seeks reports whether every table is read by a range of an index, and has no partial index
// that some value would let it use. Its plan then hardly depends on its parameters.
func (s *Statement) Seeks() bool {
	seeks := true
	plan.Walk(s.program.Input, func(n plan.Node, _ plan.Parts) {
		if scan, ok := n.(*plan.Scan); ok {
			partial := slices.ContainsFunc(scan.Table.Indexes, func(ix *catalog.Index) bool { return ix.Where != nil })
			seeks = seeks && (len(scan.Ranges) > 0 || scan.ByRowID != nil) && !partial
		}
	})
	return seeks
}

// Open starts the statement. Params must not change until the cursor is closed.
func (s *Statement) Open(c *exec.Context, params []types.Value) (*exec.Cursor, error) {
	if err := cmp.Or(c.Session.Authorize(s.needs...), s.Failure()); err != nil {
		return nil, err
	}
	if s.Command != "EXPLAIN" {
		return s.executable.Open(c, params, nil)
	}
	lines, err := explain.Explain(new(*c), s.program, params, s.explain, s.planning)
	if err != nil {
		return nil, err
	}
	rows := make([]exec.Row, len(lines))
	for i, line := range lines {
		rows[i] = exec.Row{types.NewText(line)}
	}
	return exec.Finished(rows), nil
}

// ColumnName returns the name that SELECT gives to an expression without an alias.
func ColumnName(expr *pg.Node) string { return bind.ColumnName(expr) }

// Updatable returns the events that a relation accepts without INSTEAD OF triggers, and for
// each visible column whether it can be assigned. For a view that accepts none, reason says why.
func Updatable(o *bind.Options, table *catalog.Table) (events catalog.Event, columns []bool, reason string) {
	return bind.Updatable(o, table)
}
