package settings

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meridian-sql/meridian/planner/internal/charset"
	"github.com/meridian-sql/meridian/sql/parser"
	"github.com/meridian-sql/meridian/sql/sqlerr"
	"github.com/meridian-sql/meridian/sql/types"
	"github.com/meridian-sql/meridian/txn"
)

// ServerVersion is the PostgreSQL release that Meridian behaves like.
const ServerVersion = "15.0"

// Seed is the setting that does what setseed does.
const Seed = "seed"

// The settings that say who the session acts as, and the value of Role that leaves it the session user.
const (
	SessionAuthorization = "session_authorization"
	Role                 = "role"
	NoRole               = "none"
)

// ClientTimeout is the setting that bounds the wait for a client that is holding something up.
const ClientTimeout = "meridian.client_timeout"

// Isolations are the names of the isolation levels.
var Isolations = map[string]txn.Isolation{
	"serializable": txn.Serializable, "repeatable read": txn.RepeatableRead,
	"read committed": txn.ReadCommitted, "read uncommitted": txn.ReadCommitted,
}

func init() {
	defineFormats()
	defineBehaviour()
	defineFacts()
	defineAdvice()
	for _, name := range strings.Fields(`session_replication_role deadlock_timeout lc_messages log_duration log_min_duration_statement
		log_statement max_stack_depth track_io_timing`) {
		definitions[name].Privileged = true
	}
}

func defineFormats() {
	parsed("TimeZone", "UTC", func(_ *Values, s string) (*types.Zone, error) { return types.ParseZone(s) },
		(*types.Zone).Name, func(v *Values) **types.Zone { return &v.Env.Zone }).reported()
	parsed("DateStyle", "ISO, MDY", func(v *Values, s string) (types.DateStyle, error) { return types.ParseDateStyle(s, v.Env.DateStyle) },
		types.DateStyle.String, func(v *Values) *types.DateStyle { return &v.Env.DateStyle }).reported().List = true
	parsed("IntervalStyle", "postgres", func(_ *Values, s string) (types.IntervalStyle, error) { return types.ParseIntervalStyle(s) },
		types.IntervalStyle.String, func(v *Values) *types.IntervalStyle { return &v.Env.IntervalStyle }).reported()
	integer("extra_float_digits", "1", "", -15, 3).applied(func(v *Values, s string) { v.Env.ExtraFloatDigits, _ = strconv.Atoi(s) })
	enum("bytea_output", "hex", "escape").applied(func(v *Values, s string) { v.Env.ByteaEscape = s == "escape" })
	parsed("client_encoding", "UTF8", func(_ *Values, s string) (charset.Charset, error) { return charset.Find(s) },
		func(c charset.Charset) string { return c.Name }, func(v *Values) *charset.Charset { return &v.Charset }).reported()
	for _, name := range []string{"lc_messages", "lc_monetary", "lc_numeric", "lc_time"} {
		text(name, "C").only("", "C", "POSIX", "C.UTF-8", "C.utf8", "en_US.UTF-8", "en_US.utf8")
	}
}

func parseSearchPath(_ *Values, value string) ([]string, error) {
	names, ok := parser.SplitList(value, ',')
	if !ok {
		return nil, definitions["search_path"].invalid(value).WithDetail("List syntax is invalid.")
	}
	return names, nil
}

func parseChecks(_ *Values, value string) ([]string, error) {
	known := []string{"shadowed_variables", "too_many_rows", "strict_multi_assignment"}
	checks, ok := parser.SplitList(value, ',')
	switch {
	case ok && len(checks) == 1 && checks[0] == "all":
		return known, nil
	case ok && len(checks) == 1 && checks[0] == "none":
		return nil, nil
	case !ok || slices.ContainsFunc(checks, func(check string) bool { return !slices.Contains(known, check) }):
		return nil, sqlerr.Invalid(`invalid list of checks: "%s"`, value).WithHint("Use all, none, or some of: %s.", strings.Join(known, ", "))
	}
	return checks, nil
}

