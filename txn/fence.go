package txn

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/probe"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/txn/internal/leader"
	"github.com/meridian-sql/meridian/txn/internal/schema"
)

// A schema change aborts the transactions that rest on its keys, so it first lets them finish. It puts up a
// fence at each node, which names the open transactions that use the keys and holds back new ones. READ COMMITTED
// writers are waited for as long as it takes, as in PostgreSQL, since a replay would seldom give them the same
// results. Others get a few seconds. This is only courtesy: correctness rests on the check at commit.

const (
	// fenceWithin keeps a node that hangs from holding up a schema change for long.
	fenceWithin = 500 * time.Millisecond
	// fenceLife is how long a fence stands once its node has stopped answering.
	fenceLife = 2 * time.Second
	// commitAllowance is how long after its grace a schema change may take to commit behind its fence.
	commitAllowance = time.Second
)

var (
	usersAwaited = probe.New("schema change waited for a transaction")
	fenceMet     = probe.New("transaction waited for a schema change")
)

// YieldAfter is how long work that has promised not to block writers may keep them waiting at a time.
const YieldAfter = 400 * time.Millisecond

// fenceMethod puts up or renews a fence, and returns those who use its keys.
const fenceMethod rpc.Method[fenceRequest, []user] = "fence"

type fenceRequest struct {
	Txn   group.TxnID
	Owner Owner
	// Keys are in order. Material are those of them that matter under READ COMMITTED.
	Keys, Material []string
	// Closing is how long to hold back transactions of the other levels.
	Closing time.Duration
	// Open names the users, and holds nobody back.
	Open bool
}

// A fence stands for as long as its transaction is open. It is never changed, only replaced.
type fence struct {
	fenceRequest
	renewed, heard time.Time
}

// A user is an open transaction as a schema change sees it.
type user struct {
	Owner         Owner
	ReadCommitted bool

	uses schema.Uses
	base *Schema
}

// keysFor returns the keys whose users the fence holds back.
func (f *fence) keysFor(u *user) []string {
	switch {
	case u.Owner == f.Owner:
		return nil
	case u.ReadCommitted:
		return f.Material
	case time.Since(f.renewed) < f.Closing:
		return f.Keys
	}
	return nil
}

func (db *DB) handleFence(_ context.Context, request *fenceRequest) (*[]user, error) {
	f := &fence{fenceRequest: *request, renewed: time.Now(), heard: time.Now()}
	var users []user
	db.mu.Lock()
	db.mu.fences[f.Txn] = f
	for _, u := range db.mu.users {
		if u.uses.Meet(f.keysFor(&u)) {
			users = append(users, u)
		}
	}
	db.mu.Unlock()
	// An earlier change has aborted these already, should they write.
	newest := db.mirror.Newest()
	users = slices.DeleteFunc(users, func(u user) bool { return !u.ReadCommitted && u.uses.Changed(u.base, newest) })
	return &users, nil
}

// AwaitUsers lets the transactions finish that the schema changes made so far would abort. Call it without
// a grace after each statement, for those of READ COMMITTED, and with one before Commit, for the others too.
func (t *Txn) AwaitUsers(ctx context.Context, grace time.Duration) error {
	e := &t.edits
	if len(e.entries) == 0 || grace == 0 && e.fenced == len(e.entries) || !t.db.upgraded() {
		return t.err
	}
	if err := t.Flush(ctx); err != nil {
		return err
	}
	if grace == 0 && !slices.ContainsFunc(e.entries[e.fenced:], t.isMaterial) {
		e.fenced = len(e.entries)
		return nil
	}
	e.fenced = len(e.entries)
	request := t.fenceRequest()
	defer t.db.setWait(request.Owner, nil)
	began := time.Now()
	for backoff := (kv.Backoff{}); ; {
		left := grace - time.Since(began)
		if grace > 0 {
			request.Closing = max(left+commitAllowance, 0)
		}
		awaited := t.db.awaited(ctx, request, left > 0)
		wasOpen := request.Open
		request.Open = t.Yielding && len(awaited) > 0 && gateOpen(time.Since(began))
		switch {
		case len(awaited) == 0 && wasOpen:
			continue // more may have come since
		case len(awaited) == 0:
			return context.Cause(ctx)
		case t.LockTimeout > 0 && time.Since(began) > t.LockTimeout:
			return ErrLockTimeout
		}
		usersAwaited.Hit()
		t.db.setWait(request.Owner, &wait{Age: t.Age, For: awaited, Kind: forUsers})
		if err := backoff.Wait(ctx); err != nil {
			return err
		}
	}
}

func (t *Txn) isMaterial(e schema.Entry) bool {
	return t.db.disturbance(e.Key, t.base.Get(e.Key), e.Value) != DisturbsNobody
}

func (t *Txn) fenceRequest() fenceRequest {
	diff := t.db.diffSchemas(t.base, t.Schema())
	return fenceRequest{Txn: t.id, Owner: t.owner(), Keys: diff.all, Material: diff.material}
}

