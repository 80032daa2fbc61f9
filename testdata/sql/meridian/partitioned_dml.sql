CREATE TABLE users (uid int PRIMARY KEY, n int CHECK (n < 5000), name text);
CREATE TABLE albums (uid int, aid int, PRIMARY KEY (uid, aid)) INTERLEAVE IN PARENT users ON DELETE CASCADE;
CREATE TABLE heap (n int);
CREATE INDEX ON users (n);
CREATE VIEW names AS SELECT name FROM users;
INSERT INTO users SELECT i, i FROM generate_series(1, 2000) i;
INSERT INTO albums SELECT uid, 1 FROM users;
INSERT INTO heap SELECT 1 FROM generate_series(1, 1500);
ALTER TABLE users SPLIT AT VALUES (1000);
SET spanner.autocommit_dml_mode = 'PARTITIONED_NON_ATOMIC';

-- Each row is changed once, though it moves ahead in the index that finds it.
UPDATE users u SET n = u.n + 1000 WHERE u.n > 500;
SELECT count(*), sum(n - uid) FROM users WHERE n <> uid;
UPDATE heap SET n = n + 1;
SELECT n, count(*) FROM heap GROUP BY n;
DELETE FROM users WHERE uid % 2 = 0;
SELECT count(*) FROM albums;
DELETE FROM users WHERE false;

-- Within a block the setting does not apply.
BEGIN;
DELETE FROM heap WHERE n IN (SELECT 2);
ROLLBACK;
SELECT count(*) FROM heap;

UPDATE users SET uid = uid + 1;
UPDATE users SET n = (SELECT max(n) FROM users);
UPDATE users SET n = 1 FROM heap;
DELETE FROM users RETURNING uid;
DELETE FROM names;
INSERT INTO heap VALUES (1);
SELECT count(*) FROM users;
