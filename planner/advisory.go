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
		_, err := s.once(tapeCall{function: "unlock all"}, func() (int64, error) { s.advisory.UnlockAll(); return 0, nil })
		return types.VoidValue, err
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
		name := s.advisoryName(args)
		take := func() (int64, error) {
			err := s.advisory.Lock(s.env.Context, name, how, local, s.settings.LockTimeout)
			if errors.Is(err, txn.ErrLockNotAvailable) {
				return 0, nil
			}
			return 1, err
		}
		var (
			taken int64
			err   error
		)
		// A replay gives up the transaction's locks and takes them again. The session's it keeps.
		if local {
			taken, err = take()
		} else {
			taken, err = s.once(tapeCall{"lock " + name, int64(how.Lock), 0}, take)
		}
		if how.Wait == txn.NoWait {
			return types.NewBool(taken == 1), err
		}
		return types.VoidValue, err
	}
}

func advisoryUnlock(mode txn.LockMode) func(*Session, []types.Value) (types.Value, error) {
	return func(s *Session, args []types.Value) (types.Value, error) {
		name := s.advisoryName(args)
		held, err := s.once(tapeCall{"unlock " + name, int64(mode), 0}, func() (int64, error) {
			if s.advisory.Unlock(name, mode) {
				return 1, nil
			}
			return 0, nil
		})
		if held == 0 {
			s.notice(sqlerr.Warn(sqlerr.Warning, "you don't own an advisory lock of this key and mode"))
		}
		return types.NewBool(held == 1), err
	}
}
