package server_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/meridian-sql/meridian/server"
)

// smallDisk is the machine's file system, with free space that a test decides. At none, writes fail.
type smallDisk struct {
	vfs.FS
	free atomic.Uint64
	// ballast is what the node has set aside, and frees when it removes the file.
	ballast atomic.Uint64
}

const diskSize = 64 << 20

func newSmallDisk() *smallDisk {
	d := &smallDisk{FS: vfs.Default}
	d.free.Store(diskSize)
	return d
}

func (d *smallDisk) GetDiskUsage(string) (vfs.DiskUsage, error) {
	return vfs.DiskUsage{TotalBytes: diskSize, AvailBytes: d.free.Load()}, nil
}

func (d *smallDisk) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := d.FS.Create(name, category)
	return smallFile{file, d, name}, err
}

func (d *smallDisk) OpenReadWrite(name string, category vfs.DiskWriteCategory, options ...vfs.OpenOption) (vfs.File, error) {
	file, err := d.FS.OpenReadWrite(name, category, options...)
	return smallFile{file, d, name}, err
}

func (d *smallDisk) Remove(name string) error {
	if filepath.Base(name) == "BALLAST" {
		d.free.Add(d.ballast.Swap(0))
	}
	return d.FS.Remove(name)
}

type smallFile struct {
	vfs.File
	disk *smallDisk
	name string
}

func (f smallFile) Preallocate(_, length int64) error {
	if filepath.Base(f.name) == "BALLAST" {
		f.disk.ballast.Store(uint64(length))
	}
	return nil
}

func (f smallFile) Write(data []byte) (int, error) {
	if f.disk.free.Load() == 0 {
		n, _ := f.File.Write(data[:len(data)/2])
		return n, &fs.PathError{Op: "write", Path: f.name, Err: syscall.ENOSPC}
	}
	return f.File.Write(data)
}

const diskFull = "53100"

// insertUntil inserts rows until that gives a SQLSTATE, or "" for success. It returns how many went in.
func insertUntil(t *testing.T, conn *pgconn.PgConn, code string) (inserted int) {
	t.Helper()
	await(t, "an insert gives SQLSTATE "+code, func() bool {
		got := sqlState(t, conn.Exec(t.Context(), "INSERT INTO t VALUES ('row')").Close())
		if got == "" {
			inserted++
		} else if got != diskFull {
			t.Fatalf("an insert failed with SQLSTATE %s", got)
		}
		return got == code
	})
	return inserted
}

func TestFullDisk(t *testing.T) {
	t.Parallel()
	config, log := loopbackConfig(t)
	disk := newSmallDisk()
	config.UseFiles(disk)
	node := launch(t, config)
	conn := connect(t, loginTo(t, node, ""))
	run(t, conn, "CREATE TABLE t (v text); CREATE TABLE junk AS SELECT generate_series(1, 10) AS n")
	rows := 0
	expectAll := func() { t.Helper(); expectRows(t, conn, "SELECT count(*) FROM t", fmt.Sprint(rows)) }
	for _, free := range []uint64{diskSize / 8, 0} {
		disk.free.Store(free)
		rows += insertUntil(t, conn, diskFull)
		expectError(t, conn, "INSERT INTO t SELECT repeat('x', 1000) FROM generate_series(1, 3000)", diskFull)
		run(t, conn, "DELETE FROM junk WHERE n = 1; TRUNCATE junk")
		expectAll()

		must(t, node.Stop())
		node = launch(t, config)
		conn = connect(t, loginTo(t, node, ""))
		expectAll()
		expectError(t, conn, "UPDATE t SET v = 'changed'; INSERT INTO t VALUES ('row')", diskFull)

		disk.free.Store(diskSize)
		rows += insertUntil(t, conn, "")
		expectAll()
		await(t, "space is set aside again", func() bool { return disk.ballast.Load() > 0 })
	}
	if !log.has("the disk is full") || !log.has("set aside is in use") || !log.has("has room again") {
		t.Errorf("the node logged only %s", &log.text)
	}
}

