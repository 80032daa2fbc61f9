package storage

import (
	"bytes"
	"sync"

	"github.com/meridian-sql/meridian/kv/keys"
)

// A ceiling is at or beyond every key of one group's family. It shows without a
// read that a key from a sequence is new.
type ceiling struct {
	mu    sync.Mutex
	epoch uint64
	// prefix is that of a physical key, or empty.
	prefix []byte
}

func (c *ceiling) isOf(physical []byte) bool {
	return len(c.prefix) > 0 && bytes.Equal(c.prefix[:headerLen], physical[:headerLen])
}

func (c *ceiling) raise(prefix []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.isOf(prefix) && bytes.Compare(prefix, c.prefix) > 0 {
		c.prefix = append(c.prefix[:0], prefix...)
	}
}

// AfterAll reports true only if a family has no version of key or of any later one.
func (e *Engine) AfterAll(group uint32, family keys.Family, key []byte) (bool, error) {
	if e.rows == nil {
		return false, nil
	}
	prefix := appendPrefix(make([]byte, 0, 64), group, family, key)
	table := e.rows.table(prefix)
	c := &table.ceiling
	c.mu.Lock()
	known := c.isOf(prefix) && c.epoch == table.epoch.Load()
	after := bytes.Compare(prefix, c.prefix) > 0
	c.mu.Unlock()
	if known {
		return after, nil
	}

	epoch, changes := table.epoch.Load(), table.changes.Load()
	v, err := e.View(group)
	if err != nil {
		return false, err
	}
	last := appendPrefix(nil, group, family, nil)
	if v.bound(family, keys.Span{End: keys.Max()}); v.iter.Last() {
		last = append(last[:0], v.iter.Key()[:split(v.iter.Key())]...)
	}
	if err := v.Close(); err != nil {
		return false, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if table.changes.Load() == changes {
		c.epoch, c.prefix = epoch, last
	}
	return bytes.Compare(prefix, last) > 0, nil
}
