package syscat

import (
	"strings"

	"github.com/meridian-sql/meridian/sql/catalog"
)

// The standard's domains are given as their base types, which is what clients are told of them anyway.

// named returns the three columns that name an object, such as table_catalog, table_schema and table_name.
func named(prefix, schema, name string) string {
	return prefix + "_catalog name CASE WHEN " + name + " IS NOT NULL THEN current_database() END; " +
		prefix + "_schema name " + schema + "; " + prefix + "_name name " + name + ";"
}

// unnamed is named for an object of a kind that does not exist.
func unnamed(prefix string) string {
	return prefix + "_catalog name; " + prefix + "_schema name; " + prefix + "_name name;"
}

func yesNo(column, condition string) string {
	return column + " varchar CASE WHEN " + condition + " THEN 'YES' ELSE 'NO' END;"
}

// choice spells a CASE over pairs of a value and its result.
func choice(subject string, pairs ...string) string {
	expr := "CASE " + subject
	for i := 0; i < len(pairs); i += 2 {
		expr += " WHEN '" + pairs[i] + "' THEN '" + pairs[i+1] + "'"
	}
	return expr + " END"
}

// Parts of the views that describe a use of a type t, in schema tn, with a modifier that takes the place of MOD.
const (
	joinType = " JOIN pg_namespace tn ON tn.oid = t.typnamespace "
	dataType = `data_type varchar CASE WHEN t.typcategory = 'A' AND t.typelem <> 0 THEN 'ARRAY' ` +
		`WHEN tn.nspname = 'pg_catalog' THEN format_type(t.oid, NULL) ELSE 'USER-DEFINED' END;`
	lengths = `character_maximum_length int4 information_schema._pg_char_max_length(t.oid, MOD)
		character_octet_length int4 information_schema._pg_char_octet_length(t.oid, MOD);`
	precisions = `numeric_precision int4 information_schema._pg_numeric_precision(t.oid, MOD)
		numeric_precision_radix int4 information_schema._pg_numeric_precision_radix(t.oid, MOD)
		numeric_scale int4 information_schema._pg_numeric_scale(t.oid, MOD)
		datetime_precision int4 information_schema._pg_datetime_precision(t.oid, MOD)
		interval_type varchar information_schema._pg_interval_type(t.oid, MOD); interval_precision int4;`
	unmodified = `character_maximum_length int4; character_octet_length int4; character_set_catalog name; character_set_schema name
		character_set_name name; collation_catalog name; collation_schema name; collation_name name; numeric_precision int4
		numeric_precision_radix int4; numeric_scale int4; datetime_precision int4; interval_type varchar; interval_precision int4;`
	ownSchemas = " NOT pg_is_other_temp_schema(n.oid) "
)

// The conditions under which the standard shows a relation c, a column of it, or a routine p.
const (
	ownsRelation    = " pg_has_role(c.relowner, 'USAGE') "
	changesRelation = " (" + ownsRelation + "OR has_table_privilege(c.oid, 'DELETE, TRUNCATE, TRIGGER') OR has_any_column_privilege(c.oid, 'INSERT, UPDATE, REFERENCES')) "
	seesRelation    = " (" + changesRelation + "OR has_any_column_privilege(c.oid, 'SELECT')) "
	seesColumn      = " (" + ownsRelation + "OR has_column_privilege(c.oid, attnum, 'SELECT, INSERT, UPDATE, REFERENCES')) "
	seesRoutine     = " (pg_has_role(p.proowner, 'USAGE') OR has_function_privilege(p.oid, 'EXECUTE')) "
)

func standardView(name, columns, from string) {
	defineView(catalog.InformationSchema, name, columns, from)
}

func init() {
	standardView("information_schema_catalog_name", "catalog_name name current_database()", "")
	standardView("schemata", "catalog_name name current_database(); schema_name name nspname; schema_owner name pg_get_userbyid(nspowner);"+
		unnamed("default_character_set")+"sql_path varchar", "FROM pg_namespace WHERE pg_has_role(nspowner, 'USAGE') OR has_schema_privilege(oid, 'CREATE, USAGE')")
	standardView("character_sets", `character_set_catalog name; character_set_schema name; character_set_name name 'UTF8'
		character_repertoire name 'UCS'; form_of_use name 'UTF8'; default_collate_catalog name current_database()
		default_collate_schema name; default_collate_name name`, "")
	standardView("collations", named("collation", "'pg_catalog'", "collname")+"pad_attribute varchar 'NO PAD'", "FROM pg_collation")
	defineRelationViews()
	defineConstraintViews()
	defineRoutineViews()
	defineTypeViews()
}

