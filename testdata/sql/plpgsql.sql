CREATE TABLE t (k int PRIMARY KEY, v text);
INSERT INTO t VALUES (1, 'one'), (2, 'two'), (3, 'three');
-- Scopes, labels and loops.
DO $$
<<top>> DECLARE x int := 1; seen text := ''; part int[];
BEGIN
  DECLARE x text := top.x + 1; BEGIN RAISE NOTICE '% %', x, top.x; END;
  <<rows>> FOR i IN REVERSE 9..1 BY 3 LOOP
    FOR j IN 1..3 LOOP
      CONTINUE rows WHEN j = 2;
      EXIT rows WHEN i = 3;
      seen := seen || i || j || ' ';
    END LOOP;
  END LOOP rows;
  WHILE x < 100 LOOP x = x * 3; END LOOP;
  FOREACH part SLICE 1 IN ARRAY ARRAY[[1, 2], [3, 4]] LOOP seen := seen || part::text; END LOOP;
  CASE x WHEN 1, 2 THEN seen := 'small'; WHEN 243 THEN x := CASE WHEN x > 0 THEN -1 END; END CASE;
  IF x > 0 THEN NULL; ELSIF x = -1 THEN RAISE NOTICE '%, 100%%', seen; END IF;
  CASE WHEN x IS NULL THEN NULL; END CASE;
END $$;
-- Records, rows, arrays and assignment.
DO $$
DECLARE r record; whole t%ROWTYPE; list t[]; short varchar(3); n t.k%TYPE := '7'; doc jsonb := '{}';
BEGIN
  FOR pass IN 1..2 LOOP
    IF pass = 1 THEN SELECT 1 AS f INTO r; ELSE SELECT 0 AS e, 2 AS f INTO r; END IF;
    RAISE NOTICE '%', r.f;
  END LOOP;
  SELECT * INTO whole FROM t WHERE k = 2;
  whole.v := upper(whole.v);
  list[2] := whole;
  list[2].k := n + 0.6;
  doc['a'] := '[1]';
  SELECT k, v INTO n, short FROM t WHERE false;
  RAISE NOTICE '% % % % %', list, doc, n, short, found;
  short := 'too long';
END $$;
DO $$ DECLARE r record; BEGIN RAISE NOTICE '%', r.f; END $$;
DO $$ DECLARE n int NOT NULL := 1; BEGIN n := NULL; END $$;
DO $$ DECLARE n CONSTANT int := 1; BEGIN n := 2; END $$;
DO $$ DECLARE k int := 1; BEGIN PERFORM k FROM t; END $$;
DO $$ #variable_conflict use_column
DECLARE k int := 1; BEGIN RAISE NOTICE '%', (SELECT sum(k) FROM t); END $$;
DO $$ DECLARE n int; BEGIN SELECT k INTO STRICT n FROM t; END $$;
DO $$ DECLARE n int; BEGIN UPDATE t SET v = v RETURNING k INTO n; END $$;
DO $$ BEGIN SELECT 1; END $$;
DO $$ BEGIN IF true THEN END; END $$;
DO $$ BEGIN EXIT; END $$;
DO $$ BEGIN ASSERT 1 > 2, 'arithmetic'; EXCEPTION WHEN OTHERS THEN NULL; END $$;
-- A handler undoes the block's writes, and not its assignments.
DO $$
DECLARE progress int := 0; name text; detail text;
BEGIN
  INSERT INTO t VALUES (4, 'four');
  BEGIN
    INSERT INTO t VALUES (5, 'five');
    CREATE TABLE undone (a int);
    progress := 1;
    INSERT INTO t VALUES (1, 'again');
    progress := 2;
  EXCEPTION
    WHEN division_by_zero OR SQLSTATE '22001' THEN RAISE NOTICE 'wrong handler';
    WHEN integrity_constraint_violation THEN
      GET STACKED DIAGNOSTICS name = CONSTRAINT_NAME;
      RAISE NOTICE '% % % %', SQLSTATE, name, progress, to_regclass('undone');
  END;
  BEGIN
    BEGIN
      RAISE 'mine %', NULL USING ERRCODE = 'AB123', DETAIL = 'more';
    EXCEPTION WHEN OTHERS THEN RAISE;
    END;
  EXCEPTION WHEN SQLSTATE 'AB123' THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    RAISE NOTICE '% %', SQLERRM, detail;
  END;