// printable cleans a name that is shown to other roles and in logs, where control characters could forge output.
func printable(_ *Definition, _ *Values, value string) (string, error) {
	name := []byte(parser.Clip(value, parser.MaxNameLen))
	for i, c := range name {
		if c < ' ' || c > '~' {
			name[i] = '?'
		}
	}
	return string(name), nil
}

func defineBehaviour() {
	path := parsed("search_path", `"$user", public`, parseSearchPath, nil, func(v *Values) *[]string { return &v.SearchPath })
	path.List, path.Quoted = true, true
	text("application_name", "").reported().check = printable
	text(SessionAuthorization, "").applied(func(v *Values, s string) { v.SessionUser = s }).reported().NoResetAll = true
	text(Role, NoRole).applied(func(v *Values, s string) { v.Role = s }).NoResetAll = true

	timeout("statement_timeout", func(v *Values) *time.Duration { return &v.StatementTimeout })
	timeout("lock_timeout", func(v *Values) *time.Duration { return &v.LockTimeout })
	timeout("idle_in_transaction_session_timeout", func(v *Values) *time.Duration { return &v.IdleInTransactionTimeout })
	timeout("idle_session_timeout", func(v *Values) *time.Duration { return &v.IdleTimeout })
	timeout(ClientTimeout, func(v *Values) *time.Duration { return &v.ClientTimeout }).Default = "10min"

	levels := []string{"serializable", "repeatable read", "read committed", "read uncommitted"}
	enum("default_transaction_isolation", levels...).applied(func(v *Values, s string) { v.DefaultIsolation = s })
	flag("default_transaction_read_only", "off", func(v *Values) *bool { return &v.DefaultReadOnly }).reported()
	flag("default_transaction_deferrable", "off", func(v *Values) *bool { return &v.DefaultDeferrable })
	// The session keeps these three with its transaction.
	enum("transaction_isolation", levels...)
	boolean("transaction_read_only", "off")
	boolean("transaction_deferrable", "off")

	enum("client_min_messages", "notice", "debug5", "debug4", "debug3", "debug2", "debug1", "debug", "log", "info", "warning", "error").
		applied(func(v *Values, s string) { v.QuietestMessage = quietest(s) })
	flag("check_function_bodies", "on", func(v *Values) *bool { return &v.CheckFunctionBodies })
	flag("plpgsql.check_asserts", "on", func(v *Values) *bool { return &v.CheckAsserts })
	enum("plpgsql.variable_conflict", "error", "use_variable", "use_column").applied(func(v *Values, s string) { v.VariableConflict = s })
	parsed("plpgsql.extra_warnings", "none", parseChecks, nil, func(v *Values) *[]string { return &v.ExtraWarnings }).List = true
	parsed("plpgsql.extra_errors", "none", parseChecks, nil, func(v *Values) *[]string { return &v.ExtraErrors }).List = true
	number("real", Seed, "0", "", -1, 1).NoResetAll = true
	enum("session_replication_role", "origin", "replica", "local").applied(func(v *Values, s string) { v.Replica = s == "replica" })
	workMem := integer("work_mem", "64MB", "kB", 64, math.MaxInt32)
	workMem.applied(func(v *Values, s string) {
		kB, _ := workMem.Number(s)
		v.WorkMem = int64(kB) << 10
	})

	boolean("standard_conforming_strings", "on").only("on").reported()
	enum("backslash_quote", "safe_encoding", "on", "off").only("safe_encoding", "on")
	boolean("array_nulls", "on").only("on")
	boolean("transform_null_equals", "off").only("off")
	boolean("quote_all_identifiers", "off").only("off")
	boolean("default_with_oids", "off").only("off")
	text("default_tablespace", "").only("", "pg_default")
	text("temp_tablespaces", "").only("", "pg_default")
	text("default_table_access_method", "heap").only("heap")
	text("timezone_abbreviations", "Default").only("Default")
}

