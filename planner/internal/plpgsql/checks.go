package plpgsql

import (
	"slices"

	"github.com/meridian-sql/meridian/planner/internal/statement"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// wantsCheck reports whether plpgsql.extra_errors or plpgsql.extra_warnings names a check.
func wantsCheck(s statement.Session, check string) bool {
	return slices.Contains(s.Settings().ExtraErrors, check) || slices.Contains(s.Settings().ExtraWarnings, check)
}

// failCheck reports a finding of an optional check as the settings ask: an error, a warning, or not at all.
func failCheck(s statement.Session, check string, finding *sqlerr.Error) error {
	if slices.Contains(s.Settings().ExtraErrors, check) {
		return finding
	}
	if wantsCheck(s, check) {
		s.Notice(finding.WithSeverity(sqlerr.SeverityWarning))
	}
	return nil
}

// CheckShadowing reports the variables that hide others. It is for when a function is created.
func (fn *Function) CheckShadowing(s statement.Session) error {
	for _, name := range fn.shadowing {
		finding := sqlerr.New(sqlerr.DuplicateAlias, `variable "%s" shadows a previously defined variable`, name)
		if err := failCheck(s, "shadowed_variables", finding); err != nil {
			return err
		}
	}
	return nil
}

func (f *frame) checkWidth(sources, targets int) error {
	if sources == targets {
		return nil
	}
	return failCheck(f.session, "strict_multi_assignment",
		sqlerr.New(sqlerr.DatatypeMismatch, "number of source and target fields in assignment does not match"))
}
