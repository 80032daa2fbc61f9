CREATE TABLE users (uid bigint PRIMARY KEY, email text UNIQUE, age int);
CREATE TABLE albums (uid bigint, aid int, name text, PRIMARY KEY (uid, aid)) INTERLEAVE IN PARENT users ON DELETE CASCADE;
CREATE TABLE photos (uid bigint, aid int, pid int, PRIMARY KEY (uid, aid, pid)) INTERLEAVE IN PARENT albums ON DELETE CASCADE;
CREATE INDEX ON users (age DESC);
-- The numbers of groups depend on what else the node holds.
CREATE FUNCTION plan(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  line text;
  lines text := '';
BEGIN
  FOR line IN EXECUTE 'EXPLAIN (COSTS OFF) ' || statement LOOP
    lines := lines || E'\n' || CASE WHEN line ~ 'Groups:' THEN regexp_replace(line, '\d+', 'g', 'g') ELSE line END;
  END LOOP;
  RETURN lines;
END $$;
ALTER TABLE users SPLIT AT VALUES (100);

-- Conditions become spans, and spans groups.
SELECT plan('SELECT * FROM users WHERE uid = 7');
SELECT plan('SELECT * FROM users WHERE uid IN (7, 200, NULL) OR uid BETWEEN 20 AND 30');
SELECT plan('SELECT * FROM albums WHERE uid = 7 AND aid > 2 AND name <> ''''');
SELECT plan('SELECT uid FROM users WHERE email LIKE ''ann%''');
SELECT plan('SELECT * FROM users WHERE uid > 5 AND uid < 3');
SELECT plan('DELETE FROM users WHERE uid IN (SELECT uid FROM users WHERE age = 3 LIMIT 1 FOR UPDATE SKIP LOCKED)');

-- Order comes from a key or an index, in either direction.
SELECT plan('SELECT * FROM albums WHERE uid = 7 ORDER BY aid DESC LIMIT 3');
SELECT plan('SELECT * FROM users ORDER BY age DESC LIMIT 3');
SELECT plan('SELECT max(uid) FROM users');

-- One directory's join reads one group, and a whole hierarchy's is a merge.
SELECT plan('SELECT * FROM users JOIN albums USING (uid) JOIN photos USING (uid, aid) WHERE uid = 7');
SELECT plan('SELECT * FROM users JOIN albums USING (uid) JOIN photos USING (uid, aid)');
SELECT plan('SELECT name FROM users JOIN albums USING (uid) WHERE email = ''ann''');
SELECT plan('SELECT * FROM users u WHERE NOT EXISTS (SELECT FROM albums WHERE uid = u.uid)');
SELECT plan('SELECT (SELECT name FROM albums WHERE uid = 7 AND aid = n) FROM generate_series(1, 3) n');

-- Statistics tell a common value from a rare one.
INSERT INTO users SELECT n, NULL, CASE WHEN n % 100 = 0 THEN n ELSE 30 END FROM generate_series(1, 3000) n;
ANALYZE users;
SELECT plan('SELECT * FROM users WHERE age = 30');
SELECT plan('SELECT * FROM users WHERE age = 200');

-- Unlike PostgreSQL, a primary key can be shifted onto keys that the same statement vacates.
CREATE TABLE line (number int PRIMARY KEY, words text);
CREATE INDEX ON line (words);
INSERT INTO line VALUES (1, 'same'), (2, 'same'), (3, 'other');
UPDATE line SET number = number + 1;
UPDATE line SET number = 3 WHERE number = 2;
SELECT number FROM line WHERE words = 'same';
