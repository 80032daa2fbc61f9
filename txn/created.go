package txn

import (
	"bytes"
	"context"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/txn/internal/leader"
)

// A creation is a family that the transaction made. Nobody else can see it, so one lock covers all its writes.
type creation struct {
	family keys.Family
	// least and greatest bound the keys that have yet to be locked, and are nil if there are none.
	least, greatest []byte
	// newer says that it was made from rows that the snapshot does not show.
	newer bool
}

// CreateFamily says that this transaction made the family, so that it has no committed rows to read or check against.
func (t *Txn) CreateFamily(family keys.Family) {
	t.created = append(t.created, creation{family: family})
}

// BuiltFrom says that a family which the transaction made is an index of a span, read with Access.Current. Under
// REPEATABLE READ it would disagree with the snapshot if the span has changed, so that a read of it is then a conflict.
func (t *Txn) BuiltFrom(ctx context.Context, index, table keys.Family, span keys.Span) error {
	c := t.creation(index)
	if t.Isolation != RepeatableRead || c == nil || t.creation(table) != nil {
		return nil
	}
	if moved, err := t.advance(ctx); moved || err != nil {
		return t.fail(err)
	}
	claim := t.claim(table, []keys.Span{span}, Access{})
	claim.Check = leader.Unchanged
	failed, err := t.acquire(ctx, []leader.Claim{claim}, Block)
	c.newer = failed != nil
	return err
}

// checkCreation refuses a read of the snapshot in a family that is newer than it.
func (t *Txn) checkCreation(family keys.Family, how Access) error {
	if t.err != nil || how.Current {
		return t.err
	}
	if c := t.creation(family); c != nil && c.newer {
		return t.RowChanged()
	}
	return nil
}

// creation returns nil for a family that was there before.
func (t *Txn) creation(family keys.Family) *creation {
	for i := range t.created {
		if t.created[i].family == family {
			return &t.created[i]
		}
	}
	return nil
}

func (c *creation) note(key []byte) {
	switch {
	case c.least == nil:
		c.least, c.greatest = key, key
	case bytes.Compare(key, c.greatest) > 0:
		c.greatest = key
	case bytes.Compare(key, c.least) < 0:
		c.least = key
	}
}

// createdClaims returns the locks that the writes to created families still need.
func (t *Txn) createdClaims() (claims []leader.Claim) {
	for _, c := range t.created {
		if c.least != nil {
			claims = append(claims, leader.Claim{Family: c.family, Spans: []keys.Span{{Start: c.least, End: keys.Next(c.greatest)}}, Exclusive: true})
		}
	}
	return claims
}
