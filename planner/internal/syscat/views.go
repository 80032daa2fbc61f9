package syscat

import "github.com/meridian-sql/meridian/sql/catalog"

// fromClass begins the FROM clause of a view of relations c, in schemas n.
const fromClass = "FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace "

func init() {
	view := func(name, columns, from string) { defineView(catalog.PgCatalog, name, columns, from) }
	view("pg_tables", `schemaname name nspname; tablename name relname; tableowner name pg_get_userbyid(relowner); tablespace name
		hasindexes bool relhasindex; hasrules bool relhasrules; hastriggers bool relhastriggers; rowsecurity bool relrowsecurity`,
		fromClass+"WHERE relkind = 'r'")
	view("pg_views", "schemaname name nspname; viewname name relname; viewowner name pg_get_userbyid(relowner); definition text pg_get_viewdef(c.oid)",
		fromClass+"WHERE relkind = 'v'")
	view("pg_matviews", `schemaname name nspname; matviewname name relname; matviewowner name pg_get_userbyid(relowner); tablespace name
		hasindexes bool relhasindex; ispopulated bool relispopulated; definition text pg_get_viewdef(c.oid)`,
		fromClass+"WHERE relkind = 'm'")
	view("pg_indexes", "schemaname name nspname; tablename name c.relname; indexname name i.relname; tablespace name; indexdef text pg_get_indexdef(i.oid)",
		fromClass+"JOIN pg_index ON indrelid = c.oid JOIN pg_class i ON i.oid = indexrelid")
	view("pg_sequences", `schemaname name nspname; sequencename name relname; sequenceowner name pg_get_userbyid(relowner)
		data_type regtype seqtypid; start_value int8 seqstart; min_value int8 seqmin; max_value int8 seqmax; increment_by int8 seqincrement
		cycle bool seqcycle; cache_size int8 seqcache
		last_value int8 CASE WHEN has_sequence_privilege(c.oid, 'SELECT, USAGE') THEN pg_sequence_last_value(c.oid) END`,
		fromClass+"JOIN pg_sequence ON seqrelid = c.oid WHERE NOT pg_is_other_temp_schema(n.oid)")

	view("pg_timezone_names", "name text name; abbrev text abbrev; utc_offset interval utc_offset; is_dst bool is_dst", "FROM pg_timezone_names()")
	view("pg_timezone_abbrevs", "abbrev text abbrev; utc_offset interval utc_offset; is_dst bool is_dst", "FROM pg_timezone_abbrevs()")
	view("pg_available_extension_versions", `name name name; version text default_version; installed bool installed_version IS NOT NULL
		superuser bool true; trusted bool true; relocatable bool name <> 'plpgsql'; schema name; requires name[]; comment text comment`,
		"FROM pg_available_extensions")
	view("pg_available_extensions", "name name name; default_version text version; installed_version text extversion; comment text comment",
		`FROM (VALUES ('plpgsql', '1.0', 'the PL/pgSQL language'), ('citext', '1.6', 'text that compares without regard to case'),
			('pgcrypto', '1.3', 'digests, password hashes and random bytes'), ('uuid-ossp', '1.1', 'more ways to make a UUID')
		) AS available (name, version, comment) LEFT JOIN pg_extension ON extname = name`)

	// Meridian keeps none of these counts, so they are NULL.
	const activity = `relid oid c.oid; schemaname name nspname; relname name relname; seq_scan int8; seq_tup_read int8; idx_scan int8
		idx_tup_fetch int8; n_tup_ins int8; n_tup_upd int8; n_tup_del int8; n_tup_hot_upd int8; n_live_tup int8; n_dead_tup int8
		n_mod_since_analyze int8; n_ins_since_vacuum int8; last_vacuum timestamptz; last_autovacuum timestamptz; last_analyze timestamptz
		last_autoanalyze timestamptz; vacuum_count int8; autovacuum_count int8; analyze_count int8; autoanalyze_count int8`
	view("pg_stat_all_tables", activity, fromClass+"WHERE relkind IN ('r', 'm')")
	view("pg_stat_user_tables", activity, fromClass+"WHERE relkind IN ('r', 'm') AND c.oid >= 16384")
	const blocks = `relid oid c.oid; schemaname name nspname; relname name relname; heap_blks_read int8; heap_blks_hit int8; idx_blks_read int8
		idx_blks_hit int8; toast_blks_read int8; toast_blks_hit int8; tidx_blks_read int8; tidx_blks_hit int8`
	view("pg_statio_all_tables", blocks, fromClass+"WHERE relkind IN ('r', 'm')")
	view("pg_statio_user_tables", blocks, fromClass+"WHERE relkind IN ('r', 'm') AND c.oid >= 16384")
	for _, name := range []string{"pg_stat_all_indexes", "pg_stat_user_indexes"} {
		view(name, `relid oid c.oid; indexrelid oid i.oid; schemaname name nspname; relname name c.relname; indexrelname name i.relname
			idx_scan int8; idx_tup_read int8; idx_tup_fetch int8`, fromClass+"JOIN pg_index ON indrelid = c.oid JOIN pg_class i ON i.oid = indexrelid")
	}
	view("pg_stat_database", `datid oid oid; datname name datname; numbackends int4 SELECT count(*) FROM pg_stat_activity WHERE datid = d.oid
		xact_commit int8; xact_rollback int8; blks_read int8; blks_hit int8; tup_returned int8; tup_fetched int8; tup_inserted int8
		tup_updated int8; tup_deleted int8; conflicts int8; temp_files int8; temp_bytes int8; deadlocks int8; checksum_failures int8
		checksum_last_failure timestamptz; blk_read_time float8; blk_write_time float8; session_time float8; active_time float8
		idle_in_transaction_time float8; sessions int8; sessions_abandoned int8; sessions_fatal int8; sessions_killed int8; stats_reset timestamptz`,
		"FROM pg_database d")
}
