package kv

import (
	"fmt"
	"sync"
	"sync/atomic"
)

// The versions of a universe. A message that an older node would misread, or a format
// that it could not, is used only once Node.Version has reached the version that brought it.
const (
	// Version1 is that of the first release, whose nodes and records name no version.
	Version1 = 1
	// Version2 gives each notifying transaction a key of its own.
	Version2 = 2

	// NewestVersion is the newest that this program can run.
	NewestVersion = Version2
)

// versions is what a data folder says of versions. Neither ever falls.
type versions struct {
	// raising puts the writes of the two in order.
	raising sync.Mutex
	// format is the number in the FORMAT file. Programs older than that refuse the folder.
	format int
	// universe is the universe's version as far as this node has heard, and at most format.
	universe atomic.Int64
}

func (d *Disk) loadVersion() error {
	stored, err := readRecord[int](d, versionRecord)
	if err != nil {
		return err
	}
	d.versions.universe.Store(int64(max(*stored, Version1)))
	return nil
}

// RaiseFormat closes the folder, for good, to programs older than a version.
func (d *Disk) RaiseFormat(version int) error {
	if version > FormatVersion {
		return fmt.Errorf("this program runs versions up to %d, not %d", FormatVersion, version)
	}
	d.versions.raising.Lock()
	defer d.versions.raising.Unlock()
	if version <= d.versions.format {
		return nil
	}
	return d.writeFormat(version)
}

func (d *Disk) raiseVersion(version int) error {
	if err := d.RaiseFormat(version); err != nil {
		return err
	}
	d.versions.raising.Lock()
	defer d.versions.raising.Unlock()
	if int64(version) <= d.versions.universe.Load() {
		return nil
	}
	if err := writeRecord(d, versionRecord, &version); err != nil {
		return err
	}
	d.versions.universe.Store(int64(version))
	return nil
}

// Version returns the universe's version, without I/O. Every member runs a program that
// knows it, and can never again run one that does not.
//
// It never falls, even over a restart. It may lag: for a moment another node can be ahead,
// so a node must accept the messages and formats of NewestVersion whatever it returns.
func (n *Node) Version() int { return int(n.Disk.versions.universe.Load()) }

// AdoptVersion records that the universe has reached a version, and stops serving older nodes.
func (n *Node) AdoptVersion(version int) error {
	if version <= n.Version() {
		return nil
	}
	if err := n.Disk.raiseVersion(version); err != nil {
		return err
	}
	n.Endpoint.Require(version)
	n.Log.Info("the universe's version has risen", "version", version)
	return nil
}
