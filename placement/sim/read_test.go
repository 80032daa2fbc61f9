package sim

import (
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/txn"
)

func TestStalenessModes(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, follower, tb := u.Machines[0], u.Machines[1], table(0)
		first := tb.write(t, a, map[int]string{1: "first"})
		time.Sleep(5 * time.Second)
		second := tb.write(t, a, map[int]string{1: "second"})
		time.Sleep(time.Second)
		for _, c := range []struct {
			staleness txn.Staleness
			want      string
		}{
			{txn.Staleness{}, "second"},
			{at(first - 1), ""},
			{at(second - 1), "first"},
			{at(second), "second"},
			{txn.Staleness{Mode: txn.ExactStaleness, Age: 3 * time.Second}, "first"},
			{txn.Staleness{Mode: txn.MaxStaleness, Age: 10 * time.Second}, "second"},
			{txn.Staleness{Mode: txn.MinReadTimestamp, Timestamp: second}, "second"},
		} {
			// A stale read at a follower that is fresh enough asks nobody.
			u.Network.Tap(func(from, _, method string) bool {
				if from == follower.Addr && c.staleness.Mode != txn.Strong && (method == "scan" || method == "close") {
					t.Errorf("%+v called %s", c.staleness, method)
				}
				return false
			})
			if got := strings.Join(tb.read(t, follower, c.staleness), ""); got != c.want {
				t.Errorf("%+v: got %q, want %q", c.staleness, got, c.want)
			}
		}
		if err := tb.begin(a, txn.Options{Staleness: at(first)}).Put(1, "x"); !errors.Is(err, txn.ErrStaleWrite) {
			t.Errorf("a write in the past: %v", err)
		}
	})
}

func TestPreparedTransactionDelaysOnlyItsOwnKeys(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, tb := u.Machines[0], table(0)
		tb.write(t, a, map[int]string{1: "old", 2: "other"})
		tb.split(t, a, 1, 5)
		lead(u, tb.groupOf(t, a, 1), u.Machines[1])
		lead(u, tb.groupOf(t, a, 5), a)
		u.Network.Tap(func(_, _, method string) bool { return method == "decide" || method == "resolve" })
		tb.write(t, a, map[int]string{1: "new", 5: "the coordinator's"})

		reader := tb.begin(u.Machines[2], txn.Options{})
		defer reader.Rollback()
		if got, err := reader.Get(2); got != "other" || err != nil {
			t.Fatalf("another key: %q, %v", got, err)
		}
		const stuck = time.Second
		time.AfterFunc(stuck, u.Network.Heal)
		start := time.Now()
		if got, err := reader.Get(1); got != "new" || err != nil || time.Since(start) < stuck {
			t.Errorf("its own key: %q, %v after %v", got, err, time.Since(start))
		}
	})
}

func TestScanResumesAtAnotherReplica(t *testing.T) {
	Run(t, Options{Machines: 4}, func(t *testing.T, u *Universe) {
		tb := table(0)
		tb.write(t, u.Machines[0], map[int]string{1: "a", 2: "b", 3: "c"})
		// The fourth machine has no replica.
		tx := tb.begin(u.Machines[3], txn.Options{})
		defer tx.Rollback()
		_, err := tx.BeginStatement(tx.ctx)
		must(t, err)
		scanner := tx.Scan(txn.Read{Family: tb.family(), Spans: []keys.Span{tb.span()}, Limit: 1})
		if rows, err := scanner.Next(tx.ctx); len(rows) != 1 || err != nil {
			t.Fatalf("the first page: %v, %v", rows, err)
		}
		tb.write(t, u.Machines[0], map[int]string{2: "later"})
		u.Leader(kv.FirstGroup).Crash()
		if rows, err := scanner.Next(tx.ctx); err != nil || len(rows) != 2 || string(rows[0].Value) != "b" {
			t.Errorf("the rest: %q, %v", rows, err)
		}
	})
}

