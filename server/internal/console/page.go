package console

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
)

// maxGroups bounds the groups that are listed. Those that need attention come first.
const maxGroups = 100

const (
	nodesQuery   = `SELECT *, extract(epoch FROM epsilon) AS epsilon_seconds FROM meridian.nodes ORDER BY region, zone, id`
	groupsQuery  = `SELECT * FROM meridian.groups ORDER BY id`
	samplesQuery = `SELECT node, extract(epoch FROM at) AS at, extract(epoch FROM epsilon) AS epsilon, statements, commits,
		extract(epoch FROM median_latency) AS median, extract(epoch FROM p99_latency) AS p99 FROM meridian.samples ORDER BY 1, 2`
	movesQuery = `SELECT reason, from_group, to_group, start_key, end_key, phase, bytes_copied, extract(epoch FROM elapsed) AS elapsed_seconds
		FROM meridian.moves ORDER BY elapsed DESC`
	waitsQuery = `WITH open AS MATERIALIZED (SELECT * FROM meridian.transactions),
			wanted AS MATERIALIZED (SELECT transaction, min(start_key) AS key FROM meridian.locks WHERE NOT granted GROUP BY 1)
		SELECT w.pid, w.role, w.statement, extract(epoch FROM greatest(clock_timestamp() - w.statement_started, '0')) AS running_seconds, wanted.key,
			blocker AS blocked_by, b.state AS its_state, b.statement AS its_statement
		FROM open w CROSS JOIN unnest(w.blocked_by) blocker LEFT JOIN open b ON b.pid = blocker LEFT JOIN wanted ON wanted.transaction = w.id
		ORDER BY w.statement_started LIMIT 20`
	openQuery = `SELECT pid, node, role, state, extract(epoch FROM now() - started) AS open_seconds, statement
		FROM meridian.transactions WHERE started < now() - interval '1 second' ORDER BY started LIMIT 8`
	statementsQuery = `SELECT statement, database, role, calls, errors, replays, extract(epoch FROM mean_time) AS mean_seconds,
			extract(epoch FROM max_time) AS longest_seconds, extract(epoch FROM total_time) AS total_seconds
		FROM meridian.statements ORDER BY %s DESC LIMIT 8`
)

// A result is the answer to a query.
type result struct {
	columns []string
	rows    [][]string
	err     error
}

// get is empty for a column that the relation does not have.
func (r *result) get(row []string, column string) string {
	if i := slices.Index(r.columns, column); i >= 0 {
		return row[i]
	}
	return ""
}

func (r *result) number(row []string, column string) float64 {
	n, _ := strconv.ParseFloat(r.get(row, column), 64) // NULL counts as zero
	return n
}

// list returns the elements of an array of numbers.
func (r *result) list(row []string, column string) []string {
	return strings.FieldsFunc(r.get(row, column), func(c rune) bool { return strings.ContainsRune("{,}", c) })
}

type page struct {
	Time string
	// Failure says why there is nothing to show.
	Failure  string
	Problems []string
	Figures  []figure
	Zones    []*zone
	Charts   []*chart
	Nodes    []*node
	Groups   []group
	// MoreGroups counts those that are not listed.
	MoreGroups int
	Listings   []*listing
}

type figure struct{ Name, Value string }

type zone struct {
	Name, Region string
	Nodes        []*node
}

type node struct {
	ID, Zone, Address, Epsilon, State string
	Live                              bool
	Replicas, Leads                   int
	// Color is the node's in every chart.
	Color int
}

type group struct {
	ID, Placement, Size, Problem string
	// Replicas has, for each of page.Nodes, leader, voter, reader, down or nothing.
	Replicas []string
}

