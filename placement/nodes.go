package placement

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

const joinMethod rpc.Method[Node, kv.Admission] = rpc.JoinMethod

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
}

const nodePrefix = "node/"

func nodeKey(id uint32) []byte { return binary.BigEndian.AppendUint32(keys.Meta(nodePrefix), id) }

func readNodes(ctx context.Context, t *txn.Txn) ([]*Node, error) {
	return txn.Records[Node](ctx, t, keys.UniverseFamily, keys.Prefix(keys.Meta(nodePrefix)))
}

func putNode(ctx context.Context, t *txn.Txn, node *Node) error {
	return t.Put(ctx, keys.UniverseFamily, nodeKey(node.ID), codec.Encode(node), 0)
}

func addresses(nodes []*Node) map[uint32]string {
	addrs := map[uint32]string{}
	for _, node := range nodes {
		addrs[node.ID] = node.RPCAddr
	}
	return addrs
}

// Join asks the nodes at some addresses, in turn and until one answers, to admit a new one.
func Join(ctx context.Context, network rpc.Network, seeds []string, self Node) (*kv.Admission, error) {
	endpoint := rpc.NewEndpoint(rpc.Identity{Addr: self.RPCAddr}, network)
	endpoint.Listen()
	defer endpoint.Close()
	for backoff := (kv.Backoff{}); ; {
		for _, seed := range seeds {
			if admission, err := joinMethod.CallAddr(ctx, endpoint, seed, &self); !rpc.Is(err, rpc.NoAnswer) {
				return admission, err
			}
		}
		if err := backoff.Wait(ctx); err != nil {
			return nil, err
		}
	}
}

// handleJoin gives the same answer to the same data folder, however often it asks.
func (a *Admin) handleJoin(ctx context.Context, request *Node) (*kv.Admission, error) {
	if request.Reference != a.self.Reference {
		return nil, fmt.Errorf("every node of a universe must use the same clock mode")
	}
	// The founder's record must be there before any other.
	if err := a.Register(ctx); err != nil {
		return nil, rpc.Errorf(rpc.NoAnswer, "%v", err)
	}
	admission := &kv.Admission{Universe: a.node.Universe, Masters: a.node.Clock.Config()}
	joiner := *request
	err := a.db.Run(ctx, func(t *txn.Txn) error {
		nodes, err := readNodes(ctx, t)
		if err != nil {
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

// Register brings this node's record up to date.
func (a *Admin) Register(ctx context.Context) error {
	nodes, err := a.nodes(ctx)
	if err != nil || slices.ContainsFunc(nodes, func(n *Node) bool { return *n == a.self }) {
		return err
	}
	return a.db.Run(ctx, func(t *txn.Txn) error { return putNode(ctx, t, &a.self) })
}

// nodes reads every node's record, and learns their addresses.
func (a *Admin) nodes(ctx context.Context) (nodes []*Node, err error) {
	err = a.db.View(ctx, func(t *txn.Txn) (err error) {
		nodes, err = readNodes(ctx, t)
		return err
	})
	if err != nil {
		return nil, err
	}
	return nodes, a.node.Meet(addresses(nodes))
}

// changeMasters moves the universe to a new set of time masters, or finishes a change
// that was begun. The record orders the changes, and the clocks spread them.
func (a *Admin) changeMasters(ctx context.Context, choose func(present []uint32) []uint32) error {
	key := keys.Meta("masters")
	// step replaces the record if it is still from, and returns what it then is.
	step := func(from, to truetime.Config) (stored truetime.Config, err error) {
		err = a.db.Run(ctx, func(t *txn.Txn) error {
			stored = kv.Founding("").Masters
			value, err := t.Get(ctx, keys.UniverseFamily, key, txn.Access{Lock: txn.Exclusive})
			if value != nil {
				var record *truetime.Config
				record, err = codec.Decode[truetime.Config](value)
				stored = *record
			}
			if err != nil || stored.Version != from.Version {
				return err
			}
			stored = to
			return t.Put(ctx, keys.UniverseFamily, key, codec.Encode(&to), 0)
		})
		if err == nil {
			a.node.Clock.Adopt(stored)
		}
		return stored, err
	}

	config := a.node.Clock.Config()
	if len(config.Next) == 0 {
		next := choose(config.Masters)
		if slices.Equal(next, config.Masters) {
			return nil
		}
		var err error
		config, err = step(config, truetime.Config{Version: config.Version + 1, Masters: config.Masters, Next: next})
		if err != nil || len(config.Next) == 0 {
			return err
		}
	}
	if err := a.node.Clock.Settle(ctx, config); err != nil {
		return err
	}
	_, err := step(config, truetime.Config{Version: config.Version + 1, Masters: config.Next})
	return err
}
