package storage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	imageChunkBytes = 512 << 10
	imageFileBytes  = 64 << 20
)

// Image yields the group's physical keys and values in chunks, for a replica that needs all of it.
func (v *View) Image() iter.Seq[Rows] {
	return func(yield func(Rows) bool) {
		var chunk Rows
		size := 0
		v.setBounds(groupBounds(v.group))
		for ok := v.iter.First(); ok; ok = v.iter.Next() {
			row := Row{bytes.Clone(v.iter.Key()), append([]byte{}, v.value()...)}
			chunk, size = append(chunk, row), size+len(row.Key)+len(row.Value)
			if size >= imageChunkBytes {
				if !yield(chunk) {
					return
				}
				chunk, size = nil, 0
			}
		}
		yield(chunk)
	}
}

// An Incoming gathers another replica's Image in files beside the store.
type Incoming struct {
	engine *Engine
	group  uint32
	paths  []string
	writer *sstable.Writer
}

func (e *Engine) incomingDir() string { return e.opts.FS.PathJoin(e.dir, "incoming") }

func (e *Engine) clearIncoming() error {
	if err := e.opts.FS.RemoveAll(e.incomingDir()); err != nil {
		return err
	}
	return e.opts.FS.MkdirAll(e.incomingDir(), 0o700)
}

// Receive starts to gather an image of a group.
func (e *Engine) Receive(group uint32) *Incoming { return &Incoming{engine: e, group: group} }

// Add appends the next chunk.
func (in *Incoming) Add(chunk Rows) error {
	opts := in.engine.opts
	if in.writer == nil && len(chunk) > 0 {
		path := opts.FS.PathJoin(in.engine.incomingDir(), fmt.Sprintf("%d-%x.sst", in.group, rand.Uint64()))
		file, err := opts.FS.Create(path, vfs.WriteCategoryUnspecified)
		if err != nil {
			return err
		}
		in.paths = append(in.paths, path)
		in.writer = sstable.NewWriter(objstorageprovider.NewFileWritable(file), opts.MakeWriterOptions(0, in.engine.db.TableFormat()))
	}
	for _, row := range chunk {
		if err := in.writer.Set(row.Key, row.Value); err != nil {
			return err
		}
	}
	if in.writer != nil && in.writer.Raw().EstimatedSize() > imageFileBytes {
		return in.Seal()
	}
	return nil
}

// Seal syncs what has been added.
func (in *Incoming) Seal() error {
	writer := in.writer
	if in.writer = nil; writer == nil {
		return nil
	}
	return writer.Close()
}

// Install replaces everything that the group has by the sealed image, atomically and durably.
func (in *Incoming) Install() error {
	start, end := groupBounds(in.group)
	_, err := in.engine.db.IngestAndExcise(context.Background(), in.paths, nil, nil, pebble.KeyRange{Start: start, End: end})
	if err == nil {
		in.paths = nil
	}
	return err
}

// Discard removes the files of an image that was not installed.
func (in *Incoming) Discard() error {
	err := in.Seal()
	for _, path := range in.paths {
		err = errors.Join(err, in.engine.opts.FS.Remove(path))
	}
	in.paths = nil
	return err
}

// EraseGroup removes everything that a group has, durably.
func (e *Engine) EraseGroup(group uint32) error {
	start, end := groupBounds(group)
	return e.db.Excise(context.Background(), pebble.KeyRange{Start: start, End: end})
}
