package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/meridian-sql/meridian/cmd/internal/backup"
	"github.com/meridian-sql/meridian/server"
)

var record = flag.Bool("record", false, "write the data folder and the backup of the present formats in testdata/formats")

// Every release must open what each earlier one wrote.
func TestStoredFormatsOpen(t *testing.T) {
	data, saved := fmt.Sprint(formats, "data-", server.FormatVersion), fmt.Sprint(formats, "backup-", backup.FormatVersion)
	if *record {
		recordFormats(t, data, saved)
	}
	eachOf := func(pattern, present string, check func(dir string)) {
		dirs, _ := filepath.Glob(formats + pattern)
		if _, err := os.Stat(present); err != nil {
			t.Errorf("%v: run this test with -record", err)
		}
		for _, dir := range dirs {
			check(copyDir(t, dir))
		}
	}
	eachOf("data-*", data, func(dir string) {
		c := openUniverse(t, dir).connect("postgres")
		c.expect("SELECT meridian.group_of('users', 1) <> meridian.group_of('users', 200)", "t")
		checkSample(c)
		c.expect("SELECT count(*) FROM meridian.check()", "0")
	})
	eachOf("backup-*", saved, func(dir string) {
		u := newUniverse(t)
		succeeds(t, "restored layer 2", "restore", "--url", u.url("postgres"), dir)
		checkSample(u.connect("postgres"))
	})
}

// recordFormats leaves some writes in the data store and, by a kill, others only in the log.
func recordFormats(t *testing.T, data, saved string) {
	must(t, errors.Join(os.RemoveAll(data), os.RemoveAll(saved)))
	n := newNode(t, "a")
	start(n)
	backUpSample(t, saved, func() string {
		must(t, n.end(syscall.SIGTERM))
		start(n)
		return n.url()
	})
	_ = n.end(syscall.SIGKILL)
	must(t, os.CopyFS(data, os.DirFS(n.dir)))
}
