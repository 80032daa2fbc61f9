package workload

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Append reads lists and appends unique numbers to them, several in a transaction. A
// list shows the order of its writers, so the dependencies between transactions can be
// recovered. With real time added, they must have no cycle.
type Append struct {
	Keys int

	mu       sync.Mutex
	appended int
	txns     []listTxn
}

type listTxn struct {
	Op
	steps []listStep
}

// A listStep read a list and, unless element is empty, appended to it.
type listStep struct {
	key     int
	saw     string
	element string
}

// Setup implements Workload.
func (a *Append) Setup(Tx) error { return nil }

// Step implements Workload.
func (a *Append) Step(s *Session) {
	steps := make([]listStep, min(1+s.IntN(4), a.Keys))
	order := s.Perm(a.Keys)
	a.mu.Lock()
	for i := range steps {
		if steps[i].key = order[i]; s.IntN(2) == 0 {
			a.appended++
			steps[i].element = strconv.Itoa(a.appended)
		}
	}
	a.mu.Unlock()
	a.run(s, steps)
}

// Audit implements Workload.
func (a *Append) Audit(s *Session) bool {
	steps := make([]listStep, a.Keys)
	for key := range steps {
		steps[key].key = key
	}
	return a.run(s, steps)
}

func (a *Append) run(s *Session, steps []listStep) bool {
	readOnly := !slices.ContainsFunc(steps, func(step listStep) bool { return step.element != "" })
	op, happened := s.Transact(readOnly, func(tx Tx) (err error) {
		for i := 0; i < len(steps) && err == nil; i++ {
			step := &steps[i]
			if step.saw, err = tx.Get(step.key); err == nil && step.element != "" {
				err = tx.Put(step.key, step.saw+step.element+" ")
			}
		}
		return err
	})
	if happened {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.txns = append(a.txns, listTxn{op, steps})
	}
	return happened
}

// Check implements Workload.
func (a *Append) Check() error {
	a.mu.Lock()
	defer a.mu.Unlock()
	return checkLists(a.txns)
}

func checkLists(txns []listTxn) error {
	longest, writer := map[int]string{}, map[string]int{}
	for i, t := range txns {
		for _, step := range t.steps {
			list := step.saw
			if step.element != "" {
				writer[step.element], list = i, list+step.element+" "
			}
			if t.End != never && len(list) > len(longest[step.key]) {
				longest[step.key] = list
			}
		}
	}
	// A transaction with an unknown outcome counts only if one of its elements was seen.
	committed := make([]bool, len(txns))
	lists := map[int][]string{}
	for key, list := range longest {
		lists[key] = strings.Fields(list)
		for _, element := range lists[key] {
			i, ok := writer[element]
			if !ok {
				return fmt.Errorf("append: list %d holds %s, whose transaction failed", key, element)
			}
			committed[i] = true
		}
	}

	g := make(graph, len(txns))
	for i, t := range txns {
		if t.End == never && !committed[i] {
			continue
		}
		for _, step := range t.steps {
			list, n := lists[step.key], strings.Count(step.saw, " ")
			if !strings.HasPrefix(longest[step.key], step.saw) || step.element != "" && n < len(list) && list[n] != step.element {
				return fmt.Errorf("append: list %d has two histories: %q and %q", step.key, longest[step.key], step.saw+step.element)
			}
			if n > 0 {
				g.add(writer[list[n-1]], i)
			}
			if n < len(list) {
				g.add(i, writer[list[n]])
			}
		}
	}
	if cycle := g.withRealTime(txns).cycle(); cycle != nil {
		var story []string
		for _, i := range cycle {
			if i < len(txns) {
				story = append(story, txns[i].String())
			}
		}
		return fmt.Errorf("append: each of these transactions must come before the next, and the last before the first:\n%s", strings.Join(story, "\n"))
	}
	return nil
}

func (t listTxn) String() string {
	text := fmt.Sprintf("from %d to %d, at %v:", t.Start, t.End, t.Timestamp)
	for _, step := range t.steps {
		text += fmt.Sprintf(" list %d had %d +[%s]", step.key, strings.Count(step.saw, " "), step.element)
	}
	return text
}

// A graph lists, for each node, those that must come after it.
type graph [][]int

func (g graph) add(from, to int) {
	if from != to {
		g[from] = append(g[from], to)
	}
}

// withRealTime adds a chain with one node for each transaction's start, which keeps the edges few.
func (g graph) withRealTime(txns []listTxn) graph {
	starts := make([]int, len(txns))
	for i := range starts {
		starts[i] = i
	}
	slices.SortFunc(starts, func(a, b int) int { return cmp.Compare(txns[a].Start, txns[b].Start) })
	chain := len(g)
	g = append(g, make(graph, len(txns)+1)...)
	for at, i := range starts {
		g.add(chain+at, i)
		g.add(chain+at, chain+at+1)
		next, _ := slices.BinarySearchFunc(starts, txns[i].End, func(j int, end int64) int { return cmp.Compare(txns[j].Start, end) })
		g.add(i, chain+next)
	}
	return g
}

func (g graph) cycle() []int {
	done, onPath := make([]bool, len(g)), make([]bool, len(g))
	var path []int
	var visit func(int) bool
	visit = func(node int) bool {
		if onPath[node] {
			path = path[slices.Index(path, node):]
			return true
		}
		if done[node] {
			return false
		}
		done[node], onPath[node], path = true, true, append(path, node)
		if slices.ContainsFunc(g[node], visit) {
			return true
		}
		onPath[node], path = false, path[:len(path)-1]
		return false
	}
	for node := range g {
		if visit(node) {
			return path
		}
	}
	return nil
}
