package placement

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/placement/internal/decide"
	"github.com/meridian-sql/meridian/txn"
)

const joinMethod rpc.Method[joinRequest, kv.Admission] = rpc.JoinMethod

type joinRequest struct {
	Node
	// Newest is as in rpc.Identity.
	Newest int
}

// A Node is the universe's record of a member.
type Node struct {
	ID uint32 `cbor:"1,keyasint"`
	// Token names the node's data folder.
	Token   string `cbor:"2,keyasint"`
	Zone    string `cbor:"3,keyasint"`
	Region  string `cbor:"4,keyasint"`
	RPCAddr string `cbor:"5,keyasint"`
	SQLAddr string `cbor:"6,keyasint"`
	// Reference says that the node's clock is in reference mode.
	Reference bool `cbor:"7,keyasint,omitempty"`
	Duty      Duty `cbor:"8,keyasint,omitempty"`
}

const nodePrefix = "node/"

func nodeKey(id uint32) []byte { return binary.BigEndian.AppendUint32(keys.Meta(nodePrefix), id) }

func readNodes(ctx context.Context, t *txn.Txn) ([]*Node, error) {
	return txn.Records[Node](ctx, t, keys.UniverseFamily, keys.Prefix(keys.Meta(nodePrefix)))
}

func putNode(ctx context.Context, t *txn.Txn, node *Node) error {
	return t.Put(ctx, keys.UniverseFamily, nodeKey(node.ID), codec.Encode(node), 0)
}

func editNode(ctx context.Context, t *txn.Txn, id uint32, change func(*Node)) error {
	node := &Node{}
	value, err := t.Get(ctx, keys.UniverseFamily, nodeKey(id), txn.Access{Lock: txn.Exclusive})
	if value != nil {
		node, err = codec.Decode[Node](value)
	}
	if err != nil {
		return err
	}
	change(node)
	return putNode(ctx, t, node)
}

func addresses(nodes []*Node) map[uint32]string {
	addrs := map[uint32]string{}
	for _, node := range nodes {
		addrs[node.ID] = node.RPCAddr
	}
	return addrs
}

// Join asks the nodes at some addresses, in turn and until one answers, to admit a new one.
func Join(ctx context.Context, network rpc.Network, seeds []string, self Node, newest int) (*kv.Admission, error) {
	request := &joinRequest{self, newest}
	endpoint := rpc.NewEndpoint(rpc.Identity{Addr: self.RPCAddr, Newest: newest}, network)
	endpoint.Listen()
	defer endpoint.Close()
	for backoff := (kv.Backoff{}); ; {
		for _, seed := range seeds {
			if admission, err := joinMethod.CallAddr(ctx, endpoint, seed, request); !rpc.Is(err, rpc.NoAnswer) {
				return admission, err
			}
		}
		if err := backoff.Wait(ctx); err != nil {
			return nil, err
		}
	}
}

// handleJoin gives the same answer to the same data folder, however often it asks.
func (a *Admin) handleJoin(ctx context.Context, request *joinRequest) (*kv.Admission, error) {
	if request.Reference != a.self.Reference {
		return nil, fmt.Errorf("every node of a universe must use the same clock mode")
	}
	// The founder's record must be there before any other.
	if err := a.Register(ctx); err != nil {
		return nil, rpc.Errorf(rpc.NoAnswer, "%v", err)
	}
	admission := &kv.Admission{Universe: a.node.Universe, Masters: a.node.Clock.Config()}
	joiner := request.Node
	outdated := false
	err := a.db.Run(ctx, func(t *txn.Txn) error {
		nodes, err := readNodes(ctx, t)
		if err != nil {
			return err
		}
		// The Endpoint refuses an old program too, but only once this node has heard of the rise.
		admission.Version, err = a.readVersion(ctx, t)
		outdated = !rpc.Identity{Newest: request.Newest}.Runs(admission.Version)
		if err != nil || outdated {
			return err
		}
		joiner.ID = nodes[len(nodes)-1].ID + 1
		if i := slices.IndexFunc(nodes, func(n *Node) bool { return n.Token == joiner.Token }); i >= 0 {
			joiner.ID = nodes[i].ID
		}
		admission.Node, admission.Addresses = joiner.ID, addresses(append(nodes, &joiner))
		if joiner.ID > txn.MaxNode {
			return nil
		}
		return putNode(ctx, t, &joiner)
	})
	if err == nil && outdated {
		return nil, rpc.Outdated(admission.Version)
	}
	if err == nil {
		err = a.node.Meet(admission.Addresses)
	}
	switch {
	case err != nil:
		return nil, rpc.Errorf(rpc.NoAnswer, "%v", err)
	case joiner.ID > txn.MaxNode:
		return nil, fmt.Errorf("the universe has used all of its %d node ids", txn.MaxNode)
	}
	return admission, nil
}

