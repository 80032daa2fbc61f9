package notify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/placement/sim"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

const queue Queue = 20000

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// A notifier is a READ COMMITTED transaction that has its snapshot.
type notifier struct {
	hub  *Hub
	tx   *txn.Txn
	done func()
}

func begin(ctx context.Context, h *Hub) (*notifier, error) {
	n := &notifier{hub: h, tx: h.db.Begin(txn.Options{Isolation: txn.ReadCommitted, LockTimeout: 5 * time.Second})}
	_, err := n.tx.BeginStatement(ctx)
	return n, err
}

// prepare does all but commit, and so holds the locks.
func (n *notifier) prepare(ctx context.Context, payload string) (err error) {
	n.done, err = n.hub.Append(ctx, n.tx, queue, []Notification{{Channel: "c", Payload: payload}})
	if err != nil {
		return err
	}
	return n.tx.Flush(ctx)
}

func (n *notifier) finish(ctx context.Context, payload string) (truetime.Timestamp, error) {
	defer n.tx.Rollback()
	err := n.prepare(ctx, payload)
	defer n.done()
	if err != nil {
		return 0, err
	}
	return n.tx.Commit(ctx)
}

// send retries as a session would.
func send(ctx context.Context, h *Hub, payload string) (truetime.Timestamp, error) {
	for {
		var ts truetime.Timestamp
		n, err := begin(ctx, h)
		if err == nil {
			ts, err = n.finish(ctx, payload)
		}
		if _, retry := errors.AsType[*txn.RetryError](err); !retry {
			return ts, err
		}
	}
}

func mustSend(t *testing.T, h *Hub, payloads ...string) {
	t.Helper()
	for _, payload := range payloads {
		_, err := send(t.Context(), h, payload)
		must(t, err)
	}
}

func listen(t *testing.T, h *Hub) *Listener {
	since, err := h.Now(t.Context())
	must(t, err)
	return h.Listen(queue, since, func() {})
}

func drain(t *testing.T, l *Listener) (payloads []string, lost bool) {
	t.Helper()
	time.Sleep(time.Second)
	lost, err := l.Deliver(t.Context(), func(n Notification) { payloads = append(payloads, n.Payload) })
	must(t, err)
	return payloads, lost
}

func expect(t *testing.T, l *Listener, want ...string) {
	t.Helper()
	if got, lost := drain(t, l); lost || !slices.Equal(got, want) {
		t.Errorf("heard %.40q, want %.40q; lost: %v", got, want, lost)
	}
}

func hubOn(m *sim.Machine) *Hub { return NewHub(m.Process().DB) }

func TestAnEarlierNotifyDoesNotFailACommit(t *testing.T) {
	for _, version := range []int{kv.Version1, kv.Version2} {
		sim.Run(t, sim.Options{Machines: 1, Newest: version}, func(t *testing.T, u *sim.Universe) {
			h := hubOn(u.Machines[0])
			l := listen(t, h)
			defer l.Close()
			slow, err := begin(t.Context(), h)
			must(t, err)
			mustSend(t, h, "quick")
			_, err = slow.finish(t.Context(), "slow")
			must(t, err)
			expect(t, l, "quick", "slow")
		})
	}
}

func TestNotifiersDoNotQueue(t *testing.T) {
	sim.Run(t, sim.Options{Machines: 1}, func(t *testing.T, u *sim.Universe) {
		h := hubOn(u.Machines[0])
		l := listen(t, h)
		defer l.Close()
		slow, err := begin(t.Context(), h)
		must(t, err)
		must(t, slow.prepare(t.Context(), "slow"))
		mustSend(t, h, "one", "two")
		expect(t, l, "one", "two")
		_, err = slow.tx.Commit(t.Context())
		must(t, err)
		expect(t, l, "slow")
		if len(h.lent) != 2 {
			t.Errorf("two notifiers at a time used %d keys", len(h.lent))
		}
	})
}

