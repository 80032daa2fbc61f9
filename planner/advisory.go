package planner

import (
	"errors"
	"fmt"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

func init() {
	for _, key := range []string{"(int8)", "(int4, int4)"} {
		for _, mode := range []txn.LockMode{txn.Exclusive, txn.Shared} {
			suffix := key
			if mode == txn.Shared {
				suffix = "_shared" + key
			}
			wait, try := txn.Access{Lock: mode}, txn.Access{Lock: mode, Wait: txn.NoWait}
			define("pg_advisory_lock"+suffix+" void", advisoryLock(wait, false)).Volatile()
			define("pg_advisory_xact_lock"+suffix+" void", advisoryLock(wait, true)).Volatile()
			define("pg_try_advisory_lock"+suffix+" bool", advisoryLock(try, false)).Volatile()
			define("pg_try_advisory_xact_lock"+suffix+" bool", advisoryLock(try, true)).Volatile()
			define("pg_advisory_unlock"+suffix+" bool", advisoryUnlock(mode)).Volatile()
		}
	}
	define("pg_advisory_unlock_all() void", func(s *Session, _ []types.Value) (types.Value, error) {
		s.advisory.UnlockAll()
		return types.VoidValue, nil
	}).Volatile()
}

// advisoryName spells a lock's key as pg_locks shows it: database, classid, objid and objsubid.
func (s *Session) advisoryName(args []types.Value) string {
	high, low := args[0].Int()>>32, args[0].Int()
	if len(args) == 2 {
		high, low = args[0].Int(), args[1].Int()
	}
	return fmt.Sprint(s.database, uint32(high), uint32(low), len(args))
}

func advisoryLock(how txn.Access, local bool) func(*Session, []types.Value) (types.Value, error) {
	return func(s *Session, args []types.Value) (types.Value, error) {
		err := s.advisory.Lock(s.env.Context, s.advisoryName(args), how, local, s.settings.LockTimeout)
		if err == nil && s.txn.reading {
			s.txn.tx.CatchUp()
		}
		switch {
		case how.Wait != txn.NoWait:
			return types.VoidValue, err
		case errors.Is(err, txn.ErrLockNotAvailable):
			return types.NewBool(false), nil
		}
		return types.NewBool(true), err
	}
}

func advisoryUnlock(mode txn.LockMode) func(*Session, []types.Value) (types.Value, error) {
	return func(s *Session, args []types.Value) (types.Value, error) {
		held := s.advisory.Unlock(s.advisoryName(args), mode)
		if !held {
			s.notice(sqlerr.Warn(sqlerr.Warning, "you don't own an advisory lock of this key and mode"))
		}
		return types.NewBool(held), nil
	}
}
