package buffer

import (
	"hash/maphash"

	"github.com/meridian-sql/meridian/kv/keys"
)

const (
	// With four keys of four bits each in a word, about one absent key in 200 passes a level.
	keysPerWord = 4
	firstWords  = 1 << 10
)

var filterSeed = maphash.MakeSeed()

// A filter is a Bloom filter that grows by levels, each four times the last. It spares
// a load in any order a lookup in the spill for each new key.
type filter struct {
	levels [][]uint64
	room   int // for keys in the last level
}

func hashKey(family keys.Family, key []byte) (position, bits uint64) {
	h := maphash.Bytes(filterSeed, key) + uint64(family)*0x9e3779b97f4a7c15
	return h >> 24, 1<<(h&63) | 1<<(h>>6&63) | 1<<(h>>12&63) | 1<<(h>>18&63)
}

func (f *filter) add(family keys.Family, key []byte) {
	if f.room == 0 {
		words := firstWords << (2 * len(f.levels))
		f.levels, f.room = append(f.levels, make([]uint64, words)), words*keysPerWord
	}
	f.room--
	position, bits := hashKey(family, key)
	last := f.levels[len(f.levels)-1]
	last[position&uint64(len(last)-1)] |= bits
}

func (f *filter) mayHave(family keys.Family, key []byte) bool {
	position, bits := hashKey(family, key)
	for _, level := range f.levels {
		if level[position&uint64(len(level)-1)]&bits == bits {
			return true
		}
	}
	return false
}