func TestCollection(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, tb, dropped := u.Machines[0], table(0), table(1)
		p := a.Process()
		old := tb.write(t, a, map[int]string{1: "old", 2: "doomed"})
		dropped.write(t, a, map[int]string{1: "dropped"})
		open := tb.begin(u.Machines[2], txn.Options{})
		_, err := open.Get(3)
		must(t, err)
		tb.write(t, a, map[int]string{1: "new"})
		must(t, p.DB.Run(p.Ctx, func(tx *txn.Txn) error {
			return errors.Join(tx.Delete(p.Ctx, tb.family(), tb.key(2)), tx.DropFamily(p.Ctx, database, dropped.family()), tx.SetRetention(p.Ctx, database, 2*time.Second))
		}))

		time.Sleep(30 * time.Second)
		if got, err := open.All(); err != nil || !slices.Equal(got, []string{"old", "doomed"}) {
			t.Errorf("the open read saw %q, %v", got, err)
		}
		open.Rollback()
		time.Sleep(20 * time.Second)
		late := tb.begin(a, txn.Options{Staleness: at(old)})
		defer late.Rollback()
		if _, err := late.All(); !errors.As(err, new(*txn.TooOldError)) {
			t.Errorf("a read before the horizon: %v", err)
		}
		if got := tb.read(t, a, txn.Staleness{}); !slices.Equal(got, []string{"new"}) {
			t.Errorf("the present is %q", got)
		}
		replica, err := p.Node.Store.Replica(kv.FirstGroup)
		must(t, err)
		for _, row := range u.image(replica) {
			if value := string(row.Value); strings.HasSuffix(value, "old") || strings.HasSuffix(value, "doomed") || strings.HasSuffix(value, "dropped") {
				t.Errorf("%q is still stored", value)
			}
		}
		u.CheckReplicas()
	})
}

func TestMoveKeepsEveryVersion(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, b, tb := u.Machines[0], u.Machines[1], table(0)
		before := tb.write(t, a, map[int]string{1: "a", 5: "b"})
		tb.write(t, a, map[int]string{5: "c"})
		check := func(groups int) {
			t.Helper()
			if got := slices.Concat(tb.read(t, b, at(before)), tb.read(t, b, txn.Staleness{})); !slices.Equal(got, []string{"a", "b", "a", "c"}) {
				t.Errorf("read %q", got)
			}
			if got, err := b.Process().DB.Groups(t.Context(), []keys.Span{tb.span()}); len(got) != groups || err != nil {
				t.Errorf("the table is in groups %v, %v", got, err)
			}
		}
		check(1)
		tb.split(t, a, 5, 5)
		check(2)
		must(t, a.Process().Admin.Unsplit(t.Context(), tb.key(5)))
		check(1)
	})
}

func TestSchemaChangeLeavesOtherWorkAlone(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, b := u.Machines[0], u.Machines[1]
		writeUsing := func(key string, row int) *tableTx {
			tx := table(0).begin(b, txn.Options{})
			must(t, tx.statement(func() error { return tx.Use(tx.ctx, []string{key}) }))
			must(t, tx.Put(row, "x"))
			return tx
		}
		affected, bystander := writeUsing("changed", 1), writeUsing("other", 2)

		// A node that cannot hand its promise back holds the change up, and nothing else.
		u.Machines[2].Crash()
		changed := make(chan error)
		go func() {
			changed <- a.Process().DB.Run(t.Context(), func(tx *txn.Txn) error { return tx.PutSchema("changed", []byte("1")) })
		}()
		time.Sleep(100 * time.Millisecond)
		start := time.Now()
		_, err := bystander.commit()
		if took := time.Since(start); err != nil || took > 10*time.Millisecond {
			t.Errorf("the bystander's commit: %v after %v", err, took)
		}
		if _, err := affected.commit(); !errors.As(err, new(*txn.RetryError)) {
			t.Errorf("the affected commit: %v", err)
		}
		must(t, <-changed)
	})
}

func TestABusyFollowerOfAQuietGroupReadsByItself(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, follower, tb := u.Machines[0], u.Machines[1], table(0)
		var calls atomic.Int64
		u.Network.Tap(func(from, _, method string) bool {
			if from == follower.Addr && (method == "scan" || method == "close") {
				calls.Add(1)
			}
			return false
		})
		for _, want := range []string{"first", "second", "third"} {
			start := time.Now()
			if tb.write(t, a, map[int]string{1: want}); want != "first" && time.Since(start) > 10*time.Millisecond {
				t.Errorf("the write took %v", time.Since(start))
			}
			const reads = 10000
			for i := range 2 * reads {
				if i == reads {
					calls.Store(0)
				}
				tx := tb.begin(follower, txn.Options{})
				if got, err := tx.Get(1); got != want {
					t.Fatalf("got %q, %v; want %q", got, err, want)
				}
				tx.Rollback()
				time.Sleep(50 * time.Microsecond)
			}
			if calls.Load() > reads/10 {
				t.Errorf("%d reads made %d calls", reads, calls.Load())
			}
		}
	})
}
