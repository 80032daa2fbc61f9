package sqlsim

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/txn/workload"
)

// Each row has two lists, so that locks and writes of different columns meet. Only the even rows are there at first.
const listRows = 6

var listColumns = [2]string{"a", "b"}

// lists reads lists and appends to them in every way that SQL has, and looks for the anomalies that each level forbids.
func lists(*plan) *load {
	var txns notebook[workload.ListTxn]
	note := func(a *attempt, c *listClient) {
		if a.outcome != failed {
			txns.add(workload.ListTxn{Op: a.Op, Level: a.level, Steps: c.steps})
		}
	}
	step := func(s *session) {
		c := &listClient{session: s}
		if s.oneIn(4) {
			note(s.autocommit(s.level(), c.oneStatement), c)
		} else {
			note(s.transact(s.level(), c.severalStatements), c)
		}
	}
	return &load{
		name: "lists",
		schema: `CREATE TABLE lists (k int PRIMARY KEY, a text NOT NULL DEFAULT '', b text NOT NULL DEFAULT '');
			INSERT INTO lists (k) VALUES (0), (2), (4)`,
		splits: []split{{table: "lists", key: 2}, {table: "lists", key: 4, needed: true}},
		roles:  []role{{clients: 4, pause: 150 * time.Millisecond, step: step}},
		check: func(s *session) {
			c := &listClient{session: s}
			note(s.insistOn(func(a *attempt) {
				c.steps = nil
				c.readRange(a, 0, listRows-1)
			}), c)
			err := workload.CheckLists(txns.all())
			if err != nil {
				s.fail(err.Error())
			}
		},
	}
}

// A listClient makes the steps of one transaction.
type listClient struct {
	*session
	steps    []workload.ListStep
	elements int
}

func (c *listClient) oneStatement(a *attempt) {
	switch key := c.IntN(2 * listRows); c.IntN(6) {
	case 0:
		first := c.IntN(listRows)
		c.readRange(a, first, min(first+3, listRows-1))
	case 1:
		c.read(a, key, "")
	case 2:
		c.read(a, key, c.pick(lockingClauses...))
	default:
		c.extend(a, key)
	}
}

func (c *listClient) severalStatements(a *attempt) {
	for range 1 + c.IntN(4) {
		switch key := c.IntN(2 * listRows); c.IntN(10) {
		case 0:
			kept := len(c.steps)
			a.undone(func() { c.extend(a, key) })
			c.steps = c.steps[:kept]
		case 1:
			evenRow := 2 * c.IntN(listRows/2)
			c.readThenWrite(a, 2*evenRow+key%2)
		case 2, 3:
			c.read(a, key, "")
		default:
			c.oneStatement(a)
		}
	}
}

var lockingClauses = []string{"FOR KEY SHARE", "FOR SHARE", "FOR NO KEY UPDATE", "FOR UPDATE"}

func (c *listClient) read(a *attempt, key int, clause string) string {
	found := a.exec(fmt.Sprintf("SELECT %s FROM lists WHERE k = $1 %s", listColumns[key%2], clause), key/2)
	locked := len(found.rows) > 0 && clause != "" && clause != "FOR KEY SHARE"
	c.steps = append(c.steps, workload.ListStep{Key: key, Saw: found.value(), Locked: locked})
	return found.value()
}

// readRange reads by a predicate. A row that is not there counts as empty lists, so a phantom shows as an append does.
func (c *listClient) readRange(a *attempt, first, last int) {
	saw := map[int]string{}
	for _, row := range a.exec("SELECT k, a, b FROM lists WHERE k BETWEEN $1 AND $2", first, last).rows {
		saw[2*atoi(row[0])] = row[1]
		saw[2*atoi(row[0])+1] = row[2]
	}
	for key := 2 * first; key <= 2*last+1; key++ {
		c.steps = append(c.steps, workload.ListStep{Key: key, Saw: saw[key], SameStatement: key > 2*first})
	}
}

// newElement begins with the transaction's id, so that the history shows who wrote it.
func (c *listClient) newElement(a *attempt) int {
	c.elements++
	return 10*a.id + c.elements
}

// extend appends within the database. Without RETURNING the statement can be replayed whatever it finds.
func (c *listClient) extend(a *attempt, key int) {
	element := c.newElement(a)
	sql := `INSERT INTO lists (k, %[1]s) VALUES ($1, $2::text || ' ')
		ON CONFLICT (k) DO UPDATE SET %[1]s = lists.%[1]s || excluded.%[1]s`
	if key/2%2 == 0 && c.oneIn(2) {
		sql = "UPDATE lists SET %[1]s = %[1]s || $2::text || ' ' WHERE k = $1"
	}
	returning := c.oneIn(3)
	if returning {
		sql += " RETURNING %[1]s"
	}
	answer := a.exec(fmt.Sprintf(sql, listColumns[key%2]), key/2, element)
	step := workload.ListStep{Key: key, Element: strconv.Itoa(element), Blind: !returning || a.err != nil}
	if !step.Blind {
		step.Saw = strings.TrimSuffix(answer.value(), step.Element+" ")
	}
	c.steps = append(c.steps, step)
}

// readThenWrite appends at the client, to a row that is there. READ COMMITTED needs a lock for that.
func (c *listClient) readThenWrite(a *attempt, key int) {
	clause := c.pick("", "FOR KEY SHARE", "FOR SHARE")
	if a.level == workload.ReadCommitted {
		clause = c.pick("FOR SHARE", "FOR NO KEY UPDATE", "FOR UPDATE")
	}
	saw := c.read(a, key, clause)
	element := strconv.Itoa(c.newElement(a))
	a.exec(fmt.Sprintf("UPDATE lists SET %s = '%s%s ' WHERE k = %d", listColumns[key%2], saw, element, key/2))
	c.steps = append(c.steps, workload.ListStep{Key: key, Saw: saw, Element: element})
}
