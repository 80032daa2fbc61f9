package planner

import (
	"errors"
	"slices"

	"github.com/meridian-sql/meridian/placement"
	"github.com/meridian-sql/meridian/planner/internal/ddl"
	"github.com/meridian-sql/meridian/planner/internal/layout"
	"github.com/meridian-sql/meridian/sql/builtin"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
)

// Layouts returns what tells a node's placement of the catalog.
func Layouts() placement.Layouts { return layout.New() }

func init() {
	defineView(9214, catalog.MeridianSchema, "moves", `node int8, reason text, from_group int8, to_group int8, start_key text, end_key text,
		spans int4, phase text, bytes_copied int8, elapsed interval`, moveRecords)
	defineView(9215, catalog.MeridianSchema, "placements", `name text, regions _text, replicas int4, read_only_regions _text,
		read_only_replicas int4, default_leader text, problem text`, placementRecords).ReadableBy(catalog.Public)
	builtin.DefineFor("meridian.check_placement(text) bool", checkPlacement).Volatile()
	for name, duty := range map[string]placement.Duty{"drain": placement.Draining, "decommission": placement.Leaving, "resume": placement.Serving} {
		builtin.DefineFor("meridian."+name+"(int8) void", func(*builtin.Call) builtin.Body {
			return func(env *types.Env, args []types.Value) (types.Value, error) {
				return types.VoidValue, sessionOf(env).setDuty(name, args[0].Int(), duty)
			}
		}).Volatile()
	}
}

func moveRecords(s *Session) (records []record, err error) {
	moves, err := s.engine.admin.Moves(s.env.Context)
	for _, m := range moves {
		records = append(records, record{
			"node": idValue(m.Node), "reason": types.NewText(m.Reason), "from_group": idValue(m.From), "to_group": idValue(m.To),
			"start_key": s.spellKey(m.Hull.Start, nil), "end_key": s.spellKey(m.Hull.End, nil), "spans": types.NewInt(int64(m.Spans)),
			"phase": types.NewText(string(m.Phase)), "bytes_copied": types.NewInt(m.Bytes), "elapsed": types.NewInterval(types.Duration{Micros: m.Elapsed.Microseconds()}),
		})
	}
	return records, err
}

func placementRecords(s *Session) (records []record, err error) {
	all := slices.Collect(catalog.All[*catalog.Placement](s.currentCatalog(), 0))
	policies := make([]placement.Policy, len(all))
	for i, p := range all {
		policies[i] = layout.Policy(p)
	}
	problems, err := s.engine.admin.Unmet(s.env.Context, policies...)
	for i, problem := range problems {
		p := policies[i]
		records = append(records, record{
			"name": types.NewText(p.Name), "regions": listOf(p.Regions, types.NewText), "replicas": types.NewInt(int64(p.Voters)),
			"read_only_regions": listOf(p.ReaderRegions, types.NewText), "read_only_replicas": types.NewInt(int64(p.Readers)),
			"default_leader": optionalText(p.Leader), "problem": optionalText(problem),
		})
	}
	return records, err
}

// checkPlacement is the constraint on a placement key. The transaction is retried if the placement is dropped meanwhile.
func checkPlacement(*builtin.Call) builtin.Body {
	return func(env *types.Env, args []types.Value) (types.Value, error) {
		s, name := sessionOf(env), args[0].Str()
		if name == catalog.DefaultPlacement {
			return types.NewBool(true), nil
		}
		if err := s.txn.tx.Use(env.Context, []string{catalog.NameKey(0, catalog.PlacementName, name)}); err != nil {
			return types.Null, err
		}
		if s.currentCatalog().Placement(name) == nil {
			return types.Null, ddl.ErrNoPlacement(name)
		}
		return types.NewBool(true), nil
	}
}

// setDuty takes effect at once, whatever becomes of the transaction.
func (s *Session) setDuty(verb string, node int64, duty placement.Duty) error {
	if err := s.authority().CheckSuperuser(verb + " a node"); err != nil {
		return err
	}
	if node != int64(uint32(node)) {
		return sqlerr.New(sqlerr.UndefinedObject, "there is no node %d", node)
	}
	err := s.engine.admin.SetDuty(s.env.Context, uint32(node), duty)
	if refusal, ok := errors.AsType[*placement.Refusal](err); ok && refusal.Unknown {
		return sqlerr.New(sqlerr.UndefinedObject, "%s", refusal.Reason)
	} else if ok {
		return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "%s", refusal.Reason)
	}
	return err
}
