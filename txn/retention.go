package txn

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/truetime"
)

// DefaultRetention is how long a database keeps old versions unless it says otherwise.
const DefaultRetention = time.Hour

// A retentionRecord is a database's retention period or, with a Family, a family that was dropped from it.
type retentionRecord struct {
	Database uint32        `cbor:"1,keyasint"`
	Period   time.Duration `cbor:"2,keyasint,omitempty"`
	Family   keys.Family   `cbor:"3,keyasint,omitempty"`
	// Seen is when the drop was first found committed, which is no earlier than the commit.
	Seen truetime.Timestamp `cbor:"4,keyasint,omitempty"`
}

func (r *retentionRecord) key() []byte {
	return binary.BigEndian.AppendUint64(keys.Meta(""), uint64(r.Database)<<32|uint64(r.Family))
}

func (t *Txn) putRetention(ctx context.Context, r *retentionRecord) error {
	return t.Put(ctx, keys.RetentionFamily, r.key(), codec.Encode(r), 0)
}

// SetRetention sets how long a database keeps old versions.
func (t *Txn) SetRetention(ctx context.Context, database uint32, period time.Duration) error {
	return t.putRetention(ctx, &retentionRecord{Database: database, Period: period})
}

// DropFamily has the family's data collected once the retention period has passed after the commit.
func (t *Txn) DropFamily(ctx context.Context, database uint32, family keys.Family) error {
	return t.putRetention(ctx, &retentionRecord{Database: database, Family: family})
}

// Records reads and decodes every record in a span of one of the meta group's families.
func Records[T any](ctx context.Context, t *Txn, family keys.Family, span keys.Span) ([]*T, error) {
	var records []*T
	for scanner := t.Scan(Read{Family: family, Spans: []keys.Span{span}}); ; {
		rows, err := scanner.Next(ctx)
		if len(rows) == 0 {
			return records, err
		}
		for _, row := range rows {
			record, err := codec.Decode[T](row.Value)
			if err != nil {
				return nil, err
			}
			records = append(records, record)
		}
	}
}

// View runs fn on a strong snapshot.
func (db *DB) View(ctx context.Context, fn func(*Txn) error) error {
	t := db.Begin(Options{OneStatement: true})
	defer t.Rollback()
	if _, err := t.BeginStatement(ctx); err != nil {
		return err
	}
	return fn(t)
}

// A retention is the records as of one moment.
type retention struct {
	now truetime.Timestamp
	// oldestRead is at or before every open snapshot in the universe.
	oldestRead truetime.Timestamp
	periods    map[uint32]time.Duration
	dropped    map[keys.Family]*retentionRecord
}

func (db *DB) readRetention(ctx context.Context) (*retention, error) {
	r := &retention{periods: map[uint32]time.Duration{}, dropped: map[keys.Family]*retentionRecord{}}
	return r, db.View(ctx, func(t *Txn) error {
		records, err := Records[retentionRecord](ctx, t, keys.RetentionFamily, keys.Database(0))
		r.now, r.oldestRead = t.snapshot, db.mirror.OldestRead()
		longest := DefaultRetention
		for _, record := range records {
			if record.Family != 0 {
				r.dropped[record.Family] = record
			} else {
				r.periods[record.Database], longest = record.Period, max(longest, record.Period)
			}
		}
		r.periods[0] = longest // a read in the past needs the schema of its time
		return err
	})
}

// horizon returns the earliest timestamp at which a database must still be readable.
func (r *retention) horizon(database uint32) truetime.Timestamp {
	period, ok := r.periods[database]
	if !ok {
		period = DefaultRetention
	}
	return min(r.now.Add(-period), r.oldestRead)
}

func (r *retention) shortest() time.Duration {
	shortest := DefaultRetention
	for _, period := range r.periods {
		shortest = min(shortest, period)
	}
	return shortest
}
