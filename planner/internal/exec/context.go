package exec

import (
	"github.com/meridian-sql/meridian/planner/internal/colcache"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// Row is one row of values.
type Row = []types.Value

// Context is what a statement runs in. It is copied when the statement starts.
type Context struct {
	DB *txn.DB
	// Txn has had BeginStatement, Use and, if the statement writes or locks, BeginWrites.
	Txn *txn.Txn
	// Planned is Txn.BaseSchema as of the start of the statement.
	Planned *txn.Schema
	// Env.Context cancels the statement, which then fails with its context.Cause.
	Env     *types.Env
	Session Session
	// Deferred is the transaction's queue of deferred constraints.
	Deferred *Deferred
	Resources

	// AsOf, if not zero, is the point in the transaction's writes that the
	// statement reads at, in place of its own start. A stable function sets it.
	AsOf txn.Seq
	// CommitFollows lets the statement leave duplicate keys for Commit to find.
	CommitFollows bool
	// Replica is session_replication_role = replica.
	Replica bool
	// Transitions has the rows of each of bind.Options.Transitions.
	Transitions map[string][]Row
}

// Resources are what a statement may use.
type Resources struct {
	// Memory is the bytes that it may hold before it spills. They also come out of Pool.
	Memory int64
	Pool   *Pool
	// Cache, unless it is nil, keeps the columns that large scans decode.
	Cache *colcache.Cache
	// Workers bounds the cores that one scan may use, and Pushdown lets other nodes do its work.
	Workers  int
	Pushdown bool
	// Force uses all of those however small the tables and wherever they are, to test them.
	Force bool
}

// Session is what a statement needs from the session that runs it.
type Session interface {
	// Catalog returns the catalog as the transaction now sees it.
	Catalog() *catalog.Catalog
	// Authorize fails with 42501 unless every need is met.
	Authorize(needs ...catalog.Need) error
	// Become makes a role the current one, as SECURITY DEFINER does, until restore is called.
	Become(role catalog.OID) (restore func())
	// FireTrigger runs a trigger's function. For a BEFORE or INSTEAD OF row
	// trigger it returns the row to go on with, or nil to skip the operation.
	FireTrigger(call *TriggerCall) (Row, error)
	// CurrentOf returns the identity of the row of table that a cursor stands
	// on: one of the values that follow the columns of that cursor's rows.
	CurrentOf(cursor string, table *catalog.Table) (types.Value, error)
	// NoteChanges counts rows that the transaction has written, towards sampling their table again.
	NoteChanges(table *catalog.Table, rows int64)
	// SequenceRow returns the one row of a sequence that is read as a table.
	SequenceRow(sequence *catalog.Table) (Row, error)
}

// TriggerCall is one firing of a trigger. Its rows have the table's visible
// columns, and may be kept but not changed.
type TriggerCall struct {
	Table    *catalog.Table
	Trigger  *catalog.Trigger
	Event    catalog.Event
	Old, New Row // nil where the event has none
	// OldTable and NewTable are filled if the trigger names them.
	OldTable, NewTable []Row
}
