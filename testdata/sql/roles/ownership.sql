CREATE ROLE o_ann;
CREATE ROLE o_bob;
CREATE ROLE o_team ROLE o_ann;
SELECT nspowner::regrole, nspacl FROM pg_namespace WHERE nspname = 'public';
SET ROLE o_ann;
CREATE TABLE t ();
CREATE SCHEMA mine;
CREATE EXTENSION citext;
CREATE TEMP TABLE scratch (n serial);
INSERT INTO scratch DEFAULT VALUES;
DROP TABLE scratch;
RESET ROLE;
DO $$ BEGIN EXECUTE format('REVOKE TEMP ON DATABASE %I FROM PUBLIC; GRANT CREATE ON DATABASE %1$I TO o_ann', current_database()); END $$;
SELECT datacl FROM pg_database WHERE datname = current_database();
SELECT has_database_privilege('o_ann', current_database(), 'CREATE'), has_database_privilege('o_bob', current_database(), 'CREATE, TEMP');
SET SESSION AUTHORIZATION o_ann;
CREATE TEMP TABLE scratch ();
CREATE SCHEMA AUTHORIZATION o_bob;
CREATE SCHEMA AUTHORIZATION o_ann;
CREATE TABLE t (id serial PRIMARY KEY, v text);
CREATE INDEX t_v ON t (v);
CREATE VIEW v AS SELECT * FROM t;
SELECT schemaname, tableowner FROM pg_tables WHERE tablename = 't';
GRANT USAGE, CREATE ON SCHEMA o_ann TO o_bob;
GRANT ALL ON t, v TO o_bob;
GRANT UPDATE (v) ON t TO o_team;

-- Every privilege together is not ownership.
SET SESSION AUTHORIZATION o_bob;
SET search_path = o_ann;
ALTER TABLE t ADD COLUMN w int;
ALTER TABLE t RENAME TO u;
ALTER TABLE t RENAME v TO w;
ALTER TABLE t OWNER TO o_bob;
ALTER TABLE t SET SCHEMA public;
ALTER INDEX t_v RENAME TO u;
ALTER SEQUENCE t_id_seq RESTART;
ALTER SCHEMA o_ann RENAME TO o_mine;
ALTER DATABASE postgres SET work_mem = '1MB';
DROP DATABASE postgres;
CREATE INDEX ON t (v);
CREATE OR REPLACE VIEW v AS SELECT * FROM t;
COMMENT ON COLUMN t.v IS 'mine';
REINDEX TABLE t;
TRUNCATE t RESTART IDENTITY;
DROP INDEX t_v;
DROP VIEW v;
DROP TABLE IF EXISTS t;
DROP SCHEMA o_ann CASCADE;
DROP EXTENSION plpgsql;
DROP OWNED BY o_ann;
REASSIGN OWNED BY o_ann TO o_bob;
CREATE SEQUENCE s OWNED BY t.id;
CREATE TABLE bobs ();

-- The owner of a schema may drop what is in it, and no more.
SET SESSION AUTHORIZATION o_ann;
ALTER TABLE bobs ADD COLUMN w int;
DROP TABLE bobs;

-- A gift needs membership, and takes the grants and the sequences along.
ALTER TABLE t OWNER TO o_bob;
ALTER TABLE t OWNER TO o_team;
GRANT CREATE ON SCHEMA o_ann TO o_team;
ALTER SEQUENCE t_id_seq OWNER TO o_team;
ALTER TABLE t OWNER TO o_team;
ALTER TABLE t ADD COLUMN n serial;
SELECT relname, relowner::regrole, relacl FROM pg_class WHERE relnamespace = 'o_ann'::regnamespace;
SELECT attacl FROM pg_attribute WHERE attrelid = 't'::regclass AND attname = 'v';

-- Default privileges.
ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO o_bob;
ALTER DEFAULT PRIVILEGES IN SCHEMA o_ann GRANT INSERT ON TABLES TO o_bob, PUBLIC;
ALTER DEFAULT PRIVILEGES IN SCHEMA o_ann GRANT ALL ON SEQUENCES TO o_bob WITH GRANT OPTION;
ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
ALTER DEFAULT PRIVILEGES FOR ROLE o_team GRANT USAGE ON SCHEMAS TO o_bob;
ALTER DEFAULT PRIVILEGES FOR ROLE o_bob GRANT SELECT ON TABLES TO o_ann;
ALTER DEFAULT PRIVILEGES IN SCHEMA o_ann GRANT USAGE ON SCHEMAS TO o_bob;
ALTER DEFAULT PRIVILEGES GRANT USAGE ON TABLES TO o_bob;
ALTER DEFAULT PRIVILEGES GRANT SELECT (a) ON TABLES TO o_bob;
SELECT defaclrole::regrole, defaclnamespace::regnamespace, defaclobjtype, defaclacl FROM pg_default_acl;
CREATE TABLE later (id serial);
CREATE FUNCTION later() RETURNS int LANGUAGE sql RETURN 1;
CREATE SCHEMA teams AUTHORIZATION o_team CREATE TABLE inside ();
SELECT relname, relowner::regrole, relacl FROM pg_class WHERE relname LIKE 'later%' OR relname = 'inside';
SELECT proacl FROM pg_proc WHERE proname = 'later';
SELECT nspacl FROM pg_namespace WHERE nspname = 'teams';
ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO PUBLIC;
SELECT count(*) FROM pg_default_acl;

-- A role goes only when nothing refers to it.
RESET SESSION AUTHORIZATION;
DROP ROLE o_bob;
DROP OWNED BY o_bob;
DROP ROLE o_bob;
SELECT defaclrole::regrole, defaclnamespace::regnamespace, defaclobjtype, defaclacl FROM pg_default_acl;
DROP OWNED BY o_team;
REASSIGN OWNED BY o_ann, o_team TO postgres;
SELECT relname, relowner::regrole, relacl FROM pg_class WHERE relnamespace = 'o_ann'::regnamespace AND relkind <> 'i';
DROP ROLE o_ann;
DROP OWNED BY postgres;
DROP OWNED BY o_ann, o_team;
DROP ROLE o_ann, o_team;
SELECT count(*) FROM o_ann.v;
