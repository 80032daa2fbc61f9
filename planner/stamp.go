package planner

import (
	"time"

	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// stamp is the commit timestamp of a transaction that has written it into its own rows.
//
// The timestamp is picked a little ahead when it is first asked for, and the
// transaction commits at exactly that moment or not at all. One that gets there
// too late is replayed with a new pick. So the value is an ordinary one to all
// that lies below, and may be in a key or an index.
type stamp struct {
	at     truetime.Timestamp // zero until it is asked for
	picked time.Time
	// work is how long the transaction is expected to take from the pick to its commit.
	work time.Duration
	// margin allows for the commit itself to reach the leaders.
	margin time.Duration
	misses int
}

const maxStampMisses = 10

func init() {
	define("spanner.pending_commit_timestamp() timestamptz", func(s *Session, _ []types.Value) (types.Value, error) {
		if !s.txn.writing {
			return types.Null, sqlerr.Unsupported("spanner.pending_commit_timestamp() in a transaction that does not write")
		}
		p := &s.txn.stamp
		if p.at == 0 {
			now, err := s.engine.db.Clock().Bounded(s.env.Context)
			if err != nil {
				return types.Null, err
			}
			p.margin = time.Millisecond<<p.misses + p.work/4
			p.at, p.picked = now.Latest.Add(p.work+p.margin), time.Now()
		}
		return timestampValue(p.at), nil
	}).Volatile()
}

func (s *Session) commitStamped() (truetime.Timestamp, error) {
	p, ctx, clock := &s.txn.stamp, s.env.Context, s.engine.db.Clock()
	if err := s.txn.tx.Flush(ctx); err != nil {
		return 0, err
	}
	// The first run includes the time that the client took between statements.
	if p.misses > 0 || !s.txn.explicit {
		p.work = 2 * time.Since(p.picked)
	}
	now, err := clock.Bounded(ctx)
	if err != nil {
		return 0, err
	}
	if now.Latest > p.at {
		return 0, &txn.RetryError{Reason: "its pending commit timestamp passed"}
	}
	// A commit far in the future would hold up every later one in its groups, so wait here.
	if err := clock.WaitAfter(ctx, p.at.Add(-p.margin-2*now.Epsilon())); err != nil {
		return 0, err
	}
	return s.txn.tx.CommitAt(ctx, p.at)
}