func defineRelationViews() {
	table := named("table", "n.nspname", "c.relname")
	standardView("tables", table+
		`table_type varchar CASE WHEN relpersistence = 't' THEN 'LOCAL TEMPORARY' WHEN relkind = 'r' THEN 'BASE TABLE' ELSE 'VIEW' END
		self_referencing_column_name name; reference_generation varchar;`+named("user_defined_type", "tn.nspname", "t.typname")+
		yesNo("is_insertable_into", "relkind = 'r' OR pg_relation_is_updatable(c.oid, false) & 8 <> 0")+yesNo("is_typed", "reloftype <> 0")+"commit_action varchar",
		fromClass+"LEFT JOIN (pg_type t"+joinType+") ON t.oid = reloftype WHERE relkind IN ('r', 'v') AND"+ownSchemas+"AND"+seesRelation)

	const mod = "CASE WHEN d.typtype = 'd' THEN d.typtypmod ELSE atttypmod END"
	standardView("columns", table+`column_name name attname; ordinal_position int4 attnum
		column_default varchar CASE WHEN attgenerated = '' THEN pg_get_expr(adbin, adrelid) END;`+
		yesNo("is_nullable", "NOT (attnotnull OR d.typnotnull)")+dataType+strings.ReplaceAll(lengths+precisions, "MOD", mod)+
		unnamed("character_set")+named("collation", "CASE WHEN collname IS NOT NULL THEN 'pg_catalog' END", "collname")+
		named("domain", "CASE WHEN d.typtype = 'd' THEN dn.nspname END", "CASE WHEN d.typtype = 'd' THEN d.typname END")+
		named("udt", "tn.nspname", "t.typname")+unnamed("scope")+"maximum_cardinality int4; dtd_identifier name attnum::text;"+
		yesNo("is_self_referencing", "false")+yesNo("is_identity", "attidentity <> ''")+
		"identity_generation varchar "+choice("attidentity", "a", "ALWAYS", "d", "BY DEFAULT")+`
		identity_start varchar seqstart; identity_increment varchar seqincrement; identity_maximum varchar seqmax; identity_minimum varchar seqmin;`+
		yesNo("identity_cycle", "seqcycle")+`is_generated varchar CASE WHEN attgenerated <> '' THEN 'ALWAYS' ELSE 'NEVER' END
		generation_expression varchar CASE WHEN attgenerated <> '' THEN pg_get_expr(adbin, adrelid) END;`+
		yesNo("is_updatable", "relkind = 'r' OR pg_column_is_updatable(c.oid, attnum, false)"),
		fromClass+`JOIN pg_attribute ON attrelid = c.oid JOIN pg_type d ON d.oid = atttypid JOIN pg_namespace dn ON dn.oid = d.typnamespace
		JOIN pg_type t ON t.oid = CASE WHEN d.typtype = 'd' THEN d.typbasetype ELSE d.oid END`+joinType+`
		LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
		LEFT JOIN pg_collation co ON co.oid = attcollation AND collname <> 'default'
		LEFT JOIN (pg_depend JOIN pg_sequence ON seqrelid = objid AND classid = 1259 AND deptype = 'i') ON refobjid = c.oid AND refobjsubid = attnum
		WHERE relkind IN ('r', 'v') AND`+ownSchemas+"AND"+seesColumn)

	instead := func(event string) string {
		return "EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgtype & 64 <> 0 AND tgtype & " + event + " <> 0)"
	}
	standardView("views", table+`view_definition varchar CASE WHEN`+ownsRelation+`THEN pg_get_viewdef(c.oid) END
		check_option varchar CASE WHEN 'check_option=cascaded' = ANY (reloptions) THEN 'CASCADED' WHEN 'check_option=local' = ANY (reloptions) THEN 'LOCAL' ELSE 'NONE' END;`+
		yesNo("is_updatable", "pg_relation_is_updatable(c.oid, false) & 20 = 20")+yesNo("is_insertable_into", "pg_relation_is_updatable(c.oid, false) & 8 <> 0")+
		yesNo("is_trigger_updatable", instead("16"))+yesNo("is_trigger_deletable", instead("8"))+yesNo("is_trigger_insertable_into", instead("4")),
		fromClass+"WHERE relkind = 'v' AND"+ownSchemas+"AND"+seesRelation)
	standardView("view_table_usage", named("view", "vn.nspname", "v.relname")+table,
		fromClass+`JOIN (SELECT DISTINCT objid, refobjid FROM pg_depend WHERE classid = 2618 AND refclassid = 1259 AND deptype = 'n') AS uses ON refobjid = c.oid
		JOIN pg_class v ON v.oid = objid AND v.relkind = 'v' JOIN pg_namespace vn ON vn.oid = v.relnamespace WHERE`+ownsRelation)

	standardView("view_column_usage", named("view", "vn.nspname", "v.relname")+table+"column_name name attname",
		fromClass+`JOIN pg_attribute ON attrelid = c.oid JOIN pg_depend ON refobjid = c.oid AND refobjsubid = attnum AND classid = 2618
		JOIN pg_class v ON v.oid = objid AND v.relkind = 'v' JOIN pg_namespace vn ON vn.oid = v.relnamespace WHERE`+ownsRelation)
	standardView("foreign_tables", unnamed("foreign_table")+"foreign_server_catalog name; foreign_server_name name", "FROM pg_foreign_table")

	standardView("sequences", named("sequence", "nspname", "relname")+`data_type varchar format_type(seqtypid, NULL)
		numeric_precision int4 information_schema._pg_numeric_precision(seqtypid, -1); numeric_precision_radix int4 2; numeric_scale int4 0
		start_value varchar seqstart; minimum_value varchar seqmin; maximum_value varchar seqmax; increment varchar seqincrement;`+yesNo("cycle_option", "seqcycle"),
		fromClass+`JOIN pg_sequence ON seqrelid = c.oid
		WHERE NOT EXISTS (SELECT FROM pg_depend WHERE classid = 1259 AND objid = c.oid AND deptype = 'i') AND`+ownSchemas+
			"AND ("+ownsRelation+"OR has_sequence_privilege(seqrelid, 'SELECT, UPDATE, USAGE'))")

	standardView("domains", named("domain", "n.nspname", "d.typname")+dataType+strings.ReplaceAll(lengths+unnamed("character_set")+unnamed("collation")+precisions, "MOD", "d.typtypmod")+
		"domain_default varchar pg_get_expr(d.typdefaultbin, 0);"+named("udt", "tn.nspname", "t.typname")+unnamed("scope")+"maximum_cardinality int4; dtd_identifier name '1'",
		"FROM pg_type d JOIN pg_namespace n ON n.oid = d.typnamespace JOIN pg_type t ON t.oid = d.typbasetype"+joinType+
			"WHERE pg_has_role(d.typowner, 'USAGE') OR has_type_privilege(d.oid, 'USAGE')")
	standardView("column_domain_usage", named("domain", "tn.nspname", "t.typname")+table+"column_name name attname",
		fromClass+"JOIN pg_attribute ON attrelid = c.oid JOIN pg_type t ON t.oid = atttypid"+joinType+"WHERE typtype = 'd' AND relkind IN ('r', 'v') AND pg_has_role(typowner, 'USAGE')")
}