// Each commit is decided by another group, so the queue's own group cannot keep their timestamps apart.
func TestEntriesThatShareATimestampAreAllHeard(t *testing.T) {
	sim.Run(t, sim.Options{Machines: 1}, func(t *testing.T, u *sim.Universe) {
		p, h := u.Machines[0].Process(), hubOn(u.Machines[0])
		h.memory = 40 // room for one of them
		l := listen(t, h)
		defer l.Close()
		var both []*notifier
		for table := range uint32(2) {
			key := keys.Hierarchy(uint32(queue), 1+table)
			must(t, p.Admin.Split(p.Ctx, keys.Prefix(key), key))
			n, err := begin(p.Ctx, h)
			must(t, err)
			must(t, n.tx.Put(p.Ctx, keys.FirstUserFamily, key, make([]byte, 1000), 0))
			must(t, n.prepare(p.Ctx, fmt.Sprint(table)))
			both = append(both, n)
		}
		at := p.DB.Clock().Now().Latest.Add(time.Second)
		var commits sync.WaitGroup
		for _, n := range both {
			commits.Go(func() {
				if _, err := n.tx.CommitAt(p.Ctx, at); err != nil {
					t.Error(err)
				}
			})
		}
		commits.Wait()
		expect(t, l, "0", "1")
		expect(t, l)
	})
}

func TestAListenerThatFallsBehind(t *testing.T) {
	sim.Run(t, sim.Options{Machines: 1}, func(t *testing.T, u *sim.Universe) {
		h := hubOn(u.Machines[0])
		h.memory = 100
		must(t, h.db.Run(t.Context(), func(tx *txn.Txn) error {
			return tx.SetRetention(t.Context(), uint32(queue), 10*time.Second)
		}))
		l := listen(t, h)
		defer l.Close()
		large := strings.Repeat("x", h.memory)

		// Neither a long quiet nor a long delay loses what fits in memory, or is still stored.
		time.Sleep(time.Minute)
		mustSend(t, h, large, "stored")
		expect(t, l, large, "stored")
		mustSend(t, h, "in memory")
		time.Sleep(time.Minute)
		expect(t, l, "in memory")

		mustSend(t, h, "gone", large, "kept")
		time.Sleep(time.Minute)
		if got, lost := drain(t, l); !lost || !slices.Equal(got, []string{"kept"}) {
			t.Errorf("heard %q; lost: %v", got, lost)
		}
	})
}

func TestEveryNodeHearsOneOrderThroughAnUpgradeAndACrash(t *testing.T) {
	sim.Run(t, sim.Options{Machines: 4, Newest: kv.Version1}, func(t *testing.T, u *sim.Universe) {
		upgrade := func(m *sim.Machine) {
			m.Crash()
			m.Newest = kv.Version2
			m.Start()
		}
		for _, m := range u.Machines[1:] {
			upgrade(m)
		}
		var listeners []*Listener
		var senders sync.WaitGroup
		var mu sync.Mutex
		committed := map[string]truetime.Timestamp{}
		hubs := []*Hub{hubOn(u.Machines[1]), hubOn(u.Machines[2]), hubOn(u.Machines[3])}
		hubs[2].memory = 1000
		for _, h := range hubs {
			l := listen(t, h)
			defer l.Close()
			listeners = append(listeners, l)
		}
		end := time.Now().Add(12 * time.Second)
		for sender := range 6 {
			senders.Go(func() {
				for i := 0; time.Now().Before(end); i++ {
					h := hubs[sender%len(hubs)]
					payload := fmt.Sprint(sender, " ", i, " at version ", h.db.Version())
					ts, err := send(t.Context(), h, payload)
					if err != nil {
						t.Error(err)
						return
					}
					mu.Lock()
					committed[payload] = ts
					mu.Unlock()
					time.Sleep(50 * time.Millisecond)
				}
			})
		}
		time.Sleep(2 * time.Second)
		upgrade(u.Machines[0])
		senders.Wait()

		heard, _ := drain(t, listeners[0])
		inOrder := slices.IsSortedFunc(heard, func(a, b string) int { return int(committed[a] - committed[b]) })
		distinct := len(slices.Compact(slices.Sorted(slices.Values(heard))))
		if !inOrder || len(heard) != len(committed) || distinct != len(heard) {
			t.Fatalf("of %d, heard %d, and %d distinct; in order: %v", len(committed), len(heard), distinct, inOrder)
		}
		first, last := heard[0], heard[len(heard)-1]
		if !strings.HasSuffix(first, "1") || !strings.HasSuffix(last, "2") {
			t.Errorf("the version did not rise between %q and %q", first, last)
		}
		for _, l := range listeners[1:] {
			expect(t, l, heard...)
		}
	})
}
