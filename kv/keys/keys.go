package keys

import (
	"bytes"
	"encoding/binary"
)

// A Family is one table or index. A number is never used twice.
type Family uint32

// The reserved families. Their numbers are part of the stored format.
const (
	// AllFamilies, in a lock or a read, stands for every family at once.
	AllFamilies Family = 0
	// SchemaFamily holds the SQL catalog.
	SchemaFamily Family = 1
	// SpanMapFamily maps the first key of each span to its group.
	SpanMapFamily Family = 2
	// UniverseFamily holds the records of nodes, groups and moves.
	UniverseFamily Family = 3
	// CounterFamily holds the counters that identifiers come from.
	CounterFamily Family = 4
	// AdvisoryFamily holds no data: its keys are only ever locked.
	AdvisoryFamily Family = 5
	// RetentionFamily holds retention periods and the families that were dropped.
	RetentionFamily Family = 6

	// MovedFamily holds only deletions: one at each key that a row left for another key.
	MovedFamily Family = 7
	// FirstUserFamily is the least family that SQL may use.
	FirstUserFamily Family = 1024
)

// Meets reports whether f and g may name the same family.
func (f Family) Meets(g Family) bool { return f == g || f == AllFamilies || g == AllFamilies }

// HierarchyLen is the length of the prefix that Hierarchy returns.
const HierarchyLen = 8

// Hierarchy returns the prefix shared by every key of one table hierarchy or
// global index. A database is one contiguous run of hierarchies.
func Hierarchy(database, id uint32) []byte { return AppendHierarchy(nil, database, id) }

// AppendHierarchy appends the prefix that Hierarchy returns.
func AppendHierarchy(dst []byte, database, id uint32) []byte {
	return binary.BigEndian.AppendUint64(dst, uint64(database)<<32|uint64(id))
}

// Database returns the span of all the keys of a database.
func Database(id uint32) Span { return Prefix(binary.BigEndian.AppendUint32(nil, id)) }

// DatabaseOf returns the database that key belongs to.
func DatabaseOf(key []byte) uint32 {
	var id [4]byte
	copy(id[:], key)
	return binary.BigEndian.Uint32(id[:])
}

const metaPrefix = "\x00\x00\x00\x00"

// Meta returns the meta group's key with the given name.
func Meta(name string) []byte { return []byte(metaPrefix + name) }

// MetaName is the inverse of Meta.
func MetaName(key []byte) string { return string(key[len(metaPrefix):]) }

// Max returns a key beyond every logical key.
func Max() []byte { return []byte{0xff, 0xff, 0xff, 0xff} }

// Next returns the least key greater than key.
func Next(key []byte) []byte { return append(key[:len(key):len(key)], 0) }

// PrefixEnd returns the least key greater than every key that begins with prefix.
func PrefixEnd(prefix []byte) []byte {
	for i := len(prefix) - 1; i >= 0; i-- {
		if prefix[i] != 0xff {
			end := bytes.Clone(prefix[:i+1])
			end[i]++
			return end
		}
	}
	return Max()
}
