package placement

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/placement/internal/decide"
	"github.com/meridian-sql/meridian/txn"
)

// formatMethod asks a node to close its data folder to programs older than a version.
const formatMethod rpc.Method[int, rpc.None] = "format"

func (a *Admin) handleFormat(_ context.Context, version *int) (*rpc.None, error) {
	return &rpc.None{}, a.node.Disk.RaiseFormat(*version)
}

func versionKey() []byte { return keys.Meta("version") }

// readVersion returns the universe's version. One that has never risen has no record of it,
// and each node was told it on admission.
func (a *Admin) readVersion(ctx context.Context, t *txn.Txn) (int, error) {
	value, err := t.Get(ctx, keys.UniverseFamily, versionKey(), txn.Access{})
	if err != nil || value == nil {
		return a.node.Version(), err
	}
	stored, err := codec.Decode[int](value)
	return max(*stored, a.node.Version()), err
}

// members returns the ids of the nodes that have not been decommissioned.
func members(nodes []*Node) []uint32 {
	var ids []uint32
	for _, node := range nodes {
		if node.Duty != decide.Gone {
			ids = append(ids, node.ID)
		}
	}
	return ids
}

// commonVersion returns the newest version that every member runs. Nothing is known of a silent one.
func (s *survey) commonVersion() int {
	common := kv.NewestVersion
	for i, node := range s.nodes {
		switch {
		case node.Duty == decide.Gone:
		case s.reports[i] == nil:
			return kv.Version1
		default:
			common = min(common, s.reports[i].newest())
		}
	}
	return common
}

// raiseVersion raises the universe's version if every member runs a newer one.
//
// The folders come first. Otherwise a node could be sent new formats before it had heard
// of the rise, be restarted with the old program, and misread them.
func (d *driver) raiseVersion(ctx context.Context, s *survey) error {
	version := s.commonVersion()
	if version <= d.node.Version() {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, stepWithin)
	defer cancel()
	ready := members(s.nodes)
	var calls errgroup.Group
	for _, id := range ready {
		calls.Go(func() error {
			_, err := formatMethod.Call(ctx, d.node.Endpoint, id, &version)
			return err
		})
	}
	if err := calls.Wait(); err != nil {
		return err
	}
	err := d.db.RunChore(ctx, func(t *txn.Txn) error {
		// These reads put the rise in order with a join, which may be an old program's.
		nodes, err := readNodes(ctx, t)
		if err != nil {
			return err
		}
		current, err := d.readVersion(ctx, t)
		if err != nil || current >= version || !slices.Equal(members(nodes), ready) {
			return err
		}
		return t.Put(ctx, keys.UniverseFamily, versionKey(), codec.Encode(&version), 0)
	})
	if err != nil {
		return err
	}
	return d.Register(ctx)
}
