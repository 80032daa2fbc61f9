package sim

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
	"github.com/meridian-sql/meridian/txn/workload"
)

// lead moves a group's leadership to a machine.
func lead(u *Universe, id uint32, m *Machine) {
	u.Await("the group has moved its leader", func() bool {
		leader := u.Leader(id)
		if p := leader.Process(); leader != m {
			if tenure, err := p.Node.Store.Tenure(id); err == nil {
				_ = tenure.Abdicate(p.Ctx, m.Process().Node.Node, group.Lease{}) // Await tries again
			}
		}
		return leader == m
	})
}

// Machine a has the client, b leads the coordinator and c the other participant. Each
// in turn loses power at the nth frame sent after the commit begins, for every n.
func TestTwoPhaseCommitSurvivesACrashAtEveryStep(t *testing.T) {
	for victim, role := range []string{"client", "coordinator", "participant"} {
		t.Run(role, func(t *testing.T) {
			Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
				a, tb := u.Machines[0], table(0)
				tb.write(t, a, map[int]string{1: "0 and more", 2: "0"})
				tb.split(t, a, 1, 2)
				outcomes := map[bool]int{}
				for n, struck := 1, true; struck; n++ {
					lead(u, tb.groupOf(t, a, 1), u.Machines[1])
					lead(u, tb.groupOf(t, a, 2), u.Machines[2])
					var committed bool
					struck, committed = crashCommit(t, u, u.Machines[victim], n)
					outcomes[committed]++
				}
				if outcomes[true] < 2 || outcomes[false] < 1 {
					t.Errorf("the crashes did not fall on both sides of the decision: %v", outcomes)
				}
				u.CheckReplicas()
			})
		})
	}
}

func crashCommit(t *testing.T, u *Universe, victim *Machine, n int) (struck, committed bool) {
	value := fmt.Sprint(n)
	var mu sync.Mutex
	_, err := client{machine: u.Machines[0]}.Transact(t.Context(), false, func(tx workload.Tx) error {
		// The longer write makes its group the coordinator.
		err := errors.Join(tx.Put(1, value+" and more"), tx.Put(2, value))
		u.Network.Tap(func(_, _, _ string) bool {
			mu.Lock()
			defer mu.Unlock()
			if n--; n == 0 {
				struck = true
				victim.Unplug()
			}
			return false
		})
		return err
	})
	time.Sleep(time.Millisecond) // the decision is still on its way to the participant
	u.Network.Heal()
	mu.Lock()
	defer mu.Unlock()
	if struck {
		victim.Crash()
	}

	// The survivors settle it without the victim.
	survivor := u.Machines[(slices.Index(u.Machines, victim)+1)%3]
	rows := table(0).read(t, survivor, txn.Staleness{})
	committed = rows[1] == value
	if rows[0] != rows[1]+" and more" || err == nil && !committed || committed && err != nil && !errors.Is(err, workload.ErrUnknown) {
		t.Fatalf("step %s: the commit returned %v, and the rows are %q", value, err, rows)
	}
	if victim != u.Machines[0] && errors.Is(err, workload.ErrUnknown) {
		t.Errorf("step %s: the outcome was not looked up", value)
	}
	victim.Start()
	table(0).write(t, victim, map[int]string{1: "0 and more", 2: "0"})
	return struck, committed
}

func TestOutcomeIsUnknownOnlyWithoutAMajority(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a := u.Machines[0]
		tx := table(0).begin(a, txn.Options{})
		must(t, tx.Put(1, "x"))
		u.Isolate(a)
		if _, err := tx.commit(); !errors.Is(err, txn.ErrOutcomeUnknown) {
			t.Errorf("got %v", err)
		}
	})
}

func TestLocksOfADeadNodeAreFreed(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, b := u.Machines[0], u.Machines[1]
		holder := table(0).begin(b, txn.Options{})
		must(t, holder.Put(1, "never"))
		waiter := table(0).begin(a, txn.Options{LockTimeout: 10 * time.Second})
		if err := waiter.update(1, "x"); !errors.Is(err, txn.ErrLockTimeout) {
			t.Fatalf("while the holder's node lives: %v", err)
		}
		b.Crash()
		waiter.LockTimeout = 3 * time.Second
		must(t, waiter.update(1, "x"))
		waiter.Rollback()
	})
}

