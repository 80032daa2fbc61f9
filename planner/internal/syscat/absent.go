package syscat

// These relations describe what Meridian does not have, and so are always empty.
func init() {
	defineTable(2602, 10017, "pg_amop", `oid oid, amopfamily oid, amoplefttype oid, amoprighttype oid, amopstrategy int2,
		amoppurpose char, amopopr oid, amopmethod oid, amopsortfamily oid`, nil)
	defineTable(2603, 10019, "pg_amproc", `oid oid, amprocfamily oid, amproclefttype oid, amprocrighttype oid, amprocnum int2,
		amproc regproc`, nil)
	defineTable(2607, 10049, "pg_conversion", `oid oid, conname name, connamespace oid, conowner oid, conforencoding int4,
		contoencoding int4, conproc regproc, condefault bool`, nil)
	defineTable(3466, 10039, "pg_event_trigger", `oid oid, evtname name, evtevent name, evtowner oid, evtfoid oid, evtenabled char,
		evttags text[]`, nil)
	defineTable(2328, 10076, "pg_foreign_data_wrapper", `oid oid, fdwname name, fdwowner oid, fdwhandler oid, fdwvalidator oid,
		fdwacl aclitem[], fdwoptions text[]`, nil)
	defineTable(1417, 10078, "pg_foreign_server", `oid oid, srvname name, srvowner oid, srvfdw oid, srvtype text, srvversion text,
		srvacl aclitem[], srvoptions text[]`, nil)
	defineTable(3118, 10082, "pg_foreign_table", `ftrelid oid, ftserver oid, ftoptions text[]`, nil)
	defineTable(2611, 10005, "pg_inherits", `inhrelid oid, inhparent oid, inhseqno int4, inhdetachpending bool`, nil)
	defineTable(2613, 10025, "pg_largeobject", `loid oid, pageno int4, data bytea`, nil)
	defineTable(2995, 10023, "pg_largeobject_metadata", `oid oid, lomowner oid, lomacl aclitem[]`, nil)
	defineTable(2753, 10011, "pg_opfamily", `oid oid, opfmethod oid, opfname name, opfnamespace oid, opfowner oid`, nil)
	defineTable(6243, 10097, "pg_parameter_acl", `oid oid, parname text, paracl aclitem[]`, nil)
	defineTable(3350, 10099, "pg_partitioned_table", `partrelid oid, partstrat char, partnatts int2, partdefid oid,
		partattrs int2vector, partclass oidvector, partcollation oidvector, partexprs pg_node_tree`, nil)
	defineTable(12018, 12020, "pg_policies", `schemaname name, tablename name, policyname name, permissive text, roles name[],
		cmd text, qual text, with_check text`, nil)
	defineTable(3256, 10084, "pg_policy", `oid oid, polname name, polrelid oid, polcmd char, polpermissive bool, polroles oid[],
		polqual pg_node_tree, polwithcheck pg_node_tree`, nil)
	defineTable(12090, 12092, "pg_prepared_xacts", `transaction xid, gid text, prepared timestamptz, owner name, database name`, nil)
	defineTable(6104, 10107, "pg_publication", `oid oid, pubname name, pubowner oid, puballtables bool, pubinsert bool,
		pubupdate bool, pubdelete bool, pubtruncate bool, pubviaroot bool`, nil)
	defineTable(6237, 10109, "pg_publication_namespace", `oid oid, pnpubid oid, pnnspid oid`, nil)
	defineTable(6106, 10111, "pg_publication_rel", `oid oid, prpubid oid, prrelid oid, prqual pg_node_tree, prattrs int2vector`, nil)
	defineTable(12068, 12070, "pg_publication_tables", `pubname name, schemaname name, tablename name, attnames name[],
		rowfilter text`, nil)
	defineTable(3541, 10101, "pg_range", `rngtypid oid, rngsubtype oid, rngmultitypid oid, rngcollation oid, rngsubopc oid,
		rngcanonical regproc, rngsubdiff regproc`, nil)
	defineTable(12257, 12259, "pg_replication_slots", `slot_name name, plugin name, slot_type text, datoid oid, database name,
		temporary bool, active bool, active_pid int4, xmin xid, catalog_xmin xid, restart_lsn text, confirmed_flush_lsn text,
		wal_status text, safe_wal_size int8, two_phase bool`, nil)
	defineTable(12023, 12025, "pg_rules", `schemaname name, tablename name, rulename name, definition text`, nil)
	defineTable(3596, 10092, "pg_seclabel", `objoid oid, classoid oid, objsubid int4, provider text, label text`, nil)
	defineTable(12099, 12101, "pg_seclabels", `objoid oid, classoid oid, objsubid int4, objtype text, objnamespace oid, objname text,
		provider text, label text`, nil)
	defineTable(3592, 4066, "pg_shseclabel", `objoid oid, classoid oid, provider text, label text`, nil)
	defineTable(12227, 12229, "pg_stat_replication", `pid int4, usesysid oid, usename name, application_name text, client_addr inet,
		client_hostname text, client_port int4, backend_start timestamptz, backend_xmin xid, state text, sent_lsn text, write_lsn text,
		flush_lsn text, replay_lsn text, write_lag interval, flush_lag interval, replay_lag interval, sync_priority int4,
		sync_state text, reply_time timestamptz`, nil)
	defineTable(3381, 10031, "pg_statistic_ext", `oid oid, stxrelid oid, stxname name, stxnamespace oid, stxowner oid,
		stxstattarget int4, stxkeys int2vector, stxkind char[], stxexprs pg_node_tree`, nil)
	defineTable(12053, 12055, "pg_stats", `schemaname name, tablename name, attname name, inherited bool, null_frac float4,
		avg_width int4, n_distinct float4, most_common_vals text[], most_common_freqs float4[], histogram_bounds text[],
		correlation float4, most_common_elems text[], most_common_elem_freqs float4[], elem_count_histogram float4[]`, nil)
	defineTable(6100, 6101, "pg_subscription", `oid oid, subdbid oid, subskiplsn text, subname name, subowner oid, subenabled bool,
		subbinary bool, substream bool, subtwophasestate char, subdisableonerr bool, subconninfo text, subslotname name,
		subsynccommit text, subpublications text[]`, nil)
	defineTable(6102, 10114, "pg_subscription_rel", `srsubid oid, srrelid oid, srsubstate char, srsublsn text`, nil)
	defineTable(3576, 10103, "pg_transform", `oid oid, trftype oid, trflang oid, trffromsql regproc, trftosql regproc`, nil)
	defineTable(3602, 10064, "pg_ts_config", `oid oid, cfgname name, cfgnamespace oid, cfgowner oid, cfgparser oid`, nil)
	defineTable(3603, 10066, "pg_ts_config_map", `mapcfg oid, maptokentype int4, mapseqno int4, mapdict oid`, nil)
	defineTable(3600, 10068, "pg_ts_dict", `oid oid, dictname name, dictnamespace oid, dictowner oid, dicttemplate oid,
		dictinitoption text`, nil)
	defineTable(3601, 10070, "pg_ts_parser", `oid oid, prsname name, prsnamespace oid, prsstart regproc, prstoken regproc,
		prsend regproc, prsheadline regproc, prslextype regproc`, nil)
	defineTable(3764, 10072, "pg_ts_template", `oid oid, tmplname name, tmplnamespace oid, tmplinit regproc, tmpllexize regproc`, nil)
	defineTable(1418, 10080, "pg_user_mapping", `oid oid, umuser oid, umserver oid, umoptions text[]`, nil)
	defineTable(12327, 12329, "pg_user_mappings", `umid oid, srvid oid, srvname name, umuser oid, usename name, umoptions text[]`, nil)
}
