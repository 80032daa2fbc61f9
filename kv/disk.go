package kv

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/meridian-sql/meridian/kv/codec"
	"github.com/meridian-sql/meridian/kv/internal/raftlog"
	"github.com/meridian-sql/meridian/kv/storage"
)

// FormatVersion is the newest version of the data folder. A folder has that of its universe.
const FormatVersion = NewestVersion

const (
	formatFile = "FORMAT"
	formatText = "Meridian data folder, format %d\n"
	lockFile   = "LOCK"
	logStore   = "log"
	dataStore  = "data"
)

// DiskOptions say where a data folder is.
type DiskOptions struct {
	FS  vfs.FS
	Dir string
	Log *slog.Logger
	// CacheBytes sizes the block cache and a row cache half as large, and MemtableBytes the data store's memtables.
	CacheBytes, MemtableBytes int64
}

// A Disk is an open data folder.
type Disk struct {
	opts   DiskOptions
	lock   io.Closer
	logs   *raftlog.Store
	engine *storage.Engine
	space  *space
	// witnessed is the count of the witness, and damage gets what a read finds corrupt.
	witnessed uint64
	damage    chan error

	versions versions
}

// OpenDisk opens a data folder, or makes one of a folder that is empty or missing.
func OpenDisk(o DiskOptions) (*Disk, error) {
	d := &Disk{opts: o, space: &space{files: o.FS, dir: o.Dir, log: o.Log}, damage: make(chan error, 1)}
	if err := d.open(); err != nil {
		_ = d.Close()
		return nil, fmt.Errorf("data folder %s: %w", o.Dir, err)
	}
	return d, nil
}

func (d *Disk) open() error {
	o := d.opts
	if err := makeDir(o.FS, o.Dir); err != nil {
		return err
	}
	formatted, err := d.checkFormat()
	if err != nil {
		return err
	}
	if d.lock, err = o.FS.Lock(d.path(lockFile)); errors.Is(err, fs.ErrPermission) {
		return err
	} else if err != nil {
		return errors.New("it is in use by another node")
	}
	if !formatted {
		// The folder may be about to join a universe whose nodes can still be rolled back.
		if err := d.writeFormat(Version1); err != nil {
			return err
		}
	}
	if err := o.FS.RemoveAll(d.path("scratch")); err != nil {
		return err
	}
	d.space.measure()
	if err := cmp.Or(d.checkManifest(logStore), d.checkManifest(dataStore)); err != nil {
		return err
	}
	logOptions := d.storeOptions(logStore)
	logOptions.CacheBytes, logOptions.MemtableBytes = 1<<20, o.MemtableBytes/4
	if d.logs, err = raftlog.Open(logOptions); err != nil {
		return err
	}
	if err := d.checkWitness(); err != nil {
		return err
	}
	if err := d.loadVersion(); err != nil {
		return err
	}
	dataOptions := d.storeOptions(dataStore)
	dataOptions.Damaged, dataOptions.RowBytes = d.noteDamage, o.CacheBytes/2
	d.engine, err = storage.Open(dataOptions)
	return err
}

func (d *Disk) path(name string) string { return d.opts.FS.PathJoin(d.opts.Dir, name) }

func (d *Disk) storeOptions(name string) storage.Options {
	o := d.opts
	return storage.Options{FS: patientFS{o.FS, d.space}, Dir: d.path(name), Log: o.Log, CacheBytes: o.CacheBytes, MemtableBytes: o.MemtableBytes}
}

// OpenScratch opens a store for transactions too large for memory. A restart empties it.
func (d *Disk) OpenScratch() (*storage.Engine, error) {
	o := d.storeOptions("scratch")
	o.CacheBytes, o.Room = o.CacheBytes/8, d.space.check
	return storage.Open(o)
}

// checkFormat reports whether the folder has been formatted, and fails if it is not ours to use.
func (d *Disk) checkFormat() (bool, error) {
	names, err := d.opts.FS.List(d.opts.Dir)
	if err != nil {
		return false, err
	}
	if !slices.Contains(names, formatFile) {
		for _, name := range names {
			if name != lockFile && name != formatFile+".new" && name != "lost+found" {
				return false, fmt.Errorf("it is not empty and is not a Meridian data folder (it holds %q)", name)
			}
		}
		return false, nil
	}
	file, err := d.opts.FS.Open(d.path(formatFile))
	if err != nil {
		return false, err
	}
	text, err := io.ReadAll(io.LimitReader(file, 256))
	if err := errors.Join(err, file.Close()); err != nil {
		return false, err
	}
	var version int
	if _, err := fmt.Sscanf(string(text), strings.TrimSpace(formatText), &version); err != nil {
		return false, fmt.Errorf("its %s file is not Meridian's", formatFile)
	}
	if version > FormatVersion {
		return false, fmt.Errorf("it has format %d, and this version of Meridian reads formats up to %d", version, FormatVersion)
	}
	d.versions.format = version
	return true, nil
}

func (d *Disk) writeFormat(version int) error {
	draft := d.path(formatFile + ".new")
	file, err := d.opts.FS.Create(draft, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(file, formatText, version)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := d.opts.FS.Rename(draft, d.path(formatFile)); err != nil {
		return err
	}
	if err := syncDir(d.opts.FS, d.opts.Dir); err != nil {
		return err
	}
	d.versions.format = version
	return nil
}

// makeDir makes a folder and its missing parents, durably.
func makeDir(files vfs.FS, dir string) error {
	if _, err := files.Stat(dir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := files.PathDir(dir)
	if parent != dir {
		if err := makeDir(files, parent); err != nil {
			return err
		}
	}
	if err := files.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	return syncDir(files, parent)
}

func syncDir(files vfs.FS, path string) error {
	dir, err := files.OpenDir(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// Close closes the folder.
func (d *Disk) Close() error {
	var err error
	if d.engine != nil {
		err = errors.Join(d.witness(), d.engine.Close())
	}
	if d.logs != nil {
		err = errors.Join(err, d.logs.Close())
	}
	if d.lock != nil {
		err = errors.Join(err, d.lock.Close())
	}
	return err
}

// The node's own records.
const (
	membershipRecord = "membership"
	clockRecord      = "clock"
	addressesRecord  = "addresses"
	versionRecord    = "version"
)

// Membership says which node of which universe a data folder is.
type Membership struct {
	// Token is made along with the folder, so that a join can be repeated.
	Token string `cbor:"1,keyasint"`
	// The rest is zero until the node has founded or joined a universe.
	Universe string `cbor:"2,keyasint"`
	Node     uint32 `cbor:"3,keyasint"`
	Zone     string `cbor:"4,keyasint"`
	// Reference says that the clock is in reference mode.
	Reference bool `cbor:"5,keyasint,omitempty"`
}

// Membership returns the folder's Membership.
func (d *Disk) Membership() (*Membership, error) {
	m, err := readRecord[Membership](d, membershipRecord)
	if err != nil || m.Token != "" {
		return m, err
	}
	m.Token = rand.Text()
	return m, writeRecord(d, membershipRecord, m)
}

// readRecord returns the zero record if there is none.
func readRecord[T any](d *Disk, name string) (*T, error) {
	data, err := d.logs.Record(name)
	if data == nil || err != nil {
		return new(T), err
	}
	return codec.Decode[T](data)
}

func writeRecord[T any](d *Disk, name string, record *T) error {
	return d.logs.SetRecord(name, codec.Encode(record))
}
