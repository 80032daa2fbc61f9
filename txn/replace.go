package txn

import (
	"context"

	"github.com/meridian-sql/meridian/kv/keys"
)

// Replace is Put, or with nil Delete, for a value that does not rest on the snapshot. At every
// isolation level it takes an exclusive lock and overwrites whatever was committed meanwhile.
func (t *Txn) Replace(ctx context.Context, family keys.Family, key, value []byte) error {
	if err := t.BeginWrites(ctx); err != nil {
		return err
	}
	if _, err := t.buffer(family, key, value); err != nil {
		return err
	}
	return t.await(ctx, pendingWrite{family: family, key: key})
}
