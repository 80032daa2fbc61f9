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
		cycle bool seqcycle; cache_size int8 seqcache; last_value int8 pg_sequence_last_value(c.oid)`,
		fromClass+"JOIN pg_sequence ON seqrelid = c.oid WHERE NOT pg_is_other_temp_schema(n.oid)")

	const fromRoles = "FROM pg_authid LEFT JOIN pg_db_role_setting ON setrole = oid AND setdatabase = 0 "
	view("pg_roles", `rolname name rolname; rolsuper bool rolsuper; rolinherit bool rolinherit; rolcreaterole bool rolcreaterole
		rolcreatedb bool rolcreatedb; rolcanlogin bool rolcanlogin; rolreplication bool rolreplication; rolconnlimit int4 rolconnlimit
		rolpassword text '********'; rolvaliduntil timestamptz rolvaliduntil; rolbypassrls bool rolbypassrls; rolconfig text[] setconfig; oid oid oid`,
		fromRoles)
	view("pg_user", `usename name rolname; usesysid oid oid; usecreatedb bool rolcreatedb; usesuper bool rolsuper; userepl bool rolreplication
		usebypassrls bool rolbypassrls; passwd text '********'; valuntil timestamptz rolvaliduntil; useconfig text[] setconfig`,
		fromRoles+"WHERE rolcanlogin")
	view("pg_group", "groname name rolname; grosysid oid oid; grolist oid[] '{}'", "FROM pg_authid WHERE NOT rolcanlogin")

	view("pg_timezone_names", "name text name; abbrev text abbrev; utc_offset interval utc_offset; is_dst bool is_dst", "FROM pg_timezone_names()")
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
	view("pg_stat_user_indexes", `relid oid c.oid; indexrelid oid i.oid; schemaname name nspname; relname name c.relname; indexrelname name i.relname
		idx_scan int8; idx_tup_read int8; idx_tup_fetch int8`, fromClass+"JOIN pg_index ON indrelid = c.oid JOIN pg_class i ON i.oid = indexrelid")
}