END $$;
SELECT k FROM t;
DO $$ BEGIN RAISE unique_violation USING MESSAGE = 'by name'; END $$;
DO $$ DECLARE n int; BEGIN
  CREATE FUNCTION nested() RETURNS int LANGUAGE sql BEGIN ATOMIC SELECT 0; SELECT 7; END;
  SELECT nested() AS end INTO n;
  RAISE NOTICE '%', n;
END $$;
-- Dynamic SQL.
DO $$
DECLARE n bigint; r record;
BEGIN
  EXECUTE format('CREATE TABLE %I (a int); INSERT INTO %1$I SELECT generate_series(1, 3)', 'Made');
  GET DIAGNOSTICS n = ROW_COUNT;
  RAISE NOTICE '%', n;
  EXECUTE 'SELECT sum(a) * $1 FROM "Made"' INTO n USING 10;
  FOR r IN EXECUTE 'SELECT a FROM "Made" WHERE a > $1 ORDER BY a' USING 1 LOOP n := n + r.a; END LOOP;
  RAISE NOTICE '%', n;
  EXECUTE NULL;
END $$;
-- Results.
CREATE FUNCTION fib(n int) RETURNS numeric LANGUAGE plpgsql AS $$ BEGIN RETURN CASE WHEN n < 2 THEN n ELSE fib(n - 1) + fib($1 - 2) END; END $$;
CREATE FUNCTION listing(upto int) RETURNS TABLE (n int, word text) LANGUAGE plpgsql AS $$
BEGIN
  n := 0; word := 'zero';
  RETURN NEXT;
  RETURN QUERY SELECT * FROM t WHERE k <= upto ORDER BY k;
  IF upto > 9 THEN RETURN QUERY SELECT k FROM t; END IF;
END $$;
CREATE FUNCTION twice(x anyelement) RETURNS anyarray LANGUAGE plpgsql AS $$ DECLARE copy x%TYPE := x; BEGIN RETURN ARRAY[x, copy]; END $$;
CREATE FUNCTION silent() RETURNS int LANGUAGE plpgsql AS $$ BEGIN END $$;
SELECT fib(15), twice(1), twice(true);
SELECT * FROM listing(2);
SELECT * FROM listing(10);
SELECT silent();
-- Cursors.
CREATE FUNCTION browse(name refcursor) RETURNS refcursor LANGUAGE plpgsql AS $$
DECLARE above CURSOR (low int) FOR SELECT * FROM t WHERE k > low ORDER BY k FOR UPDATE; loose refcursor; n int;
BEGIN
  FOR r IN above(low := 2) LOOP UPDATE t SET v = upper(r.v) WHERE CURRENT OF above; END LOOP;
  OPEN loose SCROLL FOR SELECT k FROM t ORDER BY k;
  FETCH LAST FROM loose INTO n;
  MOVE BACKWARD 2 FROM loose;
  FETCH loose INTO n;
  CLOSE loose;
  OPEN name FOR SELECT * FROM t WHERE k >= n ORDER BY k;
  n := 0;
  RETURN name;
END $$;
BEGIN;
SELECT browse('mine');
FETCH ALL FROM mine;
COMMIT;
-- A compiled body follows a change to the table that it uses.
CREATE FUNCTION first_row() RETURNS text LANGUAGE plpgsql AS $$ DECLARE r t; BEGIN SELECT * INTO r FROM t WHERE k = 1; RETURN r; END $$;
SELECT first_row();
ALTER TABLE t ADD w int DEFAULT 9;
SELECT first_row();
