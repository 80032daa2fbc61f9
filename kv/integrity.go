package kv

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/record"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meridian-sql/meridian/kv/storage"
)

// Pebble checks every block that it reads, but takes damage near the end of its write-ahead log or in its
// manifest for a write that a crash cut short, and drops all that follows. This file tells the two apart.

const (
	// The witness is a count that rises in the log store and then, in a file, outside it.
	witnessFile   = "WITNESS"
	witnessRecord = "witness"
	witnessText   = "%020d %020d\n"
	witnessEvery  = time.Second
)

// checkWitness fails if the log store has lost writes that it had made durable.
func (d *Disk) checkWitness() error {
	stored, err := readRecord[uint64](d, witnessRecord)
	if err != nil {
		return err
	}
	text, err := readFile(d.opts.FS, d.path(witnessFile))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	// It is never synced, so after a crash it may be old, empty or torn.
	var seen, again uint64
	if _, err := fmt.Sscan(string(text), &seen, &again); err == nil && seen == again && seen > *stored {
		return fmt.Errorf("%w: the files in %s lack writes that were durable", storage.ErrCorrupt, d.path(logStore))
	}
	d.witnessed = *stored
	return nil
}

// witness notes that all the log's writes so far are durable.
func (d *Disk) witness() error {
	d.witnessed++
	if err := writeRecord(d, witnessRecord, &d.witnessed); err != nil {
		return err
	}
	// A witness that lags only misses some damage.
	if file, err := d.opts.FS.OpenReadWrite(d.path(witnessFile), vfs.WriteCategoryUnspecified); err == nil {
		_, _ = file.WriteAt(fmt.Appendf(nil, witnessText, d.witnessed, d.witnessed), 0)
		_ = file.Close()
	}
	return nil
}

func readFile(files vfs.FS, path string) ([]byte, error) {
	file, err := files.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file)
	return data, errors.Join(err, file.Close())
}

// checkManifest fails if a store's list of its files is damaged, or is missing though there are files.
func (d *Disk) checkManifest(store string) error {
	files, dir := d.opts.FS, d.path(store)
	found, err := pebble.Peek(dir, files)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if !found.Exists {
		names, err := files.List(dir)
		if slices.ContainsFunc(names, func(name string) bool { return strings.HasSuffix(name, ".sst") }) {
			return fmt.Errorf("%w: %s has lost the marker of its manifest", storage.ErrCorrupt, dir)
		}
		return err
	}
	data, err := readFile(files, found.ManifestFilename)
	if err != nil {
		return err
	}
	for records := record.NewReader(bytes.NewReader(data), 0); ; {
		start := min(records.Offset(), int64(len(data)))
		next, err := records.Next()
		if err == nil {
			_, err = io.Copy(io.Discard, next)
		}
		switch {
		case err == nil:
		case errors.Is(err, io.EOF) || isTorn(data[start:]):
			return nil
		default:
			return fmt.Errorf("%w: %s has a bad record at byte %d", storage.ErrCorrupt, found.ManifestFilename, start)
		}
	}
}

// isTorn reports whether the rest of a manifest, from a bad record on, could be one append that did not finish.
func isTorn(rest []byte) bool {
	// A chunk begins with a checksum, its length, and its type.
	const lengthAt, typeAt, headerLen, firstOfSeveral, hole = 4, 6, 7, 2, 32
	return len(rest) < headerLen || headerLen+int(binary.LittleEndian.Uint16(rest[lengthAt:])) > len(rest) ||
		rest[typeAt] == firstOfSeveral || rest[typeAt] == 0 && bytes.HasPrefix(rest, make([]byte, headerLen)) || bytes.Contains(rest, make([]byte, hole))
}

// testify keeps the witness up to date until ctx ends.
func (d *Disk) testify(ctx context.Context) error {
	for Sleep(ctx, witnessEvery) == nil {
		if err := d.witness(); err != nil {
			return err
		}
	}
	return nil
}

// awaitDamage returns the damage that a read finds, or nil once ctx ends.
func (d *Disk) awaitDamage(ctx context.Context) error {
	const toReport = 100 * time.Millisecond
	select {
	case err := <-d.damage:
		_ = Sleep(ctx, toReport) // for the statement that found it
		return err
	case <-ctx.Done():
		return nil
	}
}

func (d *Disk) noteDamage(err error) {
	select {
	case d.damage <- err:
	default: // the first is enough
	}
}
