package workload

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A Level is an isolation level.
type Level int

// The levels, from the strongest.
const (
	Serializable Level = iota
	RepeatableRead
	ReadCommitted
)

// String returns the level's name in SQL.
func (l Level) String() string {
	return [...]string{"SERIALIZABLE", "REPEATABLE READ", "READ COMMITTED"}[l]
}

// A ListTxn is a transaction on lists that committed, or may have.
type ListTxn struct {
	Op
	Level Level
	Steps []ListStep
}

// A ListStep reads a list, unless it is Blind, and then appends Element, unless that is empty.
// Elements are unique, and in a list each is followed by a space.
type ListStep struct {
	Key     int
	Saw     string
	Element string
	Blind   bool
	// Locked says that the read kept writers out until the transaction ended.
	Locked bool
	// SameStatement says that the step shares a statement, and so a snapshot, with the one before.
	SameStatement bool
}

// CheckLists looks for the anomalies that each transaction's own level forbids. Every blind append must have been
// followed by a read of its list.
//
// A list shows the order of its writers. So each read must have happened after one commit and before another, and
// all those orders, with real time added, must have no cycle. The levels differ only in when their reads happen:
// under SERIALIZABLE at the commit, under REPEATABLE READ at one earlier moment, and under READ COMMITTED at one
// moment for each statement.
func CheckLists(txns []ListTxn) error {
	c := listChecker{txns: txns, longest: map[int]string{}, writer: map[string]int{}, place: map[string]int{}}
	err := c.recoverLists()
	if err != nil {
		return err
	}
	// The node of a transaction's commit has the transaction's index.
	c.order = make(graph, len(txns))
	c.owner = map[int]int{}
	c.begin = make([]int, len(txns))
	for i := range txns {
		c.owner[i] = i
		c.begin[i] = i
		if !c.committed(i) {
			continue
		}
		err := c.addSteps(i)
		if err != nil {
			return err
		}
	}
	c.addRealTime()
	return c.findCycle()
}

type listChecker struct {
	txns []ListTxn
	// longest has the last known state of each list, and lists has its elements.
	longest map[int]string
	lists   map[int][]string
	// writer has the transaction that appended each element, and place has its index in its list if it is there.
	writer, place map[string]int

	order graph
	// owner has the transaction of each node that has one, and begin has the first node of each transaction.
	owner map[int]int
	begin []int
}

func (c *listChecker) recoverLists() error {
	for i, t := range c.txns {
		for _, step := range t.Steps {
			list := step.Saw
			if step.Element != "" {
				c.writer[step.Element] = i
				list += step.Element + " "
			}
			if t.End != Never && !step.Blind && len(list) > len(c.longest[step.Key]) {
				c.longest[step.Key] = list
			}
		}
	}
	c.lists = map[int][]string{}
	for key, list := range c.longest {
		c.lists[key] = strings.Fields(list)
		for place, element := range c.lists[key] {
			if _, ok := c.writer[element]; !ok {
				return fmt.Errorf("append: list %d holds %s, which failed or was rolled back", key, element)
			}
			if _, ok := c.place[element]; ok {
				return fmt.Errorf("append: list %d holds %s twice", key, element)
			}
			c.place[element] = place
		}
	}
	return nil
}

// committed counts a transaction with an unknown outcome only if one of its elements was seen.
func (c *listChecker) committed(i int) bool {
	return c.txns[i].End != Never || slices.ContainsFunc(c.txns[i].Steps, func(step ListStep) bool {
		_, seen := c.place[step.Element]
		return seen
	})
}

