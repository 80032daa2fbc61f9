package sim

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/txn"
)

// configure sets a Layout that is the default but for some changes.
func configure(t *testing.T, u *Universe, change func(*placement.Layout)) {
	t.Helper()
	layout := NewLayout()
	change(layout)
	must(t, u.SetLayout(u.Leader(kv.MetaGroup), layout))
}

func groupsOf(t *testing.T, u *Universe) []placement.GroupStatus {
	t.Helper()
	p := u.Leader(kv.MetaGroup).Process()
	groups, err := p.Admin.Groups(p.Ctx)
	must(t, err)
	return groups[1:]
}

// settle waits until placement has changed nothing for a while, and fails the test if a group then has a problem.
func settle(t *testing.T, u *Universe) (groups []placement.GroupStatus) {
	t.Helper()
	for round, last := 0, ""; ; round++ {
		time.Sleep(8 * time.Second)
		groups = groupsOf(t, u)
		var shape string
		for _, g := range groups {
			shape += fmt.Sprintln(g.ID, g.Placement, g.Voters, g.Readers, g.Leader, g.Bytes, g.Problem)
		}
		if shape == last && !slices.ContainsFunc(groups, func(g placement.GroupStatus) bool { return g.Problem != "" }) {
			return groups
		}
		if last = shape; round == 20 {
			t.Fatalf("placement does not settle:\n%s", shape)
		}
	}
}

func padded(key, size int) string { return fmt.Sprintf("%*d", size, key) }

func TestALoadSplitsSpreadsAndMergesAgain(t *testing.T) {
	Run(t, Options{Machines: 5}, func(t *testing.T, u *Universe) {
		const rows, limit = 2000, 64 << 10
		a, tb := u.Machines[0], table(0)
		configure(t, u, func(l *placement.Layout) { l.Limits.GroupBytes = limit })
		want := make([]string, rows)
		for batch := range slices.Chunk(rand.New(rand.NewPCG(1, 1)).Perm(rows), 20) {
			values := map[int]string{}
			for _, key := range batch {
				want[key], values[key] = padded(key, 1000), padded(key, 1000)
			}
			tb.write(t, a, values)
			time.Sleep(50 * time.Millisecond)
		}
		groups := settle(t, u)
		for _, g := range groups {
			if g.Bytes > limit {
				t.Errorf("group %d has %d bytes", g.ID, g.Bytes)
			}
		}
		nodes, err := a.Process().Admin.Nodes(t.Context())
		must(t, err)
		for _, x := range nodes {
			for _, y := range nodes {
				if float64(x.Bytes) > 1.2*float64(y.Bytes) || float64(x.Leaders) > 1.2*float64(y.Leaders) {
					t.Fatalf("node %d has %d bytes and %d leaders, and node %d has %d and %d", x.ID, x.Bytes, x.Leaders, y.ID, y.Bytes, y.Leaders)
				}
			}
		}

		configure(t, u, func(l *placement.Layout) { l.Limits.MergeAfter = time.Second })
		if left := settle(t, u); len(left) != 1 {
			t.Errorf("%d of %d groups are left", len(left), len(groups))
		}
		if tb.split(t, a, rows/2); tb.groupOf(t, a, rows/2) > groups[len(groups)-1].ID {
			t.Error("a new group was made although there are spares")
		}
		if got := tb.read(t, u.Machines[4], txn.Staleness{}); !slices.Equal(got, want) {
			t.Errorf("%d rows are left, or they differ", len(got))
		}
		u.CheckReplicas()
	})
}

func TestAnAppendOnlyTableSplitsAtItsTail(t *testing.T) {
	Run(t, Options{Machines: 1}, func(t *testing.T, u *Universe) {
		a, tb := u.Machines[0], table(0)
		configure(t, u, func(l *placement.Layout) { l.Limits.GroupBytes = 200 << 10 })
		var bornIn []uint32
		for key := range 600 {
			tb.write(t, a, map[int]string{key: padded(key, 1000)})
			bornIn = append(bornIn, tb.groupOf(t, a, key))
			time.Sleep(60 * time.Millisecond)
		}
		if groups := settle(t, u); len(groups) < 3 {
			t.Errorf("there are %d groups", len(groups))
		}
		moved := 0
		for key, id := range bornIn {
			if tb.groupOf(t, a, key) != id {
				moved++
			}
		}
		// Only rows that came in the middle of a split are copied.
		if moved > 12 {
			t.Errorf("%d rows were copied", moved)
		}
	})
}

func TestOnlyADirectoryThatOutgrowsAGroupIsCut(t *testing.T) {
	Run(t, Options{Machines: 1}, func(t *testing.T, u *Universe) {
		p, tb := u.Machines[0].Process(), table(0)
		children := []int{40, 40, 250, 40, 40}
		must(t, p.DB.Run(p.Ctx, func(tx *txn.Txn) (err error) {
			for root, count := range children {
				for child := 0; child < count && err == nil; child++ {
					err = tx.Put(p.Ctx, tb.family()+1, append(tb.key(root), byte(child)), make([]byte, 1000), 0)
				}
				if err == nil {
					err = tx.Put(p.Ctx, tb.family(), tb.key(root), []byte("root"), 0)
				}
			}
			return err
		}))
		configure(t, u, func(l *placement.Layout) { l.Limits.GroupBytes = 100 << 10 })
		settle(t, u)
		spread := func(root int) []uint32 {
			groups, err := p.DB.Groups(p.Ctx, []keys.Span{keys.Prefix(tb.key(root))})
			must(t, err)
			return groups
		}
		for root, count := range children {
			if got := len(spread(root)); got > 1 != (count > 100) {
				t.Errorf("a directory of %d kB is in %d groups", count, got)
			}
		}

		// The fragments follow their root row.
		configure(t, u, func(l *placement.Layout) {
			l.Limits.GroupBytes, l.Policies[1] = 100<<10, placement.Policy{Name: "other", Voters: 1}
			l.Keyed = []placement.Keyed{{Family: tb.family(), Span: tb.span(), PolicyOf: func(row txn.Row) (placement.PolicyID, bool, error) {
				return placement.PolicyID{Placement: 1}, bytes.Equal(row.Key, tb.key(2)), nil
			}}}
		})
		for _, g := range settle(t, u) {
			if g.Placement == "other" != slices.Contains(spread(2), g.ID) {
				t.Errorf("group %d is under policy %s", g.ID, g.Placement)
			}
		}
	})
}

