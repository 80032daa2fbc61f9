package main

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/meridian-sql/meridian/cmd/internal/sqlload"
	"github.com/meridian-sql/meridian/txn/workload"
)

// TestThreeZones is the main job from end to end. Each part builds on the one before.
func TestThreeZones(t *testing.T) {
	nodes := startZones(t)
	a, b, c := nodes[0].connect(), nodes[1].connect(), nodes[2].connect()
	interleavedSchema(a, b, c)
	commitAcrossGroups(a, b, c)
	olderWins(nodes)
	surviveKills(t, nodes)
}

var groupsLine = regexp.MustCompile(`Groups: (.*)`)

// groupsRead lists the different sets of groups that a query's scans read.
func (c conn) groupsRead(query string) (groups []string) {
	for _, match := range groupsLine.FindAllStringSubmatch(c.query("EXPLAIN "+query), -1) {
		groups = append(groups, match[1])
	}
	return slices.Compact(groups)
}

const directory = "SELECT email, name, title FROM users JOIN albums USING (uid) JOIN photos USING (uid, aid) WHERE uid = %d ORDER BY aid, pid"

func interleavedSchema(a, b, c conn) {
	a.query(`
		CREATE TABLE users (uid bigint PRIMARY KEY, email text, balance int NOT NULL DEFAULT 100);
		CREATE TABLE albums (uid bigint, aid bigint, name text, PRIMARY KEY (uid, aid)) INTERLEAVE IN PARENT users ON DELETE CASCADE;
		CREATE TABLE Photos (uid INT64 NOT NULL, aid INT64 NOT NULL, pid INT64 NOT NULL, title STRING(MAX),)
			PRIMARY KEY (uid, aid, pid), INTERLEAVE IN PARENT Albums ON DELETE CASCADE;
		CREATE INDEX ON albums (uid, name) INTERLEAVE IN users`)
	b.query(`
		INSERT INTO users (uid, email) VALUES (1, 'one'), (2, 'two'), (3, 'three'), (200, 'far');
		INSERT INTO albums SELECT uid, 1, 'sea' FROM users;
		INSERT INTO photos SELECT uid, aid, pid, 'wave ' || pid FROM albums, generate_series(1, 2) pid`)
	c.expect(fmt.Sprintf(directory, 2), "two|sea|wave 1\ntwo|sea|wave 2")

	b.expect("INSERT INTO albums VALUES (9, 1, 'orphan')", "23503")
	c.expect("INSERT INTO photos VALUES (1, 9, 1, 'orphan')", "23503")
	a.query("DELETE FROM users WHERE uid = 3")
	c.expect("SELECT (SELECT count(*) FROM albums), (SELECT count(*) FROM photos), (SELECT count(*) FROM photos WHERE uid = 3)", "3|6|0")
}

func commitAcrossGroups(a, b, c conn) {
	a.query("ALTER TABLE users SPLIT AT VALUES (100)")
	near, far := b.query("SELECT meridian.group_of('users', 1)"), b.query("SELECT meridian.group_of('photos', 200, 1, 1)")
	for query, want := range map[string]string{
		fmt.Sprintf(directory, 2):   near,
		fmt.Sprintf(directory, 200): far,
		"SELECT * FROM photos":      near + ", " + far,
	} {
		if got := c.groupsRead(query); near == far || !slices.Equal(got, []string{want}) {
			c.Errorf("%s reads groups %q, want %s", query, got, want)
		}
	}

	const transfer = "BEGIN; UPDATE users SET balance = balance - 30 WHERE uid = 1; UPDATE users SET balance = balance + 30 WHERE uid = 200"
	const balances = "SELECT uid, balance FROM users WHERE uid IN (1, 200) ORDER BY uid"
	b.query(transfer)
	c.expect(balances, "1|100\n200|100")
	b.query("ROLLBACK; " + transfer + "; COMMIT")
	committed := b.query("SHOW spanner.commit_timestamp")
	justBefore := b.query(fmt.Sprintf("SELECT timestamptz '%s' - interval '1 microsecond'", committed))
	a.query("DELETE FROM users WHERE uid = 200")

	c.expect(balances, "1|70")
	c.query("SET spanner.read_only_staleness = 'READ_TIMESTAMP " + committed + "'")
	c.expect(balances, "1|70\n200|130")
	c.expect(fmt.Sprintf(directory, 200), "far|sea|wave 1\nfar|sea|wave 2")
	c.query("SET spanner.read_only_staleness = 'READ_TIMESTAMP " + justBefore + "'")
	c.expect(balances, "1|100\n200|100")
	c.query("RESET spanner.read_only_staleness")
}

func olderWins(nodes []*node) {
	observer := nodes[2].connect()
	observer.query("INSERT INTO users (uid) VALUES (300)")
	set := func(who string, uid int) string {
		return fmt.Sprintf("UPDATE users SET email = '%s' WHERE uid = %d", who, uid)
	}
	// Row 2 is in row 1's group, and row 300 is not. With replay the younger goes second, and without it fails.
	for _, c := range []struct {
		other                int
		replay, fate, emails string
	}{{2, "off", "40001", "older"}, {300, "off", "40001", "older"}, {2, "on", "", "younger"}, {300, "on", "", "younger"}} {
		// A connection's retry after 40001 would keep its age.
		older, younger := nodes[0].connect(), nodes[1].connect()
		younger.query("SET spanner.retry_aborts_internally = " + c.replay)
		older.query("BEGIN; " + set("older", 1))
		younger.query("BEGIN; " + set("younger", c.other))
		var crossing sync.WaitGroup
		crossing.Go(func() { younger.expect(set("younger", 1), c.fate) })
		older.query(set("older", c.other))
		older.query("COMMIT")
		crossing.Wait()
		younger.query("COMMIT")
		observer.expect(fmt.Sprintf("SELECT DISTINCT email FROM users WHERE uid IN (1, %d)", c.other), c.emails)
	}
}

