package query

import (
	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/sql/catalog"
)

// Source yields rows, which need last only until its next call, and none at the end.
type Source = exec.Source

// Insert adds rows that have a value of the right type for each of columns, as
// COPY does: with defaults, triggers and every constraint. It returns their number.
func Insert(c *exec.Context, o *bind.Options, table *catalog.Table, columns []*catalog.Column, rows Source) (int64, error) {
	bound, err := bind.Insert(o, table, columns)
	if err != nil {
		return 0, err
	}
	return load(c, o, bound, rows)
}

// Fill writes whole rows, with a value for each of table.Columns, to a new or rewritten table or
// materialized view and its indexes. It computes generated columns and a NULL hidden key, and checks
// NOT NULL, CHECK and uniqueness, but not foreign keys. It fires no triggers.
func Fill(c *exec.Context, o *bind.Options, table *catalog.Table, rows Source) (int64, error) {
	bound, err := bind.Fill(o, table)
	if err != nil {
		return 0, err
	}
	return load(c, o, bound, rows)
}

func load(c *exec.Context, o *bind.Options, bound *bind.Statement, rows Source) (int64, error) {
	cursor, err := start(c, o, bound, rows)
	if err != nil {
		return 0, err
	}
	defer cursor.Close()
	return cursor.Count(), nil
}

func start(c *exec.Context, o *bind.Options, bound *bind.Statement, rows Source) (*exec.Cursor, error) {
	if err := c.Session.Authorize(bound.Needs...); err != nil {
		return nil, err
	}
	s, err := finish(bound, o)
	if err != nil {
		return nil, err
	}
	if err := c.Txn.Use(c.Env.Context, o.Resolver.Keys()); err != nil {
		return nil, err
	}
	return s.executable.Open(c, nil, rows)
}

// BuildIndex fills one of table.Indexes from the table's rows.
func BuildIndex(c *exec.Context, o *bind.Options, table *catalog.Table, index *catalog.Index) error {
	target, err := bind.Index(o, table, index)
	if err != nil {
		return err
	}
	return exec.BuildIndex(c, target)
}

// Backfill adds the next few of a table's rows to an index that is Building. It returns the key to go on from, or nil at the end.
func Backfill(c *exec.Context, o *bind.Options, table *catalog.Table, index *catalog.Index, from []byte) ([]byte, error) {
	target, err := bind.Index(o, table, index)
	if err != nil {
		return nil, err
	}
	return exec.Backfill(c, target, from)
}

// ValidateForeignKey checks every row of table against one of its foreign keys.
func ValidateForeignKey(c *exec.Context, o *bind.Options, table *catalog.Table, key *catalog.Constraint) error {
	bound, fk, err := bind.Orphans(o, table, key)
	if err != nil {
		return err
	}
	cursor, err := start(c, o, bound, nil)
	if err != nil {
		return err
	}
	defer cursor.Close()
	orphans, err := cursor.Next(1)
	if len(orphans) == 0 {
		return err
	}
	return exec.MissingParent(c.Env, fk, orphans[0])
}

// ValidateInterleave checks that every row of table has its parent row.
func ValidateInterleave(c *exec.Context, o *bind.Options, table *catalog.Table) error {
	return ValidateForeignKey(c, o, table, nil)
}