func TestAHotRangeSplitsUnlessTransactionsSpanIt(t *testing.T) {
	for _, spanning := range []bool{false, true} {
		Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
			a, tb, random := u.Machines[0], table(0), rand.New(rand.NewPCG(1, 1))
			configure(t, u, func(l *placement.Layout) { l.Limits.SplitLoad = 20 })
			for end := time.Now().Add(30 * time.Second); time.Now().Before(end); time.Sleep(25 * time.Millisecond) {
				if key := 1000 + random.IntN(100); spanning {
					tb.write(t, a, map[int]string{key: "x", key + 100: "y"})
				} else {
					tb.write(t, a, map[int]string{key: "x"})
				}
			}
			low, high := tb.groupOf(t, a, 1010), tb.groupOf(t, a, 1090)
			if spanning && len(groupsOf(t, u)) > 1 || !spanning && (low == high || u.Leader(low) == u.Leader(high)) {
				t.Errorf("spanning %v: the groups are %+v", spanning, groupsOf(t, u))
			}
		})
	}
}

func TestDirectoriesThatCommitTogetherAreGathered(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, tb := u.Machines[0], table(0)
		configure(t, u, func(l *placement.Layout) { l.Limits.GroupBytes = 100 << 10 })
		values := map[int]string{}
		for key := range 120 {
			values[key] = padded(key, 1000)
		}
		tb.write(t, a, values)
		if settle(t, u); tb.groupOf(t, a, 3) == tb.groupOf(t, a, 110) {
			t.Fatal("the table did not split")
		}
		for range 30 {
			tb.write(t, a, map[int]string{3: "x", 110: "y"})
			time.Sleep(100 * time.Millisecond)
		}
		if settle(t, u); tb.groupOf(t, a, 3) != tb.groupOf(t, a, 110) || tb.groupOf(t, a, 3) == tb.groupOf(t, a, 111) {
			t.Errorf("3, 110 and 111 are in groups %d, %d and %d", tb.groupOf(t, a, 3), tb.groupOf(t, a, 110), tb.groupOf(t, a, 111))
		}
	})
}

// byValue places each directory of a table under the policy that its value begins with, unless that is 0.
func byValue(tb table) []placement.Keyed {
	return []placement.Keyed{{Family: tb.family(), Span: tb.span(), PolicyOf: func(row txn.Row) (placement.PolicyID, bool, error) {
		return placement.PolicyID{Placement: uint32(row.Value[0] - '0')}, row.Value[0] != '0', nil
	}}}
}

func TestThousandsOfPlacedDirectoriesAreScannedInFewCalls(t *testing.T) {
	Run(t, Options{Machines: 4, Regions: []string{"home", "one", "two", "far"}}, func(t *testing.T, u *Universe) {
		const rows = 9000
		tb, far := table(0), u.Machines[3]
		configure(t, u, func(l *placement.Layout) {
			l.Keyed, l.Policies[1], l.Policies[2] = byValue(tb), placement.Policy{Voters: 1, Regions: []string{"one"}}, placement.Policy{Voters: 1, Regions: []string{"two"}}
		})
		values, want := map[int]string{}, []string{}
		for key := range rows {
			values[key] = fmt.Sprint(key%3, padded(key, 100+key%7*100))
			want = append(want, values[key])
		}
		before := tb.write(t, far, values)
		settle(t, u)
		spans, err := far.Process().Admin.Spans(t.Context())
		if must(t, err); len(spans) < rows {
			t.Fatalf("the span map has %d entries", len(spans))
		}

		calls := countCalls(u, "scan")
		if got := tb.read(t, far, txn.Staleness{Mode: txn.ReadTimestamp, Timestamp: before}); !slices.Equal(got, want) {
			t.Errorf("a read from before the moves has %d rows, or they differ", len(got))
		}
		if calls.Load() > rows/50 {
			t.Errorf("the scan took %d calls", calls.Load())
		}
		for _, read := range []txn.Read{{Reverse: true}, {Limit: 10}, {Reverse: true, Limit: 10}, {Reverse: true, Access: txn.Access{Current: true}}} {
			far.Process().Node.Forget(tb.span())
			tx := tb.begin(far, txn.Options{})
			read.Family, read.Spans = tb.family(), []keys.Span{{Start: tb.key(5), End: tb.key(1500)}}
			got, err := tx.values(read)
			if tx.Rollback(); read.Reverse {
				slices.Reverse(got)
			}
			if must(t, err); !slices.Equal(got, want[5:1500]) {
				t.Errorf("reverse %v, limit %d: %d rows, or they differ", read.Reverse, read.Limit, len(got))
			}
		}
	})
}