func TestLargeTransactionIsAtomicAndReadsItsOwnWrites(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		const rows = 40_000
		m, tb, padding := u.Machines[1], table(0), strings.Repeat("x", 50)
		tb.split(t, m, rows/2)
		tx := tb.begin(m, txn.Options{})
		insert := func(from, to int) error {
			return tx.statement(func() (err error) {
				for key := from; key < to && err == nil; key++ {
					err = tx.Insert(tx.ctx, tb.family(), tb.key(key), fmt.Append(nil, key, padding))
				}
				return err
			})
		}
		must(t, insert(0, rows))
		undo := tx.Savepoint()
		must(t, insert(rows, rows+5000))
		must(t, tx.RollbackTo(undo))
		if _, duplicate := errors.AsType[*txn.DuplicateKeyError](insert(7, 8)); !duplicate {
			t.Error("a duplicate of a spilled key was accepted")
		}
		own, err := tx.All()
		must(t, err)
		ts, err := tx.commit()
		must(t, err)

		if got := tb.read(t, u.Machines[2], txn.Staleness{}); len(got) != rows || !slices.Equal(got, own) || got[rows-1] != fmt.Sprint(rows-1, padding) {
			t.Errorf("%d rows were committed, and the transaction had seen %d", len(got), len(own))
		}
		if got := tb.read(t, m, at(ts-1)); len(got) != 0 {
			t.Errorf("%d rows are there before the commit", len(got))
		}
		u.CheckReplicas()
	})
}

func at(ts truetime.Timestamp) txn.Staleness {
	return txn.Staleness{Mode: txn.ReadTimestamp, Timestamp: ts}
}

// These are the walk-throughs of Google's "Life of Spanner Reads & Writes".
func TestNineSplits(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		m, tb := u.Machines[0], table(0)
		starts := []int{0, 3, 224, 712, 717, 1265, 1724, 1997, 2456}
		tb.write(t, m, map[int]string{1: "one", 500: "five hundred", 1000: "one thousand"})
		tb.split(t, m, starts...)
		u.CheckReplicas()

		// roles reports what each split's log gained from some work.
		roles := func(work func()) map[int]string {
			t.Helper()
			found, tenures, before := map[int]string{}, []*group.Tenure{}, []int64{}
			for _, start := range starts {
				id := tb.groupOf(t, m, start)
				tenure, err := u.Leader(id).Process().Node.Store.Tenure(id)
				must(t, err)
				tenures, before = append(tenures, tenure), append(before, tenure.State().Bytes)
			}
			var mu sync.Mutex
			u.Network.Tap(func(_, _, _ string) bool {
				mu.Lock()
				defer mu.Unlock()
				for split, tenure := range tenures {
					if state := tenure.State(); len(state.Decisions) > 0 {
						found[split] = "coordinated"
					} else if len(state.Prepared) > 0 {
						found[split] = "prepared"
					}
				}
				return false
			})
			work()
			u.CheckReplicas()
			u.Network.Heal()
			for split, tenure := range tenures {
				if tenure.State().Bytes > before[split] {
					found[split] = strings.TrimSpace(found[split] + " wrote")
				}
			}
			return found
		}
		expect := func(name string, got map[int]string, want string) {
			if fmt.Sprint(got) != want {
				t.Errorf("%s: got %v, want %s", name, got, want)
			}
		}

		expect("a single-split write", roles(func() { tb.write(t, m, map[int]string{7: "seven"}) }), "map[1:wrote]")
		expect("a multi-split write", roles(func() {
			tx := tb.begin(m, txn.Options{})
			_, err := tx.Get(1000)
			must(t, errors.Join(err, tx.Put(2000, "dos mil"), tx.Put(3000, "tres mil"), tx.Put(4000, "cuatro mil")))
			_, err = tx.commit()
			must(t, err)
		}), "map[4:prepared 7:prepared wrote 8:coordinated wrote]")
		expect("a strong read", roles(func() {
			tx := tb.begin(m, txn.Options{})
			defer tx.Rollback()
			spans := []keys.Span{{Start: tb.key(0), End: tb.key(700)}}
			values, err := tx.scan(spans)
			must(t, err)
			groups, err := m.Process().DB.Groups(tx.ctx, spans)
			must(t, err)
			locks, err := m.Process().Admin.Locks(tx.ctx)
			must(t, err)
			want := []uint32{tb.groupOf(t, m, 0), tb.groupOf(t, m, 3), tb.groupOf(t, m, 224)}
			if !slices.Equal(values, []string{"one", "seven", "five hundred"}) || !slices.Equal(groups, want) || len(locks) > 0 {
				t.Errorf("it read %q from groups %v, with locks %v", values, groups, locks)
			}
		}), "map[]")
	})
}

