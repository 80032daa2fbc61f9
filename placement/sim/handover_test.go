package sim

import (
	"sync"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/txn"
)

func TestHandingOverTheMetaGroupPausesOnlySchemaChanges(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, b, c := u.Machines[0], u.Machines[1].Process(), u.Machines[2]
		time.Sleep(3 * time.Second)
		// The third node keeps its promise from the old leader, and gets none from the new.
		u.Network.Tap(func(from, _, method string) bool { return from == c.Addr && method == "promise" })
		time.Sleep(300 * time.Millisecond)
		start := time.Now()
		must(t, a.Process().DB.HandOver(t.Context(), kv.MetaGroup, b.Node.Node, false))
		if _, err := b.DB.Reserve(b.Ctx, "counter", 1); err != nil || time.Since(start) > 200*time.Millisecond {
			t.Errorf("the next write took until %v: %v", time.Since(start), err)
		}

		must(t, b.DB.Run(b.Ctx, func(tx *txn.Txn) error { return tx.PutSchema("key", []byte("new")) }))
		time.AfterFunc(time.Second, u.Network.Heal)
		if schema, err := table(0).begin(c, txn.Options{}).BeginStatement(t.Context()); err != nil || string(schema.Get("key")) != "new" {
			t.Errorf("the third node missed the change: %v", err)
		}
	})
}

func TestDecommissionWaitsForAnElection(t *testing.T) {
	Run(t, Options{Machines: 5}, func(t *testing.T, u *Universe) {
		a, b := u.Machines[0], u.Machines[1]
		table(0).write(t, a, map[int]string{1: "x"})
		voters := settle(t, u)[0].Voters
		leader := u.Machines[voters[1]-1]
		if leader == u.Leader(kv.MetaGroup) {
			leader = u.Machines[voters[2]-1]
		}
		lead(u, kv.FirstGroup, leader)
		leader.Crash()
		if leader == b {
			b = a
		}
		must(t, b.Process().Admin.SetDuty(t.Context(), voters[0], placement.Leaving))
	})
}

func TestANewLeaderWaitsToHearFromTheOthers(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, c := u.Machines[0].Process(), u.Machines[2]
		u.Network.Hold(c, 200*time.Millisecond)
		must(t, a.DB.HandOver(a.Ctx, kv.FirstGroup, 2, false))
		must(t, a.DB.HandOver(a.Ctx, kv.FirstGroup, 3, false))
		if u.Leader(kv.FirstGroup) != c {
			t.Error("another node leads")
		}
	})
}

func TestALeaderMovesToTheNodeThatUsesItMost(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, c, tb := u.Machines[0], u.Machines[2], table(0)
		// use has each machine, as often as it is named, send a stream of locking reads.
		use := func(machines ...*Machine) {
			var clients sync.WaitGroup
			for key, m := range machines {
				clients.Go(func() {
					p := m.Process()
					for end := time.Now().Add(9 * time.Second); time.Now().Before(end); {
						next := time.After(20 * time.Millisecond)
						if err := p.DB.Run(p.Ctx, func(tx *txn.Txn) (err error) {
							for i := 0; i < 4 && err == nil; i++ {
								_, err = tx.Get(p.Ctx, tb.family(), tb.key(key), txn.Access{})
							}
							return err
						}); err != nil {
							t.Error(err)
							return
						}
						<-next
					}
				})
			}
			clients.Wait()
		}
		if use(a, a, c, c, c); u.Leader(kv.FirstGroup) != a {
			t.Error("it left a node that has two fifths of the requests")
		}
		if use(a, c, c, c, c); u.Leader(kv.FirstGroup) != c {
			t.Error("it did not move to a node that has four fifths")
		}
	})
}
