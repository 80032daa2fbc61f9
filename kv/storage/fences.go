package storage

import (
	"slices"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/meridian-sql/meridian/kv/keys"
)

const (
	// bulkBytes of one family in a row, in one batch, count as a load.
	bulkBytes = 64 << 10
	// maxFences bounds the extra files of a flush.
	maxFences = 48
)

// fences are the physical keys at which a file must end: on either side of the families that were last loaded.
// A flush would otherwise run from the group's records to the new rows, and compacting it would rewrite all that lies between.
type fences struct {
	mu sync.Mutex
	// keys are in the order of their last use.
	keys [][]byte
}

func (f *fences) enclose(group uint32, family keys.Family) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, first := range []keys.Family{recordFamily + 1, family, family + 1} {
		key := appendPrefix(nil, group, first, nil)
		f.keys = append(slices.DeleteFunc(f.keys, func(old []byte) bool { return slices.Equal(old, key) }), key)
	}
	f.keys = f.keys[max(len(f.keys)-maxFences, 0):]
}

// after is a pebble.SpanPolicyFunc.
func (f *fences) after(start []byte) (_ pebble.SpanPolicy, end []byte, _ error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, key := range f.keys {
		if comparer.Compare(key, start) > 0 && (end == nil || comparer.Compare(key, end) < 0) {
			end = key
		}
	}
	return pebble.SpanPolicy{}, end, nil
}
