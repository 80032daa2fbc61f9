package sim

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/storage"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/truetime"
)

// Options describe a universe.
type Options struct {
	Seed uint64
	// Machines is how many there are, each in a zone of its own.
	Machines int
	// Regions, if given, has each machine's.
	Regions []string
	// Reference selects TrueTime's reference mode.
	Reference bool
	// Grain, if given, makes all clocks advance together in steps of that size, so that equal timestamps are common.
	Grain time.Duration
	// Layouts, if given, makes each process's source of layouts, and SetLayout then has no effect.
	Layouts func() placement.Layouts
	// Serve, if given, runs a layer above each process, and must return once the process's Ctx has ended.
	Serve func(*Process)
	// Log, if given, takes the machines' logs in place of the test's output.
	Log io.Writer
	// Newest is what each Machine.Newest begins as.
	Newest int
}

// A Universe is machines on a network.
type Universe struct {
	Network  *Network
	Machines []*Machine

	t       *testing.T
	options Options
	log     *slog.Logger
	layouts layouts
}

// Run starts a universe, waits until it is fully replicated, and calls test.
func Run(t *testing.T, options Options, test func(*testing.T, *Universe)) {
	synctest.Test(t, func(t *testing.T) {
		u := &Universe{Network: newNetwork(options.Seed), t: t, options: options}
		u.log = slog.New(slog.NewTextHandler(cmp.Or(options.Log, t.Output()), nil))
		defer func() {
			for _, m := range u.Machines {
				m.Crash()
			}
			u.Network.inFlight.Wait()
		}()
		for range options.Machines {
			u.Add()
		}
		u.AwaitReplication()
		test(t, u)
	})
}

// Add starts one more machine, in a new zone.
func (u *Universe) Add() *Machine {
	name := string(rune('a' + len(u.Machines)))
	m := &Machine{Addr: name, Clock: newClock(), universe: u, region: "sim", disk: vfs.NewCrashableMem()}
	m.Clock.grain = u.options.Grain
	m.Newest = u.options.Newest
	if i := len(u.Machines); i < len(u.options.Regions) {
		m.region = u.options.Regions[i]
	}
	u.Machines = append(u.Machines, m)
	m.Start()
	return m
}

