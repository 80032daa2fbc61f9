package check

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/query"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// A Problem is a kind of damage. Its value is what users see.
type Problem string

// The problems.
const (
	UnreadableRow    Problem = "unreadable row"
	MisplacedRow     Problem = "misplaced row"
	NullValue        Problem = "null value"
	FailedCheck      Problem = "failed check"
	FailedExpression Problem = "failed expression"
	MissingEntry     Problem = "missing entry"
	GhostEntry       Problem = "ghost entry"
	WrongEntry       Problem = "wrong entry"
	DuplicateKey     Problem = "duplicate key"
	MissingParent    Problem = "missing parent"
	ReplicasDiffer   Problem = "replicas differ"
	NotCompared      Problem = "replicas not compared"
)

// A Finding is all the damage of one kind to one object.
type Finding struct {
	subject
	Problem Problem
	// Count is how many rows, entries or spans have the problem, and Detail describes the first.
	Count  int64
	Detail string
	// Repair is a statement that mends it and loses nothing, or empty if there is none.
	Repair string
}

// subject is what a finding is about.
type subject struct {
	// Relation is a qualified name, or empty for what belongs to no relation.
	Relation string
	// Object is an index, a constraint, a column or a node, or empty for the relation's rows.
	Object string
}

// Session is what a check needs from the session that runs it.
type Session interface {
	Context() *exec.Context
	Options() *bind.Options
	// AsOwner runs work as a role whose code must not get the caller's privileges.
	AsOwner(owner catalog.OID, work func() error) error
	Notice(*sqlerr.Error)
}

type checker struct {
	session  Session
	snapshot txn.Snapshot
	// context reads the snapshot in place of the session's transaction.
	context  *exec.Context
	findings []*Finding
	known    map[findingKey]*Finding
}

type findingKey struct {
	subject
	problem Problem
}

// Run checks some relations at the snapshot of the session's statement, whose transaction has written
// nothing. With meta it also compares the replicas of the catalog and of the universe's own records.
func Run(s Session, relations []*catalog.Table, meta bool) ([]*Finding, error) {
	context := s.Context()
	c := &checker{session: s, snapshot: context.Txn.PinnedSnapshot(), context: context, known: map[findingKey]*Finding{}}
	context.Txn = c.snapshot.Reader()
	context.Resources = exec.Resources{Memory: context.Memory, Pool: context.Pool}
	for _, t := range relations {
		if t.Key == nil {
			continue
		}
		if err := s.AsOwner(t.Owner, func() error { return c.checkTable(t) }); err != nil {
			return nil, err
		}
	}
	return c.findings, c.compareReplicas(relations, meta)
}

// report counts a problem, and returns its finding. Detail is called only for the first.
func (c *checker) report(about subject, problem Problem, detail func() string) *Finding {
	key := findingKey{about, problem}
	f := c.known[key]
	if f == nil {
		f = &Finding{subject: about, Problem: problem, Detail: detail()}
		c.known[key] = f
		c.findings = append(c.findings, f)
	}
	f.Count++
	return f
}

func qualified(schema, name string) string {
	return types.QuoteIdent(schema) + "." + types.QuoteIdent(name)
}

func partOf(t *catalog.Table, object string) subject {
	return subject{Relation: qualified(t.Schema, t.Name), Object: object}
}

func (c *checker) checkTable(t *catalog.Table) error {
	readable, err := c.checkRows(t)
	if err != nil {
		return err
	}
	if !readable {
		// A join would stop at the first such row, and the table has its finding.
		return nil
	}
	for _, key := range t.ConstraintsOf(catalog.ForeignKey) {
		if key.NotValid {
			continue
		}
		if err := c.checkParents(t, key, key.Name); err != nil {
			return err
		}
	}
	if t.Interleave == nil || !t.Interleave.Enforced {
		return nil
	}
	return c.checkParents(t, nil, "INTERLEAVE IN PARENT")
}

func (c *checker) checkParents(t *catalog.Table, key *catalog.Constraint, name string) error {
	about := partOf(t, name)
	err := query.EachOrphan(c.context, c.session.Options(), t, key, func(violation error) {
		c.report(about, MissingParent, func() string { return sqlerr.From(violation).Detail })
	})
	if sqlerr.Is(err, sqlerr.DataCorrupted) {
		c.report(about, UnreadableRow, func() string { return "A row of the parent table cannot be read." })
		return nil
	}
	return err
}

// transientClasses are the classes of SQLSTATE that tell of the statement's circumstances, and not of the data:
// connections, rollbacks, resources, cancellation, the system, and snapshots that are too old.
var transientClasses = []string{"08", "40", "53", "57", "58", "72"}

// failed reports an expression that cannot be computed. It returns the errors that are not the data's fault.
func (c *checker) failed(about subject, err error, where func() string) error {
	failure, ok := errors.AsType[*sqlerr.Error](err)
	if !ok || c.context.Env.Context.Err() != nil || slices.Contains(transientClasses, string(failure.Code[:2])) {
		return err
	}
	c.report(about, FailedExpression, func() string { return fmt.Sprintf("%s: %s.", where(), failure.Message) })
	return nil
}

// prepare binds a stored expression over the rows of a table.
func (c *checker) prepare(e *catalog.Expr, t *catalog.Table, clause bind.Clause) (*query.Expression, error) {
	tree, err := e.Tree()
	if err != nil {
		return nil, err
	}
	o := c.session.Options()
	o.Resolver = o.Resolver.Within(e)
	return query.PrepareExpr(tree, bind.Site{Clause: clause, Table: t}, o)
}

// survives runs work on stored bytes, and reports whether it succeeded. Package types panics
// at a value that is not of its type, which elsewhere is a broken invariant and here is a finding.
func survives(work func() error) (ok bool) {
	defer func() {
		if recover() != nil {
			ok = false
		}
	}()
	return work() == nil
}

// maxShown is how many bytes of a key a finding shows.
const maxShown = 200

// shown makes text that came from damaged bytes fit to be sent.
func shown(text string) string {
	if len(text) > maxShown {
		text = text[:maxShown] + "..."
	}
	return strings.ReplaceAll(strings.ToValidUTF8(text, "?"), "\x00", "?")
}
