package sim

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/kv"
)

// leaveBehind stops a machine, and writes until the others have truncated what it lacks.
func leaveBehind(t *testing.T, u *Universe, m *Machine) {
	m.Crash()
	for round := range 5 {
		table(0).write(t, u.Machines[0], map[int]string{round: fmt.Sprintf("%200000d", round)})
		time.Sleep(2 * time.Second)
	}
}

func TestLaggardCatchesUpBySnapshot(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		c := u.Machines[2]
		leaveBehind(t, u, c)
		var chunks atomic.Int32
		u.Network.Tap(func(_, _, method string) bool {
			if method == "snapshot" {
				chunks.Add(1)
			}
			return false
		})
		c.Start()
		u.CheckReplicas()
		if chunks.Load() < 3 {
			t.Errorf("it caught up with %d chunks", chunks.Load())
		}
		// The snapshot is as durable as the log that it replaced.
		c.Crash()
		u.Isolate(c)
		c.Start()
		replica, err := c.Process().Node.Store.Replica(kv.FirstGroup)
		must(t, err)
		if size := replica.State().Bytes; size < 1_000_000 {
			t.Errorf("after a power cut it has %d bytes", size)
		}
	})
}

func TestHalfASnapshotIsDroppedAtAStop(t *testing.T) {
	Run(t, Options{Machines: 3}, func(t *testing.T, u *Universe) {
		c := u.Machines[2]
		leaveBehind(t, u, c)
		var chunks atomic.Int32
		u.Network.Tap(func(_, _, method string) bool { return method == "snapshot" && chunks.Add(1) > 1 })
		c.Start()
		incoming := func() int {
			files, err := c.disk.List("/data/data/incoming")
			must(t, err)
			return len(files)
		}
		u.Await("part of a snapshot has arrived", func() bool { return incoming() > 0 })
		if c.Stop(); incoming() > 0 {
			t.Error("it is still there")
		}
	})
}
