package storage

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// Options say where a store lives and how much memory it may use.
type Options struct {
	FS  vfs.FS
	Dir string
	Log *slog.Logger
	// CacheBytes is the size of the block cache, and MemtableBytes that of one memtable.
	CacheBytes, MemtableBytes int64
	// RowBytes is the size of the row cache, which may be zero.
	RowBytes int64
	// Damaged, if set, hears of a corrupt file, and the read fails with ErrCorrupt. Otherwise the process halts.
	Damaged func(error)
	// Room, if set, answers Engine.CheckRoom.
	Room func() error
}

// ErrCorrupt says that a file is not as it was written.
var ErrCorrupt = errors.New("corrupt data")

// ErrUnreadable says that the disk failed a read. The next may succeed.
var ErrUnreadable = errors.New("could not read a data file")

// Pebble returns what every pebble store of a node has in common.
func (o Options) Pebble() *pebble.Options {
	return &pebble.Options{
		FS:                          o.FS,
		Logger:                      logger{o.Log},
		EventListener:               &pebble.EventListener{DataCorruption: o.report},
		FormatMajorVersion:          pebble.FormatWALSyncChunks,
		CacheSize:                   o.CacheBytes,
		MemTableSize:                uint64(o.MemtableBytes),
		MemTableStopWritesThreshold: 4,
		// A stall would cost leaders their leases, so reads pay for a backlog instead.
		L0StopWritesThreshold: 1000,
	}
}

func (o Options) report(info pebble.DataCorruptionInfo) {
	err := fmt.Errorf("%w in %s: %v", ErrCorrupt, info.Path, info.Details)
	if o.Damaged == nil {
		Halt(o.Log, err.Error())
	}
	o.Damaged(err)
}

// described marks the error of one of pebble's reads as ErrCorrupt or ErrUnreadable.
func described(err error) error {
	if info := pebble.ExtractDataCorruptionInfo(err); info != nil {
		return fmt.Errorf("%w in %s: %v", ErrCorrupt, info.Path, info.Details)
	}
	return fmt.Errorf("%w: %w", ErrUnreadable, err)
}

// Halt ends the process, as a crash would, when a store cannot go on. A panic
// would not do: the statement that met the fault would recover from it.
func Halt(log *slog.Logger, reason string) {
	log.Error("the node cannot go on", "reason", reason)
	os.Exit(1)
}

type logger struct{ log *slog.Logger }

func (l logger) Infof(string, ...any) {}

func (l logger) Errorf(format string, args ...any) {
	l.log.Error("storage: " + fmt.Sprintf(format, args...))
}

func (l logger) Fatalf(format string, args ...any) {
	Halt(l.log, fmt.Sprintf(format, args...))
}

// An Engine holds the data of all the groups on a node.
type Engine struct {
	db   *pebble.DB
	opts *pebble.Options
	dir  string
	room func() error

	rows   *rowCache
	fences *fences
}

// Open opens a store, or creates it.
func Open(o Options) (*Engine, error) {
	opts := o.Pebble()
	opts.Comparer = comparer
	opts.DisableWAL = true
	opts.BlockPropertyCollectors = []func() pebble.BlockPropertyCollector{newTimestampCollector}
	// With no WAL, an ingest that waited among the memtables would not be durable.
	opts.Experimental.DisableIngestAsFlushable = func() bool { return true }
	loads := &fences{}
	opts.Experimental.SpanPolicyFunc = loads.after
	// Scattered writes make each compaction of level 0 rewrite the whole of the next, so that is small and they are few.
	opts.L0CompactionThreshold, opts.LBaseMaxBytes = 8, 2*o.MemtableBytes
	opts.TargetFileSizes[0] = 8 << 20
	for i := range opts.Levels {
		opts.Levels[i] = pebble.LevelOptions{
			BlockSize: 16 << 10,
			// One index block for a whole file spares each read a lookup in the cache.
			IndexBlockSize: 512 << 10,
			FilterPolicy:   bloom.FilterPolicy(10),
			Compression:    func() *sstable.CompressionProfile { return sstable.SnappyCompression },
		}
	}
	opts.EnsureDefaults()
	db, err := pebble.Open(o.Dir, opts)
	if err != nil {
		return nil, err
	}
	e := &Engine{db: db, opts: opts, dir: o.Dir, room: o.Room, fences: loads}
	e.rows, err = newRowCache(o.RowBytes)
	if err = errors.Join(err, e.clearIncoming()); err != nil {
		_ = e.Close()
		return nil, err
	}
	return e, nil
}

// CheckRoom fails if the store should take no more for now. A batch that went ahead might wait for a flush that cannot be written.
func (e *Engine) CheckRoom() error {
	if e.room == nil {
		return nil
	}
	return e.room()
}

// Flush makes everything written so far durable.
func (e *Engine) Flush(ctx context.Context) error {
	done, err := e.db.AsyncFlush()
	if err != nil {
		return err
	}
	select {
	case <-done:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Close closes the store, and loses what was not flushed. No View may be open.
func (e *Engine) Close() error { return e.db.Close() }
