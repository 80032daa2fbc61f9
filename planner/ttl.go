package planner

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// A row that a client has locked is left for the next pass. After maxLockedRows of them so is the rest of
// the table, since its lock may cover millions.
const (
	expiryLockTimeout = 10 * time.Millisecond
	maxLockedRows     = 100
)

// An expiry is the rule that a session of the engine's own is enforcing, and how that has gone.
type expiry struct {
	table  catalog.OID
	column catalog.Column
	// kept counts the rows that a foreign key or a trigger would not let go, and why is the last reason.
	kept int
	why  error
	// locked counts the rows that were left because of a lock.
	locked int
}

// skips reports whether the pass may go on without a row that could not be deleted.
func (x *expiry) skips(err error) bool {
	refusal, refused := errors.AsType[*sqlerr.Error](err)
	switch {
	case errors.Is(err, txn.ErrLockTimeout) || sqlerr.Is(err, sqlerr.LockNotAvailable):
		x.locked++
		return x.locked < maxLockedRows
	case refused:
		x.kept++
		x.why = refusal
	}
	return refused
}

// applies reports whether t still has the rule, and is not another table that has taken the name.
func (x *expiry) applies(t *catalog.Table) bool {
	now := t.ExpiresBy()
	return t.OID == x.table && now != nil && now.Name == x.column.Name && now.TTL == x.column.TTL
}

func (e *Engine) startExpiry() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { e.expireRows(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

// expireRows deletes the rows whose TTL has passed, while this node is the placement driver.
// A pass may scan whole tables, so passes take at most a tenth of the time.
func (e *Engine) expireRows(ctx context.Context) {
	var ended time.Time
	var took time.Duration
	for kv.Sleep(ctx, time.Second) == nil {
		schema := e.db.NewestSchema()
		system, err := settings.SystemOf(schema)
		if err != nil || !e.admin.Drives() || time.Since(ended) < max(system.TTLInterval(), 9*took) {
			continue
		}
		c, err := e.latest.Load().Update(schema)
		if err != nil {
			continue // every statement reports it
		}
		start := time.Now()
		for d := range catalog.All[*catalog.Database](c, 0) {
			for t := range catalog.All[*catalog.Table](c, d.OID) {
				if t.ExpiresBy() != nil && d.Restoring == 0 {
					e.expire(ctx, c, t)
				}
			}
		}
		ended, took = time.Now(), time.Since(start)
	}
}

// expire is the table's owner running partitioned DML, so triggers and foreign keys act as for any DELETE.
func (e *Engine) expire(ctx context.Context, c *catalog.Catalog, t *catalog.Table) {
	s := e.newSession(ctx, c, t.Database, catalog.Get[*catalog.Role](c, t.Owner), nobody{})
	defer s.Close()
	s.expiry = &expiry{table: t.OID, column: *t.ExpiresBy()}
	column := &s.expiry.column
	err := s.Query("SET spanner.autocommit_dml_mode = 'PARTITIONED_NON_ATOMIC'")
	if err == nil {
		err = s.Query(fmt.Sprint("SET lock_timeout = ", expiryLockTimeout.Milliseconds()))
	}
	if err == nil {
		err = s.Query(fmt.Sprintf("DELETE FROM %s.%s WHERE %s < now() - %s::interval",
			types.QuoteIdent(t.Schema), types.QuoteIdent(t.Name), types.QuoteIdent(column.Name), types.QuoteLiteral(column.TTL)))
	}
	postponed := sqlerr.Is(err, sqlerr.ObjectNotInPrerequisiteState) || sqlerr.Is(err, sqlerr.LockNotAvailable)
	if err != nil && ctx.Err() == nil && !postponed {
		e.log.Warn("expired rows were not deleted", "table", t.Name, "error", err)
	} else if s.expiry.kept > 0 {
		e.log.Warn("some expired rows could not be deleted", "table", t.Name, "rows", s.expiry.kept, "error", s.expiry.why)
	}
}
