package planner

import (
	"fmt"
	"strconv"

	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// An exported snapshot is just a read timestamp. So any node can import it, for
// as long as the database retains versions that old.
func init() {
	define("pg_export_snapshot() text", func(s *Session, _ []types.Value) (types.Value, error) {
		if s.txn.writing {
			return types.Null, sqlerr.Unsupported("exporting the snapshot of a transaction that has written")
		}
		s.txn.tx.FixSnapshot()
		return types.NewText(fmt.Sprintf("%016X", int64(s.txn.tx.ReadTimestamp()))), nil
	}).Volatile()
	define("txid_current() int8", func(s *Session, _ []types.Value) (_ types.Value, err error) {
		if s.txn.id == 0 {
			s.txn.id, err = s.engine.db.UniqueID(s.env.Context)
			s.txn.origin.id = s.txn.id // a replay is the same transaction
		}
		return types.NewInt(s.txn.id), err
	})
	// Every node accepts writes.
	defineFact("pg_is_in_recovery() bool", func(*Session) types.Value { return types.NewBool(false) })
}

// importSnapshot is SET TRANSACTION SNAPSHOT. The transaction can then only read.
func (s *Session) importSnapshot(id string) error {
	at, err := strconv.ParseInt(id, 16, 64)
	switch {
	case s.txn.reading:
		return sqlerr.New(sqlerr.ActiveSQLTransaction, "SET TRANSACTION SNAPSHOT must be called before any query")
	case settings.Isolations[s.txn.isolation] == txn.ReadCommitted:
		return sqlerr.New(sqlerr.FeatureNotSupported, "a snapshot-importing transaction must have isolation level SERIALIZABLE or REPEATABLE READ")
	case err != nil || len(id) != 16 || at <= 0 || truetime.Timestamp(at) > s.engine.db.Clock().Now().Latest:
		return sqlerr.Invalid(`invalid snapshot identifier: "%s"`, id)
	}
	s.txn.imported = truetime.Timestamp(at)
	return nil
}
