-- Both spellings, three levels.
CREATE TABLE Users (uid INT64 NOT NULL, email STRING(20), avatar BYTES(2),) PRIMARY KEY (uid);
CREATE TABLE Albums (uid INT64 NOT NULL, aid INT64 NOT NULL, name STRING(MAX), rating FLOAT64,)
  PRIMARY KEY (uid, aid DESC), INTERLEAVE IN PARENT Users ON DELETE CASCADE;
CREATE TABLE notes (uid bigint, n int, PRIMARY KEY (uid, n)) INTERLEAVE IN users;
CREATE INDEX ON albums (uid, name) INTERLEAVE IN users WHERE name IS NOT NULL;
INSERT INTO users VALUES (1, 'a'), (150, 'b'), (250, 'c');
INSERT INTO users VALUES (2, 'this address is too long');
INSERT INTO users VALUES (2, 'a', 'abc');
INSERT INTO albums VALUES (1, 1, 'x'), (1, 2, 'y'), (150, 1, 'z');
INSERT INTO albums VALUES (9, 1, 'orphan');
INSERT INTO notes VALUES (9, 1);
SELECT * FROM albums;
-- The parent's key must begin the child's.
CREATE TABLE bad (uid int, x int, PRIMARY KEY (uid, x)) INTERLEAVE IN PARENT users;
CREATE TABLE bad (uid bigint) INTERLEAVE IN PARENT users;
CREATE TABLE bad (uid bigint, aid bigint, x int, PRIMARY KEY (uid, aid, x)) INTERLEAVE IN PARENT albums;
CREATE TABLE bad (uid bigint PRIMARY KEY) INTERLEAVE IN PARENT missing;
CREATE TABLE bad (uid bigint PRIMARY KEY) INTERLEAVE IN PARENT users ON DELETE SET NULL;
CREATE INDEX ON albums (name) INTERLEAVE IN users;
-- Tables that an ORM made join a hierarchy later, with their own children.
CREATE TABLE orders (uid bigint, oid int, PRIMARY KEY (uid, oid));
CREATE TABLE lines (uid bigint, oid int, n int, PRIMARY KEY (uid, oid, n)) INTERLEAVE IN PARENT orders ON DELETE CASCADE;
INSERT INTO orders VALUES (150, 1), (7, 1);
INSERT INTO lines VALUES (150, 1, 1), (150, 1, 2);
ALTER TABLE orders SET INTERLEAVE IN PARENT users;
DELETE FROM orders WHERE uid = 7;
ALTER TABLE orders SET INTERLEAVE IN PARENT users;
ALTER TABLE users SET INTERLEAVE IN PARENT lines;
DELETE FROM users WHERE uid = 150;
-- A directory stays whole when the root is split.
ALTER TABLE users SPLIT AT VALUES (100), (200);
ALTER TABLE lines SPLIT AT VALUES (150, 1);
SELECT count(DISTINCT meridian.group_of('users', uid)) FROM users;
SELECT meridian.group_of('users', 150) = meridian.group_of('lines', 150, 1, 2) AS together;
SELECT regexp_replace(start_key, '^/\w+', '') AS start FROM meridian.spans WHERE start_key LIKE '/' || current_database() || '/users/%';
ALTER TABLE orders SET INTERLEAVE IN PARENT users ON DELETE CASCADE;
DELETE FROM users WHERE uid IN (1, 150);
SELECT (SELECT count(*) FROM albums) AS albums, (SELECT count(*) FROM lines) AS lines, (SELECT count(*) FROM notes) AS notes;
BEGIN;
ALTER TABLE users UNSPLIT AT VALUES (200);
ROLLBACK;
SELECT meridian.group_of('users', 150) = meridian.group_of('users', 250) AS together;
ALTER TABLE users UNSPLIT AT VALUES (200);
SELECT meridian.group_of('users', 150) = meridian.group_of('users', 250) AS together;
-- What a hierarchy rests on cannot be taken away.
ALTER TABLE users DROP CONSTRAINT users_pkey;
ALTER TABLE users ALTER uid TYPE int;
TRUNCATE users;
DROP TABLE users;
DROP TABLE users CASCADE;
SELECT to_regclass('lines');
