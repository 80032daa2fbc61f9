package kv

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/meridian-sql/meridian/kv/group"
	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/truetime"
)

// A universe is founded with one node and two groups.
const (
	FirstNode uint32 = 1
	// MetaGroup owns database 0.
	MetaGroup uint32 = 1
	// FirstGroup owns all the other keys until some are moved.
	FirstGroup uint32 = 2
)

const pollMethod rpc.Method[truetime.Config, truetime.Reading] = "time"

// An Admission is what a node needs to become a member of a universe.
type Admission struct {
	Universe  string
	Node      uint32
	Addresses map[uint32]string
	Masters   truetime.Config
	// Version is the universe's.
	Version int
}

// Founding returns the Admission of the first node of a new universe.
func Founding(universe string, version int) *Admission {
	masters := truetime.Config{Version: 1, Masters: []uint32{FirstNode}}
	return &Admission{Universe: universe, Node: FirstNode, Masters: masters, Version: version}
}

// Admit makes the folder a member's, for good.
func (d *Disk) Admit(a *Admission, zone string, reference bool) error {
	m, err := d.Membership()
	if err == nil {
		err = errors.Join(writeRecord(d, addressesRecord, &a.Addresses), writeRecord(d, clockRecord, &truetime.State{Config: a.Masters}))
	}
	if err != nil {
		return err
	}
	if err := d.raiseVersion(a.Version); err != nil {
		return err
	}
	m.Universe, m.Node, m.Zone, m.Reference = a.Universe, a.Node, zone, reference
	return writeRecord(d, membershipRecord, m)
}

// Options are what a Node is made from.
type Options struct {
	// Disk must have been admitted.
	Disk    *Disk
	Network rpc.Network
	// Addr is where other nodes reach this one.
	Addr      string
	Source    truetime.Source
	Reference truetime.Reference
	Log       *slog.Logger
	// LogBytes is how much raft log gathers before it is truncated.
	LogBytes int
	// Newest is the newest version of the universe that the node says it can run.
	Newest int
}

// A Node is one member of a universe.
type Node struct {
	Membership
	Disk     *Disk
	Endpoint *rpc.Endpoint
	Clock    *truetime.Clock
	Store    *group.Store
	Log      *slog.Logger

	runner atomic.Pointer[Runner]
	spans  *spanCache
	routes *routes
	nearby atomic.Pointer[[]uint32]

	fullPeers sync.Map // node → the time.Time when it last said that its disk is full

	accompanied atomic.Bool // the universe has another node
	addresses   struct {
		sync.Mutex
		saved map[uint32]string
	}
}

// NewNode loads a node. Upper layers register their methods with its Endpoint, and then it is Run.
func NewNode(o Options) (*Node, error) {
	membership, err := o.Disk.Membership()
	if err != nil {
		return nil, err
	}
	n := &Node{Membership: *membership, Disk: o.Disk, Log: o.Log, spans: newSpanCache(), routes: newRoutes()}
	self := rpc.Identity{Universe: n.Universe, Node: n.Node, Addr: o.Addr, Newest: o.Newest}
	n.Endpoint = rpc.NewEndpoint(self, o.Network)
	n.Endpoint.Require(n.Version())
	addresses, err := readRecord[map[uint32]string](o.Disk, addressesRecord)
	if err != nil {
		return nil, err
	}
	n.addresses.saved = *addresses
	if err := n.Meet(*addresses); err != nil {
		return nil, err
	}
	if err := n.openClock(o); err != nil {
		return nil, err
	}
	n.Store, err = group.Open(group.Options{
		Engine: o.Disk.engine, Logs: o.Disk.logs, Endpoint: n.Endpoint, Clock: n.Clock, Log: o.Log, LogBytes: o.LogBytes,
	})
	if err != nil {
		return nil, err
	}
	scanMethod.Handle(n.Endpoint, n.handleScan)
	historyMethod.Handle(n.Endpoint, n.handleHistory)
	digestMethod.Handle(n.Endpoint, n.handleDigest)
	n.handleFragments()
	fullMethod.Handle(n.Endpoint, n.handleFull)
	if n.Node == FirstNode {
		self := []uint32{FirstNode}
		err = errors.Join(
			n.Store.Create(MetaGroup, self, []keys.Span{metaRange.Span}, false),
			n.Store.Create(FirstGroup, self, []keys.Span{firstRange.Span}, false),
		)
	}
	return n, err
}

func (n *Node) openClock(o Options) error {
	state, err := readRecord[truetime.State](o.Disk, clockRecord)
	if err != nil {
		return err
	}
	n.Clock = truetime.New(truetime.Options{
		Node: n.Node, Source: o.Source, Reference: o.Reference, State: *state, Log: o.Log,
		Save:  func(s truetime.State) error { return writeRecord(o.Disk, clockRecord, &s) },
		Alone: func() bool { return !n.accompanied.Load() },
		Poll: func(ctx context.Context, node uint32, config truetime.Config) (truetime.Reading, error) {
			reading, err := pollMethod.Call(ctx, n.Endpoint, node, &config)
			if err != nil {
				return truetime.Reading{}, err
			}
			return *reading, nil
		},
	})
	pollMethod.Handle(n.Endpoint, func(_ context.Context, config *truetime.Config) (*truetime.Reading, error) {
		return new(n.Clock.Answer(*config)), nil
	})
	return nil
}

// Meet learns the addresses of nodes, and keeps them for the next start.
func (n *Node) Meet(addresses map[uint32]string) error {
	n.addresses.Lock()
	defer n.addresses.Unlock()
	known := map[uint32]string{}
	maps.Copy(known, n.addresses.saved)
	for node, addr := range addresses {
		if _, ok := n.Endpoint.Addr(node); !ok || known[node] != addr {
			n.Endpoint.Learn(node, addr)
		}
		known[node] = addr
		if node != n.Node {
			n.accompanied.Store(true)
		}
	}
	if maps.Equal(known, n.addresses.saved) {
		return nil
	}
	n.addresses.saved = known
	return writeRecord(n.Disk, addressesRecord, &known)
}

// Run serves until ctx ends or the disk fails. It calls stopUpper before it waits for
// the handlers, since one that is committing would go on for as long as its own layer does.
func (n *Node) Run(ctx context.Context, stopUpper func()) error {
	n.Endpoint.Listen()
	defer n.Store.Close()
	defer n.Endpoint.Close()
	defer stopUpper()
	workers, ctx := errgroup.WithContext(ctx)
	workers.Go(func() error { return n.Clock.Run(ctx) })
	workers.Go(func() error { return n.Store.Run(ctx) })
	for _, tend := range []func(context.Context) error{n.Disk.space.watch, n.Disk.testify, n.Disk.awaitDamage, n.announceFull} {
		workers.Go(func() error { return tend(ctx) })
	}
	workers.Go(func() error { n.refreshRoutes(ctx); return nil })
	return workers.Wait()
}

// Flush makes the applied data durable, so that the next start has no log to replay.
func (n *Node) Flush(ctx context.Context) error { return n.Disk.engine.Flush(ctx) }