func TestFullFollowers(t *testing.T) {
	t.Parallel()
	var (
		disks []*smallDisk
		nodes []*server.Node
	)
	for _, zone := range []string{"a", "b", "c"} {
		config, _ := loopbackConfig(t)
		disks = append(disks, newSmallDisk())
		if config.Zone = zone; nodes != nil {
			config.Join = []string{nodes[0].RPCAddr}
		}
		config.UseFiles(disks[len(disks)-1])
		nodes = append(nodes, launch(t, config))
	}
	conn := connect(t, loginTo(t, nodes[0], ""))
	await(t, "there are three replicas", func() bool { return rowsOf(t, conn, "SELECT min(voters) FROM meridian.groups")[0] == "3" })
	run(t, conn, "CREATE TABLE t (v text)")
	disks[1].free.Store(1)
	disks[2].free.Store(1)
	rows := insertUntil(t, conn, diskFull)
	disks[1].free.Store(diskSize)
	rows += insertUntil(t, conn, "")
	expectRows(t, conn, "SELECT count(*) FROM t", fmt.Sprint(rows))
}

// TestCorruptFiles damages each kind of file in a copy of a data folder. The node must say so, at its start or at the read.
func TestCorruptFiles(t *testing.T) {
	t.Parallel()
	const sum = "SELECT count(*), md5(string_agg(v, '' ORDER BY k)) FROM t"
	original, _ := loopbackConfig(t)
	node := launch(t, original)
	run(t, connect(t, loginTo(t, node, "")), "CREATE TABLE t (k int PRIMARY KEY, v text); INSERT INTO t SELECT i, md5(i::text) FROM generate_series(1, 5000) AS i")
	must(t, node.Stop())
	node = launch(t, original) // the log store now has a table as well as a write-ahead log
	conn := connect(t, loginTo(t, node, ""))
	run(t, conn, "INSERT INTO t VALUES (0, 'last')")
	want := rowsOf(t, conn, sum)[0]
	must(t, node.Stop())

	flip := func(where float64) func(string) error {
		return func(path string) error {
			data, err := os.ReadFile(path)
			used := bytes.TrimRight(data, "\x00") // a log is padded
			data[int(where*float64(len(used)))] ^= 0x10
			return errors.Join(err, os.WriteFile(path, data, 0o600))
		}
	}
	cut := func(path string) error { return os.Truncate(path, 100) }
	for name, c := range map[string]struct {
		files  string
		damage func(path string) error
	}{
		"nothing":           {"FORMAT", func(string) error { return nil }},
		"table":             {"data/*.sst", flip(0.3)},
		"cut table":         {"data/*.sst", cut},
		"missing table":     {"data/*.sst", os.Remove},
		"data manifest":     {"data/MANIFEST-*", flip(0.9)},
		"data marker":       {"data/marker.manifest.*", os.Remove},
		"write-ahead log":   {"log/*.log", flip(0.5)},
		"cut log":           {"log/*.log", cut},
		"missing log":       {"log/*.log", os.Remove},
		"log manifest":      {"log/MANIFEST-*", flip(0.9)},
		"missing log table": {"log/*.sst", os.Remove},
		"missing log store": {"log", os.RemoveAll},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			config, _ := loopbackConfig(t)
			must(t, os.CopyFS(config.Dir, os.DirFS(original.Dir)))
			paths, _ := filepath.Glob(filepath.Join(config.Dir, c.files))
			for _, path := range paths {
				must(t, c.damage(path))
			}
			got, err := readOnce(t, config, sum)
			switch {
			case name == "nothing" && (err != nil || got != want):
				t.Errorf("got %q, %v", got, err)
			case name != "nothing" && (err == nil || !strings.Contains(err.Error(), config.Dir)):
				t.Errorf("got %q, %v after damaging %v", got, err, paths)
			}
			t.Log(err)
		})
	}
}

// readOnce starts a node for one query, and returns what went wrong at any point.
func readOnce(t *testing.T, config server.Config, query string) (row string, err error) {
	node, err := server.Start(t.Context(), config)
	if err != nil {
		return "", err
	}
	conn, err := pgconn.ConnectConfig(t.Context(), loginTo(t, node, ""))
	if err == nil {
		result := conn.ExecParams(t.Context(), query, nil, nil, nil, nil).Read()
		if err = errors.Join(result.Err, conn.Close(t.Context())); result.Err == nil {
			row = strings.Join(spellRow(result.Rows[0]), " ")
		}
	}
	if err != nil {
		<-node.Failed()
	}
	return row, errors.Join(err, node.Stop())
}
