package txn

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// retentionEvery is how often the retention periods are read.
const retentionEvery = 5 * time.Second

// collect erases the versions that no read may ask for, from the groups that this node
// leads. A pass reads all their data, so there are only two in a retention period.
func (db *DB) collect(ctx context.Context) {
	last := time.Now()
	for kv.Sleep(ctx, retentionEvery) == nil {
		r, err := db.readRetention(ctx)
		if err != nil || r.oldestRead == 0 || time.Since(last) < r.shortest()/2 {
			continue
		}
		last = time.Now()
		for _, tenure := range db.node.Store.Tenures() {
			err = errors.Join(err, collectGroup(ctx, tenure, r), db.clearLeavings(ctx, tenure))
			if tenure.Group() == kv.MetaGroup {
				err = errors.Join(err, db.ageDrops(ctx, r))
			}
		}
		if err != nil {
			db.node.Log.Debug("collection will be tried again", "error", err)
		}
	}
}

// ageDrops dates the new records of dropped families, and removes those that every
// group has had ample time to act on.
func (db *DB) ageDrops(ctx context.Context, r *retention) error {
	const kept = 7 * 24 * time.Hour
	return db.RunChore(ctx, func(t *Txn) (err error) {
		for _, record := range r.dropped {
			if record.Seen == 0 {
				err = errors.Join(err, t.putRetention(ctx, &retentionRecord{Database: record.Database, Family: record.Family, Seen: r.now}))
			} else if record.Seen.Add(kept) < r.horizon(record.Database) {
				err = errors.Join(err, t.Delete(ctx, keys.RetentionFamily, record.key()))
			}
		}
		return err
	})
}

func collectGroup(ctx context.Context, tenure *group.Tenure, r *retention) error {
	state := tenure.State()
	view, err := tenure.ViewSince(state.Spans, 0, truetime.Forever)
	if err != nil {
		return err
	}
	c := collector{tenure: tenure, retention: r, handovers: state.Handovers}
	for _, family := range view.Families() {
		for _, span := range view.Occupied(family, state.Spans) {
			if err == nil {
				err = c.sweep(ctx, view, family, span)
			}
		}
	}
	return errors.Join(err, view.Close())
}

// A collector gathers one group's garbage into Collect commands.
type collector struct {
	tenure    *group.Tenure
	retention *retention
	handovers uint32
	next      group.Collect
}

func (c *collector) sweep(ctx context.Context, view *storage.View, family keys.Family, span keys.Span) error {
	// visible is the version of the present key that a read at the horizon sees.
	var visible storage.Mutation
	var deleted bool
	// A deletion goes only after all that it hides, or a row could come back.
	endKey := func() {
		if deleted {
			c.erase(visible)
		}
		deleted, visible.Key = false, visible.Key[:0]
	}
	for m := range view.Versions(family, span, truetime.Forever) {
		if !bytes.Equal(m.Key, visible.Key) {
			endKey()
		}
		if database := keys.DatabaseOf(m.Key); database != c.next.Database || c.next.Horizon == 0 || len(c.next.Versions) >= leader.PieceBytes {
			if err := c.flush(ctx); err != nil {
				return err
			}
			c.next = group.Collect{Database: database, Horizon: c.retention.horizon(database), Handovers: c.handovers}
			if drop := c.retention.dropped[family]; drop != nil && drop.Seen != 0 && drop.Seen < c.next.Horizon {
				c.next.Dropped = family
			}
		}
		switch {
		case c.next.Dropped != 0:
			c.next.Bytes += m.Size()
		case m.Timestamp > c.next.Horizon:
		case len(visible.Key) > 0:
			c.erase(m)
		default:
			visible = storage.Mutation{Family: family, Key: append(visible.Key, m.Key...), Timestamp: m.Timestamp}
			deleted = m.Value == nil
		}
	}
	endKey()
	return c.flush(ctx)
}

func (c *collector) erase(m storage.Mutation) {
	c.next.Bytes += m.Size()
	m.Value = nil
	c.next.Versions = c.next.Versions.Append(m)
}

func (c *collector) flush(ctx context.Context) error {
	cmd := c.next
	if c.next = (group.Collect{}); cmd.Bytes == 0 {
		return ctx.Err()
	}
	return c.tenure.Run(ctx, &group.Command{Collect: &cmd})
}
