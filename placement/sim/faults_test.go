package sim

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/txn"
	"github.com/meridian-sql/meridian/txn/workload"
)

const (
	faultsFor = 15 * time.Second
	tableKeys = 8
)

func TestFaults(t *testing.T) {
	for _, seed := range Seeds(12) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			options := Options{Seed: seed, Machines: 3 + int(seed%3), Regions: []string{"east", "west", "east", "west", "east"}, Reference: seed%2 == 0}
			Run(t, options, runFaults)
		})
	}
}

func runFaults(t *testing.T, u *Universe) {
	n := &mover{Nemesis: NewNemesis(u)}
	workloads := []workload.Workload{
		&workload.Bank{Accounts: tableKeys}, &workload.Register{Keys: tableKeys / 2}, &workload.Append{Keys: tableKeys}, &generations{},
	}
	if n.large = n.IntN(10) == 0; n.large {
		workloads = append(workloads, &bulk{})
	}
	n.tables = len(workloads)
	first := u.Machines[0].Process()
	for i, w := range workloads {
		must(t, first.DB.Run(first.Ctx, func(tx *txn.Txn) error { return w.Setup(&tableTx{tx, table(i), first.Ctx}) }))
	}
	must(t, first.DB.Run(first.Ctx, func(tx *txn.Txn) error { return tx.SetRetention(first.Ctx, database, time.Second) }))
	table(0).split(t, u.Machines[0], tableKeys/2)
	table(2).split(t, u.Machines[0], tableKeys/2)
	must(t, u.SetLayout(u.Machines[0], n.layout()))
	defer u.WatchClocks()()
	for _, m := range u.Machines {
		n.Skew(m)
	}

	history := &workload.History{}
	stop := make(chan struct{})
	var running sync.WaitGroup
	for i, w := range workloads {
		var clients []workload.Client
		for _, m := range u.Machines {
			clients = append(clients, client{m, table(i), txn.Options{Eager: n.IntN(5) == 0, LockFirst: n.IntN(5) == 0}})
		}
		running.Go(func() { history.Run(t.Context(), w, clients, n.options.Seed<<8+uint64(i), 150*time.Millisecond, stop) })
	}
	move := Fault{"move", n.move}
	faults := append(n.Failures(), move, move, Fault{"change the policies", n.reconfigure})
	n.Torment(faults, faultsFor, 1500*time.Millisecond)
	n.Heal()
	time.Sleep(time.Second)
	close(stop)
	running.Wait()
	n.Wait()
	u.Await("placement calms down", func() bool { return u.SetLayout(u.Machines[0], NewLayout()) == nil })

	defer func() { t.Log("the last error:", history.LastError) }()
	for i, w := range workloads {
		for _, m := range u.Machines {
			audit := history.Session(t.Context(), client{machine: m, table: table(i)}, 0, 0)
			u.Await(fmt.Sprint("an audit of table ", i, " succeeds at ", m.Addr), func() bool { return w.Audit(audit) })
		}
		if err := w.Check(); err != nil {
			t.Error(err)
		}
	}
	if err := history.Check(); err != nil {
		t.Error(err)
	}
	// Nothing may stay locked.
	for i := range workloads {
		tx := table(i).begin(u.Machines[0], txn.Options{})
		u.Await("a table can be locked", func() bool {
			defer tx.Restart()
			return tx.statement(func() error {
				return tx.LockSpan(tx.ctx, tx.family(), tx.span(), txn.Access{Lock: txn.Exclusive, Wait: txn.NoWait})
			}) == nil
		})
	}
	u.CheckReplicas()
	t.Logf("%d committed, %d failed, %d unknown", history.Committed, history.Failed, history.Unknown)
}

func TestPowerLossEverywhere(t *testing.T) {
	for _, machines := range []int{1, 3} {
		Run(t, Options{Machines: machines}, func(t *testing.T, u *Universe) {
			bank, history := &workload.Bank{Accounts: tableKeys}, &workload.History{}
			session := history.Session(t.Context(), client{machine: u.Machines[0]}, 1, 1)
			if _, ok := session.Transact(false, bank.Setup); !ok {
				t.Fatal(history.LastError)
			}
			for range 5 {
				for range 30 {
					bank.Step(session)
				}
				NewNemesis(u).CrashAll()
				u.Await("an audit succeeds", func() bool { return bank.Audit(session) })
				must(t, bank.Check())
			}
		})
	}
}

// A mover is a nemesis that also moves the keys of the tables.
type mover struct {
	*Nemesis
	tables int
	// large says that some rows are.
	large bool
}

// move splits or merges in the background, so that other faults hit it.
func (n *mover) move(m *Machine) {
	tb, key, split := table(n.IntN(n.tables)), n.IntN(4)*tableKeys/4, n.IntN(3) > 0
	n.Go(m, func(ctx context.Context, p *Process) error {
		if split {
			return p.Admin.Split(ctx, tb.span(), tb.key(key))
		}
		return p.Admin.Unsplit(ctx, tb.key(key))
	})
}

// layout has limits so low that the driver is always splitting, merging, gathering and healing, and some random policies.
func (n *mover) layout() *placement.Layout {
	l := NewLayout()
	l.Limits = placement.Limits{GroupBytes: 2000 << n.IntN(4), SplitLoad: 30 << n.IntN(4), DeadAfter: 2 * time.Second, MergeAfter: time.Second}
	if n.large {
		l.Limits.GroupBytes = 4 << 20
	}
	l.Policies[1] = placement.Policy{Voters: 3 + 2*n.IntN(2), Leader: "west"}
	l.Policies[2] = placement.Policy{Voters: 3, Readers: n.IntN(2), Leader: "east"}
	for range n.IntN(3) {
		tb := table(n.IntN(n.tables))
		span := keys.Span{Start: tb.key(n.IntN(tableKeys)), End: tb.span().End}
		l.Rules = append(l.Rules, placement.Rule{Span: span, Policy: placement.PolicyID{Placement: uint32(1 + n.IntN(2))}})
	}
	// Each account goes where its balance says.
	l.Keyed = []placement.Keyed{{Family: table(0).family(), Span: table(0).span(), PolicyOf: func(row txn.Row) (placement.PolicyID, bool, error) {
		digit := row.Value[len(row.Value)-1] % 10
		return placement.PolicyID{Placement: uint32(digit)}, digit <= 2, nil
	}}}
	return l
}

func (n *mover) reconfigure(m *Machine) {
	layout := n.layout()
	n.Go(m, func(context.Context, *Process) error { return n.SetLayout(m, layout) })
}