func defineConstraintViews() {
	table, constraint := named("table", "n.nspname", "c.relname"), named("constraint", "kn.nspname", "k.conname")
	const joinSchema = " JOIN pg_namespace kn ON kn.oid = k.connamespace "
	// The standard counts NOT NULL as a check.
	const withNotNull = `(SELECT conname, connamespace, contype, conrelid, condeferrable, condeferred, conindid, oid, NULL::name AS attname FROM pg_constraint
		UNION ALL SELECT concat_ws('_', relnamespace, oid, attnum, 'not_null')::name, relnamespace, 'c', oid, false, false, 0, 0, attname
		FROM pg_class JOIN pg_attribute ON attrelid = oid WHERE attnotnull AND relkind = 'r') AS k`
	deferral := yesNo("is_deferrable", "condeferrable") + yesNo("initially_deferred", "condeferred")

	standardView("table_constraints", constraint+table+
		"constraint_type varchar "+choice("contype", "c", "CHECK", "f", "FOREIGN KEY", "p", "PRIMARY KEY", "u", "UNIQUE")+";"+deferral+`enforced varchar 'YES'
		nulls_distinct varchar CASE WHEN contype <> 'u' THEN NULL WHEN indnullsnotdistinct THEN 'NO' ELSE 'YES' END`,
		fromClass+"JOIN "+withNotNull+" ON conrelid = c.oid"+joinSchema+"LEFT JOIN pg_index ON indexrelid = conindid WHERE"+ownSchemas+"AND"+changesRelation)
	standardView("check_constraints", constraint+"check_clause varchar coalesce(substr(pg_get_constraintdef(k.oid), 7), attname || ' IS NOT NULL')",
		"FROM "+withNotNull+joinSchema+"WHERE contype = 'c'")
	standardView("domain_constraints", constraint+named("domain", "kn.nspname", "typname")+deferral,
		"FROM pg_constraint k"+joinSchema+"JOIN pg_type t ON t.oid = contypid")
	standardView("key_column_usage", constraint+table+`column_name name attname; ordinal_position int4 array_position(conkey, attnum)
		position_in_unique_constraint int4 CASE WHEN contype = 'f' THEN array_position(indkey::int2[], confkey[array_position(conkey, attnum)]) + 1 END`,
		fromClass+"JOIN pg_constraint k ON conrelid = c.oid"+joinSchema+`JOIN pg_index ON indexrelid = conindid
		JOIN pg_attribute ON attrelid = c.oid AND attnum = ANY (conkey) WHERE`+ownSchemas+"AND"+seesColumn)
	standardView("constraint_column_usage", table+"column_name name attname;"+constraint,
		fromClass+"JOIN pg_constraint k ON c.oid = CASE contype WHEN 'f' THEN confrelid ELSE conrelid END"+joinSchema+
			"JOIN pg_attribute ON attrelid = c.oid AND attnum = ANY (coalesce(confkey, conkey)) WHERE"+ownsRelation)
	standardView("constraint_table_usage", table+constraint,
		fromClass+"JOIN pg_constraint k ON c.oid = CASE contype WHEN 'f' THEN confrelid ELSE conrelid END"+joinSchema+"WHERE contype <> 'c' AND"+ownsRelation)

	actions := []string{"a", "NO ACTION", "r", "RESTRICT", "c", "CASCADE", "n", "SET NULL", "d", "SET DEFAULT"}
	standardView("referential_constraints", constraint+named("unique_constraint", "un.nspname", "u.conname")+
		"match_option varchar "+choice("k.confmatchtype", "f", "FULL", "s", "NONE")+
		"; update_rule varchar "+choice("k.confupdtype", actions...)+"; delete_rule varchar "+choice("k.confdeltype", actions...),
		"FROM pg_constraint k"+joinSchema+`JOIN pg_class c ON c.oid = k.conrelid LEFT JOIN (pg_constraint u JOIN pg_namespace un ON un.oid = u.connamespace)
		ON u.conindid = k.conindid AND u.contype IN ('p', 'u') WHERE k.contype = 'f' AND`+changesRelation)
}

