package main

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
)

// command runs one that must succeed through a node, and returns what it printed.
func (n *node) command(args ...string) string {
	output, err := program(n.Context(), append(args, "--url", n.url())...).CombinedOutput()
	if err != nil {
		n.Fatalf("%v: %v: %s", args, err, output)
	}
	return string(output)
}

// keepCounting runs transactions that conflict with no other, so that any error is the cluster's doing.
// The function that it returns stops them, and checks that none was lost.
func keepCounting(n *node) (stop func()) {
	c := n.connect()
	c.query("CREATE TABLE counters (id int PRIMARY KEY, n int, pad text); INSERT INTO counters SELECT i, 0, repeat('x', 1000) FROM generate_series(0, 999) i")
	stopping, commits := make(chan struct{}), make(chan int)
	go func() {
		for i := 0; ; i++ {
			select {
			case <-stopping:
				commits <- i
				return
			default:
			}
			for _, statement := range []string{"BEGIN", "SELECT n FROM counters WHERE id = %d", "UPDATE counters SET n = n + 1 WHERE id IN (%d, 999)", "SELECT pg_sleep(0.01)", "COMMIT"} {
				if _, err := c.try(strings.Replace(statement, "%d", fmt.Sprint(i*37%999), 1)); err != nil {
					n.Errorf("%s: %v", statement, err)
				}
			}
		}
	}()
	return func() {
		close(stopping)
		done := <-commits
		c.expect("SELECT sum(n) FROM counters", fmt.Sprint(2*done))
	}
}

func TestAClusterGrowsHealsAndShrinks(t *testing.T) {
	a := newNode(t, "a")
	nodes := []*node{a}
	start(a)
	c := a.connect()
	c.query("ALTER SYSTEM SET meridian.group_size = '256kB'; ALTER SYSTEM SET meridian.dead_after = '3s'")
	await := func(what, sql string) {
		eventually(t, what, func() bool {
			return c.query("SELECT ("+sql+") AND NOT EXISTS (SELECT FROM meridian.groups WHERE problem IS NOT NULL)") == "t"
		})
	}
	grow := func(zones ...string) {
		for _, zone := range zones {
			nodes = append(nodes, newNode(t, zone, a.rpc))
			start(nodes[len(nodes)-1])
		}
	}
	stop := keepCounting(a)
	defer stop()
	underBank(t, nodes, func() {
		await("the tables split", "SELECT count(*) > 6 FROM meridian.groups")
		grow("b", "c")
		await("replication rises", "SELECT min(voters) = 3 FROM meridian.groups")
		grow("d", "e")
		await("the new nodes fill", "SELECT min(replicas) > 1 FROM meridian.nodes")

		_ = nodes[1].end(syscall.SIGKILL)
		await("the dead node is replaced", "SELECT replicas = 0 FROM meridian.nodes WHERE id = 2")
		awaitTransfers(nodes[4])
		if status := a.command("status"); !strings.Contains(status, "down") {
			t.Errorf("the status is\n%s", status)
		}
		for _, step := range [][]string{{"decommission", "2"}, {"drain", "3"}, {"decommission", "3"}} {
			if progress := a.command(step...); !strings.HasSuffix(progress, "can be stopped\n") {
				t.Errorf("%v printed\n%s", step, progress)
			}
		}
		_ = nodes[2].end(syscall.SIGKILL)
		awaitTransfers(nodes[3])
	})
	c.expect("SELECT DISTINCT voter_nodes FROM meridian.groups", "{1,4,5}")
	if output, err := program(t.Context(), "decommission", "4", "--url", a.url()).CombinedOutput(); err == nil || !strings.Contains(string(output), "needs 3 voters") {
		t.Errorf("shrinking to two: %v: %s", err, output)
	}
}
