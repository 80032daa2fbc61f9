package explain

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// step is a node of a plan as it is shown.
type step struct {
	// title heads it in text. In JSON it is given by kind and identity.
	title, kind string
	identity    []property
	details     []property
	// label names a subplan.
	label    string
	children []*step

	estimate plan.Estimate
	activity *exec.Activity
	// remote says that replicas run it, and do not report its activity.
	remote bool
}

// property has one value, or is a list.
type property struct {
	name         string
	values       []string
	list, number bool
}

func (s *step) identify(name, value string) {
	s.identity = append(s.identity, property{name: name, values: []string{value}})
}

func (s *step) detail(name, value string) {
	if value != "" {
		s.details = append(s.details, property{name: name, values: []string{value}})
	}
}

func (s *step) list(name string, values []string) {
	if len(values) > 0 {
		s.details = append(s.details, property{name: name, values: values, list: true})
	}
}

// count adds a number, unless it is zero.
func (s *step) count(name string, n int64) {
	if n != 0 {
		s.details = append(s.details, property{name: name, values: []string{strconv.FormatInt(n, 10)}, number: true})
	}
}

// total is a line after the plan.
type total struct{ name, value, unit string }

// totals returns what a statement used. The text leaves out those that are zero.
func (o Options) totals(p *exec.Profile) (totals []total) {
	add := func(name string, n int64, unit string) {
		if n != 0 || o.JSON {
			totals = append(totals, total{name, strconv.FormatInt(n, 10), unit})
		}
	}
	add("Remote Calls", p.Total.Calls, "")
	add("Bytes Moved", p.Total.Bytes, "")
	add("Peak Memory", p.Memory>>10, " kB")
	add("Spilled", (p.Spilled+1023)>>10, " kB")
	return totals
}

// Explain describes a plan, running it first if the options say so. Planning is how long it took to make.
func Explain(c *exec.Context, p *plan.Program, params []types.Value, o Options, planning time.Duration) ([]string, error) {
	d := newDescriber(c, p, params)
	started := time.Now()
	if o.Analyze {
		var err error
		if d.profile, err = exec.Analyze(c, &p.Query, params); err != nil {
			return nil, err
		}
	}
	running := time.Since(started)
	root := d.query(&p.Query, o.Verbose)
	if d.err != nil {
		return nil, d.err
	}
	var totals []total
	if o.Summary {
		if totals = []total{{"Planning Time", millis(planning, 1), " ms"}}; o.Analyze {
			totals = append(append(totals, o.totals(d.profile)...), total{"Execution Time", millis(running, 1), " ms"})
		}
	}
	if o.JSON {
		members := []string{member("Plan", o.object(root))}
		for _, t := range totals {
			members = append(members, member(t.name, t.value))
		}
		text, err := json.MarshalIndent(json.RawMessage("[{"+strings.Join(members, ",")+"}]"), "", "  ")
		return []string{string(text)}, err
	}
	lines := o.lines(nil, root, 0, "")
	for _, t := range totals {
		lines = append(lines, t.name+": "+t.value+t.unit)
	}
	return lines, nil
}

func millis(d time.Duration, loops int64) string {
	return fmt.Sprintf("%.3f", d.Seconds()*1000/float64(max(loops, 1)))
}

func (o Options) lines(lines []string, s *step, indent int, arrow string) []string {
	add := func(text string) { lines = append(lines, strings.Repeat(" ", indent)+text) }
	if s.label != "" {
		add(s.label)
		indent += 2
	}
	head := arrow + s.title
	if o.Costs {
		head += fmt.Sprintf("  (cost=%.2f..%.2f rows=%.0f width=0)", s.estimate.Startup, s.estimate.Cost, s.estimate.Rows)
	}
	switch a := s.activity; {
	case !o.Analyze:
	case (a == nil || a.Loops == 0) && s.remote:
	case a == nil || a.Loops == 0:
		head += " (never executed)"
	case o.Timing:
		head += fmt.Sprintf(" (actual time=%s..%s rows=%d loops=%d)", millis(a.Startup, a.Loops), millis(a.Time, a.Loops), rowsPerLoop(a), a.Loops)
	default:
		head += fmt.Sprintf(" (actual rows=%d loops=%d)", rowsPerLoop(a), a.Loops)
	}
	add(head)
	indent += len(arrow) + 2
	for _, p := range s.details {
		add(p.name + ": " + strings.Join(p.values, ", "))
	}
	for _, child := range s.children {
		lines = o.lines(lines, child, indent, "->  ")
	}
	return lines
}

func rowsPerLoop(a *exec.Activity) int64 { return (a.Rows + a.Loops/2) / max(a.Loops, 1) }

func quote(s string) string {
	quoted, _ := json.Marshal(s) // a string always can be
	return string(quoted)
}

func member(name, value string) string { return quote(name) + ":" + value }

func (p property) member() string {
	if p.number {
		return member(p.name, p.values[0])
	}
	quoted := make([]string, len(p.values))
	for i, v := range p.values {
		quoted[i] = quote(v)
	}
	if p.list {
		return member(p.name, "["+strings.Join(quoted, ",")+"]")
	}
	return member(p.name, quoted[0])
}

// object spells a step as JSON. Its members keep PostgreSQL's order, which a map would lose.
func (o Options) object(s *step) string {
	members := []string{member("Node Type", quote(s.kind))}
	number := func(name string, value float64, decimals int) {
		members = append(members, member(name, strconv.FormatFloat(value, 'f', decimals, 64)))
	}
	if s.label != "" {
		members = append(members, member("Subplan Name", quote(s.label)))
	}
	for _, p := range s.identity {
		members = append(members, p.member())
	}
	if o.Costs {
		number("Startup Cost", s.estimate.Startup, 2)
		number("Total Cost", s.estimate.Cost, 2)
		number("Plan Rows", s.estimate.Rows, 0)
		number("Plan Width", 0, 0)
	}
	if a := s.activity; a != nil {
		if o.Timing {
			members = append(members, member("Actual Startup Time", millis(a.Startup, a.Loops)), member("Actual Total Time", millis(a.Time, a.Loops)))
		}
		number("Actual Rows", float64(rowsPerLoop(a)), 0)
		number("Actual Loops", float64(a.Loops), 0)
	}
	for _, p := range s.details {
		members = append(members, p.member())
	}
	if len(s.children) > 0 {
		children := make([]string, len(s.children))
		for i, child := range s.children {
			children[i] = o.object(child)
		}
		members = append(members, member("Plans", "["+strings.Join(children, ",")+"]"))
	}
	return "{" + strings.Join(members, ",") + "}"
}
