package stats

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/txn"
)

const keyPrefix = "s/"

// A table is sampled again once this node has changed more than minChanges of its rows plus a fraction of them.
const (
	minChanges     = 1000
	changeFraction = 0.5
	// checkEvery is how often that is looked at. It must be so at two looks, as a load is often followed by ANALYZE.
	checkEvery = time.Second
)

// SchemaKey returns the key of a table's statistics in the schema map.
func SchemaKey(table catalog.OID) string { return keyPrefix + strconv.FormatUint(uint64(table), 10) }

// Keeper reads and writes statistics for a node, and renews those that its writes have made stale.
type Keeper struct {
	db        *txn.DB
	catalogOf func(*txn.Schema) (*catalog.Catalog, error)
	stop      context.CancelFunc
	running   sync.WaitGroup

	mu      sync.Mutex
	parsed  map[catalog.OID]parsed
	changes map[catalog.OID]int64
}

type parsed struct {
	stored []byte
	table  *Table
}

// NewKeeper returns a keeper that works in the background until it is closed.
func NewKeeper(db *txn.DB, catalogOf func(*txn.Schema) (*catalog.Catalog, error), log *slog.Logger) *Keeper {
	ctx, stop := context.WithCancel(context.Background())
	k := &Keeper{db: db, catalogOf: catalogOf, stop: stop, parsed: map[catalog.OID]parsed{}, changes: map[catalog.OID]int64{}}
	k.running.Go(func() {
		var before []catalog.OID
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(checkEvery):
			}
			stale := k.stale()
			for _, table := range stale {
				if !slices.Contains(before, table) {
					continue
				}
				if err := k.renew(ctx, table); err != nil && ctx.Err() == nil {
					log.Warn("could not sample a table", "oid", table, "error", err)
				}
			}
			before = stale
		}
	})
	return k
}

// Close stops the background work.
func (k *Keeper) Close() {
	k.stop()
	k.running.Wait()
}

// Lookup returns a table's statistics, or nil if it has none that can be read.
func (k *Keeper) Lookup(schema *txn.Schema, table catalog.OID) *Table {
	stored := schema.Get(SchemaKey(table))
	if stored == nil {
		return nil
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if p := k.parsed[table]; !bytes.Equal(p.stored, stored) {
		if p = (parsed{stored: stored}); json.Unmarshal(stored, &p.table) != nil {
			p.table = nil
		}
		k.parsed[table] = p
	}
	return k.parsed[table].table
}

// Note counts rows that a committed transaction has changed.
func (k *Keeper) Note(table catalog.OID, rows int64) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.changes[table] += rows
}

// Collect describes a table, and spares the background work the same.
func (k *Keeper) Collect(ctx context.Context, tx *txn.Txn, t *catalog.Table) (*Table, error) {
	k.mu.Lock()
	changes := k.changes[t.OID]
	delete(k.changes, t.OID)
	k.mu.Unlock()
	defer k.Note(t.OID, changes) // they count until Store
	return collect(ctx, tx, t)
}

// Store writes the statistics of some tables, and removes those of tables that are gone.
func (k *Keeper) Store(ctx context.Context, tables map[catalog.OID]*Table) error {
	return k.db.Run(ctx, func(tx *txn.Txn) error {
		schema := tx.Schema()
		c, err := k.catalogOf(schema)
		if err != nil {
			return err
		}
		for key := range schema.All(keyPrefix) {
			oid, _ := strconv.ParseUint(key[len(keyPrefix):], 10, 32) // what is not a number is no table's
			if table := catalog.OID(oid); c.Table(table) == nil && tables[table] == nil {
				k.forget(table)
				if err := tx.DeleteSchema(key); err != nil {
					return err
				}
			}
		}
		for table, t := range tables {
			stored, err := json.Marshal(t)
			if err == nil {
				err = tx.PutSchema(SchemaKey(table), stored)
			}
			if err != nil {
				return err
			}
			k.forget(table)
		}
		return nil
	})
}

func (k *Keeper) forget(table catalog.OID) {
	k.mu.Lock()
	defer k.mu.Unlock()
	delete(k.parsed, table)
	delete(k.changes, table)
}

// stale returns the tables that may have changed enough to be sampled again.
func (k *Keeper) stale() (tables []catalog.OID) {
	k.mu.Lock()
	defer k.mu.Unlock()
	for table, changes := range k.changes {
		if due(changes, k.parsed[table].table) {
			tables = append(tables, table)
		}
	}
	return tables
}

func due(changes int64, t *Table) bool {
	return changes > minChanges && (t == nil || float64(changes) > minChanges+changeFraction*t.Rows)
}

func (k *Keeper) renew(ctx context.Context, table catalog.OID) error {
	tx := k.db.Begin(txn.Options{OneStatement: true})
	defer tx.Rollback()
	schema, err := tx.BeginStatement(ctx)
	if err != nil {
		return err
	}
	c, err := k.catalogOf(schema)
	if err != nil {
		return err
	}
	t, old := c.Table(table), k.Lookup(schema, table)
	k.mu.Lock()
	changes := k.changes[table]
	k.mu.Unlock()
	if t == nil || t.Key == nil {
		k.forget(table)
		return nil
	}
	if !due(changes, old) {
		return nil
	}
	fresh, err := collect(ctx, tx, t)
	if tx.Rollback(); err != nil {
		return err
	}
	// A small, busy table is not worth a schema change every few seconds.
	if fresh.Rows < minChanges && (old == nil || old.Rows < minChanges) {
		k.forget(table)
		return nil
	}
	return k.Store(ctx, map[catalog.OID]*Table{table: fresh})
}
