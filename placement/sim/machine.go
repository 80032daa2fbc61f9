package sim

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/meridian-sql/meridian/placement/member"
)

// A Machine has a disk and a clock, and runs one process after another.
type Machine struct {
	Addr  string
	Clock *Clock
	// Newest, unless zero, is the newest version of the universe that its next process claims to run.
	Newest int

	universe *Universe
	region   string
	disk     *vfs.MemFS

	mu      sync.Mutex
	process *Process
}

// A Process is one run of a member.
type Process struct {
	*member.Member
	// Ctx ends when the process does.
	Ctx    context.Context
	cancel context.CancelFunc

	port  *port
	users sync.WaitGroup
	// The power fails at the sync that brings fuse to zero, and wreck is the disk as that leaves it.
	fuse  atomic.Int64
	once  sync.Once
	wreck *vfs.MemFS
	// The access to a table file that brings badIO to zero fails.
	badIO atomic.Int64
}

// A failed write to a log or manifest ends the process, so Doom stands for that.
var faultyOps = []errorfs.OpKind{errorfs.OpFileReadAt, errorfs.OpFileWrite, errorfs.OpFileSync, errorfs.OpFileSyncData}

// ErrDown says that a machine's process was not running, or died during the call.
var ErrDown = errors.New("the machine is down")

// Start starts a process, unless there is one.
func (m *Machine) Start() {
	u := m.universe
	if old := m.Process(); old != nil && old.Ctx.Err() == nil {
		return
	}
	m.Crash()
	p := &Process{port: &port{network: u.Network}}
	p.Ctx, p.cancel = context.WithCancel(context.Background())
	disk := m.disk
	config := member.Config{
		Dir: "/data", Zone: m.Addr, Region: m.region, Layouts: u.layoutOf, RPCAddr: m.Addr, Network: p.port, Source: m.Clock,
		Log: u.log.With("machine", m.Addr), CacheBytes: 1 << 20, MemtableBytes: 1 << 20, LogBytes: 16 << 10, BufferBytes: 256 << 10,
		FS: errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			if (op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData) && p.fuse.Add(-1) == 0 {
				p.losePower(disk)
			}
			if strings.HasSuffix(op.Path, ".sst") && slices.Contains(faultyOps, op.Kind) && p.badIO.Add(-1) == 0 {
				return errorfs.ErrInjected
			}
			return nil
		})),
	}
	config.Newest = m.Newest
	if u.options.Reference {
		config.Reference = m.Clock
	}
	if u.options.Layouts != nil {
		config.Layouts = u.options.Layouts()
	}
	if first := u.Machines[0]; m != first {
		config.Join = []string{first.Addr}
	}
	var err error
	if p.Member, err = member.Start(p.Ctx, config); err != nil {
		u.t.Fatalf("starting %s: %v", m.Addr, err)
	}
	go func() {
		// A member whose disk has failed stops by itself, and its process with it.
		if <-p.Done(); p.Err() != nil {
			u.log.Info("stopped by itself", "machine", m.Addr, "error", p.Err())
			p.losePower(disk)
		}
	}()
	if u.options.Serve != nil {
		p.users.Go(func() { u.options.Serve(p) })
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.process = p
}

// Process returns the running process, or nil.
func (m *Machine) Process() *Process {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.process
}

// Use calls fn with the running process. If that dies meanwhile, no client can have heard fn's result, and Use returns ErrDown.
func (m *Machine) Use(fn func(*Process) error) error {
	m.mu.Lock()
	p := m.process
	if p == nil {
		m.mu.Unlock()
		return ErrDown
	}
	p.users.Add(1)
	m.mu.Unlock()
	defer p.users.Done()
	if err := fn(p); p.Ctx.Err() == nil {
		return err
	}
	return ErrDown
}

// losePower fixes what the disk will hold: whatever was synced, and some of what was not.
func (p *Process) losePower(disk *vfs.MemFS) {
	p.once.Do(func() {
		p.port.unplug()
		p.cancel()
		random := rand.New(rand.NewPCG(rand.Uint64(), 0))
		p.wreck = disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50 * random.IntN(2), RNG: random})
	})
}

// Doom makes the power fail just before the nth sync from now. Crash must follow.
func (m *Machine) Doom(n int) {
	if p := m.Process(); p != nil {
		p.fuse.Store(int64(n))
	}
}

// Glitch makes the nth access to a table file from now fail.
func (m *Machine) Glitch(n int) {
	if p := m.Process(); p != nil {
		p.badIO.Store(int64(n))
	}
}

// Unplug cuts the power at once. It may be called from a Tap, and Crash must follow.
func (m *Machine) Unplug() {
	if p := m.Process(); p != nil {
		p.losePower(m.disk)
	}
}

func (m *Machine) detach() *Process {
	m.mu.Lock()
	defer m.mu.Unlock()
	p := m.process
	m.process = nil
	return p
}

// Crash cuts the power, and clears the process away.
func (m *Machine) Crash() {
	p := m.detach()
	if p == nil {
		return
	}
	p.losePower(m.disk)
	p.Halt()
	p.users.Wait()
	if err := errors.Join(p.Err(), p.Close()); err != nil && !errors.Is(err, errorfs.ErrInjected) {
		m.universe.t.Errorf("%s: %v", m.Addr, err)
	}
	m.disk = p.wreck
}

// Stop ends the process gracefully.
func (m *Machine) Stop() {
	p := m.detach()
	if p == nil {
		return
	}
	p.cancel()
	p.users.Wait()
	if err := p.Stop(); err != nil && !errors.Is(err, errorfs.ErrInjected) {
		m.universe.t.Errorf("stopping %s: %v", m.Addr, err)
	}
	if p.once.Do(func() {}); p.wreck != nil {
		m.disk = p.wreck
	}
}
