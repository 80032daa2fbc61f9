CREATE ROLE t_owner;
CREATE ROLE t_user;
CREATE ROLE t_other;
CREATE ROLE "t odd""name";
GRANT CREATE ON SCHEMA public TO t_owner, t_user;
SET ROLE t_owner;
CREATE TABLE staff (id int PRIMARY KEY, name text, pay int CHECK (pay > 0));
CREATE TABLE notes (id int GENERATED ALWAYS AS IDENTITY, n serial, staff int REFERENCES staff ON DELETE CASCADE);
INSERT INTO staff VALUES (1, 'ann', 10), (2, 'bob', 20);
INSERT INTO notes (staff) VALUES (2);

-- Without privileges, no way in.
SET ROLE t_user;
SELECT * FROM staff;
SELECT count(*) FROM staff;
SELECT 1 FROM staff WHERE false;
WITH unused AS (SELECT * FROM staff) SELECT * FROM unused;
EXPLAIN SELECT * FROM staff;
INSERT INTO staff DEFAULT VALUES;
UPDATE staff SET pay = 1;
DELETE FROM staff;
TRUNCATE staff CASCADE;
COPY staff TO STDOUT;
COPY (SELECT id FROM staff) TO STDOUT;
CREATE TABLE mine AS SELECT * FROM staff;
CREATE TABLE mine (LIKE staff);
CREATE TABLE mine (id int REFERENCES staff);
DO $$ BEGIN PERFORM FROM staff; END $$;
DO $$ BEGIN LOCK staff IN ACCESS SHARE MODE; END $$;
DECLARE c CURSOR WITH HOLD FOR SELECT * FROM staff;
GRANT SELECT ON staff TO t_user;

-- Columns.
SET ROLE t_owner;
GRANT SELECT (id, name), INSERT (id, name), UPDATE (name) ON staff TO t_user;
GRANT DELETE (id) ON staff TO t_user;
GRANT SELECT (nothing) ON staff TO t_user;
GRANT EXECUTE ON staff TO t_user;
GRANT USAGE ON staff TO t_user;
GRANT FLY ON staff TO t_user;
GRANT SELECT ON staff TO t_nobody;
SELECT attname, attacl FROM pg_attribute WHERE attrelid = 'staff'::regclass AND attnum > 0;
SET ROLE t_user;
SELECT id, name FROM staff;
SELECT count(*) FROM staff;
SELECT * FROM staff;
SELECT staff FROM staff;
SELECT to_jsonb(s.*) FROM staff s;
SELECT j FROM (staff CROSS JOIN (SELECT 1) AS one) AS j;
SELECT s IS NULL FROM (SELECT 1) AS one LEFT JOIN staff s ON true;
SELECT (s).id FROM staff s;
SELECT c FROM staff AS s (a, b, c);
SELECT id FROM staff WHERE pay > 15;
SELECT id FROM staff ORDER BY pay;
SELECT count(*) FROM staff GROUP BY pay;
SELECT id FROM staff NATURAL JOIN (SELECT 10 AS pay) AS guess;
SELECT id FROM staff JOIN (SELECT 10 AS pay) AS guess USING (pay);
SELECT id FROM (SELECT * FROM staff) AS s;
SELECT (SELECT pay) FROM staff;
SELECT ctid FROM staff;
SELECT id FROM staff FOR UPDATE;
COPY staff (name) TO STDOUT;
COPY staff (pay) TO STDOUT;
INSERT INTO staff VALUES (3, 'cy') RETURNING name;
INSERT INTO staff VALUES (4, 'di', 5);
INSERT INTO staff VALUES (4, 'di', DEFAULT);
INSERT INTO staff VALUES (4, 'di') RETURNING pay;
INSERT INTO staff VALUES (3, 'cyd') ON CONFLICT (id) DO UPDATE SET name = excluded.name;
INSERT INTO staff VALUES (3, 'cyd') ON CONFLICT (id) DO UPDATE SET name = staff.pay;
INSERT INTO staff VALUES (3, 'cyd') ON CONFLICT (id) DO UPDATE SET pay = 1;
COPY staff (id, name) FROM STDIN;
5	ed
\.
UPDATE staff SET name = upper(name) WHERE id = 1;
UPDATE staff SET name = pay;
UPDATE staff SET name = name WHERE pay = 10;
UPDATE staff SET pay = 1;
UPDATE staff SET name = name RETURNING *;
WITH gone AS (DELETE FROM staff RETURNING id) SELECT * FROM gone;
MERGE INTO staff USING (SELECT 1 AS k) AS s ON id = k WHEN MATCHED THEN UPDATE SET name = 'Ann';
MERGE INTO staff USING (SELECT 1 AS k) AS s ON pay = k WHEN MATCHED THEN UPDATE SET name = 'Ann';
MERGE INTO staff USING (SELECT 1 AS k) AS s ON id = k WHEN MATCHED THEN DELETE;
MERGE INTO staff USING (SELECT 1 AS k) AS s ON id = k WHEN NOT MATCHED THEN INSERT VALUES (9, 'x', 1);
SELECT has_table_privilege('staff', 'SELECT'), has_any_column_privilege('staff', 'SELECT'), has_column_privilege('staff', 'pay', 'SELECT, UPDATE'),
  has_column_privilege('staff', 2::int2, 'UPDATE'), has_column_privilege('staff', 9::int2, 'UPDATE'), has_table_privilege(0, 'SELECT');
