package storage

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"

	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"
)

const imageChunkBytes = 512 << 10

// imageFileBytes is a variable for the sake of tests.
var imageFileBytes uint64 = 64 << 20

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

// An Incoming gathers another replica's Image in files beside the store. Each file also deletes
// what the store has in its share of the group's keys. Pebble's Excise is not used for that:
// it takes a failed read for the end of a file, and then drops other groups' data.
type Incoming struct {
	engine *Engine
	paths  []string
	writer *sstable.Writer
	// The keys from start to end are in no sealed file's share.
	start, end []byte
}

func (e *Engine) incomingDir() string { return e.opts.FS.PathJoin(e.dir, "incoming") }

func (e *Engine) clearIncoming() error {
	if err := e.opts.FS.RemoveAll(e.incomingDir()); err != nil {
		return err
	}
	return e.opts.FS.MkdirAll(e.incomingDir(), 0o700)
}

// Receive starts to gather an image of a group.
func (e *Engine) Receive(group uint32) *Incoming {
	in := &Incoming{engine: e}
	in.start, in.end = groupBounds(group)
	return in
}

// Add appends the next chunk.
func (in *Incoming) Add(chunk Rows) error {
	if in.writer != nil && len(chunk) > 0 && in.writer.Raw().EstimatedSize() > imageFileBytes {
		if err := in.sealBefore(bytes.Clone(chunk[0].Key)); err != nil {
			return err
		}
	}
	if err := in.openFile(); err != nil {
		return err
	}
	for _, row := range chunk {
		if err := in.writer.Set(row.Key, row.Value); err != nil {
			return err
		}
	}
	return nil
}

func (in *Incoming) openFile() error {
	if in.writer != nil {
		return nil
	}
	opts := in.engine.opts
	path := opts.FS.PathJoin(in.engine.incomingDir(), fmt.Sprintf("%x.sst", rand.Uint64()))
	file, err := opts.FS.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	in.paths = append(in.paths, path)
	in.writer = sstable.NewWriter(objstorageprovider.NewFileWritable(file), opts.MakeWriterOptions(0, in.engine.db.TableFormat()))
	return nil
}

// sealBefore ends a file's share. Its deletion spares its own rows, which have the same sequence number.
func (in *Incoming) sealBefore(key []byte) error {
	err := errors.Join(in.writer.DeleteRange(in.start, key), in.writer.Close())
	in.writer, in.start = nil, key
	return err
}

// Seal ends the image, and syncs it.
func (in *Incoming) Seal() error {
	if err := in.openFile(); err != nil {
		return err
	}
	return in.sealBefore(in.end)
}

// Install replaces everything that the group has by the sealed image, atomically and durably.
func (in *Incoming) Install() error {
	err := in.engine.db.Ingest(context.Background(), in.paths)
	if in.engine.rows.clear(); err == nil {
		in.paths = nil
	}
	return err
}

// Discard removes the files of an image that was not installed.
func (in *Incoming) Discard() (err error) {
	if in.writer != nil {
		err, in.writer = in.writer.Close(), nil
	}
	for _, path := range in.paths {
		err = errors.Join(err, in.engine.opts.FS.Remove(path))
	}
	in.paths = nil
	return err
}

// EraseGroup removes everything that a group has, durably.
func (e *Engine) EraseGroup(group uint32) error {
	empty := e.Receive(group)
	err := empty.Seal()
	if err == nil {
		err = empty.Install()
	}
	return errors.Join(err, empty.Discard())
}
