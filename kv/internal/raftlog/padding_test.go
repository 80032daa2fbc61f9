package raftlog

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meridian-sql/meridian/kv/storage"
)

func TestSmallWritesSeldomGrowTheLogAndOutliveACrash(t *testing.T) {
	const writes = 200
	disk := vfs.NewCrashableMem()
	options := storage.Options{FS: disk, Log: slog.Default(), CacheBytes: 1 << 20, MemtableBytes: 256 << 10}
	store, err := Open(options)
	if err != nil {
		t.Fatal(err)
	}
	sizes := map[int64]bool{}
	for i := range writes {
		err = errors.Join(err, store.SetRecord("name", bytes.Repeat([]byte{byte(i)}, 100)))
		names, _ := disk.List("")
		for _, name := range names {
			if info, _ := disk.Stat(name); strings.HasSuffix(name, ".log") {
				sizes[info.Size()] = true
			}
		}
	}
	options.FS = disk.CrashClone(vfs.CrashCloneCfg{})
	if err := errors.Join(err, store.Close()); err != nil || len(sizes) > writes/10 {
		t.Fatalf("the log had %d sizes: %v", len(sizes), err)
	}

	if store, err = Open(options); err != nil {
		t.Fatal(err)
	}
	last, err := store.Record("name")
	if err := errors.Join(err, store.Close()); err != nil || !bytes.HasPrefix(last, []byte{writes - 1}) {
		t.Errorf("the last record is %v: %v", last, err)
	}
}
