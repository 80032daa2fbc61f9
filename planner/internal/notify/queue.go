package notify

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/changes"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// numberedKept is how many entries the numbered queue of version 1 keeps.
const numberedKept = 1 << 16

// Notification is one NOTIFY. A stored entry is a JSON array of these.
type Notification struct {
	PID     uint32 `json:"pid"`
	Channel string `json:"channel"`
	Payload string `json:"payload,omitempty"`
}

// An entry is the notifications of one transaction.
type entry struct {
	committed     truetime.Timestamp
	notifications []Notification
	// size is that of the stored form.
	size int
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

// numberedKey returns the key of an entry of version 1. They count from 1.
func (q Queue) numberedKey(number uint64) []byte {
	return binary.BigEndian.AppendUint64(keys.Hierarchy(uint32(q), 0), number)
}

func (q Queue) counterKey() []byte { return q.numberedKey(0) }

// slotKey extends the counter's key, so that one span has both and none of the numbered entries.
func (q Queue) slotKey(node uint32, slot int) []byte {
	key := binary.BigEndian.AppendUint32(q.counterKey(), node)
	return binary.BigEndian.AppendUint32(key, uint32(slot))
}

// appendNumbered adds an entry as version 1 does. The counter's lock guards all that it writes.
func (q Queue) appendNumbered(ctx context.Context, tx *txn.Txn, stored []byte) error {
	counter, err := tx.Get(ctx, q.Family(), q.counterKey(), txn.Access{Lock: txn.Exclusive, Current: true})
	if err != nil {
		return err
	}
	number := numberIn(counter) + 1
	if err := tx.Replace(ctx, q.Family(), q.counterKey(), binary.BigEndian.AppendUint64(nil, number)); err != nil {
		return err
	}
	if number > numberedKept {
		if err := tx.Replace(ctx, q.Family(), q.numberedKey(number-numberedKept), nil); err != nil {
			return err
		}
	}
	return tx.Replace(ctx, q.Family(), q.numberedKey(number), stored)
}

func numberIn(counter []byte) uint64 {
	if len(counter) != 8 {
		return 0
	}
	return binary.BigEndian.Uint64(counter)
}

// read visits, in order, the entries after since and up to until, which must not be in the future.
func (q Queue) read(ctx context.Context, db *txn.DB, since, until truetime.Timestamp, visit func(entry)) error {
	return db.View(ctx, func(tx *txn.Txn) error {
		history := txn.History{Family: q.Family(), Span: keys.Prefix(q.counterKey()), Since: since, Until: until}
		for change, err := range changes.InCommitOrder(ctx, tx, history) {
			if err != nil {
				return err
			}
			e, err := q.entryOf(ctx, tx, change)
			if err != nil {
				return err
			}
			visit(e)
		}
		return nil
	})
}

// entryOf decodes a version of a slot or of the counter.
func (q Queue) entryOf(ctx context.Context, tx *txn.Txn, change txn.Change) (entry, error) {
	stored := change.New
	if bytes.Equal(change.Key, q.counterKey()) {
		var err error
		stored, err = q.numbered(ctx, tx, change)
		if err != nil {
			return entry{}, err
		}
	}
	e := entry{committed: change.Timestamp, size: len(stored)}
	if err := json.Unmarshal(stored, &e.notifications); err != nil {
		return entry{}, sqlerr.New(sqlerr.DataCorrupted, "unreadable notification: %v", err)
	}
	return e, nil
}

// numbered returns the entry that was written with a version of the counter, even if it has since been deleted.
func (q Queue) numbered(ctx context.Context, tx *txn.Txn, counter txn.Change) ([]byte, error) {
	key := q.numberedKey(numberIn(counter.New))
	written, err := tx.NextChanges(ctx, &txn.History{
		Family: q.Family(), Span: keys.Span{Start: key, End: keys.Next(key)},
		Since: counter.Timestamp - 1, Until: counter.Timestamp, Net: true,
	})
	if len(written) == 0 {
		return nil, err
	}
	return written[0].New, err
}
