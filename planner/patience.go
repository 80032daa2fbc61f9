package planner

import (
	"time"

	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// snapshotPatience is how long a silent client may keep old versions from being collected, with a transaction that has only read.
const snapshotPatience = 24 * time.Hour

// Patience returns how long to wait for a client that is in the middle of sending or receiving, or zero for ever.
func (s *Session) Patience() time.Duration { return s.settings.ClientTimeout }

// IdleLimit returns how long the client may now stay silent, or zero for ever. Ready says that it has been told to go on.
func (s *Session) IdleLimit(ready bool) time.Duration {
	limit, _ := s.idleLimit(ready)
	return limit
}

// IdleError returns the error that ends a session which passed its IdleLimit.
func (s *Session) IdleError(ready bool) error {
	_, setting := s.idleLimit(ready)
	if !s.txn.open {
		return sqlerr.New(sqlerr.IdleSessionTimeout, "terminating connection due to idle-session timeout")
	}
	return sqlerr.New(sqlerr.IdleInTransactionSessionTimeout, "terminating connection due to idle-in-transaction timeout").WithHint("See the setting %s.", setting)
}

func (s *Session) idleLimit(ready bool) (_ time.Duration, setting string) {
	v, t := &s.settings.Values, &s.txn
	switch {
	case ready && !t.explicit:
		return v.IdleTimeout, "idle_session_timeout"
	case ready && v.IdleInTransactionTimeout > 0:
		return v.IdleInTransactionTimeout, "idle_in_transaction_session_timeout"
	case !t.reading || v.ClientTimeout == 0:
		return 0, ""
	case t.tx.HoldsLocks():
		return v.ClientTimeout, settings.ClientTimeout
	}
	return max(v.ClientTimeout, snapshotPatience), settings.ClientTimeout
}
