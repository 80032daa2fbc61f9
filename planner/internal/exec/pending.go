package exec

import (
	"github.com/meridian-sql/meridian/sql/catalog"
)

const todo = "placeholder"

// Cursor is a running statement.
type Cursor struct{}

// Next returns at most max rows, which last until the next call, and none at
// the end. A statement that writes has done all its work when Open returns.
func (c *Cursor) Next(max int) ([]Row, error) { panic(todo) }

// Count returns the number for the command tag: the rows written, or else those returned so far.
func (c *Cursor) Count() int64 { panic(todo) }

// Close ends the statement. The cursor must not be used again.
func (c *Cursor) Close() { panic(todo) }

// Deferred holds a transaction's deferred checks and triggers. The zero value is empty.
type Deferred struct{}

// Run runs all that is pending. Call it before commit.
func (d *Deferred) Run(c *Context) error { panic(todo) }

// Set is SET CONSTRAINTS, for the OIDs of constraints or constraint triggers, or with nil for ALL.
func (d *Deferred) Set(c *Context, constraints []catalog.OID, deferred bool) error { panic(todo) }

// Pending reports whether a table has events waiting, which forbids altering it.
func (d *Deferred) Pending(table catalog.OID) bool { panic(todo) }

// Savepoint returns the present state. Assigning it back to *d rolls back to it.
func (d *Deferred) Savepoint() Deferred { panic(todo) }

// TranslateError turns a *txn.DuplicateKeyError from Flush or Commit into 23505, and returns other errors as they are.
func TranslateError(c *Context, err error) error { panic(todo) }

// ScanTable calls visit for each row, with a value for each of table.Columns. The row lasts until visit returns.
func ScanTable(c *Context, table *catalog.Table, visit func(Row) error) error { panic(todo) }
