package placement

import (
	"context"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// A groupRecord is the universe's record of a group. The first two groups begin without one.
type groupRecord struct {
	kv.Whereabouts
	label
	// Labelled is when the label was last set.
	Labelled truetime.Timestamp `cbor:"6,keyasint,omitempty"`
}

// A label is what a group is for. See decide.Group.
type label struct {
	Policy PolicyID `cbor:"3,keyasint"`
	Pinned bool     `cbor:"4,keyasint,omitempty"`
	Spare  bool     `cbor:"5,keyasint,omitempty"`
}

func readGroups(ctx context.Context, t *txn.Txn) ([]*groupRecord, error) {
	return txn.Records[groupRecord](ctx, t, keys.UniverseFamily, keys.Prefix(keys.Meta(kv.GroupPrefix)))
}

func readGroup(ctx context.Context, t *txn.Txn, id uint32, how txn.Access) (*groupRecord, error) {
	value, err := t.Get(ctx, keys.UniverseFamily, kv.GroupKey(id), how)
	if value == nil {
		return &groupRecord{Whereabouts: kv.Whereabouts{Group: id}}, err
	}
	return codec.Decode[groupRecord](value)
}

func editGroup(ctx context.Context, t *txn.Txn, id uint32, change func(*groupRecord)) error {
	record, err := readGroup(ctx, t, id, txn.Access{Lock: txn.Exclusive})
	if err != nil {
		return err
	}
	change(record)
	return t.Put(ctx, keys.UniverseFamily, kv.GroupKey(id), codec.Encode(record), 0)
}

// relabel sets a group's label, unless it has been set since the record was read. It reports whether it did.
func (a *Admin) relabel(ctx context.Context, read *groupRecord, to label) (done bool, err error) {
	err = a.db.Run(ctx, func(t *txn.Txn) error {
		return editGroup(ctx, t, read.Group, func(record *groupRecord) {
			if done = record.Labelled == read.Labelled; done {
				record.set(to, a.node.Clock)
			}
		})
	})
	return done, err
}

func (r *groupRecord) set(to label, clock *truetime.Clock) {
	now := clock.Now().Earliest
	r.label, r.Labelled = to, max(now, r.Labelled+1)
}

// obtainGroup returns a group that owns nothing, with voters on some nodes. The first of them leads.
func (a *Admin) obtainGroup(ctx context.Context, as label, voters []uint32) (uint32, error) {
	var records []*groupRecord
	err := a.db.View(ctx, func(t *txn.Txn) (err error) {
		records, err = readGroups(ctx, t)
		return err
	})
	if err != nil {
		return 0, err
	}
	if i := slices.IndexFunc(records, func(r *groupRecord) bool { return r.Spare }); i >= 0 {
		if claimed, err := a.relabel(ctx, records[i], as); err != nil {
			return 0, err
		} else if claimed && a.conform(ctx, records[i].Group, voters) == nil {
			return records[i].Group, nil
		}
	}
	return a.createGroup(ctx, as, voters)
}

// conform gives an empty group the wanted voters and no other replica.
func (a *Admin) conform(ctx context.Context, id uint32, voters []uint32) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	status, err := kv.CallLeader(ctx, a.node, id, statusMethod, &id)
	if err != nil {
		return err
	}
	for _, node := range voters {
		if err := a.setRole(ctx, roleRequest{Group: id, Node: node, Role: group.Voter}); err != nil {
			return err
		}
	}
	if err := a.db.HandOver(ctx, id, voters[0], false); err != nil {
		return err
	}
	for _, node := range slices.Concat(status.Voters, status.Readers) {
		if err == nil && !slices.Contains(voters, node) {
			err = a.setRole(ctx, roleRequest{Group: id, Node: node, Role: group.Absent, Least: len(voters)})
		}
	}
	return err
}

const createMethod rpc.Method[createRequest, rpc.None] = "create-group"

type createRequest struct {
	Group    uint32
	Voters   []uint32
	Campaign bool
}

func (a *Admin) handleCreate(_ context.Context, request *createRequest) (*rpc.None, error) {
	return &rpc.None{}, a.node.Store.Create(request.Group, request.Voters, nil, request.Campaign)
}

func (a *Admin) createGroup(ctx context.Context, as label, voters []uint32) (uint32, error) {
	serial, err := a.db.Reserve(ctx, "group", 1)
	if err != nil {
		return 0, err
	}
	id, sorted := kv.FirstGroup+1+uint32(serial), slices.Sorted(slices.Values(voters))
	err = a.db.Run(ctx, func(t *txn.Txn) error {
		return editGroup(ctx, t, id, func(record *groupRecord) {
			record.Nodes = sorted
			record.set(as, a.node.Clock)
		})
	})
	// The leader is told last, and campaigns. A node that is missed gets a snapshot later.
	for backoff, created := (kv.Backoff{}), false; err == nil && !created; err = backoff.Wait(ctx) {
		for i, node := range slices.Backward(voters) {
			_, err := createMethod.Call(ctx, a.node.Endpoint, node, &createRequest{id, sorted, i == 0})
			if err != nil && !rpc.Is(err, rpc.NoAnswer) {
				return 0, err
			}
			created = created || err == nil
		}
	}
	return id, err
}