// narrowFence follows a rollback of schema changes, so that their keys are no longer held back.
func (t *Txn) narrowFence() {
	if e := &t.edits; e.fenced > len(e.entries) {
		e.fenced = len(e.entries)
		callAll(t.db.ctx, t.db, fenceWithin, fenceMethod, new(t.fenceRequest()))
	}
}

// gateOpen says when a yielding change lets new transactions by. It holds them back for one part in five of its time.
func gateOpen(waited time.Duration) bool { return waited%(5*YieldAfter) > YieldAfter }

// awaited puts up a fence at every node, and returns the users who can finish while the change waits.
func (db *DB) awaited(ctx context.Context, request fenceRequest, everyLevel bool) (owners []Owner) {
	users := callAll(ctx, db, fenceWithin, fenceMethod, &request)
	// One who only waits its turn will go ahead by itself.
	unavoidable := func(_ Owner, w *wait) bool { return w.Kind != forTurn }
	for _, u := range slices.Concat(users...) {
		if (u.ReadCommitted || everyLevel) && db.waitFor(ctx, request.Owner, []Owner{u.Owner}, unavoidable) == nil {
			owners = append(owners, u.Owner)
		}
	}
	return owners
}

// enlist adds keys to those that the transaction uses, once no fence holds it back.
func (t *Txn) enlist(ctx context.Context, schemaKeys []string) error {
	uses := t.uses.Add(schemaKeys)
	if !t.Interactive || !t.MayWrite && !t.locking {
		t.uses = uses
		return nil
	}
	f := t.passFences(uses)
	if f == nil {
		return nil
	}
	self, began := t.owner(), time.Now()
	defer t.db.setWait(self, nil)
	for backoff := (kv.Backoff{}); f != nil; f = t.passFences(uses) {
		if !t.db.stands(ctx, f) {
			continue
		}
		fenceMet.Hit()
		mine := &wait{Age: t.Age, For: []Owner{f.Owner}, Kind: forTurn}
		t.db.setWait(self, mine)
		if t.db.waitFor(ctx, self, mine.For, anyWait) != nil {
			t.enlisted = true
			t.setUses(uses)
			return nil
		}
		if t.LockTimeout > 0 && time.Since(began) > t.LockTimeout {
			return ErrLockTimeout
		}
		if err := backoff.Wait(ctx); err != nil {
			return err
		}
	}
	return nil
}

// passFences returns a fence that holds back some new uses, or else makes them the transaction's.
func (t *Txn) passFences(uses schema.Uses) *fence {
	u := t.asUser(uses)
	t.db.mu.Lock()
	defer t.db.mu.Unlock()
	for _, f := range t.db.mu.fences {
		// The change is waiting for a transaction that uses its keys already.
		if keys := f.keysFor(&u); !f.Open && uses.Meet(keys) && !t.uses.Meet(keys) {
			return f
		}
	}
	t.uses, t.enlisted = uses, true
	t.db.mu.users[t] = u
	return nil
}

func (t *Txn) asUser(uses schema.Uses) user {
	return user{Owner: t.owner(), ReadCommitted: t.Isolation == ReadCommitted, uses: uses, base: t.base}
}

// setUses replaces the keys that the transaction uses, whatever fences there are.
func (t *Txn) setUses(uses schema.Uses) {
	t.uses = uses
	if t.enlisted {
		t.db.mu.Lock()
		defer t.db.mu.Unlock()
		t.db.mu.users[t] = t.asUser(uses)
	}
}

func (t *Txn) delist() {
	if t.enlisted {
		t.enlisted = false
		t.db.mu.Lock()
		defer t.db.mu.Unlock()
		delete(t.db.mu.users, t)
	}
}

// stands asks whether a fence's transaction is still open, and takes the fence down if it is not.
func (db *DB) stands(ctx context.Context, f *fence) bool {
	calling, cancel := context.WithTimeout(ctx, fenceWithin)
	defer cancel()
	open, err := leader.Alive.Call(calling, db.node.Endpoint, f.Txn.Node, &[]group.TxnID{f.Txn})
	db.mu.Lock()
	defer db.mu.Unlock()
	present := db.mu.fences[f.Txn]
	switch {
	case present == nil:
		return false
	case err == nil && len(*open) > 0:
		heard := *present
		heard.heard = time.Now()
		db.mu.fences[f.Txn] = &heard
	case err == nil || time.Since(present.heard) > fenceLife:
		delete(db.mu.fences, f.Txn)
		return false
	}
	return true
}

// sweepFences takes down the fences that nobody has met since their transactions ended.
func (db *DB) sweepFences(ctx context.Context) {
	for kv.Sleep(ctx, fenceLife/4) == nil {
		db.mu.Lock()
		fences := slices.Collect(maps.Values(db.mu.fences))
		db.mu.Unlock()
		for _, f := range fences {
			db.stands(ctx, f)
		}
	}
}
