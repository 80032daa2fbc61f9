package ddl

import (
	"errors"
	"iter"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/sql/catalog"
)

var errScanStopped = errors.New("the scan was stopped")

// oldRows yields the rows as they were before the alteration, and then nil.
func (a *alteration) oldRows() (next func() (exec.Row, error), stop func()) {
	var failure error
	pull, stop := iter.Pull(func(yield func(exec.Row) bool) {
		failure = exec.ScanTable(a.Context(), a.old, func(row exec.Row) error {
			if !yield(row) {
				return errScanStopped
			}
			return nil
		})
	})
	return func() (exec.Row, error) {
		row, _ := pull()
		return row, failure
	}, stop
}

func (c *command) hasRows(t *catalog.Table) (bool, error) {
	err := exec.ScanTable(c.Context(), t, func(exec.Row) error { return errScanStopped })
	if errors.Is(err, errScanStopped) {
		return true, nil
	}
	return false, err
}
