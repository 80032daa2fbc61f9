package kv

import (
	"crypto/rand"
	"errors"
	"io"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// A TempFile is appended to, and read anywhere.
type TempFile interface {
	io.WriteCloser
	io.ReaderAt
}

// TempFile returns an empty file in the data folder. It has no name, so closing it or a crash frees its space.
func (d *Disk) TempFile() (TempFile, error) {
	files, dir := d.opts.FS, d.path("scratch")
	if err := files.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	name := files.PathJoin(dir, "query-"+rand.Text())
	file, err := files.Create(name, vfs.WriteCategoryUnspecified)
	if err != nil {
		return nil, err
	}
	if err := files.Remove(name); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return sparingFile{file, d.space}, nil
}

// sparingFile leaves the disk's reserve to the stores.
type sparingFile struct {
	TempFile
	space *space
}

func (f sparingFile) Write(data []byte) (int, error) {
	if f.space.full.Load() {
		return 0, syscall.ENOSPC
	}
	return f.TempFile.Write(data)
}