// addSteps orders a transaction's reads and its commit among the commits of others.
func (c *listChecker) addSteps(i int) error {
	t := c.txns[i]
	snapshot := i
	// lastOwn has the transaction's latest element in each list.
	lastOwn := map[int]string{}
	for n, step := range t.Steps {
		if t.Level == RepeatableRead && n == 0 || t.Level == ReadCommitted && !step.SameStatement {
			snapshot = c.nextSnapshot(i, snapshot)
		}
		seen, err := c.seenBy(step)
		if err != nil {
			return err
		}
		list := c.lists[step.Key]
		own := lastOwn[step.Key]
		if own != "" && c.place[own] != seen-1 {
			return fmt.Errorf("append: list %d does not end with the transaction's own %s: %v", step.Key, own, t)
		}
		if step.Element != "" {
			lastOwn[step.Key] = step.Element
		}
		if own != "" {
			continue
		}
		if seen > 0 && c.writer[list[seen-1]] == i {
			return fmt.Errorf("append: list %d has the transaction's own elements too early: %v", step.Key, t)
		}
		// A read between two elements of one writer is both after and before it, and so makes a cycle.
		if seen > 0 {
			c.order.add(c.writer[list[seen-1]], snapshot)
		}
		if seen < len(list) && step.Locked {
			c.order.add(i, c.writer[list[seen]])
		} else if seen < len(list) {
			c.order.add(snapshot, c.writer[list[seen]])
		}
	}
	return nil
}

// nextSnapshot adds a moment of a transaction that is before its commit, and after its last snapshot if it has one.
func (c *listChecker) nextSnapshot(i, last int) int {
	snapshot := c.order.newNode()
	c.owner[snapshot] = i
	c.order.add(snapshot, i)
	if last == i {
		c.begin[i] = snapshot
	} else {
		c.order.add(last, snapshot)
	}
	return snapshot
}

// seenBy returns how many elements the list had when a step came to it.
func (c *listChecker) seenBy(step ListStep) (int, error) {
	longest := c.longest[step.Key]
	place, kept := c.place[step.Element]
	if step.Blind {
		if !kept {
			return 0, fmt.Errorf("append: list %d has lost %s, which committed", step.Key, step.Element)
		}
		return place, nil
	}
	seen := strings.Count(step.Saw, " ")
	if !strings.HasPrefix(longest, step.Saw) || step.Element != "" && (!kept || place != seen) {
		return 0, fmt.Errorf("append: list %d has two histories: %q and %q", step.Key, longest, step.Saw+step.Element)
	}
	return seen, nil
}

// addRealTime adds a chain with one node for each transaction's start, which keeps the edges few.
func (c *listChecker) addRealTime() {
	byStart := make([]int, len(c.txns))
	for i := range byStart {
		byStart[i] = i
	}
	slices.SortFunc(byStart, func(a, b int) int { return cmp.Compare(c.txns[a].Start, c.txns[b].Start) })
	chain := len(c.order)
	c.order = append(c.order, make(graph, len(c.txns)+1)...)
	for at, i := range byStart {
		c.order.add(chain+at, c.begin[i])
		c.order.add(chain+at, chain+at+1)
		next, _ := slices.BinarySearchFunc(byStart, c.txns[i].End, func(j int, end int64) int {
			return cmp.Compare(c.txns[j].Start, end)
		})
		c.order.add(i, chain+next)
	}
}

func (c *listChecker) findCycle() error {
	var story []string
	for _, node := range c.order.cycle() {
		i, owned := c.owner[node]
		if owned && node == i {
			story = append(story, "the commit of "+c.txns[i].String())
		} else if owned {
			story = append(story, "a snapshot of "+c.txns[i].String())
		}
	}
	if story == nil {
		return nil
	}
	return fmt.Errorf("append: each of these must come before the next, and the last before the first:\n%s",
		strings.Join(story, "\n"))
}

// String tells what the transaction saw and did.
func (t ListTxn) String() string {
	text := fmt.Sprintf("%v from %d to %d, at %v:", t.Level, t.Start, t.End, t.Timestamp)
	for _, step := range t.Steps {
		text += fmt.Sprintf(" list %d", step.Key)
		if !step.Blind {
			text += fmt.Sprintf(" had %d", strings.Count(step.Saw, " "))
		}
		text += fmt.Sprintf(" +[%s]", step.Element)
	}
	return text
}