func defineRoutineViews() {
	specific := named("specific", "n.nspname", "proname || '_' || p.oid")
	const fromProc = "FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace "
	standardView("routines", specific+named("routine", "n.nspname", "proname")+"routine_type varchar "+choice("prokind", "f", "FUNCTION", "p", "PROCEDURE")+";"+
		unnamed("module")+unnamed("udt")+strings.Replace(dataType, "CASE", "CASE WHEN prokind = 'p' THEN NULL", 1)+unmodified+
		named("type_udt", "tn.nspname", "t.typname")+unnamed("scope")+`maximum_cardinality int4; dtd_identifier name '0'
		routine_body varchar CASE lanname WHEN 'sql' THEN 'SQL' ELSE 'EXTERNAL' END; routine_definition varchar CASE WHEN pg_has_role(proowner, 'USAGE') THEN prosrc END
		external_name varchar
		external_language varchar upper(lanname); parameter_style varchar 'GENERAL';`+yesNo("is_deterministic", "provolatile = 'i'")+
		"sql_data_access varchar 'MODIFIES';"+yesNo("is_null_call", "proisstrict")+`sql_path varchar; schema_level_routine varchar 'YES'
		max_dynamic_result_sets int4 0; is_user_defined_cast varchar; is_implicitly_invocable varchar
		security_type varchar CASE WHEN prosecdef THEN 'DEFINER' ELSE 'INVOKER' END;`+unnamed("to_sql_specific")+
		"as_locator varchar 'NO'; created timestamptz; last_altered timestamptz; new_savepoint_level varchar; is_udt_dependent varchar 'NO';"+
		`result_cast_from_data_type varchar; result_cast_as_locator varchar; result_cast_char_max_length int4; result_cast_char_octet_length int4;`+
		unnamed("result_cast_char_set")+unnamed("result_cast_collation")+`result_cast_numeric_precision int4
		result_cast_numeric_precision_radix int4; result_cast_numeric_scale int4; result_cast_datetime_precision int4
		result_cast_interval_type varchar; result_cast_interval_precision int4;`+unnamed("result_cast_type_udt")+unnamed("result_cast_scope")+
		"result_cast_maximum_cardinality int4; result_cast_dtd_identifier name",
		fromProc+"JOIN pg_language l ON l.oid = prolang LEFT JOIN (pg_type t"+joinType+") ON t.oid = prorettype AND prokind <> 'p' WHERE"+seesRoutine)
	standardView("parameters", specific+`ordinal_position int4 place
		parameter_mode varchar CASE proargmodes[place] WHEN 'b' THEN 'INOUT' WHEN 'o' THEN 'OUT' WHEN 't' THEN 'OUT' ELSE 'IN' END
		is_result varchar 'NO'; as_locator varchar 'NO'; parameter_name name nullif(proargnames[place], '');`+dataType+unmodified+
		named("udt", "tn.nspname", "t.typname")+unnamed("scope")+
		"maximum_cardinality int4; dtd_identifier name place::text; parameter_default varchar pg_get_function_arg_default(p.oid, place::int4)",
		fromProc+"CROSS JOIN unnest(coalesce(proallargtypes, proargtypes::oid[])) WITH ORDINALITY AS params (type, place) JOIN pg_type t ON t.oid = type"+joinType+"WHERE"+seesRoutine)

	standardView("triggered_update_columns", named("trigger", "nspname", "tgname")+`event_object_catalog name current_database()
		event_object_schema name nspname; event_object_table name relname; event_object_column name attname`,
		fromClass+"JOIN pg_trigger ON tgrelid = c.oid JOIN pg_attribute ON attrelid = c.oid AND attnum = ANY (tgattr::int2[]) WHERE"+changesRelation)
	standardView("triggers", named("trigger", "nspname", "tgname")+`event_manipulation varchar event
		event_object_catalog name current_database(); event_object_schema name nspname; event_object_table name relname
		action_order int4 rank() OVER (PARTITION BY c.oid, event, tgtype & 67 ORDER BY tgname)
		action_condition varchar pg_get_expr(tgqual, tgrelid); action_statement varchar substring(pg_get_triggerdef(t.oid), 'EXECUTE FUNCTION .*')
		action_orientation varchar CASE tgtype & 1 WHEN 1 THEN 'ROW' ELSE 'STATEMENT' END
		action_timing varchar `+choice("tgtype & 66", "0", "AFTER", "2", "BEFORE", "64", "INSTEAD OF")+`
		action_reference_old_table name tgoldtable; action_reference_new_table name tgnewtable; action_reference_old_row name
		action_reference_new_row name; created timestamptz`,
		fromClass+`JOIN pg_trigger t ON tgrelid = c.oid
		JOIN (VALUES (4, 'INSERT'), (8, 'DELETE'), (16, 'UPDATE')) AS events (mask, event) ON tgtype & mask <> 0 WHERE`+ownSchemas+"AND"+changesRelation)
}

