package sim

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/txn"
)

// splitBehind starts a split at key 5 that waits for an open transaction. Finish lets both end.
func splitBehind(t *testing.T, m *Machine, tb table) (finish func()) {
	open := tb.begin(m, txn.Options{})
	must(t, open.Put(7, "open"))
	moved := make(chan error, 1)
	go func() { moved <- m.Process().Admin.Split(t.Context(), tb.span(), tb.key(5)) }()
	time.Sleep(time.Second)
	return func() {
		if len(moved) > 0 {
			t.Fatalf("the split did not wait: %v", <-moved)
		}
		_, err := open.commit()
		must(t, err)
		must(t, <-moved)
	}
}

func TestAWaitingSplitDoesNotKeepADeadNodeFromBeingReplaced(t *testing.T) {
	Run(t, Options{Machines: 5}, func(t *testing.T, u *Universe) {
		configure(t, u, func(l *placement.Layout) { l.Limits.DeadAfter = 5 * time.Second })
		a := u.Leader(kv.FirstGroup)
		finish := splitBehind(t, a, table(0))
		// The first replacement changes the record of the split's new group. The second needs the driver again.
		for range 2 {
			groups := groupsOf(t, u)
			moves, err := a.Process().Admin.Moves(t.Context())
			must(t, err)
			leads := []uint32{a.Process().Node.Node, u.Leader(kv.MetaGroup).Process().Node.Node}
			leads = append(leads, u.Leader(moves[0].To).Process().Node.Node)
			voters := groups[0].Voters
			// If all its voters lead something, the new group's leader is the one to lose.
			dead := leads[2]
			if i := slices.IndexFunc(voters, func(id uint32) bool { return !slices.Contains(leads, id) }); i >= 0 {
				dead = voters[i]
			}
			u.Machines[dead-1].Crash()
			u.Await("the dead node is replaced", func() bool {
				has := func(g placement.GroupStatus) bool { return slices.Contains(g.Voters, dead) }
				return !slices.ContainsFunc(groupsOf(t, u), has)
			})
			time.Sleep(5 * time.Second)
		}
		finish()
	})
}

func TestAWaitingSplitHoldsUpNoOtherMove(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, other := u.Machines[0], table(1)
		finish := splitBehind(t, a, table(0))
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		must(t, a.Process().Admin.Split(ctx, other.span(), other.key(5)))
		finish()
	})
}

func TestAWaitingSplitLetsVersionsBeCollected(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, other := u.Machines[0], table(1)
		must(t, a.Process().DB.Run(t.Context(), func(tx *txn.Txn) error {
			return tx.SetRetention(t.Context(), database, 5*time.Second)
		}))
		finish := splitBehind(t, a, table(0))
		old := other.write(t, a, map[int]string{1: "old"})
		other.write(t, a, map[int]string{1: "new"})
		time.Sleep(30 * time.Second)
		tx := other.begin(a, txn.Options{Staleness: txn.Staleness{Mode: txn.ReadTimestamp, Timestamp: old}})
		defer tx.Rollback()
		if got, err := tx.Get(1); err == nil {
			t.Errorf("%q is still kept", got)
		}
		finish()
	})
}
