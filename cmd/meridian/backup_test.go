package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

// backUpSample fills a database, and makes a backup of two layers. It asks for the URL before each.
func backUpSample(t *testing.T, dir string, next func() string) {
	url := next()
	c := connect(t, url)
	c.query(readSample(t, "sample.sql"))
	c.query("ALTER TABLE users SPLIT AT VALUES (100); CREATE TEMP TABLE passing AS SELECT 1")
	succeeds(t, "wrote layer 1", "backup", "--url", url, dir)
	url = next()
	connect(t, url).query(readSample(t, "change.sql"))
	// Three rows of users, one each of albums and log, and the two of the table that was rewritten.
	succeeds(t, "6 tables, 7 rows", "backup", "--url", url, "--incremental", dir)
}

func TestRestoreBringsBackEverything(t *testing.T) {
	source, target, dir := newUniverse(t), newUniverse(t), t.TempDir()
	backUpSample(t, dir, func() string { return source.url("postgres") })
	// The numbers of the backup's objects are in use here.
	target.create("other").query("CREATE TABLE mine (n serial PRIMARY KEY); INSERT INTO mine VALUES (5)")
	succeeds(t, `placement "europe" cannot be met now`, "restore", "--url", target.url("postgres"), dir)
	restored := target.connect("postgres")
	restored.expect("SELECT count(*) FROM meridian.changes('everything', NULL, NULL)", "0")
	checkSample(restored)
	target.connect("other").expect("SELECT * FROM mine", "5")

	fails(t, `database "postgres" already exists and is not empty`, "restore", "--url", source.url("postgres"), dir)
	succeeds(t, `role "postgres" exists already`, "restore", "--url", source.url("postgres"), "--as", "copy", dir)
	checkSample(source.connect("copy"))
	checkSample(source.connect("postgres"))
	succeeds(t, "restored layer 1", "restore", "--url", source.url("postgres"), "--as", "earlier", "--layer", "1", dir)
	source.connect("earlier").expect("SELECT uid, mood FROM users ORDER BY 1", "1|happy\n2|happy\n3|happy")

	all, one := t.TempDir(), t.TempDir()
	succeeds(t, "3 databases", "backup", "--url", source.url("copy"), all)
	succeeds(t, "1 database,", "backup", "--url", source.url("copy"), "--database", "earlier", one)
	fails(t, "say with --database", "restore", "--url", target.url("postgres"), "--as", "x", all)
	fails(t, `no database "copy"`, "restore", "--url", target.url("postgres"), "--database", "copy", one)
	fails(t, "not empty", "restore", "--url", target.url("postgres"), all)
	succeeds(t, "1 database,", "restore", "--url", target.url("postgres"), "--database", "copy", all)
	restored.expect("SELECT datname FROM pg_database WHERE NOT datistemplate ORDER BY 1", "copy\nother\npostgres")

	fails(t, "holds a backup already", "backup", "--url", source.url("postgres"), dir)
	fails(t, "holds no backup", "backup", "--url", source.url("postgres"), "--incremental", t.TempDir())
	fails(t, "another universe", "backup", "--url", target.url("postgres"), "--incremental", dir)
	fails(t, "is of earlier", "backup", "--url", source.url("postgres"), "--incremental", "--database", "copy", one)
	fails(t, `"missing" does not exist`, "backup", "--url", source.url("postgres"), "--database", "missing", t.TempDir())
}

