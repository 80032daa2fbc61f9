package exec

import (
	"math"
	"sync/atomic"

	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// A Pool is the memory that all the statements of a node may hold in rows before they spill.
type Pool struct {
	limit int64
	used  atomic.Int64
}

// NewPool returns a pool of so many bytes.
func NewPool(limit int64) *Pool { return &Pool{limit: limit} }

// overdraft is how many times its size a pool may be filled by what cannot spill.
const overdraft = 2

// mostReserve bounds what an operator may hold however much others do, so that it does not spill a few rows at a time.
const mostReserve = 4 << 20

// account is the memory of one statement, which its workers share. A nil one has no limit.
type account struct {
	pool  *Pool
	limit int64
	used  atomic.Int64
	peak  atomic.Int64
	// spilled counts the bytes written to temporary files.
	spilled atomic.Int64
}

func (a *account) charge(bytes int64) {
	a.pool.used.Add(bytes)
	if used := a.used.Add(bytes); used > a.peak.Load() {
		a.peak.Store(used)
	}
}

// tight reports whether an operator that holds so many bytes should spill.
func (a *account) tight(held int64) bool {
	return a != nil && held > min(a.limit/8, mostReserve) && (a.used.Load() > a.limit || a.pool.used.Load() > a.pool.limit)
}

// exhausted fails a statement that holds more than it may, of what cannot spill, once the node is short of memory.
func (a *account) exhausted() error {
	if a == nil || a.pool.used.Load() <= overdraft*a.pool.limit || a.used.Load() <= min(a.limit, a.pool.limit)+4*mostReserve {
		return nil
	}
	return sqlerr.New(sqlerr.OutOfMemory, "out of memory").
		WithDetail("The statement holds %d MB that cannot spill to disk, and the node's statements may hold %d MB.", a.used.Load()>>20, overdraft*a.pool.limit>>20)
}

// step is how far a holding may run ahead of the account, which spares a small statement any charge.
func (a *account) step() int64 {
	if a == nil {
		return math.MaxInt64
	}
	return min(4<<10, a.limit>>4)
}

// holding is one part of what a statement holds.
type holding struct {
	owner          *statement
	bytes, charged int64
}

func (h *holding) hold(bytes int) {
	if h.bytes += int64(bytes); h.bytes-h.charged >= h.owner.memory.step() {
		h.owner.memory.charge(h.bytes - h.charged)
		h.charged = h.bytes
	}
}

func (h *holding) free() {
	if h.charged != 0 {
		h.owner.memory.charge(-h.charged)
	}
	h.bytes, h.charged = 0, 0
}

func (h *holding) tight() bool { return h.owner.memory.tight(h.bytes) }

// resource is something that a machine lets go of when a statement ends. It can be used again afterwards.
type resource interface{ release() }

// own has the machine release r.
func own[R resource](c *compiler, r R) R {
	c.m.resources = append(c.m.resources, r)
	return r
}