func surviveKills(t *testing.T, nodes []*node) {
	c := nodes[0].connect()
	c.query("CREATE TABLE log (n int PRIMARY KEY)")
	leader := c.query("SELECT sql_addr FROM meridian.nodes n JOIN meridian.groups g ON g.leader_node = n.id WHERE g.id = meridian.group_of('log', 1)")
	victim := slices.IndexFunc(nodes, func(n *node) bool { return n.sql == leader })
	_ = nodes[victim].end(syscall.SIGKILL)
	first, second := nodes[(victim+1)%3].connect(), nodes[(victim+2)%3].connect()
	first.query("INSERT INTO log VALUES (1)")
	second.expect("SELECT n FROM log", "1")
	start(nodes[victim])

	// The rest die in the middle of a stream of commits.
	acknowledged := 1
	var killing sync.WaitGroup
	for ; ; acknowledged++ {
		if _, err := second.try(fmt.Sprintf("INSERT INTO log VALUES (%d)", acknowledged+1)); err != nil {
			break
		}
		if acknowledged == 200 {
			for _, n := range nodes {
				killing.Go(func() { _ = n.end(syscall.SIGKILL) })
			}
		}
	}
	killing.Wait()
	if acknowledged <= 200 {
		t.Fatalf("only %d inserts succeeded", acknowledged)
	}
	start(nodes...)
	for _, n := range nodes {
		c := n.connect()
		c.expect(fmt.Sprintf("SELECT count(*) FROM log WHERE n <= %d", acknowledged), strconv.Itoa(acknowledged))
		c.expect("SELECT count(*) FROM photos", "4")
	}
}

// underBank runs faults while the bank workload goes through some nodes, and returns its checked history.
func underBank(t *testing.T, through []*node, faults func()) *workload.History {
	config := sqlload.Config{Table: "bank", Clients: 6, SplitAt: []int{500}}
	for _, n := range through {
		config.URLs = append(config.URLs, n.url())
	}
	ready, stop, done := make(chan struct{}), make(chan struct{}), make(chan struct{})
	config.Ready = func() { close(ready) }
	var history *workload.History
	var err error
	go func() {
		defer close(done)
		history, err = sqlload.Run(t.Context(), &workload.Bank{Accounts: 1000}, config, stop)
	}()
	select {
	case <-ready:
		faults()
	case <-done:
	}
	close(stop)
	<-done
	must(t, err)
	t.Logf("%d committed, %d failed, %d unknown; longest pause %v", history.Committed, history.Failed, history.Unknown, history.LongestGap)
	return history
}

// awaitTransfers returns once more money has moved.
func awaitTransfers(n *node) {
	const transfers = "SELECT sum(split_part(value, ' ', 2)::int) FROM bank"
	c := n.connect()
	before := c.query(transfers)
	eventually(n.T, "commits go on", func() bool { return c.query("SELECT ("+transfers+") > 20 + "+before) == "t" })
}

func TestBankThroughKillsAndPauses(t *testing.T) {
	nodes := startZones(t)
	underBank(t, nodes, func() {
		for i, n := range slices.Backward(nodes) {
			other := nodes[(i+1)%len(nodes)]
			_ = n.end(syscall.SIGKILL)
			awaitTransfers(other)
			start(n)
			awaitTransfers(n)

			must(t, n.process.Process.Signal(syscall.SIGSTOP))
			time.Sleep(2500 * time.Millisecond) // beyond its leases
			awaitTransfers(other)
			must(t, n.process.Process.Signal(syscall.SIGCONT))
			awaitTransfers(n)
		}
	})
}

func TestGracefulStopFailsNoTransaction(t *testing.T) {
	nodes := startZones(t)
	nodes[0].connect().query("CREATE TABLE counters (id int PRIMARY KEY, n int); INSERT INTO counters VALUES (1, 0), (2, 0)")
	nodes[0].connect().query("ALTER TABLE counters SPLIT AT VALUES (2)")
	commits := 0
	for i, n := range slices.Backward(nodes) {
		c := nodes[(i+1)%len(nodes)].connect()
		stopped := make(chan error, 1)
		go func() { stopped <- n.end(syscall.SIGTERM) }()
		for after := 0; after < 20; commits++ {
			for _, statement := range []string{"BEGIN", "UPDATE counters SET n = n + 1 WHERE id = 1", "UPDATE counters SET n = n + 1 WHERE id = 2", "COMMIT"} {
				c.query(statement)
			}
			after += len(stopped)
		}
		must(t, <-stopped)
		start(n)
	}
	nodes[0].connect().expect("SELECT DISTINCT n FROM counters", strconv.Itoa(commits))
}