// Register brings this node's record up to date, and learns the other nodes' addresses and the universe's version.
// The first call after a start ends a drain, and fails if the node has been decommissioned.
func (a *Admin) Register(ctx context.Context) error {
	var nodes []*Node
	var version int
	err := a.db.View(ctx, func(t *txn.Txn) (err error) {
		nodes, err = readNodes(ctx, t)
		if err != nil {
			return err
		}
		version, err = a.readVersion(ctx, t)
		return err
	})
	if err == nil {
		err = errors.Join(a.meet(nodes), a.node.AdoptVersion(version))
	}
	if err != nil {
		return err
	}
	started := a.registered.Load()
	update := func(record *Node) {
		duty := record.Duty
		if *record = a.self; started || duty != decide.Draining {
			record.Duty = duty
		}
	}
	var stored Node
	if i := slices.IndexFunc(nodes, func(n *Node) bool { return n.ID == a.self.ID }); i >= 0 {
		stored = *nodes[i]
	}
	if stored.Duty == decide.Gone {
		a.node.Store.DiscardAll() // it may have been out of reach when they were replaced, and nobody asks it any more
	}
	if stored.Duty == decide.Gone && !started {
		return fmt.Errorf("node %d has been decommissioned: join again with an empty data folder", a.self.ID)
	}
	current := stored
	if update(&current); current != stored {
		if err := a.db.Run(ctx, func(t *txn.Txn) error { return editNode(ctx, t, a.self.ID, update) }); err != nil {
			return err
		}
	}
	a.duty.Store(uint32(current.Duty))
	a.registered.Store(true)
	return nil
}

// meet learns where the nodes are.
func (a *Admin) meet(nodes []*Node) error {
	var nearby []uint32
	// The node's neighbours in time are itself and two more, each in a zone of its own.
	neighbours, zones := []uint32{a.self.ID}, []string{a.self.Zone}
	for _, node := range nodes {
		if node.Region != a.self.Region || node.Duty == decide.Gone {
			continue
		}
		if nearby = append(nearby, node.ID); len(zones) < Replicas && !slices.Contains(zones, node.Zone) {
			neighbours, zones = append(neighbours, node.ID), append(zones, node.Zone)
		}
	}
	if len(neighbours) < Replicas || !slices.ContainsFunc(nodes, func(n *Node) bool { return n.Region != a.self.Region }) {
		neighbours = nil
	}
	a.node.SetNearby(nearby)
	a.node.Clock.SetNeighbours(neighbours)
	return a.node.Meet(addresses(nodes))
}

// keepRegistered repeats Register now and then, and when the driver tells of a new node or version.
func (a *Admin) keepRegistered(ctx context.Context) {
	for ctx.Err() == nil {
		pause := 5 * time.Second
		if err := a.Register(ctx); err != nil {
			pause = driveEvery
			a.node.Log.Debug("the node will register again", "error", err)
		}
		select {
		case <-time.After(pause):
		case <-a.newcomers:
		case <-ctx.Done():
		}
	}
}
