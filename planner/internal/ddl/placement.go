package ddl

import (
	"context"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/planner/internal/exec"
	"github.com/meridian-sql/meridian/planner/internal/layout"
	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

const maxReplicas = 9

// ErrNoPlacement is the error for a name that is no placement's.
func ErrNoPlacement(name string) error {
	return sqlerr.New(sqlerr.UndefinedObject, `placement "%s" does not exist`, name)
}

func (c *command) placementNamed(name string) (*catalog.Placement, error) {
	r := c.resolver()
	p := catalog.Get[*catalog.Placement](r.Catalog, r.Lookup(0, catalog.PlacementName, name))
	if p == nil {
		return nil, ErrNoPlacement(name)
	}
	return p, nil
}

// placement runs CREATE, ALTER or DROP PLACEMENT.
func (c *command) placement(n *parser.Placement) error {
	if err := c.Authority().CheckSuperuser(n.Verb + " placements"); err != nil {
		return err
	}
	if n.Name == catalog.DefaultPlacement {
		return sqlerr.New(sqlerr.ReservedName, `placement name "%s" is reserved`, n.Name)
	}
	p, err := c.placementNamed(n.Name)
	switch {
	case n.Verb == "create" && p != nil:
		return c.skip(n.Lenient, sqlerr.New(sqlerr.DuplicateObject, `placement "%s" already exists`, n.Name))
	case n.Verb == "create":
		p = &catalog.Placement{Header: catalog.Header{Name: n.Name}, Replicas: placement.Replicas}
		if err := c.assign(&p.OID); err != nil {
			return err
		}
	case p == nil:
		return c.skip(n.Lenient, err)
	case n.Verb == "drop":
		return c.dropPlacement(p)
	default:
		p = catalog.Clone(c.Catalog(), p)
	}
	if err := setPlacementOptions(p, n.Options); err != nil {
		return err
	}
	c.warnIfUnmet(`placement "`+p.Name+`"`, layout.Policy(p))
	return c.put(p)
}

func setPlacementOptions(p *catalog.Placement, options []parser.Option) error {
	for i, option := range options {
		if slices.ContainsFunc(options[:i], func(o parser.Option) bool { return o.Name == option.Name }) {
			return sqlerr.Syntax("conflicting or redundant options").At(option.Location)
		}
		valid := true
		switch count, err := strconv.Atoi(option.Value); option.Name {
		case "regions":
			p.Regions, valid = regionList(option.Value)
		case "read_only_regions":
			p.ReadOnlyRegions, valid = regionList(option.Value)
		case "replicas":
			p.Replicas, valid = count, err == nil && count >= 1 && count <= maxReplicas
		case "read_only_replicas":
			p.ReadOnlyReplicas, valid = count, err == nil && count >= 0 && count <= maxReplicas
		case "default_leader":
			p.DefaultLeader = strings.TrimSpace(option.Value)
		default:
			return sqlerr.Invalid(`unrecognized parameter "%s"`, option.Name).At(option.Location).
				WithHint("A placement has regions, replicas, read_only_regions, read_only_replicas and default_leader.")
		}
		if !valid {
			return sqlerr.Invalid(`invalid value for option "%s": %s`, option.Name, option.Value).At(option.Location).
				WithHint("Regions are separated by commas, and a count is at most %d.", maxReplicas)
		}
	}
	if p.DefaultLeader != "" && p.Regions != nil && !slices.Contains(p.Regions, p.DefaultLeader) {
		return sqlerr.Invalid(`default_leader "%s" is not one of the placement's regions`, p.DefaultLeader)
	}
	return nil
}

func regionList(text string) (regions []string, valid bool) {
	if strings.TrimSpace(text) == "" {
		return nil, true
	}
	for region := range strings.SplitSeq(text, ",") {
		regions = append(regions, strings.TrimSpace(region))
	}
	return regions, !slices.Contains(regions, "") && !hasRepeat(regions)
}

// warnIfUnmet waits for the commit, since what it finds would not be the same in a replay.
func (c *command) warnIfUnmet(what string, policy placement.Policy) {
	c.AfterCommit(func(ctx context.Context) error {
		reasons, err := c.Admin().Unmet(ctx, policy)
		if err == nil && reasons[0] != "" {
			c.Notice(sqlerr.Warn(sqlerr.ObjectNotInPrerequisiteState, "%s cannot be met now: %s", what, reasons[0]).
				WithHint("Data stays where it is until there are enough nodes. See meridian.placements and meridian.groups."))
		}
		return err
	})
}

func (c *command) dropPlacement(p *catalog.Placement) error {
	// A table of any database may gain a placement key meanwhile.
	if err := c.tx.Use(c.ctx, append(catalog.Extent(p.OID), catalog.EveryObject)); err != nil {
		return err
	}
	inUse := func(user catalog.Object) error {
		return sqlerr.New(sqlerr.DependentObjectsStillExist, `cannot drop placement "%s" because %s "%s" uses it`, p.Name, catalog.KindOf(user), user.Head().Name)
	}
	cat := c.Catalog()
	if users := cat.Dependents(p.OID); len(users) > 0 {
		return inUse(users[0])
	}
	for d := range catalog.All[*catalog.Database](cat, 0) {
		for t := range catalog.All[*catalog.Table](cat, d.OID) {
			err := c.eachPlacementName(t, func(name string) error {
				if name == p.Name {
					return inUse(t)
				}
				return nil
			})
			if err != nil {
				return err
			}
		}
	}
	return c.remove(p)
}

// eachPlacementName visits the placement key of each row, if the table has one.
func (c *command) eachPlacementName(t *catalog.Table, visit func(string) error) error {
	column := t.PlacementKey()
	if column == nil {
		return nil
	}
	at := t.Position(column.ID)
	return exec.ScanTable(c.Context(), t, func(row exec.Row) error {
		if row[at].IsNull() {
			return nil
		}
		return visit(row[at].Str())
	})
}

// alterSystem sets one of the universe's settings, on every node and at once.
func (c *command) alterSystem(n *pg.VariableSetStmt) error {
	if err := c.Authority().CheckSuperuser("use ALTER SYSTEM"); err != nil {
		return err
	}
	values, err := settings.SystemOf(c.tx.Schema())
	if n.Kind == pg.VariableSetKind_VAR_RESET_ALL {
		return settings.System{}.Store(c.tx)
	} else if err != nil {
		return err
	}
	d, value, err := c.Settings().Read(n)
	switch {
	case err != nil:
		return err
	case !d.System:
		return sqlerr.Unsupported("ALTER SYSTEM for %s", d.Name).WithHint("Use ALTER DATABASE or ALTER ROLE.")
	case n.Kind != pg.VariableSetKind_VAR_SET_VALUE:
		delete(values, d.Name)
	default:
		if err := values.Set(d, value); err != nil {
			return err
		}
	}
	return values.Store(c.tx)
}