func read(ctx context.Context, query Query) *page {
	var reads sync.WaitGroup
	ask := func(sql string) *result {
		r := &result{}
		reads.Go(func() { r.columns, r.rows, r.err = query(ctx, sql) })
		return r
	}
	nodes, groups, samples, moves, waits := ask(nodesQuery), ask(groupsQuery), ask(samplesQuery), ask(movesQuery), ask(waitsQuery)
	open, slowest, busiest := ask(openQuery), ask(fmt.Sprintf(statementsQuery, "max_time")), ask(fmt.Sprintf(statementsQuery, "total_time"))
	reads.Wait()

	p := &page{Time: time.Now().UTC().Format("15:04:05 UTC")}
	if err := cmp.Or(nodes.err, groups.err, samples.err); err != nil {
		if p.Failure = err.Error(); ctx.Err() != nil {
			p.Failure = "This node cannot reach a majority of the universe."
		}
		return p
	}
	p.addNodes(nodes)
	p.addGroups(groups)
	p.addCharts(samples)
	p.Listings = []*listing{
		newListing("Lock waits", "Nobody is waiting for a lock.", waits),
		newListing("Moves", "No keys are moving.", moves),
		newListing("Transactions open for over a second", "There are none.", open),
		newListing("Slowest statements", "No statement has run yet.", slowest),
		newListing("Statements that took most time in all", "No statement has run yet.", busiest),
	}
	return p
}

func (p *page) addNodes(r *result) {
	live := 0
	for i, row := range r.rows {
		state := r.get(row, "state")
		if state == "decommissioned" {
			continue
		}
		n := &node{ID: r.get(row, "id"), Zone: r.get(row, "zone"), Address: r.get(row, "sql_addr"), Live: r.get(row, "live") == "t", State: cmp.Or(state, "serving"), Color: i % colors}
		if n.Live {
			n.Epsilon = duration(r.number(row, "epsilon_seconds"))
			live++
		} else {
			n.State, p.Problems = "down", append(p.Problems, "node "+n.ID+" is down")
		}
		if last := len(p.Zones) - 1; last < 0 || p.Zones[last].Name != n.Zone {
			p.Zones = append(p.Zones, &zone{Name: n.Zone, Region: r.get(row, "region")})
		}
		z := p.Zones[len(p.Zones)-1]
		z.Nodes, p.Nodes = append(z.Nodes, n), append(p.Nodes, n)
	}
	p.Figures = append(p.Figures, figure{"Live nodes", fmt.Sprintf("%d of %d", live, len(p.Nodes))})
}

func (p *page) addGroups(r *result) {
	var size float64
	for _, row := range r.rows {
		leader, voters, readers := r.get(row, "leader_node"), r.list(row, "voter_nodes"), r.list(row, "read_only_nodes")
		g := group{ID: r.get(row, "id"), Placement: r.get(row, "placement"), Size: bytesize(r.number(row, "bytes")), Problem: r.get(row, "problem")}
		if leader == "" {
			g.Problem = cmp.Or(g.Problem, "it has no leader")
		}
		for _, n := range p.Nodes {
			var role string
			switch votes := slices.Contains(voters, n.ID); {
			case !votes && !slices.Contains(readers, n.ID):
			case !n.Live:
				role, g.Problem = "down", cmp.Or(g.Problem, "a replica is down")
			case n.ID == leader:
				role = "leader"
				n.Leads++
			case votes:
				role = "voter"
			default:
				role = "reader"
			}
			if role != "" {
				n.Replicas++
			}
			g.Replicas = append(g.Replicas, role)
		}
		p.Groups, size = append(p.Groups, g), size+r.number(row, "bytes")
	}
	p.Figures = append(p.Figures, figure{"Groups", strconv.Itoa(len(p.Groups))}, figure{"Data", bytesize(size)})
	troubled := slices.DeleteFunc(slices.Clone(p.Groups), func(g group) bool { return g.Problem == "" })
	if len(troubled) > 0 {
		p.Problems = append(p.Problems, fmt.Sprintf("groups with a problem: %d", len(troubled)))
	}
	p.Groups = append(troubled, slices.DeleteFunc(p.Groups, func(g group) bool { return g.Problem != "" })...)
	p.Groups, p.MoreGroups = p.Groups[:min(len(p.Groups), maxGroups)], max(len(p.Groups)-maxGroups, 0)
}
