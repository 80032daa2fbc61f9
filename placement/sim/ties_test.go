package sim

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// writeTogether commits a transaction for each key, all at one timestamp. Each key must be in a group of its own.
func (tb table) writeTogether(t *testing.T, m *Machine, value string, keys ...int) truetime.Timestamp {
	at := m.Process().DB.Clock().Now().Latest.Add(200 * time.Millisecond)
	var commits sync.WaitGroup
	for _, key := range keys {
		tx := tb.begin(m, txn.Options{})
		must(t, tx.Put(key, value))
		commits.Go(func() {
			if ts, err := tx.CommitAt(tx.ctx, at); ts != at {
				t.Errorf("key %d committed at %v, not %v: %v", key, ts, at, err)
			}
		})
	}
	commits.Wait()
	return at
}

// Backups and change streams go on from a timestamp, so each must take in all the transactions that have it.
func TestTransactionsThatShareATimestampAreReadTogether(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		a, tb := u.Machines[0], table(0)
		tb.split(t, a, 5)
		first := tb.writeTogether(t, a, "first", 1, 6)
		second := tb.writeTogether(t, a, "second", 1, 6)
		check := func() {
			t.Helper()
			for _, c := range []struct {
				since, until truetime.Timestamp
				want         []string
			}{
				{0, first - 1, nil},
				{first - 1, first, []string{">first", ">first"}},
				{first, second - 1, nil},
				{first, second, []string{"first>second", "first>second"}},
			} {
				if got := tb.changes(t, a, c.since, c.until); !slices.Equal(got, c.want) {
					t.Errorf("after %v and up to %v: got %q, want %q", c.since, c.until, got, c.want)
				}
			}
			got := tb.read(t, a, txn.Staleness{Mode: txn.ReadTimestamp, Timestamp: first})
			if !slices.Equal(got, []string{"first", "first"}) {
				t.Errorf("the snapshot has %q", got)
			}
		}
		check()
		must(t, a.Process().Admin.Unsplit(t.Context(), tb.key(5)))
		check()
	})
}

func (tb table) changes(t *testing.T, m *Machine, since, until truetime.Timestamp) (found []string) {
	history := txn.History{Family: tb.family(), Span: tb.span(), Since: since, Until: until}
	must(t, m.Process().DB.View(t.Context(), func(tx *txn.Txn) error {
		for {
			page, err := tx.NextChanges(t.Context(), &history)
			if len(page) == 0 {
				return err
			}
			for _, c := range page {
				found = append(found, fmt.Sprintf("%s>%s", c.Old, c.New))
			}
		}
	}))
	return found
}
