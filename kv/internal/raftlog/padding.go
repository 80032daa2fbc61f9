package raftlog

import (
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// paddedFS keeps zeros ahead of the end of each write-ahead log. A sync of a file that has not
// grown need not write its inode, and takes a third less time. Pebble reads zeros as the log's end.
type paddedFS struct {
	vfs.FS
	zeros []byte
}

func (p paddedFS) Create(path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := p.FS.Create(path, category)
	if err != nil || !strings.HasSuffix(path, ".log") {
		return file, err
	}
	return &paddedFile{File: file, zeros: p.zeros}, nil
}

func (p paddedFS) ReuseForWrite(old, path string, category vfs.DiskWriteCategory) (vfs.File, error) {
	info, err := p.Stat(old)
	if err != nil {
		return nil, err
	}
	file, err := p.FS.ReuseForWrite(old, path, category)
	if err != nil {
		return nil, err
	}
	return &paddedFile{File: file, zeros: p.zeros, size: info.Size()}, nil
}

func (p paddedFS) Unwrap() vfs.FS { return p.FS }

type paddedFile struct {
	vfs.File
	zeros []byte
	// written is the end of the log, synced where that was at the last sync, and size the end of the file.
	written, synced, size int64
}

func (f *paddedFile) Write(data []byte) (int, error) {
	n, err := f.File.Write(data)
	f.written += int64(n)
	return n, err
}

// SyncData pads only for small writes, since large ones share the cost of the inode among many bytes.
func (f *paddedFile) SyncData() error {
	if f.written >= f.size && f.written-f.synced < int64(len(f.zeros)/8) {
		n, _ := f.WriteAt(f.zeros, f.written) // the log does without, as when the disk is full
		f.size = f.written + int64(n)
	}
	f.synced = f.written
	return f.File.SyncData()
}
