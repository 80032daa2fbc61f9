package exec

import (
	"errors"
	"strings"

	"github.com/meridian-sql/meridian/kv/keys"
	"github.com/meridian-sql/meridian/planner/internal/plan"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/rowcodec"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// maxShown is how many bytes of each value the detail of a failing row has.
const maxShown = 64

func spell(env *types.Env, t *types.Type, v types.Value) string {
	if v.IsNull() {
		return "null"
	}
	return t.Text(env, v)
}

func failingRow(err *sqlerr.Error, env *types.Env, t *catalog.Table, row Row) *sqlerr.Error {
	var values []string
	for i, c := range t.Visible() {
		text := spell(env, c.Type, row[i])
		if len(text) > maxShown {
			text = strings.ToValidUTF8(text[:maxShown], "") + "..."
		}
		values = append(values, text)
	}
	return err.WithDetail("Failing row contains (%s).", strings.Join(values, ", "))
}

func (w *writer) nullViolation(c *catalog.Column, row Row) error {
	t := w.target.Table
	err := sqlerr.New(sqlerr.NotNullViolation, `column "%s" of relation "%s" contains null values`, c.Name, t.Name)
	if !w.target.Rewriting {
		err = sqlerr.New(sqlerr.NotNullViolation, `null value in column "%s" of relation "%s" violates not-null constraint`, c.Name, t.Name)
		err = failingRow(err, w.m.Env, t, row)
	}
	return err.WithTable(t.Schema, t.Name).WithColumn(c.Name)
}

func (w *writer) checkViolation(name string, row Row) error {
	t := w.target.Table
	err := sqlerr.New(sqlerr.CheckViolation, `check constraint "%s" of relation "%s" is violated by some row`, name, t.Name)
	if !w.target.Rewriting {
		err = failingRow(sqlerr.New(sqlerr.CheckViolation, `new row for relation "%s" violates check constraint "%s"`, t.Name, name), w.m.Env, t, row)
	}
	return err.WithTable(t.Schema, t.Name).WithConstraint(name)
}

func uniqueViolation(env *types.Env, t *catalog.Table, ix *catalog.Index, values Row, building bool) error {
	var names, texts []string
	for i, k := range ix.Keys {
		if texts = append(texts, spell(env, k.Type, values[i])); k.Expr != nil {
			names = append(names, k.Expr.SQL)
		} else {
			names = append(names, types.QuoteIdent(t.ColumnByID(k.Column).Name))
		}
	}
	message, detail := `duplicate key value violates unique constraint "%s"`, "Key (%s)=(%s) already exists."
	if building {
		message, detail = `could not create unique index "%s"`, "Key (%s)=(%s) is duplicated."
	}
	return sqlerr.New(sqlerr.UniqueViolation, message, ix.Name).WithDetail(detail, strings.Join(names, ", "), strings.Join(texts, ", ")).
		WithTable(t.Schema, t.Name).WithConstraint(ix.Name)
}

// TranslateError turns a *txn.DuplicateKeyError from Flush or Commit into 23505, and returns other errors as they are.
func TranslateError(c *Context, err error) error {
	if err == nil {
		return nil
	}
	return (&statement{Context: *c}).translate(err)
}

func (s *statement) translate(err error) error {
	duplicate, ok := errors.AsType[*txn.DuplicateKeyError](err)
	if !ok {
		return err
	}
	// The statement's own targets come first, since a table being rewritten may not be in the catalog yet.
	for _, target := range s.targets {
		if violation := s.duplicateIn(target.Table, duplicate, target.Rewriting); violation != nil {
			return violation
		}
	}
	for t := range catalog.All[*catalog.Table](s.Session.Catalog(), keys.DatabaseOf(duplicate.Key)) {
		if violation := s.duplicateIn(t, duplicate, false); violation != nil {
			return violation
		}
	}
	return sqlerr.New(sqlerr.UniqueViolation, "duplicate key value violates a unique constraint")
}

// duplicateIn returns the violation, if the key is one of t's.
func (s *statement) duplicateIn(t *catalog.Table, duplicate *txn.DuplicateKeyError, building bool) error {
	for _, ix := range t.NamedIndexes() {
		if ix.Family != duplicate.Family {
			continue
		}
		values, err := rowcodec.DecodeKey(ix, duplicate.Key)
		if err != nil {
			return err
		}
		// A key keeps only what tells values apart, so the stored value spells them better.
		for i, k := range ix.Keys {
			if k.Expr == nil && len(duplicate.Value) > 0 {
				decoder := rowcodec.NewDecoder(t, ix, []*catalog.Column{t.ColumnByID(k.Column)})
				if err := decoder.Decode(duplicate.Key, duplicate.Value, values[i:]); err != nil {
					return err
				}
			}
		}
		return uniqueViolation(s.Env, t, ix, values, building)
	}
	return nil
}

// keyText spells some columns and their values, as (a, b)=(1, 2).
func keyText(env *types.Env, t *catalog.Table, cols []int, values Row) string {
	var names, texts []string
	for i, at := range cols {
		names, texts = append(names, t.Columns[at].Name), append(texts, spell(env, t.Columns[at].Type, values[i]))
	}
	return "(" + strings.Join(names, ", ") + ")=(" + strings.Join(texts, ", ") + ")"
}

func keyViolation(fk *plan.ForeignKey, change, suffix string) *sqlerr.Error {
	rule, name := `foreign key constraint "`+fk.Name+`"`, fk.Name
	if fk.OID == 0 {
		rule, name = "INTERLEAVE IN PARENT", ""
	}
	return sqlerr.New(sqlerr.ForeignKeyViolation, "%s violates %s%s", change, rule, suffix).
		WithTable(fk.Child.Schema, fk.Child.Name).WithConstraint(name)
}

// MissingParent returns the error for a child row whose key has these values.
func MissingParent(env *types.Env, fk *plan.ForeignKey, values Row) error {
	err := keyViolation(fk, `insert or update on table "`+fk.Child.Name+`"`, "")
	if hasNull(values) {
		return err.WithDetail("MATCH FULL does not allow mixing of null and nonnull key values.")
	}
	return err.WithDetail(`Key %s is not present in table "%s".`, keyText(env, fk.Child, fk.ChildCols, values), fk.Parent.Name)
}

func stillReferenced(env *types.Env, fk *plan.ForeignKey, values Row) error {
	return keyViolation(fk, `update or delete on table "`+fk.Parent.Name+`"`, ` on table "`+fk.Child.Name+`"`).
		WithDetail(`Key %s is still referenced from table "%s".`, keyText(env, fk.Parent, fk.ParentCols, values), fk.Child.Name)
}
