package ddl

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v6"

	"github.com/meridian-sql/meridian/planner/internal/settings"
	"github.com/meridian-sql/meridian/sql/catalog"
	"github.com/meridian-sql/meridian/sql/sqlerr"
)

// The storage parameters of each kind of relation. They tune PostgreSQL's heap
// and indexes, so Meridian only checks and keeps them.
var (
	tableParameters = strings.Fields(`fillfactor toast_tuple_target parallel_workers autovacuum_enabled vacuum_index_cleanup
		vacuum_truncate user_catalog_table log_autovacuum_min_duration autovacuum_vacuum_threshold autovacuum_vacuum_scale_factor
		autovacuum_vacuum_insert_threshold autovacuum_vacuum_insert_scale_factor autovacuum_analyze_threshold
		autovacuum_analyze_scale_factor autovacuum_vacuum_cost_delay autovacuum_vacuum_cost_limit autovacuum_freeze_min_age
		autovacuum_freeze_max_age autovacuum_freeze_table_age autovacuum_multixact_freeze_min_age
		autovacuum_multixact_freeze_max_age autovacuum_multixact_freeze_table_age`)
	indexParameters = strings.Fields(`fillfactor deduplicate_items fastupdate gin_pending_list_limit pages_per_range autosummarize buffering`)
	viewParameters  = strings.Fields(`check_option security_barrier security_invoker`)
)

func setStorage(t *catalog.Table, options []*pg.Node, onCommit pg.OnCommitAction, tablespace, method string) (err error) {
	switch onCommit {
	case pg.OnCommitAction_ONCOMMIT_DELETE_ROWS:
		t.OnCommit = deleteRowsOnCommit
	case pg.OnCommitAction_ONCOMMIT_DROP:
		t.OnCommit = dropOnCommit
	}
	switch {
	case onCommit > pg.OnCommitAction_ONCOMMIT_NOOP && !t.Temporary:
		return sqlerr.New(sqlerr.InvalidTableDefinition, "ON COMMIT can only be used on temporary tables")
	case method != "" && method != "heap":
		return sqlerr.New(sqlerr.UndefinedObject, `access method "%s" does not exist`, method)
	}
	if t.Options, err = setParameters(nil, options, tableParameters); err != nil {
		return err
	}
	return checkTablespace(tablespace)
}

func checkTablespace(name string) error {
	if name != "" && name != "pg_default" {
		return sqlerr.New(sqlerr.UndefinedObject, `tablespace "%s" does not exist`, name)
	}
	return nil
}

// setParameters returns a list of name=value with some options added or replaced.
func setParameters(list []string, options []*pg.Node, known []string) ([]string, error) {
	var seen []string
	for _, node := range options {
		option := node.GetDefElem()
		name, value := option.Defname, cmp.Or(optionText(option), "true")
		if on, ok := settings.ParseBool(value); name == "oids" && ok {
			if on {
				return nil, sqlerr.Unsupported("a table WITH OIDS")
			}
			continue
		}
		switch {
		case option.Defnamespace != "" && option.Defnamespace != "toast":
			return nil, sqlerr.Invalid(`unrecognized parameter namespace "%s"`, option.Defnamespace)
		case !slices.Contains(known, name):
			return nil, sqlerr.Invalid(`unrecognized parameter "%s"`, name)
		case slices.Contains(seen, option.Defnamespace+name):
			return nil, sqlerr.Invalid(`parameter "%s" specified more than once`, name)
		case !validParameter(name, value):
			return nil, sqlerr.Invalid(`invalid value for option "%s": %s`, name, value)
		}
		if seen = append(seen, option.Defnamespace+name); option.Defnamespace == "" {
			list = append(withoutParameter(list, name), name+"="+value)
		}
	}
	return list, nil
}

func validParameter(name, value string) bool {
	number, err := strconv.ParseFloat(value, 64)
	_, isBool := settings.ParseBool(value)
	switch name {
	case "fillfactor":
		return err == nil && number >= 10 && number <= 100
	case "check_option":
		return value == "local" || value == "cascaded"
	case "vacuum_index_cleanup", "buffering":
		return isBool || value == "auto"
	case "autovacuum_enabled", "vacuum_truncate", "user_catalog_table", "deduplicate_items", "fastupdate", "autosummarize",
		"security_barrier", "security_invoker":
		return isBool
	}
	return err == nil && number >= -1
}

func withoutParameter(list []string, name string) []string {
	return slices.DeleteFunc(list, func(entry string) bool { return strings.HasPrefix(entry, name+"=") })
}

// changeParameters applies SET (...) or RESET (...).
func changeParameters(list *[]string, cmd *pg.AlterTableCmd, known []string) (err error) {
	options := cmd.Def.GetList().Items
	if cmd.Subtype == pg.AlterTableType_AT_SetRelOptions {
		*list, err = setParameters(*list, options, known)
		return err
	}
	for _, node := range options {
		if node.GetDefElem().Arg != nil {
			return sqlerr.Syntax("RESET must not include values for parameters")
		}
		*list = withoutParameter(*list, node.GetDefElem().Defname)
	}
	return nil
}