// Await waits for a condition, and fails the test if it takes over a minute.
func (u *Universe) Await(what string, done func() bool) {
	u.t.Helper()
	for start := time.Now(); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			u.describe()
			u.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// describe logs the state of every replica, since a run that is stuck may not be so again.
func (u *Universe) describe() {
	for _, m := range u.Machines {
		err := m.Use(func(p *Process) error {
			u.t.Logf("%s: node %d, time %+v, masters %+v", m.Addr, p.Node.Node, p.Node.Clock.Now(), p.Node.Clock.Config())
			for _, r := range p.Node.Store.Replicas() {
				s := r.State()
				u.t.Logf("  group %d: leader %d, %+v, %+v", r.Group(), r.Leader(), s.Progress, *s.Descriptor)
				for _, prepared := range s.Prepared {
					u.t.Logf("    prepared %v at %v for group %d", prepared.Txn, prepared.Timestamp, prepared.Coordinator)
				}
			}
			return nil
		})
		if err != nil {
			u.t.Logf("%s: %v", m.Addr, err)
		}
	}
}

// AwaitReplication waits until every group has a leader, and groups and time masters are as widespread as they can be.
func (u *Universe) AwaitReplication() {
	u.t.Helper()
	want := 1
	if len(u.Machines) >= placement.Replicas {
		want = placement.Replicas
	}
	u.Await("the universe is replicated", func() bool {
		p := u.Machines[0].Process()
		ctx, cancel := context.WithTimeout(p.Ctx, time.Second)
		defer cancel()
		groups, err := p.Admin.Groups(ctx)
		return err == nil && len(p.Node.Clock.Config().Masters) == want &&
			!slices.ContainsFunc(groups, func(g placement.GroupStatus) bool { return len(g.Voters) != want || g.Leader == 0 })
	})
}

// Leader waits for a group to have a leader, and returns its machine.
func (u *Universe) Leader(id uint32) (leader *Machine) {
	u.t.Helper()
	u.Await(fmt.Sprintf("group %d has a leader", id), func() bool {
		for _, m := range u.Machines {
			if p := m.Process(); p != nil && p.Ctx.Err() == nil {
				if _, err := p.Node.Store.Tenure(id); err == nil {
					leader = m
				}
			}
		}
		return leader != nil
	})
	return leader
}

// Isolate cuts a machine off from all the others.
func (u *Universe) Isolate(m *Machine) {
	for _, other := range u.Machines {
		u.Network.Cut(m, other)
		u.Network.Cut(other, m)
	}
}

// CheckReplicas waits until every group is at rest with nothing undecided, and then
// fails the test unless its replicas are the same, byte for byte.
func (u *Universe) CheckReplicas() {
	u.t.Helper()
	var replicas map[uint32][]*group.Replica
	u.Await("the replicas are level and at rest", func() bool {
		synctest.Wait()
		replicas = map[uint32][]*group.Replica{}
		for _, m := range u.Machines {
			for _, r := range m.Process().Node.Store.Replicas() {
				all, state := append(replicas[r.Group()], r), r.State()
				if state.Applied != all[0].State().Applied || len(state.Prepared)+len(state.Decisions)+len(state.Staged) > 0 {
					return false
				}
				replicas[r.Group()] = all
			}
		}
		return u.mapAgrees(replicas)
	})
	for id, all := range replicas {
		for _, other := range all[1:] {
			a, b := u.image(all[0]), u.image(other)
			if extra, missing := onlyIn(b, a), onlyIn(a, b); len(extra)+len(missing) > 0 {
				u.t.Errorf("of two replicas of group %d, only one has\n%.2000s\nand only the other\n%.2000s", id, fmt.Sprintf("%x", extra), fmt.Sprintf("%x", missing))
			}
		}
	}
}

// onlyIn returns the rows of a that b lacks.
func onlyIn(a, b storage.Rows) storage.Rows {
	values := map[string][]byte{}
	for _, row := range b {
		values[string(row.Key)] = row.Value
	}
	return slices.DeleteFunc(slices.Clone(a), func(row storage.Row) bool {
		value, ok := values[string(row.Key)]
		return ok && bytes.Equal(value, row.Value)
	})
}

// mapAgrees reports whether the groups have just their members' replicas, and own what the span map says.
// It fails the test if any key has two owners.
func (u *Universe) mapAgrees(replicas map[uint32][]*group.Replica) bool {
	var owned []keys.Span
	for id, all := range replicas {
		state := all[0].State()
		if len(all) != len(state.Nodes()) {
			return false
		}
		if twice := keys.Common(owned, state.Spans); len(twice) > 0 {
			u.t.Fatalf("group %d and another both own %v", id, twice)
		}
		owned = keys.Merge(append(owned, state.Spans...))
	}
	view, err := replicas[kv.MetaGroup][0].View(nil, truetime.Forever)
	if err != nil {
		u.t.Fatal(err)
	}
	ranges, err := kv.DecodeRanges(view.Scan(&storage.Scan{Family: keys.SpanMapFamily, Spans: []keys.Span{keys.Database(0)}, Timestamp: truetime.Forever}).Rows)
	if err := errors.Join(err, view.Close()); err != nil {
		u.t.Fatal(err)
	}
	next := kv.DataKeys().Start
	for _, r := range ranges {
		if !bytes.Equal(r.Span.Start, next) || !replicas[r.Group][0].State().Owns(r.Span) {
			u.t.Fatalf("the span map gives %v to group %d, after %x", r.Span, r.Group, next)
		}
		next = r.Span.End
	}
	return true
}

func (u *Universe) image(r *group.Replica) storage.Rows {
	view, err := r.View(nil, truetime.Forever)
	if err != nil {
		u.t.Fatal(err)
	}
	rows := slices.Concat(slices.Collect(view.Image())...)
	if err := view.Close(); err != nil {
		u.t.Fatal(err)
	}
	return rows
}

// WatchClocks checks TrueTime's one promise every few milliseconds, until the function that it returns is called.
func (u *Universe) WatchClocks() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	machines := u.Machines
	go func() {
		defer close(done)
		var passed truetime.Timestamp
		for ; ctx.Err() == nil; time.Sleep(7 * time.Millisecond) {
			for _, m := range machines {
				p := m.Process()
				if p == nil || p.Ctx.Err() != nil {
					continue
				}
				now := p.Node.Clock.Now()
				if passed = max(passed, now.Earliest); now.Latest < passed {
					u.t.Errorf("TrueTime: latest on %s is %v, but %v had certainly passed", m.Addr, now.Latest, passed)
					return
				}
			}
		}
	}()
	return func() {
		cancel()
		<-done
	}
}
