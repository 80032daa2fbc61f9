package storage

import (
	"bytes"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/truetime"
)

// A miss reads on for about a block, which costs little more than finding it did.
const readAheadKeys, readAheadBytes = 128, 16 << 10

var rowCacheHit = probe.New("row cache hit")

// A Point is the version of one key that a read finds. Its Value is nil if there is no row.
type Point struct {
	Value     []byte
	Timestamp truetime.Timestamp
}

// Cached reads one key by way of the row cache. It reports false if there is no cache, or if the key has a version after at.
func (e *Engine) Cached(group uint32, family keys.Family, key []byte, at truetime.Timestamp) (found Point, ok bool, err error) {
	if e.rows == nil {
		return found, false, nil
	}
	var space [64]byte
	newest, readAhead := e.rows.get(appendPrefix(space[:0], group, family, key))
	if newest.value == nil {
		newest, err = e.fetch(group, family, key, readAhead)
	} else {
		rowCacheHit.Hit()
	}
	if err != nil || newest.timestamp > at {
		return found, false, err
	}
	if found.Timestamp = newest.timestamp; newest.value[0] != tagDeleted {
		found.Value = newest.value[1:]
	}
	return found, true, nil
}

// fetch reads a key's newest version into the cache.
func (e *Engine) fetch(group uint32, family keys.Family, key []byte, readAhead bool) (version, error) {
	prefix := appendPrefix(nil, group, family, key)
	changes := e.rows.beginRead(prefix)
	v, err := e.View(group)
	if err != nil {
		return version{}, err
	}
	newest := noVersion
	if v.bound(family, keys.Point(key)); v.iter.SeekPrefixGE(v.version(family, key, truetime.Forever)) {
		newest = v.current()
		newest.value = bytes.Clone(newest.value)
	}
	if v.note(v.iter.Error()); v.err == nil && e.rows.add(prefix, newest, changes, false) && readAhead && newest.timestamp != 0 {
		v.bound(family, keys.Span{Start: keys.Next(key), End: keys.Max()})
		for ok, count, size := v.iter.First(), 0, 0; ok && count < readAheadKeys && size < readAheadBytes; ok = v.iter.NextPrefix() {
			next, physical := v.current(), v.iter.Key()
			if v.err != nil || !e.rows.add(physical[:split(physical)], next, changes, true) {
				break
			}
			count, size = count+1, size+len(next.value)
		}
	}
	return newest, v.Close()
}

// current is the version under the iterator, valid until it moves.
func (v *View) current() version {
	_, ts := decodeVersion(v.iter.Key())
	return version{ts, v.value()}
}
