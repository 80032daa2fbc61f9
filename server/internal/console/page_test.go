package console

import (
	"context"
	"slices"
	"strings"
	"testing"
)

func TestTroubleComesFirst(t *testing.T) {
	answers := map[string]string{
		nodesQuery:  "id|zone|live|state\n1|a|t|serving\n2|b|f|serving\n3|c|t|draining\n4|c|f|decommissioned",
		groupsQuery: "id|voter_nodes|read_only_nodes|leader_node|problem\n1|{1}|{3}|1|\n2|{1,2,3}|{}|3|\n3|{1}|{}||\n4|{3}|{}|3|too few voters",
	}
	p := read(t.Context(), func(_ context.Context, sql string) (_ []string, rows [][]string, _ error) {
		for line := range strings.SplitSeq(answers[sql], "\n") {
			rows = append(rows, strings.Split(line, "|"))
		}
		return rows[0], rows[1:], nil
	})
	got := slices.Clone(p.Problems)
	for _, n := range p.Nodes {
		got = append(got, n.ID+" "+n.State)
	}
	for _, g := range p.Groups {
		got = append(got, g.ID+" "+strings.Join(g.Replicas, ",")+" "+g.Problem)
	}
	want := []string{
		"node 2 is down", "groups with a problem: 3", "1 serving", "2 down", "3 draining",
		"2 voter,down,leader a replica is down", "3 voter,, it has no leader", "4 ,,leader too few voters", "1 leader,,reader ",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
