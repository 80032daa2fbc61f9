// Package member assembles everything below SQL into one member of a universe: the data
// folder, the clock, the replicas, transactions and placement. The server puts SQL on
// top of it, and the fault tests run it on a simulated network, disk and clock.
package member

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meridian-sql/meridian/kv"
	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/truetime"
	"github.com/meridian-sql/meridian/txn"
)

// DefaultCacheBytes is the size of the block cache unless Config says otherwise.
const DefaultCacheBytes = 512 << 20

// handoverWithin bounds how long a stopping member tries to pass on its groups.
const handoverWithin = 3 * time.Second

// Config describes a member.
type Config struct {
	FS  vfs.FS
	Dir string
	// Zone is fixed at the first start.
	Zone, Region     string
	RPCAddr, SQLAddr string
	// Join lists members to ask for admission. With none, an empty folder founds a universe.
	Join      []string
	Network   rpc.Network
	Source    truetime.Source
	Reference truetime.Reference
	Log       *slog.Logger
	// Layouts tells placement what the catalog asks of it.
	Layouts placement.Layouts
	// Newest, unless zero, makes the member claim to run no later version of the universe, as tests of upgrades need.
	Newest int

	// Sizes in bytes, each with a default: the block cache, a memtable, the raft logs,
	// and the writes that one transaction keeps in memory.
	CacheBytes, MemtableBytes int64
	LogBytes, BufferBytes     int
}

// A Member is a running node.
type Member struct {
	Node  *kv.Node
	DB    *txn.DB
	Admin *placement.Admin

	stopUpper, stopLower context.CancelFunc
	upper                sync.WaitGroup
	grace                atomic.Int64
	done                 chan struct{}
	err                  error
}

// Start opens the data folder, founds or joins a universe if the folder is new, and
// starts the member. It does not wait for other members to be up, except to join.
func Start(ctx context.Context, c Config) (*Member, error) {
	disk, err := kv.OpenDisk(kv.DiskOptions{
		FS: c.FS, Dir: c.Dir, Log: c.Log, CacheBytes: cmp.Or(c.CacheBytes, DefaultCacheBytes), MemtableBytes: cmp.Or(c.MemtableBytes, 32<<20),
	})
	if err != nil {
		return nil, err
	}
	m, err := assemble(ctx, c, disk)
	if err != nil {
		return nil, errors.Join(err, disk.Close())
	}
	var upper, lower context.Context
	lower, m.stopLower = context.WithCancel(context.Background())
	upper, m.stopUpper = context.WithCancel(lower)
	go func() {
		m.err = m.Node.Run(lower, m.stopLower)
		close(m.done)
	}()
	m.upper.Go(func() { m.DB.Serve(upper, func() time.Duration { return time.Duration(m.grace.Load()) }) })
	m.upper.Go(func() { m.Admin.Run(upper) })
	return m, nil
}

func assemble(ctx context.Context, c Config, disk *kv.Disk) (*Member, error) {
	membership, err := disk.Membership()
	if err != nil {
		return nil, err
	}
	self := placement.Node{Token: membership.Token, Zone: c.Zone, Region: c.Region, RPCAddr: c.RPCAddr, SQLAddr: c.SQLAddr, Reference: c.Reference != nil}
	newest := cmp.Or(c.Newest, kv.NewestVersion)
	switch {
	case membership.Node == 0:
		admission := kv.Founding(rand.Text(), newest)
		if len(c.Join) > 0 {
			if admission, err = placement.Join(ctx, c.Network, c.Join, self, newest); err != nil {
				return nil, fmt.Errorf("joining: %w", err)
			}
		}
		if err := disk.Admit(admission, c.Zone, self.Reference); err != nil {
			return nil, err
		}
	case membership.Zone != c.Zone:
		return nil, fmt.Errorf("data folder %s belongs to zone %q, not %q", c.Dir, membership.Zone, c.Zone)
	case membership.Reference != self.Reference:
		return nil, fmt.Errorf("data folder %s was made with the other clock mode", c.Dir)
	}
	node, err := kv.NewNode(kv.Options{
		Disk: disk, Network: c.Network, Addr: c.RPCAddr, Source: c.Source, Reference: c.Reference, Log: c.Log, LogBytes: cmp.Or(c.LogBytes, 64<<20),
		Newest: newest,
	})
	if err != nil {
		return nil, err
	}
	self.ID = node.Node
	db := txn.NewDB(node, cmp.Or(c.BufferBytes, 192<<20))
	return &Member{Node: node, DB: db, Admin: placement.NewAdmin(node, db, self, c.Layouts), done: make(chan struct{})}, nil
}

// Done is closed when the member has stopped serving, which it does by itself if its disk fails.
func (m *Member) Done() <-chan struct{} { return m.done }

// Stop hands over the groups that the member leads, and stops it. Its transactions must have ended.
func (m *Member) Stop() error {
	select {
	case <-m.done:
	default:
		m.grace.Store(int64(handoverWithin))
	}
	m.stopUpper()
	m.upper.Wait()
	m.Halt()
	if m.err == nil {
		ctx, cancel := context.WithTimeout(context.Background(), handoverWithin)
		defer cancel()
		_ = m.Node.Flush(ctx) // only saves the next start some work
	}
	return errors.Join(m.err, m.Close())
}

// Halt stops the member at once, as a crash would. Close follows when its transactions have ended.
func (m *Member) Halt() {
	m.stopLower()
	m.upper.Wait()
	<-m.done
}

// Close closes the data folder.
func (m *Member) Close() error { return errors.Join(m.DB.Close(), m.Node.Disk.Close()) }

// Err says why the member stopped by itself, once Done is closed.
func (m *Member) Err() error { return m.err }
