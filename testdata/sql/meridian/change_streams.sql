CREATE TABLE users (uid bigint PRIMARY KEY, email text UNIQUE);
CREATE TABLE albums (uid bigint, aid bigint, name text, PRIMARY KEY (uid, aid)) INTERLEAVE IN PARENT users ON DELETE CASCADE;
CREATE TABLE log (line json);
INSERT INTO users VALUES (1, 'before@example.com');
CREATE CHANGE STREAM s FOR users, albums;
CREATE CHANGE STREAM everything FOR ALL WITH (retention_period = '36h');
SELECT * FROM meridian.change_streams;
CREATE VIEW changes AS SELECT dense_rank() OVER (ORDER BY commit_timestamp) AS commit, record_sequence AS n, table_name, mod_type, keys, old_values, new_values
  FROM meridian.changes('s', NULL, NULL);

-- A transaction gives its net effect, cascades included. What was rolled back gives nothing.
INSERT INTO users VALUES (2, 'b@example.com'), (3, NULL);
BEGIN;
INSERT INTO albums VALUES (2, 1, 'draft'), (2, 2, 'brief');
UPDATE albums SET name = 'final' WHERE aid = 1;
DELETE FROM albums WHERE aid = 2;
UPDATE users SET email = 'a@example.com' WHERE uid = 1;
SAVEPOINT p;
DELETE FROM users;
ROLLBACK TO p;
COMMIT;
BEGIN;
DELETE FROM users;
ROLLBACK;
INSERT INTO albums VALUES (2, 1, 'upserted') ON CONFLICT (uid, aid) DO UPDATE SET name = excluded.name;
ALTER TABLE users SPLIT AT VALUES (3);
UPDATE users SET uid = 4 WHERE uid = 3;
DELETE FROM users WHERE uid = 2;
SELECT * FROM changes ORDER BY 1, 2;

-- The interval leaves out its start and includes its end.
SELECT count(*) FROM meridian.changes('s', NULL, NULL) c, meridian.changes('s', c.commit_timestamp, c.commit_timestamp);
SELECT d.mod_type, d.table_name FROM (SELECT max(commit_timestamp) AS at FROM meridian.changes('s', '-infinity', 'infinity')) c,
  meridian.changes('s', c.at - interval '1 microsecond', c.at) d;
SELECT count(*) FROM meridian.changes('s', NULL, '2000-01-01');

-- Each change has the names and columns of its time. A rewrite empties the table and fills it again.
ALTER TABLE users ADD COLUMN age int DEFAULT 30;
UPDATE users SET age = 31 WHERE uid = 1;
ALTER TABLE users RENAME TO people;
ALTER TABLE people DROP COLUMN email;
ALTER TABLE people ALTER age TYPE text;
TRUNCATE people CASCADE;
SELECT * FROM changes WHERE commit > 5 ORDER BY 1, 2;

-- FOR ALL takes in new tables and those without a key, but not temporary ones.
INSERT INTO log VALUES ('{"a": 1}'), ('"\u0000"');
CREATE TEMP TABLE scratch AS SELECT 1 AS n;
CREATE TABLE later AS SELECT 1 AS n;
DROP TABLE later;
SELECT table_schema, table_name, mod_type, keys, new_values FROM meridian.changes('everything', NULL, NULL) WITH ORDINALITY
  WHERE table_name NOT IN ('users', 'people', 'albums') ORDER BY ordinality;
ALTER CHANGE STREAM s SET FOR log;
ALTER CHANGE STREAM s SET (retention_period = '7d');
INSERT INTO people VALUES (9);
DELETE FROM log WHERE line::text LIKE '{%';
SELECT table_name, mod_type, old_values FROM changes WHERE commit > 8;

CREATE CHANGE STREAM s FOR ALL;
CREATE CHANGE STREAM IF NOT EXISTS s FOR ALL;
CREATE CHANGE STREAM bad FOR missing;
CREATE CHANGE STREAM bad FOR changes;
CREATE CHANGE STREAM bad FOR scratch;
CREATE CHANGE STREAM bad;
CREATE CHANGE STREAM bad FOR ALL WITH (retention_period = 'long');
CREATE CHANGE STREAM bad FOR ALL WITH (value_capture_type = 'NEW_ROW');
SELECT * FROM meridian.changes('missing', NULL, NULL);
SELECT * FROM meridian.changes('s', now(), now() - interval '1 second');
SELECT * FROM meridian.changes('s', NULL, now() + interval '1 day');
DROP TABLE log;
DROP TABLE log CASCADE;
DROP CHANGE STREAM s;
DROP CHANGE STREAM IF EXISTS s;
DROP CHANGE STREAM everything;
SELECT count(*) FROM meridian.change_streams;