func defineTypeViews() {
	const columnType = "JOIN pg_attribute ON attrelid = c.oid JOIN pg_type t ON t.oid = atttypid" + joinType
	standardView("attributes", named("udt", "n.nspname", "relname")+"attribute_name name attname; ordinal_position int4 attnum; attribute_default varchar;"+
		yesNo("is_nullable", "NOT t.typnotnull")+dataType+strings.ReplaceAll(lengths+unnamed("character_set")+unnamed("collation")+precisions, "MOD", "atttypmod")+
		named("attribute_udt", "tn.nspname", "t.typname")+unnamed("scope")+"maximum_cardinality int4; dtd_identifier name attnum::text;"+
		yesNo("is_derived_reference_attribute", "false"), fromClass+columnType+"WHERE relkind = 'c'")
	standardView("user_defined_types", named("user_defined_type", "nspname", "relname")+`user_defined_type_category varchar 'STRUCTURED'
		is_instantiable varchar 'YES'; is_final varchar; ordering_form varchar; ordering_category varchar;`+unnamed("ordering_routine")+
		"reference_type varchar; data_type varchar;"+unmodified+"source_dtd_identifier name; ref_dtd_identifier name", fromClass+"WHERE relkind = 'c'")
	standardView("column_udt_usage", named("udt", "udt_schema", "udt_name")+named("table", "table_schema", "table_name")+"column_name name column_name",
		"FROM information_schema.columns")
	standardView("element_types", named("object", "n.nspname", "relname")+`object_type varchar CASE relkind WHEN 'c' THEN 'USER-DEFINED TYPE' ELSE 'TABLE' END
		collection_type_identifier name attnum::text;`+dataType+unmodified+"domain_default varchar;"+named("udt", "tn.nspname", "t.typname")+unnamed("scope")+
		"maximum_cardinality int4; dtd_identifier name 'a' || attnum",
		fromClass+"JOIN pg_attribute ON attrelid = c.oid JOIN pg_type t ON t.typarray = atttypid AND NOT attisdropped"+joinType+"WHERE relkind IN ('r', 'v', 'c')")
}
