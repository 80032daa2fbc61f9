CREATE TABLE t (k int PRIMARY KEY, v text);
INSERT INTO t VALUES (1, 'one'), (2, 'two');
CREATE FUNCTION add(a int, b int DEFAULT 10) RETURNS int LANGUAGE sql IMMUTABLE STRICT RETURN a + b;
CREATE FUNCTION add(text, text) RETURNS text LANGUAGE sql AS 'SELECT $1 || $2';
SELECT add(1), add(b => 1, a => 2), add(NULL::int), add('a', 'b');
CREATE FUNCTION add(a int, b int) RETURNS int LANGUAGE sql AS 'SELECT 0';
CREATE OR REPLACE FUNCTION add(a int, b int DEFAULT 1) RETURNS text LANGUAGE sql AS 'SELECT 0';
CREATE FUNCTION bad() RETURNS int LANGUAGE sql AS 'SELECT 1, 2';
CREATE FUNCTION bad() RETURNS int LANGUAGE sql AS 'SELECT * FROM missing';
CREATE FUNCTION bad(int) RETURNS anyelement LANGUAGE sql AS 'SELECT 1';
CREATE FUNCTION bad(a int DEFAULT 1, b int) RETURNS int LANGUAGE sql AS 'SELECT 1';
CREATE FUNCTION bad() RETURNS int LANGUAGE cobol AS '';
-- Rows, sets, outputs, variadics and polymorphism.
CREATE FUNCTION rows_from(k int) RETURNS SETOF t LANGUAGE sql STABLE AS 'SELECT * FROM t WHERE k >= rows_from.k ORDER BY k';
CREATE FUNCTION halves(n int, OUT low int, OUT high int) LANGUAGE sql AS 'SELECT n / 2, n - n / 2';
CREATE FUNCTION squares(n int) RETURNS TABLE (i int, square bigint) LANGUAGE sql AS 'SELECT g, g * g FROM generate_series(1, n) g';
CREATE FUNCTION least_of(VARIADIC xs anyarray) RETURNS anyelement LANGUAGE sql AS 'SELECT min(x) FROM unnest(xs) x';
CREATE FUNCTION shout(r t) RETURNS text LANGUAGE sql AS 'SELECT upper(r.v)';
CREATE FUNCTION anything() RETURNS record LANGUAGE sql AS 'SELECT 1, true';
SELECT * FROM rows_from(2);
SELECT halves(5), (halves(7)).high;
SELECT * FROM t, squares(k);
SELECT least_of(3, 1, 2), least_of('b'::text, 'a'), shout(t) FROM t;
SELECT * FROM anything() AS (n int, b bool);
SELECT * FROM anything() AS (n int);
-- A volatile function sees the statement's writes, and a stable one does not.
CREATE FUNCTION count_volatile() RETURNS bigint LANGUAGE sql VOLATILE AS 'SELECT count(*) FROM t';
CREATE FUNCTION count_stable() RETURNS bigint LANGUAGE sql STABLE AS 'SELECT count(*) FROM t';
INSERT INTO t SELECT g, count_volatile() || '/' || count_stable() FROM generate_series(3, 4) g RETURNING *;
CREATE FUNCTION sneaky() RETURNS int LANGUAGE sql STABLE AS 'DELETE FROM t RETURNING k';
SELECT sneaky();
CREATE FUNCTION forever(n int) RETURNS int LANGUAGE sql AS 'SELECT forever(n + 1)';
SELECT forever(0);
-- What uses a function depends on it, and follows it through a rename or a replacement.
CREATE TABLE uses (n int DEFAULT add(1), CHECK (add(n) < 100));
CREATE INDEX ON uses (add(n, n));
ALTER FUNCTION add(int, int) RENAME TO plus;
INSERT INTO uses DEFAULT VALUES RETURNING *;
INSERT INTO uses VALUES (95);
DROP FUNCTION plus;
DROP FUNCTION plus CASCADE;
INSERT INTO uses VALUES (DEFAULT), (95) RETURNING *;
CREATE FUNCTION total() RETURNS bigint LANGUAGE sql BEGIN ATOMIC DELETE FROM t WHERE k > 3; SELECT sum(k) FROM t; END;
ALTER TABLE t RENAME TO renamed;
SELECT total();
DROP TABLE renamed;
CREATE OR REPLACE FUNCTION total() RETURNS bigint LANGUAGE sql RETURN 0;
SELECT total();
-- Procedures, which outside a block may end the transaction.
CREATE PROCEDURE swap(INOUT a int, INOUT b int, OUT sum int) LANGUAGE plpgsql AS $$ BEGIN sum := a + b; a := sum - a; b := sum - b; END $$;
CALL swap(1, 2, NULL);
DO $$ DECLARE x int := 3; y int := 4; z int; BEGIN CALL swap(x, sum => z, b => y); RAISE NOTICE '% % %', x, y, z; END $$;
DO $$ BEGIN CALL swap(1, 2, 3); END $$;
CALL total();
CREATE TABLE batch (n int PRIMARY KEY);
CREATE PROCEDURE load(upto int) LANGUAGE plpgsql AS $$
DECLARE n int;
BEGIN
  FOR n IN SELECT generate_series(1, upto) LOOP
    INSERT INTO batch VALUES (n);
    IF n % 2 = 0 THEN COMMIT; ELSE ROLLBACK; END IF;
  END LOOP;
  INSERT INTO batch VALUES (100);
  PERFORM 1 / 0;
END $$;
BEGIN;
CALL load(4);
ROLLBACK;
DO $$ BEGIN CALL load(4); END $$;
SELECT * FROM batch;
DO $$ BEGIN COMMIT; EXCEPTION WHEN division_by_zero THEN NULL; END $$;
CREATE FUNCTION commits() RETURNS void LANGUAGE plpgsql AS $$ BEGIN COMMIT; END $$;
SELECT commits();
DROP FUNCTION swap;
DROP ROUTINE swap;
