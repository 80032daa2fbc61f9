package storage

import (
	"bytes"
	"math/big"

	"github.com/meridian-sql/meridian/kv/keys"
)

// A Division asks for a span of a family to be cut into pieces that can be read side by side.
type Division struct {
	Family keys.Family
	Span   keys.Span
	// Pieces is how many are wanted, so long as each has between Least and Most bytes on disk.
	Pieces      int
	Least, Most uint64
	// Halvings is how often to halve the span whatever its size, which leaves out what has yet to be flushed.
	Halvings int
}

// maxHalvings bounds the search for a cut among keys that share most of their bytes.
const maxHalvings = 48

// Divide returns the keys, ascending, at which the pieces of a group's span meet.
func (e *Engine) Divide(group uint32, d *Division) ([][]byte, error) {
	sizeOf := func(first, last []byte) (uint64, error) {
		return e.db.EstimateDiskUsage(appendPrefix(nil, group, d.Family, first), appendPrefix(nil, group, d.Family, keys.Next(last)))
	}
	if size, err := sizeOf(d.Span.Start, d.Span.Limit()); err != nil || size <= 2*d.Least && d.Halvings == 0 {
		return nil, err
	}
	v, err := e.View(group)
	if err != nil {
		return nil, err
	}
	var cuts [][]byte
	var target, filled uint64
	var halve func(span keys.Span, depth int)
	halve = func(span keys.Span, depth int) {
		first, last := v.ends(d.Family, span)
		if first == nil {
			return
		}
		size, err := sizeOf(first, last)
		if v.note(err); depth == 0 {
			target = min(max(size/uint64(max(d.Pieces, 1)), d.Least), d.Most)
		}
		if (size > target || depth < d.Halvings) && depth < maxHalvings && !bytes.Equal(first, last) {
			middle := between(first, last)
			halve(keys.Span{Start: first, End: middle}, depth+1)
			halve(keys.Span{Start: middle, End: keys.Next(last)}, depth+1)
			return
		}
		// Keys are not spread evenly, so some parts are small enough to join the one before.
		if filled += size; filled > target || depth <= d.Halvings {
			cuts, filled = append(cuts, first), size
		}
	}
	halve(d.Span, 0)
	return cuts, v.Close()
}

// ends returns the first and the last key in a span, or nils.
func (v *View) ends(family keys.Family, span keys.Span) (first, last []byte) {
	if v.bound(family, span); !v.iter.First() {
		return nil, nil
	}
	first, _ = decodeVersion(bytes.Clone(v.iter.Key()))
	if !v.iter.Last() {
		return nil, nil
	}
	last, _ = decodeVersion(bytes.Clone(v.iter.Key()))
	return first, last
}

// between returns a key about halfway from first to a greater one: after first, and not after last.
func between(first, last []byte) []byte {
	width := max(len(first), len(last)) + 1
	number := func(key []byte) *big.Int {
		return new(big.Int).SetBytes(append(key[:len(key):len(key)], make([]byte, width-len(key))...))
	}
	sum := number(first)
	middle := sum.Rsh(sum.Add(sum, number(last)), 1).FillBytes(make([]byte, width))
	if bytes.Compare(middle, last) > 0 {
		return last
	}
	return middle
}
