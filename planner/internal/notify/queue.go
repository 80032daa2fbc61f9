package notify

import (
	"context"
	"encoding/binary"
	"encoding/json"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/txn"
)

const (
	// kept is how many entries a listener may fall behind by.
	kept = 1 << 16
	// readAhead bounds the entries of one Read.
	readAhead = 256
)

// Notification is one NOTIFY. An entry is a JSON array of these.
type Notification struct {
	PID     uint32 `json:"pid"`
	Channel string `json:"channel"`
	Payload string `json:"payload,omitempty"`
}

// Queue is the queue of the database with this OID.
type Queue catalog.OID

// Family returns the family that holds the queue, which no relation has.
func (q Queue) Family() keys.Family {
	if catalog.IsSystem(catalog.OID(q)) {
		return keys.FirstUserFamily + keys.Family(q)
	}
	return keys.Family(q)
}

// key returns the key of an entry. That of entry zero holds the counter.
func (q Queue) key(entry uint64) []byte {
	return binary.BigEndian.AppendUint64(keys.Hierarchy(uint32(q), 0), entry)
}

func (q Queue) last(ctx context.Context, tx *txn.Txn, how txn.Access) (uint64, error) {
	counter, err := tx.Get(ctx, q.Family(), q.key(0), how)
	if len(counter) != 8 {
		return 0, err
	}
	return binary.BigEndian.Uint64(counter), err
}

// Append adds an entry, in a transaction that is about to commit, and returns its number.
func (q Queue) Append(ctx context.Context, tx *txn.Txn, notifications []Notification) (uint64, error) {
	entry, err := json.Marshal(notifications)
	if err != nil {
		return 0, err
	}
	if err := tx.BeginWrites(ctx); err != nil {
		return 0, err
	}
	n, err := q.last(ctx, tx, txn.Access{Lock: txn.Exclusive, Current: true})
	if n++; err == nil {
		err = tx.Put(ctx, q.Family(), q.key(0), binary.BigEndian.AppendUint64(nil, n), 0)
	}
	if err == nil && n > kept {
		err = tx.Delete(ctx, q.Family(), q.key(n-kept))
	}
	if err != nil {
		return 0, err
	}
	return n, tx.Put(ctx, q.Family(), q.key(n), entry, 0)
}

func snapshot(ctx context.Context, db *txn.DB, read func(*txn.Txn) error) error {
	tx := db.Begin(txn.Options{OneStatement: true})
	defer tx.Rollback()
	if _, err := tx.BeginStatement(ctx); err != nil {
		return err
	}
	return read(tx)
}

// Last returns the number of the latest entry.
func (q Queue) Last(ctx context.Context, db *txn.DB) (n uint64, err error) {
	err = snapshot(ctx, db, func(tx *txn.Txn) error {
		n, err = q.last(ctx, tx, txn.Access{})
		return err
	})
	return n, err
}

// Batch is a run of entries.
type Batch struct {
	Notifications []Notification
	// Through is the number of the last, and Lost counts those before the first that are gone.
	Through, Lost uint64
}

// Read returns some of the entries after one.
func (q Queue) Read(ctx context.Context, db *txn.DB, after uint64) (b Batch, err error) {
	b.Through = after
	err = snapshot(ctx, db, func(tx *txn.Txn) error {
		span := keys.Span{Start: q.key(after + 1), End: q.key(1<<64 - 1)}
		rows, err := tx.Scan(txn.Read{Family: q.Family(), Spans: []keys.Span{span}, Limit: readAhead}).Next(ctx)
		for _, row := range rows {
			var entry []Notification
			if err := json.Unmarshal(row.Value, &entry); err != nil {
				return sqlerr.New(sqlerr.DataCorrupted, "unreadable notification: %v", err)
			}
			n := binary.BigEndian.Uint64(row.Key[keys.HierarchyLen:])
			b.Notifications, b.Lost, b.Through = append(b.Notifications, entry...), b.Lost+n-b.Through-1, n
		}
		return err
	})
	return b, err
}
