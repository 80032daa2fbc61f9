package storage

import (
	"bytes"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

// A History asks for the versions in a span that are after Since and up to Until.
type History struct {
	Family       keys.Family
	Span         keys.Span
	Since, Until truetime.Timestamp
	// Resume, unless zero, leaves out the versions of Span.Start that are later than it.
	Resume truetime.Timestamp
	// Net asks for only the last version of each key, and not for what it replaced.
	Net bool
}

// A Change is a version of a key, with the value that it replaced. Nil is no row.
type Change struct {
	Key       []byte
	Timestamp truetime.Timestamp
	Old, New  []byte
}

// A HistoryPage is the first part of a History's answer, by key and then newest first.
type HistoryPage struct {
	Changes []Change
	// Next has the key and timestamp to go on from, and is nil at the end.
	Next   *Change
	Newest truetime.Timestamp
}

// Each block and file records the timestamps that it holds under this name, so that
// reading a little recent history skips nearly all of a large table.
const timestampsProperty = "meridian.timestamps"

type timestampMapper struct{}

func newTimestampCollector() pebble.BlockPropertyCollector {
	return sstable.NewBlockIntervalCollector(timestampsProperty, timestampMapper{}, nil)
}

func (timestampMapper) MapPointKey(key sstable.InternalKey, _ []byte) (sstable.BlockInterval, error) {
	if split(key.UserKey) == len(key.UserKey) {
		return sstable.BlockInterval{}, nil
	}
	_, ts := decodeVersion(key.UserKey)
	return sstable.BlockInterval{Lower: uint64(ts), Upper: uint64(ts) + 1}, nil
}

func (timestampMapper) MapRangeKeys(sstable.Span) (sstable.BlockInterval, error) {
	return sstable.BlockInterval{}, nil
}

// blocksBetween skips the blocks that have no version after since and up to until.
func blocksBetween(since, until truetime.Timestamp) []pebble.BlockPropertyFilter {
	return []pebble.BlockPropertyFilter{sstable.NewBlockIntervalFilter(timestampsProperty, uint64(since)+1, uint64(until)+1, nil)}
}

// ViewSince opens a view that has every version after since, and is quick because it
// skips most others. Those that it does show mean nothing: they may have been erased.
func (e *Engine) ViewSince(group uint32, since truetime.Timestamp) (*View, error) {
	if since == 0 {
		return e.View(group)
	}
	it, err := e.db.NewIter(&pebble.IterOptions{PointKeyFilters: blocksBetween(since, truetime.Forever)})
	if err != nil {
		return nil, err
	}
	return &View{iter: it, group: group}, nil
}

// between returns an iterator over the span of a history, or nil. Outside its interval it may miss versions, or show ones that were erased.
func (v *View) between(h *History) *pebble.Iterator {
	v.bound(h.Family, h.Span)
	recent, err := v.iter.Clone(pebble.CloneOptions{IterOptions: &pebble.IterOptions{
		LowerBound: v.lower, UpperBound: v.upper, PointKeyFilters: blocksBetween(h.Since, h.Until),
	}})
	v.note(err)
	return recent
}

// Quiet reports whether a history has no changes.
func (v *View) Quiet(h *History) bool {
	recent := v.between(h)
	if recent == nil {
		return false
	}
	defer func() { v.note(recent.Close()) }()
	for ok := recent.First(); ok; {
		switch key, ts := decodeVersion(recent.Key()); {
		case ts > h.Until:
			ok = recent.SeekGE(v.version(h.Family, key, h.Until))
		case ts <= h.Since:
			ok = recent.NextPrefix()
		default:
			return false
		}
	}
	return true
}

// History returns the first page of changes.
func (v *View) History(h *History) (page HistoryPage) {
	recent := v.between(h)
	if recent == nil {
		return page
	}
	defer func() { v.note(recent.Close()) }()

	first := h.Until
	if h.Resume != 0 {
		first = h.Resume
	}
	size, count := 0, 0
	for ok := recent.SeekGE(v.version(h.Family, h.Span.Start, first)); ok; count++ {
		key, ts := decodeVersion(recent.Key())
		switch {
		case size >= pageBytes || count >= pageKeys:
			page.Next = &Change{Key: bytes.Clone(key), Timestamp: min(ts, h.Until)}
			return page
		case ts > h.Until:
			ok = recent.SeekGE(v.version(h.Family, key, h.Until))
		case ts <= h.Since:
			ok = recent.NextPrefix()
		default:
			change := Change{Key: bytes.Clone(key), Timestamp: ts, New: v.rowAt(recent)}
			if h.Net {
				ok = recent.NextPrefix()
			} else if ok = recent.Next(); v.iter.SeekPrefixGE(v.version(h.Family, change.Key, ts-1)) {
				change.Old = v.rowAt(v.iter)
			} else {
				v.note(v.iter.Error()) // the next seek would clear it
			}
			page.Changes, page.Newest = append(page.Changes, change), max(page.Newest, ts)
			size += len(change.Key) + len(change.Old) + len(change.New)
		}
	}
	return page
}

// rowAt returns a copy of the row under an iterator, or nil for a deletion.
func (v *View) rowAt(iter *pebble.Iterator) []byte {
	value, err := iter.ValueAndErr()
	if v.note(err); err != nil || value[0] == tagDeleted {
		return nil
	}
	return bytes.Clone(value[1:])
}
