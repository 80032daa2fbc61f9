package ddl

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/bind"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

func (c *command) createDomain(n *pg.CreateDomainStmt) error {
	t, err := c.newType(n.Domainname)
	if err != nil {
		return err
	}
	d := &catalog.Domain{}
	if d.Typed, err = c.typed(n.TypeName, n.CollClause); err != nil {
		return err
	}
	if t.Domain = d; d.Type.Kind == types.KindPseudo {
		return sqlerr.New(sqlerr.DatatypeMismatch, `"%s" is not a valid base type for a domain`, d.Type)
	}
	if over := c.resolver().Domain(d.Type); over != nil {
		d.Default = copyExpr(over.Default)
	}
	var sawDefault, sawNull bool
	for _, node := range n.Constraints {
		switch k := node.GetConstraint(); k.Contype {
		case pg.ConstrType_CONSTR_DEFAULT:
			if sawDefault {
				return sqlerr.Syntax("multiple default expressions")
			}
			sawDefault = true
			d.Default, err = c.defineDefault(k.RawExpr, t.Name, d.Typed)
		case pg.ConstrType_CONSTR_NULL, pg.ConstrType_CONSTR_NOTNULL:
			notNull := k.Contype == pg.ConstrType_CONSTR_NOTNULL
			if sawNull && d.NotNull != notNull {
				return sqlerr.Syntax("conflicting NULL/NOT NULL constraints")
			}
			sawNull, d.NotNull = true, notNull
		default:
			_, err = c.addDomainCheck(t, k)
		}
		if err != nil {
			return err
		}
	}
	return c.put(t)
}

func domainCheck(t *catalog.Type, name string) (*catalog.Constraint, error) {
	for _, k := range t.Domain.Checks {
		if k.Name == name {
			return k, nil
		}
	}
	return nil, sqlerr.New(sqlerr.UndefinedObject, `constraint "%s" of domain "%s" does not exist`, name, t.Name)
}

func checkDomainCheckName(t *catalog.Type, name string) error {
	if k, _ := domainCheck(t, name); k != nil {
		return sqlerr.New(sqlerr.DuplicateObject, `constraint "%s" for domain "%s" already exists`, name, t.Name)
	}
	return nil
}

func (c *command) addDomainCheck(t *catalog.Type, n *pg.Constraint) (k *catalog.Constraint, err error) {
	switch {
	case n.Contype >= pg.ConstrType_CONSTR_ATTR_DEFERRABLE:
		return nil, sqlerr.Unsupported("constraint deferrability for domains")
	case n.Contype != pg.ConstrType_CONSTR_CHECK:
		return nil, sqlerr.Syntax("only NOT NULL and CHECK constraints are possible for domains")
	case n.IsNoInherit:
		return nil, sqlerr.New(sqlerr.InvalidObjectDefinition, "check constraints for domains cannot be marked NO INHERIT")
	}
	k = &catalog.Constraint{Name: n.Conname, Kind: catalog.Check, NotValid: n.SkipValidation}
	if k.Name == "" {
		k.Name = chooseName(t.Name, nil, "check", func(name string) bool { return checkDomainCheckName(t, name) != nil })
	}
	if err := checkDomainCheckName(t, k.Name); err != nil {
		return nil, err
	}
	if k.Check, _, err = c.define(n.RawExpr, bind.Site{Clause: bind.InCheck, Value: t.Domain.Type}); err != nil {
		return nil, err
	}
	t.Domain.Checks = append(t.Domain.Checks, k)
	slices.SortFunc(t.Domain.Checks, func(x, y *catalog.Constraint) int { return strings.Compare(x.Name, y.Name) })
	return k, c.assign(&k.OID)
}

func (c *command) alterDomain(n *pg.AlterDomainStmt) error {
	t, err := c.domain(typeNamed(n.TypeName))
	if err != nil {
		return err
	}
	return edit(c, t, func(t *catalog.Type) (err error) {
		var k *catalog.Constraint
		switch d := t.Domain; n.Subtype {
		case "T":
			d.Default, err = c.defineDefault(n.Def, t.Name, d.Typed)
		case "N":
			d.NotNull = false
		case "O":
			d.NotNull, err = true, c.validateDomain(t, nil)
		case "C":
			if k, err = c.addDomainCheck(t, n.Def.GetConstraint()); err == nil && !k.NotValid {
				err = c.validateDomain(t, k)
			}
		case "V":
			if k, err = domainCheck(t, n.Name); err == nil {
				k.NotValid, err = false, c.validateDomain(t, k)
			}
		case "X":
			if k, err = domainCheck(t, n.Name); err == nil {
				dropConstraint(t, k.OID)
			}
			return c.skip(n.MissingOk, err)
		}
		return err
	})
}

// validateDomain tests every stored value of a domain against a check, or with nil against NOT NULL.
func (c *command) validateDomain(domain *catalog.Type, k *catalog.Constraint) error {
	uses, err := c.storedUses(domain.OID)
	if err != nil {
		return err
	}
	for _, use := range uses {
		t := c.table(use.object)
		at := t.Position(use.column)
		column := t.Columns[at]
		of := column.Type
		for of != nil && of.OID != domain.OID {
			of = of.Over
		}
		if of == nil {
			return sqlerr.New(sqlerr.FeatureNotSupported, `cannot alter type "%s" because %s uses it within an array or a row`, domain.Name, c.describe(use))
		}
		err := exec.ScanTable(c.Context(), t, func(row exec.Row) error {
			if k == nil && row[at].IsNull() {
				return sqlerr.New(sqlerr.NotNullViolation, `column "%s" of table "%s" contains null values`, column.Name, t.Name)
			} else if k == nil {
				return nil
			}
			holds, err := c.Eval(k.Check, bind.Site{Clause: bind.InCheck, Value: domain.Domain.Type}, row[at:at+1])
			if err == nil && !holds.IsNull() && !holds.Bool() {
				return sqlerr.New(sqlerr.CheckViolation, `column "%s" of table "%s" contains values that violate the new constraint`, column.Name, t.Name)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}
