package kv

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meridian-sql/meridian/kv/rpc"
	"github.com/meridian-sql/meridian/kv/storage"
)

const (
	// The most that a node keeps free, and holds in its ballast. A small disk gets a part of its size instead.
	maxReserve = 256 << 20
	maxBallast = 64 << 20

	ballastFile  = "BALLAST"
	measureEvery = 100 * time.Millisecond
	// stallLimit is how long a write that everything waits for may find no room before the process ends.
	stallLimit = 10 * time.Second
)

// space keeps a data folder's stores from meeting a full disk, which they cannot survive.
//
// While less than the reserve is free the disk counts as full, and new rows are refused. What is
// in flight, and the leases and clock that reads need, fit in the rest. If something else takes
// that too, the ballast is given up for them, and flushes and compactions wait until there is room.
type space struct {
	files vfs.FS
	dir   string
	log   *slog.Logger

	full atomic.Bool
	// spent is set from when the ballast is given up until there is room again.
	spent atomic.Bool
	// waiting is set while the node runs. Outside that, nothing would end a wait.
	waiting atomic.Bool
	// ballasted belongs to whoever calls measure.
	ballasted bool
}

// watch measures the free space until ctx ends.
func (s *space) watch(ctx context.Context) error {
	s.waiting.Store(true)
	context.AfterFunc(ctx, func() { s.waiting.Store(false) })
	for s.measure() {
		if Sleep(ctx, measureEvery) != nil {
			break
		}
	}
	return nil
}

// check fails while the disk is full.
func (s *space) check() error {
	if s.full.Load() {
		return rpc.Errorf(rpc.NoSpace, "the disk of this node is full")
	}
	return nil
}

// measure looks at the free space. It reports false if the file system never tells.
func (s *space) measure() bool {
	usage, err := s.files.GetDiskUsage(s.dir)
	if err != nil || usage.TotalBytes == 0 {
		return err != nil && !errors.Is(err, vfs.ErrUnsupported)
	}
	reserve, ballast := min(maxReserve, usage.TotalBytes/4), min(maxBallast, usage.TotalBytes/16)
	needed := reserve
	if s.full.Load() {
		needed += ballast + reserve/8 // so that it does not flap
	}
	full := usage.AvailBytes < needed
	if was := s.full.Swap(full); full && !was {
		s.log.Error("the disk is full: writes are refused until there is room", "folder", s.dir, "free", usage.AvailBytes, "reserve", reserve)
	} else if was && !full {
		s.log.Info("the disk has room again", "folder", s.dir, "free", usage.AvailBytes)
	}
	if !full && (s.spent.Swap(false) || !s.ballasted) {
		s.ballasted = true
		if err := s.layBallast(int64(ballast)); err != nil {
			s.log.Warn("no space could be set aside for a full disk", "error", err)
		}
	}
	return true
}

// layBallast allocates blocks to a file without writing them.
func (s *space) layBallast(size int64) error {
	file, err := s.files.OpenReadWrite(s.files.PathJoin(s.dir, ballastFile), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	return errors.Join(file.Preallocate(0, size), file.Close())
}

// persist repeats an operation on a file for as long as it finds the disk full.
func (s *space) persist(path string, operation func() error) error {
	// A sorted table of rows is never urgent, since the log holds what it will.
	deferrable := strings.HasSuffix(path, ".sst") && s.files.PathBase(s.files.PathDir(path)) != logStore
	for waited := time.Duration(0); ; waited += measureEvery {
		var err error = syscall.ENOSPC
		if !deferrable || !s.spent.Load() || !s.waiting.Load() {
			err = operation()
		}
		switch {
		case !errors.Is(err, syscall.ENOSPC) && !errors.Is(err, syscall.EDQUOT):
			return err
		case !s.spent.Swap(true):
			s.full.Store(true)
			s.log.Error("the disk is full, and the space that was set aside is in use", "folder", s.dir)
			_ = s.files.Remove(s.files.PathJoin(s.dir, ballastFile)) // there may be none
			continue
		case deferrable && !s.waiting.Load():
			return err
		case !deferrable && waited >= stallLimit:
			// A leader that cannot write would keep its groups from electing another.
			storage.Halt(s.log, fmt.Sprintf("the disk is full: make room for %s, and start the node again", s.dir))
		}
		time.Sleep(measureEvery)
	}
}

// patientFS is a file system whose writes go through space.persist. A failed sync is
// not repeated, since the kernel may have dropped the pages that it could not write.
type patientFS struct {
	vfs.FS
	space *space
}

func (p patientFS) open(path string, open func() (vfs.File, error)) (file vfs.File, err error) {
	if err := p.space.persist(path, func() error { file, err = open(); return err }); err != nil {
		return nil, err
	}
	return &patientFile{file, p.space, path}, nil
}

func (p patientFS) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return p.open(path, func() (vfs.File, error) { return p.FS.Create(path, category) })
}

func (p patientFS) ReuseForWrite(old, path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return p.open(path, func() (vfs.File, error) { return p.FS.ReuseForWrite(old, path, category) })
}

func (p patientFS) Rename(old, path string) error {
	return p.space.persist(path, func() error { return p.FS.Rename(old, path) })
}

func (p patientFS) Unwrap() vfs.FS { return p.FS }

type patientFile struct {
	vfs.File
	space *space
	path  string
}

func (f *patientFile) Write(data []byte) (written int, err error) {
	err = f.space.persist(f.path, func() error {
		n, err := f.File.Write(data[written:])
		written += max(n, 0)
		return err
	})
	return written, err
}