func TestRestoredRolesLogInAndMayDoNoMore(t *testing.T) {
	source, target, dir := newUniverse(t), newUniverse(t), t.TempDir()
	backUpSample(t, dir, func() string { return source.url("postgres") })
	admin := target.connect("postgres")
	admin.query("CREATE ROLE readers CREATEDB")
	succeeds(t, `role "readers" exists already`, "restore", "--url", target.url("postgres"), "--as", "moved", dir)
	admin.expect("ALTER USER postgres PASSWORD 'new'; SELECT rolcreatedb FROM pg_roles WHERE rolname = 'readers'", "t")
	as := func(login, database string) string {
		return strings.Replace(target.url(database), "postgres@", login+"@", 1)
	}
	connect(t, as("ann:secret", "moved")).expect("SELECT count(email), current_setting('timezone') FROM users", "3|Asia/Tokyo")
	connect(t, as("ann:secret", "postgres")).expect("SELECT current_setting('timezone') = 'Asia/Tokyo'", "f")

	fails(t, "28P01", "backup", "--url", as("ann:wrong", "moved"), t.TempDir())
	fails(t, "must be superuser to take a backup", "backup", "--url", as("ann:secret", "moved"), t.TempDir())
	fails(t, "must be superuser to restore", "restore", "--url", as("ann:secret", "moved"), "--as", "mine", dir)
	connect(t, as("ann:secret", "moved")).expect("BEGIN READ ONLY; SELECT * FROM meridian.backup_rows('albums'::regclass, NULL)", "42501")
}

func editFile(t *testing.T, path string, edit func(string) string) {
	text, err := os.ReadFile(path)
	must(t, err)
	must(t, os.WriteFile(path, []byte(edit(string(text))), 0o600))
}

func copyDir(t *testing.T, from string) string {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(from)))
	return dir
}

func TestADamagedBackupChangesNothing(t *testing.T) {
	source, target, good := newUniverse(t), newUniverse(t), t.TempDir()
	backUpSample(t, good, func() string { return source.url("postgres") })
	succeeds(t, "checked layer 2", "restore", "--check", good)
	refused := func(want string, damage func(dir string)) {
		t.Helper()
		dir := copyDir(t, good)
		damage(dir)
		fails(t, want, "restore", "--url", target.url("postgres"), dir)
	}
	users := filepath.Base(largestRows(t, good+"/0002", 1))
	for _, name := range []string{"0001/" + users, "0001/manifest.json", "0001/SHA256SUMS", "0002/" + users, "0002/manifest.json", "0002/catalog.json", "0002/SHA256SUMS"} {
		refused("the backup is damaged", func(dir string) { must(t, os.Remove(filepath.Join(dir, name))) })
		refused("the backup is damaged", func(dir string) {
			editFile(t, filepath.Join(dir, name), func(text string) string { return text[:len(text)/2] })
		})
		refused("the backup is damaged", func(dir string) {
			editFile(t, filepath.Join(dir, name), func(text string) string { return text[:9] + string([]byte{text[9] ^ 1}) + text[10:] })
		})
	}
	refused("0001/manifest.json is missing", func(dir string) { must(t, os.RemoveAll(dir+"/0001")) })
	refused("does not follow from the layer before", func(dir string) {
		must(t, os.RemoveAll(dir+"/0001"))
		other := t.TempDir()
		succeeds(t, "wrote", "backup", "--url", source.url("postgres"), other)
		must(t, os.Rename(other+"/0001", dir+"/0001"))
	})
	refused("has backup format 2, and this release reads formats up to 1", func(dir string) {
		editFile(t, dir+"/0002/manifest.json", func(text string) string { return strings.Replace(text, `"format": 1`, `"format": 2`, 1) })
	})
	// This one passes its checksum, so it is found only after some tables have been loaded.
	refused("nothing was restored", func(dir string) {
		rows := largestRows(t, dir+"/0002", 0)
		editFile(t, rows, func(text string) string {
			editFile(t, dir+"/0002/SHA256SUMS", func(sums string) string {
				return strings.Replace(sums, fmt.Sprintf("%x", sha256.Sum256([]byte(text))), fmt.Sprintf("%x", sha256.Sum256([]byte("junk"))), 1)
			})
			return "junk"
		})
	})
	c := target.connect("postgres")
	c.expect("SELECT string_agg(nspname, ' '), (SELECT count(*) FROM pg_extension) FROM pg_namespace WHERE oid >= 16384 OR nspname = 'public'", "public|1")
	c.expect("SELECT count(*) FROM pg_roles WHERE rolname IN ('ann', 'readers')", "0")
	c.expect("SELECT count(*) FROM meridian.placements WHERE name = 'europe'", "0")
	succeeds(t, "restored", "restore", "--url", target.url("postgres"), good)
	checkSample(c)
}

