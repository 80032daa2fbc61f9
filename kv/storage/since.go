package storage

import (
	"math"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/meridian-sql/meridian/truetime"
)

// ViewSince opens a view that has every version after since, and is quick because it
// skips most others. Those that it does show mean nothing: they may have been erased.
func (e *Engine) ViewSince(group uint32, since truetime.Timestamp) (*View, error) {
	if since == 0 {
		return e.View(group)
	}
	filter := sstable.NewBlockIntervalFilter(timestampsProperty, uint64(since)+1, math.MaxUint64, nil)
	it, err := e.db.NewIter(&pebble.IterOptions{PointKeyFilters: []pebble.BlockPropertyFilter{filter}})
	if err != nil {
		return nil, err
	}
	return &View{iter: it, group: group}, nil
}