func TestAdvisoryLockOutlivesItsLeader(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		b, c := u.Machines[1].Process(), u.Machines[2].Process()
		first, second := b.DB.NewAdvisory(), c.DB.NewAdvisory()
		try := txn.Access{Lock: txn.Exclusive, Wait: txn.NoWait}
		must(t, first.Lock(b.Ctx, "job", try, false, 0))
		must(t, first.Lock(b.Ctx, "job", txn.Access{Lock: txn.Shared}, true, 0))
		first.EndTransaction()
		u.Machines[0].Crash()
		time.Sleep(20 * time.Second)
		if err := second.Lock(c.Ctx, "job", try, false, 0); !errors.Is(err, txn.ErrLockNotAvailable) {
			t.Fatalf("after the leader died: %v", err)
		}
		if !first.Unlock("job", txn.Exclusive) || first.Unlock("job", txn.Exclusive) {
			t.Error("the lock was not held exactly once")
		}
		must(t, second.Lock(c.Ctx, "job", try, false, 0))
	})
}

func TestCommitAfterUndoingWritesThatSpilled(t *testing.T) {
	Run(t, Options{Machines: 1}, func(t *testing.T, u *Universe) {
		tx := table(0).begin(u.Machines[0], txn.Options{})
		_, err := tx.BeginStatement(tx.ctx)
		must(t, err)
		before := tx.Savepoint()
		for key := range 3 {
			must(t, tx.Txn.Put(tx.ctx, tx.family(), tx.key(key), make([]byte, 200<<10), 0))
		}
		must(t, tx.RollbackTo(before))
		if ts, err := tx.commit(); ts != 0 || err != nil {
			t.Errorf("it committed at %v: %v", ts, err)
		}
	})
}

func TestAFailedDiskStopsANodeThatIsCommittingForAnother(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, b := u.Machines[0], u.Machines[1]
		p := b.Process()
		table(0).write(t, a, map[int]string{1: padded(1, 20<<10), 2: padded(2, 20<<10), 3: padded(3, 20<<10)})
		// A move that the driver asks of a node is such a call.
		const work rpc.Method[rpc.None, rpc.None] = "work"
		synctest.Wait()
		work.Handle(p.Node.Endpoint, func(ctx context.Context, _ *rpc.None) (*rpc.None, error) {
			_, err := p.DB.Reserve(ctx, "counter", 1)
			return &rpc.None{}, err
		})
		u.Network.Tap(func(from, _, method string) bool { return from == b.Addr && method == "commit" })
		caller := a.Process()
		go func() { _, _ = work.Call(caller.Ctx, caller.Node.Endpoint, p.Node.Node, &rpc.None{}) }()

		// Giving up keys makes the applier read them, and a failure there is fatal.
		time.Sleep(time.Second)
		table(0).write(t, a, map[int]string{100: padded(100, 40<<10)})
		time.Sleep(time.Second)
		must(t, p.Node.Flush(t.Context()))
		b.Glitch(1)
		table(0).split(t, a, 100)
		select {
		case <-p.Done():
		case <-time.After(2 * time.Second):
			t.Error("it has not stopped")
		}
	})
}
