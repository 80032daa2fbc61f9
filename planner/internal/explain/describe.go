package explain

import (
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/types"
)

// describer turns nodes into steps.
type describer struct {
	*exec.Context
	columns *plan.Columns
	params  []types.Value
	profile *exec.Profile
	// pushed has the nodes that replicas run, with all that is beneath them.
	pushed map[plan.Node]bool
	err    error

	// spellings has the text of the computed columns seen so far.
	spellings map[plan.ColID]string
	// qualify is set if there are several relations. Local is the one whose columns still need no name.
	qualify bool
	local   string
	// subplans numbers the subqueries, and unshown are those that the current step has yet to list.
	subplans []*plan.Subquery
	unshown  []*plan.Subquery
}

func newDescriber(c *exec.Context, p *plan.Program, params []types.Value) *describer {
	d := &describer{Context: c, columns: p.Columns, params: params, spellings: map[plan.ColID]string{}, pushed: map[plan.Node]bool{}}
	plan.Walk(p.Input, func(_ plan.Node, parts plan.Parts) { d.qualify = d.qualify || len(parts.Inputs) > 1 })
	p.EachExpr(func(e **plan.Expr) { d.qualify = d.qualify || (*e).HasSubquery() })
	return d
}

func (d *describer) query(q *plan.Query, showOutput bool) *step {
	s := d.node(q.Input)
	if output := d.exprs(q.Exprs); showOutput {
		s.list("Output", output)
	}
	return d.withSubplans(s)
}

// withSubplans lists under s the subqueries that have just been mentioned.
func (d *describer) withSubplans(s *step) *step {
	subs := d.unshown
	d.unshown = nil
	for _, sub := range subs {
		child := d.query(&sub.Query, false)
		child.label = d.subplanName(sub)
		s.children = append(s.children, child)
	}
	return s
}

func (d *describer) node(node plan.Node) *step {
	s := d.stepOf(node)
	if d.pushed[node] {
		s.atReplicas()
	}
	return s
}

func (d *describer) stepOf(node plan.Node) *step {
	var s *step
	switch n := node.(type) {
	case *plan.Gather:
		return d.gather(n)
	case *plan.Project:
		s = d.node(n.Input)
		d.define(n.Defs)
		return d.withSubplans(s)
	case *plan.Filter:
		s = d.node(n.Input)
		if scan, ok := n.Input.(*plan.Scan); ok {
			d.local = scan.Alias
		}
		s.detail("Filter", d.conditions(n.Conds))
		d.local = ""
	case *plan.With:
		var ctes []*step
		for _, cte := range n.CTEs {
			child := d.query(&cte.Query, false)
			child.label, ctes = "CTE "+cte.Name, append(ctes, child)
		}
		s = d.node(n.Input)
		s.children = append(ctes, s.children...)
	case *plan.SetOp:
		s = d.setOp(n)
	default:
		s = &step{}
		for _, input := range node.Parts().Inputs {
			s.children = append(s.children, d.node(*input))
		}
		d.describe(s, node)
	}
	if s.estimate = *node.Estimated(); s.title == "" {
		s.title = s.kind
	}
	if d.profile != nil {
		if s.activity = d.profile.Nodes[node]; readsTable(node) {
			s.traffic(s.activity)
		}
	}
	// Subqueries in expressions that are not shown still are.
	for _, place := range node.Parts().Exprs {
		(*place).Walk(func(e *plan.Expr) {
			if e.Sub != nil {
				d.subplanName(e.Sub)
			}
		})
	}
	return d.withSubplans(s)
}

// readsTable reports whether a node is a scan, or the filter that runs as one with it.
func readsTable(node plan.Node) bool {
	if filter, ok := node.(*plan.Filter); ok {
		node = filter.Input
	}
	scan, ok := node.(*plan.Scan)
	return ok && scan.Table.Key != nil
}

func (d *describer) define(defs []plan.Def) {
	for _, def := range defs {
		d.spellings[def.Col] = d.expr(def.Expr)
	}
}

// on titles a step that reads or writes something.
func (s *step) on(prefix, name, alias string) {
	s.title = prefix + " on " + types.QuoteIdent(name)
	if alias != name && alias != "" {
		s.title += " " + types.QuoteIdent(alias)
	}
}

