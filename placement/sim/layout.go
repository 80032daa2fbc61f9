package sim

import (
	"context"
	"strconv"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/txn"
)

// layoutKey is the schema key that numbers the Layout in force. It stands in for a catalog.
const layoutKey = "layout"

// directoryLen is a hierarchy and one 32-bit key.
const directoryLen = keys.HierarchyLen + 4

type layouts struct {
	mu  sync.Mutex
	all []*placement.Layout
}

// NewLayout returns a Layout with no policies and the default limits.
func NewLayout() *placement.Layout {
	return &placement.Layout{
		Limits: placement.DefaultLimits, Policies: map[uint32]placement.Policy{},
		Directory: func(key []byte) []byte { return key[:min(len(key), directoryLen)] },
	}
}

// SetLayout changes the Layout through a machine.
func (u *Universe) SetLayout(m *Machine, layout *placement.Layout) error {
	u.layouts.mu.Lock()
	u.layouts.all = append(u.layouts.all, layout)
	number := strconv.Itoa(len(u.layouts.all))
	u.layouts.mu.Unlock()
	return m.Use(func(p *Process) error {
		ctx, cancel := context.WithTimeout(p.Ctx, 10*time.Second)
		defer cancel()
		return p.DB.Run(ctx, func(tx *txn.Txn) error { return tx.PutSchema(layoutKey, []byte(number)) })
	})
}

func (u *Universe) layoutOf(schema *txn.Schema) (*placement.Layout, error) {
	u.layouts.mu.Lock()
	defer u.layouts.mu.Unlock()
	if number, _ := strconv.Atoi(string(schema.Get(layoutKey))); number > 0 {
		return u.layouts.all[number-1], nil
	}
	return NewLayout(), nil
}
