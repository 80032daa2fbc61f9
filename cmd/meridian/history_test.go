package main

import (
	"fmt"
	"maps"
	"strings"
	"syscall"
	"testing"
)

// snapshot returns a timestamp and the bank's accounts as of then.
func (c conn) snapshot() (at string, accounts map[string]string) {
	accounts = map[string]string{}
	for line := range strings.SplitSeq(c.query("SELECT key, value FROM bank"), "\n") {
		key, value, _ := strings.Cut(line, "|")
		accounts[key] = value
	}
	return c.query("SHOW spanner.read_timestamp"), accounts
}

// TestHistoryUnderFaults follows a change stream and takes a backup while money moves, keys move and leaders die.
func TestHistoryUnderFaults(t *testing.T) {
	t.Parallel()
	nodes, dir := startZones(t), t.TempDir()
	victim, steady := nodes[2], nodes[0]
	c := steady.connect()
	c.query("CREATE CHANGE STREAM s FOR ALL")
	var layers []string
	underBank(t, nodes[:2], func() {
		since, replica := c.snapshot()
		follow := func() {
			awaitTransfers(steady)
			until, want := c.snapshot()
			changes := c.query(fmt.Sprintf(`SELECT keys->>'key', old_values->>'value', new_values->>'value' FROM meridian.changes('s', '%s', '%s')`, since, until))
			for line := range strings.SplitSeq(changes, "\n") {
				change := strings.Split(line, "|")
				if replica[change[0]] != change[1] {
					t.Fatalf("the change %q does not follow from %q", line, replica[change[0]])
				}
				replica[change[0]] = change[2]
			}
			if since = until; !maps.Equal(replica, want) {
				t.Fatalf("a snapshot and its changes differ from the snapshot at %s", until)
			}
		}
		backUp := func(args ...string) {
			_, asOf, _ := strings.Cut(succeeds(t, "wrote", append(args, "--url", steady.url(), dir)...), "as of ")
			at, _, _ := strings.Cut(asOf, ": ")
			layers = append(layers, c.query("SET spanner.read_only_staleness = 'READ_TIMESTAMP "+at+"'; SELECT * FROM bank ORDER BY key"))
			c.query("RESET spanner.read_only_staleness")
		}
		follow()
		backUp("backup")
		c.query("ALTER TABLE bank SPLIT AT VALUES (250), (750)")
		follow()
		c.query("ALTER TABLE bank UNSPLIT AT VALUES (500)")
		_ = victim.end(syscall.SIGKILL) // the founder, which leads the meta group at least
		backUp("backup", "--incremental")
		follow()
		start(victim)
		follow()
		backUp("backup", "--incremental")
	})
	c.expect(`SELECT count(*) FROM (SELECT FROM meridian.changes('s', NULL, NULL) WHERE mod_type = 'UPDATE' GROUP BY commit_timestamp
		HAVING sum(split_part(new_values->>'value', ' ', 1)::int - split_part(old_values->>'value', ' ', 1)::int) <> 0) unbalanced`, "0")

	for i, want := range layers {
		target := newUniverse(t)
		succeeds(t, "1000 rows", "restore", "--url", target.url("postgres"), "--layer", fmt.Sprint(i+1), dir)
		restored := target.connect("postgres")
		restored.expect("SELECT sum(split_part(value, ' ', 1)::int) FROM bank", "1000000")
		if restored.query("SELECT * FROM bank ORDER BY key") != want {
			t.Errorf("layer %d differs from the bank at its timestamp", i+1)
		}
	}
}
