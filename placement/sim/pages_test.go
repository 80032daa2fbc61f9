package sim

import (
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/txn"
)

func TestALockedScanFetchesItsNextPageAhead(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, b, tb := u.Machines[0], u.Machines[1], table(0)
		values, want := map[int]string{}, []string{}
		for key := range 120 {
			if values[key] = padded(key, 20_000); key < 50 || key >= 55 {
				want = append(want, values[key])
			}
		}
		tb.write(t, a, values)
		tb.split(t, a, 80)
		lead(u, tb.groupOf(t, a, 0), b)
		lead(u, tb.groupOf(t, a, 80), b)
		read := txn.Read{Family: tb.family(), Spans: []keys.Span{{Start: tb.key(0), End: tb.key(50)}, {Start: tb.key(55), End: tb.key(120)}}}

		var calls, lose atomic.Int64
		u.Network.Tap(func(_, _, method string) bool { return method == "lock" && calls.Add(1) == lose.Load() })
		tx := tb.begin(u.Machines[2], txn.Options{LockFirst: true})
		defer tx.Rollback()
		// The third call is for a page ahead.
		for _, lost := range []int64{0, 0, 3, 3} {
			calls.Store(0)
			lose.Store(lost)
			if got, err := tx.values(read); err != nil || !slices.Equal(got, want) {
				t.Errorf("in reverse %v, losing call %d: %d rows, %v", read.Reverse, lost, len(got), err)
			}
			slices.Reverse(want)
			read.Reverse = !read.Reverse
		}

		calls.Store(0)
		scanner := tx.Scan(read)
		rows, err := scanner.Next(tx.ctx)
		if time.Sleep(time.Second); calls.Load() != 2 {
			t.Errorf("the first page led to %d calls", calls.Load())
		}
		for b.Crash(); len(rows) > 0; {
			rows, err = scanner.Next(tx.ctx)
		}
		if _, retry := errors.AsType[*txn.RetryError](err); !retry {
			t.Errorf("a scan that lost its locks ended with %v", err)
		}
	})
}

func TestANewFamilyIsWrittenInAnyOrderAcrossGroups(t *testing.T) {
	Run(t, Options{Machines: 1}, func(t *testing.T, u *Universe) {
		a, tb := u.Machines[0], table(0)
		tb.split(t, a, 10, 20, 30, 40)
		tx := tb.begin(a, txn.Options{})
		tx.CreateFamily(tb.family())
		for _, statement := range [][]int{{25, 5, 15, 35}, {45}} {
			must(t, tx.statement(func() (err error) {
				for _, key := range statement {
					err = errors.Join(err, tx.Insert(tx.ctx, tb.family(), tb.key(key), []byte(padded(key, 2))))
				}
				return err
			}))
		}
		_, err := tx.commit()
		if got := tb.read(t, a, txn.Staleness{}); err != nil || !slices.Equal(got, []string{" 5", "15", "25", "35", "45"}) {
			t.Errorf("got %q, %v", got, err)
		}
	})
}