// largestRows returns the file of rows that only rank others in a layer are larger than.
func largestRows(t *testing.T, layer string, rank int) string {
	paths, err := filepath.Glob(layer + "/*.rows")
	must(t, err)
	size := func(path string) int {
		info, err := os.Stat(path)
		must(t, err)
		return int(info.Size())
	}
	slices.SortFunc(paths, func(a, b string) int { return size(b) - size(a) })
	return paths[rank]
}

func TestAHalfRestoredDatabaseIsClosed(t *testing.T) {
	u, dir := newUniverse(t), t.TempDir()
	admin := u.connect("postgres")
	u.create("shop").query("CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t VALUES (1)")
	succeeds(t, "wrote", "backup", "--url", u.url("postgres"), "--database", "shop", dir)
	admin.query("BEGIN READ ONLY")
	records := admin.query("SELECT quote_literal(array_agg(record)) FROM meridian.backup_catalog('shop')")
	admin.query("COMMIT")
	begin := func(name string) conn {
		c := u.connect("postgres")
		c.query("SELECT meridian.begin_restore(" + records + ", '" + name + "')")
		return c
	}

	waiting := u.create("vacant")
	stalled := begin("vacant")
	waiting.expect("SELECT count(*) FROM t", "57P03")
	fails(t, "is being restored", "import", "mysql", "--url", u.url("vacant"), dumps+"shard1.sql")
	succeeds(t, "holds an unfinished restore", "restore", "--url", u.url("vacant"), "--as", "vacant", dir)
	stalled.expect("SELECT meridian.finish_restore()", "55000")
	stalled.query("SELECT meridian.abandon_restore()")
	waiting.expect("SELECT count(*) FROM t", "1")

	must(t, begin("deserted").pgx.PgConn().Conn().Close())
	eventually(t, "the restore of a client that vanished is undone", func() bool {
		return admin.query("SELECT count(*) FROM pg_database WHERE datname = 'deserted'") == "0"
	})
}

// Once old versions are gone a change stream must say so, and an incremental backup must do without them.
func TestHistoryThatWasCollected(t *testing.T) {
	t.Parallel()
	u, dir := newUniverse(t), t.TempDir()
	c := u.connect("postgres")
	c.query(`ALTER DATABASE postgres SET spanner.version_retention_period = '1s';
		CREATE TABLE t AS SELECT n AS id, 0 AS v FROM generate_series(1, 100) n; ALTER TABLE t ADD PRIMARY KEY (id);
		CREATE CHANGE STREAM s FOR t WITH (retention_period = '1s')`)
	kept := u.create("kept")
	kept.query("ALTER DATABASE kept SET spanner.version_retention_period = '1s'; CREATE TABLE t (v int); CREATE CHANGE STREAM s FOR t; INSERT INTO t VALUES (1)")
	kept.query("UPDATE t SET v = 2")
	succeeds(t, "100 rows", "backup", "--url", u.url("postgres"), "--database", "postgres", dir)
	since := c.query("SELECT latest FROM meridian.truetime()")
	c.query("DELETE FROM t WHERE id IN (1, 100); UPDATE t SET v = 1 WHERE id = 50; UPDATE t SET v = 0 WHERE id = 60; INSERT INTO t VALUES (101, 1)")
	eventually(t, "the old versions are collected", func() bool {
		time.Sleep(200 * time.Millisecond)
		result, _ := c.try("SET spanner.read_only_staleness = 'READ_TIMESTAMP " + since + "'; SELECT count(*) FROM t WHERE id = 1")
		c.query("RESET spanner.read_only_staleness")
		return result == "72000"
	})
	c.expect("SELECT count(*) FROM meridian.changes('s', '"+since+"', NULL)", "72000")
	kept.expect("SELECT count(*) FROM meridian.changes('s', NULL, NULL)", "2")
	succeeds(t, "4 rows", "backup", "--url", u.url("postgres"), "--incremental", dir)
	succeeds(t, "99 rows", "restore", "--url", u.url("postgres"), "--as", "copy", dir)
	u.connect("copy").expect("SELECT min(id), max(id), sum(v) FROM t", "2|101|2")
}