func (d *describer) describe(s *step, node plan.Node) {
	switch n := node.(type) {
	case *plan.Scan:
		d.scan(s, n)
	case *plan.Join:
		d.join(s, n)
	case *plan.Sort:
		s.kind = "Sort"
		s.list("Sort Key", d.sortKeys(n.Keys))
	case *plan.Distinct:
		s.kind = "Unique"
		s.list("Group Key", d.exprs(n.Keys))
	case *plan.Limit:
		s.kind = "Limit"
	case *plan.Lock:
		s.kind = "LockRows"
	case *plan.Aggregate:
		d.aggregate(s, n)
	case *plan.Window:
		s.kind = "WindowAgg"
		d.defineCalls(n.Calls, " OVER (?)")
	case *plan.Recursive:
		s.kind = "Recursive Union"
	case *plan.Values:
		if s.kind = "Result"; !plan.IsUnit(n) {
			s.kind, s.title = "Values Scan", `Values Scan on "*VALUES*"`
		}
	case *plan.Generate:
		if s.kind = "ProjectSet"; plan.IsUnit(n.Input) && n.Sets[0].Expr.Call != nil {
			s.kind, s.children = "Function Scan", nil
			s.on(s.kind, n.Sets[0].Expr.Call.Func.Name, "")
		}
	case *plan.Supplied:
		s.kind = "Named Tuplestore Scan"
		s.on(s.kind, n.Name, "")
	case *plan.CTEScan:
		if s.kind = "CTE Scan"; n.CTE.Input == nil {
			s.kind = "WorkTable Scan"
		}
		s.on(s.kind, n.CTE.Name, n.Alias)
		s.identify("CTE Name", n.CTE.Name)
	case *plan.Modify:
		d.modify(s, n)
	}
}

func (d *describer) join(s *step, n *plan.Join) {
	method := map[plan.JoinMethod]string{plan.Hash: "Hash", plan.Merge: "Merge"}[n.Method]
	kind := [...]string{"Inner", "Left", "Right", "Full", "Semi", "Anti"}[n.Kind]
	if s.kind = method + " Join"; method == "" {
		s.kind, method = "Nested Loop", "Nested Loop"
	}
	if s.identify("Join Type", kind); n.Kind != plan.Inner {
		s.title = method + " " + kind + " Join"
	}
	var keys []string
	for i, left := range n.LeftKeys {
		keys = append(keys, "("+d.expr(left)+" = "+d.expr(n.RightKeys[i])+")")
	}
	s.detail(method+" Cond", joinWith(keys, " AND "))
	s.detail("Join Filter", d.conditions(n.On))
	if held := map[plan.JoinMethod]string{plan.Hash: "Hash", plan.Loop: "Materialize"}[n.Method]; held != "" {
		right := s.children[1]
		s.children[1] = &step{title: held, kind: held, children: []*step{right}, estimate: right.estimate, activity: right.activity}
	}
}

func (d *describer) aggregate(s *step, n *plan.Aggregate) {
	d.define(n.Keys)
	d.defineCalls(n.Calls, "")
	if s.kind = "Aggregate"; len(n.Keys) == 0 {
		s.identify("Strategy", "Plain")
		return
	}
	strategy := "Hashed"
	if s.title = "HashAggregate"; len(n.Sorted) > 0 {
		s.title, strategy = "GroupAggregate", "Sorted"
	}
	s.identify("Strategy", strategy)
	var sets []string
	for _, set := range n.Sets {
		var keys []string
		for _, key := range set {
			keys = append(keys, d.spellings[n.Keys[key].Col])
		}
		if sets = append(sets, "("+strings.Join(keys, ", ")+")"); len(n.Sets) == 1 {
			s.list("Group Key", keys)
			return
		}
	}
	s.list("Grouping Sets", sets)
}

func (d *describer) defineCalls(calls []*plan.Aggregation, suffix string) {
	for _, call := range calls {
		args := strings.Join(d.exprs(slices.Concat(call.Direct, call.Args)), ", ")
		if args == "" && suffix == "" {
			args = "*"
		} else if call.Distinct {
			args = "DISTINCT " + args
		}
		d.spellings[call.Col] = call.Call.Func.Name + "(" + args + ")" + suffix
	}
}

func (d *describer) setOp(n *plan.SetOp) *step {
	s := &step{kind: "Append"}
	if n.Kind != plan.UnionAll {
		command := map[plan.SetKind]string{plan.Intersect: "Intersect", plan.Except: "Except"}[n.Kind]
		if n.All {
			command += " All"
		}
		s.kind, s.title = "SetOp", "HashSetOp "+command
		s.identify("Command", command)
	}
	for _, q := range n.Branches {
		s.children = append(s.children, d.query(q, false))
	}
	return s
}

func (d *describer) modify(s *step, n *plan.Modify) {
	operation := n.Command[:1] + strings.ToLower(n.Command[1:])
	s.kind = "ModifyTable"
	s.on(operation, n.Target.Table.Name, n.Alias)
	s.identify("Operation", operation)
	s.identify("Relation Name", n.Target.Table.Name)
	if n.Conflict == nil {
		return
	}
	resolution := "NOTHING"
	if n.Conflict.Update != nil {
		resolution = "UPDATE"
	}
	var arbiters []string
	for _, ix := range n.Conflict.Arbiters {
		arbiters = append(arbiters, ix.Name)
	}
	s.detail("Conflict Resolution", resolution)
	s.list("Conflict Arbiter Indexes", arbiters)
}