SELECT has_table_privilege('staff', 'USAGE');
SELECT has_table_privilege('t_nobody', 'staff', 'SELECT');
SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = 'public';
SELECT table_name FROM information_schema.tables WHERE table_schema = 'public';
SELECT grantor, grantee, column_name, privilege_type, is_grantable FROM information_schema.column_privileges WHERE table_name = 'staff';

-- A prepared statement obeys the role and the grants of the moment.
PREPARE names AS SELECT name FROM staff WHERE id = 1;
EXECUTE names;
SET ROLE t_other;
EXECUTE names;
SET ROLE t_owner;
REVOKE SELECT ON staff FROM t_user;
SET ROLE t_user;
EXECUTE names;

-- A write that reads nothing needs no SELECT, a foreign key acts as the owner, and only a serial needs its sequence.
SET ROLE t_owner;
GRANT DELETE, TRUNCATE ON staff TO t_user;
GRANT INSERT ON notes TO t_user;
SET ROLE t_user;
UPDATE staff SET name = 'x';
INSERT INTO staff VALUES (1, 'x') ON CONFLICT DO NOTHING;
INSERT INTO staff VALUES (1, 'x') ON CONFLICT (id) DO NOTHING;
INSERT INTO staff VALUES (1, 'x') ON CONFLICT ON CONSTRAINT staff_pkey DO NOTHING;
INSERT INTO notes (n, staff) VALUES (7, 1);
INSERT INTO notes (staff) VALUES (1);
SELECT nextval('notes_id_seq');
SELECT * FROM notes_n_seq;
SELECT sequencename, last_value FROM pg_sequences;
DELETE FROM staff WHERE id = 1;
TRUNCATE staff CASCADE;
DELETE FROM staff;
DO $$ BEGIN LOCK staff; END $$;
SET ROLE t_owner;
SELECT count(*) FROM notes;
GRANT USAGE ON SEQUENCE notes_n_seq TO t_user;
GRANT REFERENCES (id) ON staff TO t_user;
GRANT USAGE ON SEQUENCE staff TO t_user;
SET ROLE t_user;
SELECT nextval('notes_n_seq') = currval('notes_n_seq');
SELECT setval('notes_n_seq', 1);
CREATE TABLE mine (id int REFERENCES staff);
ALTER TABLE mine DISABLE TRIGGER ALL;
DROP TABLE mine;

-- An error does not show what the role could not select.
SET ROLE t_owner;
INSERT INTO staff VALUES (1, 'ann', 12345);
ALTER TABLE staff ADD CHECK (name <> '');
SET ROLE t_user;
DO $$
DECLARE detail text;
BEGIN
  UPDATE staff SET name = '';
EXCEPTION WHEN check_violation THEN
  GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
  RAISE NOTICE 'shows the pay: %', detail LIKE '%12345%';
END $$;

-- Grant options are passed on, and taken back with all that came of them.
SET ROLE t_owner;
REVOKE ALL ON staff FROM t_user;
SELECT relacl, (SELECT count(attacl) FROM pg_attribute WHERE attrelid = oid) FROM pg_class WHERE relname = 'staff';
GRANT SELECT, UPDATE ON staff TO t_user WITH GRANT OPTION;
GRANT SELECT ON staff TO PUBLIC WITH GRANT OPTION;
GRANT INSERT ON staff TO t_user, PUBLIC;
SET ROLE t_user;
GRANT SELECT, INSERT ON staff TO t_other WITH GRANT OPTION;
SET ROLE t_other;
GRANT ALL ON staff TO "t odd""name";
GRANT SELECT ON staff TO t_user WITH GRANT OPTION;
REVOKE INSERT ON staff FROM t_user;
SET ROLE t_owner;
SELECT relacl FROM pg_class WHERE relname = 'staff';
SELECT grantor::regrole, grantee::regrole, privilege_type, is_grantable FROM pg_class, aclexplode(relacl) WHERE relname = 'staff' AND grantee <> relowner;
SELECT grantor, grantee, privilege_type, is_grantable, with_hierarchy FROM information_schema.table_privileges WHERE table_name = 'staff';
SELECT has_table_privilege('t_other', 'staff', 'SELECT WITH GRANT OPTION'), has_table_privilege('public', 'staff', 'INSERT');
REVOKE SELECT ON staff FROM t_user;
REVOKE GRANT OPTION FOR SELECT ON staff FROM t_user CASCADE;
SELECT relacl FROM pg_class WHERE relname = 'staff';

-- An owner can do without its own privileges, and give them back.
REVOKE ALL ON staff FROM t_owner, t_user, PUBLIC;
SELECT relacl FROM pg_class WHERE relname = 'staff';
SELECT * FROM staff;
GRANT SELECT ON ALL TABLES IN SCHEMA public TO t_owner;
SELECT * FROM staff;

RESET ROLE;
GRANT pg_read_all_data TO t_other;
SET ROLE t_other;
SELECT * FROM staff;
DELETE FROM staff;
RESET ROLE;
GRANT pg_write_all_data TO t_other;
SET ROLE t_other;
DELETE FROM staff;
TRUNCATE notes;
RESET ROLE;
DROP OWNED BY t_owner, t_user;
DROP ROLE t_owner, t_user, t_other, "t odd""name";