func quietest(level string) sqlerr.Severity {
	switch level {
	case "error":
		return sqlerr.SeverityError
	case "warning":
		return sqlerr.SeverityWarning
	case "notice", "info":
		return sqlerr.SeverityNotice
	case "log":
		return sqlerr.SeverityLog
	}
	return sqlerr.SeverityDebug
}

// defineFacts defines what a client may ask and not change.
func defineFacts() {
	text("server_version", ServerVersion).readOnly().reported()
	text("server_encoding", "UTF8").readOnly().reported()
	boolean("integer_datetimes", "on").readOnly().reported()
	boolean("is_superuser", "on").readOnly().reported()
	boolean("in_hot_standby", "off").readOnly().reported()
	boolean("ssl", "off").readOnly()
	boolean("fsync", "on").readOnly()
	text("lc_collate", "C").readOnly()
	text("lc_ctype", "C.UTF-8").readOnly()
	for name, value := range map[string]string{
		"server_version_num": "150000", "max_identifier_length": "63", "max_index_keys": "32", "max_function_args": "100",
		"block_size": "8192", "max_prepared_transactions": "0", "max_connections": "0",
	} {
		integer(name, value, "", 0, math.MaxInt32).readOnly()
	}
}

// defineAdvice defines the settings that tune PostgreSQL's own machinery, or
// features that Meridian refuses elsewhere. Scripts set them, and no answer depends on them.
func defineAdvice() {
	for _, name := range strings.Fields(`enable_async_append enable_bitmapscan enable_gathermerge enable_hashagg enable_hashjoin
		enable_incremental_sort enable_indexonlyscan enable_indexscan enable_material enable_memoize enable_mergejoin enable_nestloop
		enable_parallel_append enable_parallel_hash enable_partition_pruning enable_seqscan enable_sort enable_tidscan
		geqo row_security synchronize_seqscans escape_string_warning parallel_leader_participation`) {
		boolean(name, "on")
	}
	for _, name := range strings.Fields(`jit plpgsql.print_strict_params enable_partitionwise_join enable_partitionwise_aggregate log_duration track_io_timing`) {
		boolean(name, "off")
	}
	for name, value := range map[string]string{
		"seq_page_cost": "1", "random_page_cost": "4", "cpu_tuple_cost": "0.01", "cpu_index_tuple_cost": "0.005",
		"cpu_operator_cost": "0.0025", "parallel_setup_cost": "1000", "parallel_tuple_cost": "0.1",
		"cursor_tuple_fraction": "0.1", "hash_mem_multiplier": "2", "jit_above_cost": "100000",
	} {
		number("real", name, value, "", -1, math.MaxFloat64)
	}
	for name, value := range map[string]string{
		"max_parallel_workers": "8", "max_parallel_maintenance_workers": "2",
		"from_collapse_limit": "8", "join_collapse_limit": "8", "geqo_threshold": "12", "default_statistics_target": "100",
	} {
		integer(name, value, "", 0, math.MaxInt32)
	}
	for name, value := range map[string]string{
		"maintenance_work_mem": "64MB", "temp_buffers": "8MB", "effective_cache_size": "4GB", "max_stack_depth": "2MB",
		"min_parallel_table_scan_size": "8MB", "min_parallel_index_scan_size": "512kB",
	} {
		integer(name, value, "kB", 0, math.MaxInt32)
	}
	number("real", "vacuum_cost_delay", "0", "ms", 0, 100)
	integer("deadlock_timeout", "1s", "ms", 1, math.MaxInt32)
	integer("log_min_duration_statement", "-1", "ms", -1, math.MaxInt32)
	enum("log_statement", "none", "ddl", "mod", "all")
	enum("synchronous_commit", "on", "off", "local", "remote_write", "remote_apply")
	enum("plan_cache_mode", "auto", "force_generic_plan", "force_custom_plan")
	enum("constraint_exclusion", "partition", "on", "off")
	enum("default_toast_compression", "pglz", "lz4")
	enum("xmloption", "content", "document")
	enum("password_encryption", "scram-sha-256", "md5").only("scram-sha-256")
	text("default_text_search_config", "pg_catalog.english")
}
