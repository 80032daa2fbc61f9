CREATE TABLE parent (id int PRIMARY KEY, code text UNIQUE);
CREATE TABLE follows (id int PRIMARY KEY, parent bigint REFERENCES parent ON DELETE CASCADE ON UPDATE CASCADE);
CREATE TABLE forgets (id int PRIMARY KEY, code varchar REFERENCES parent (code) ON DELETE SET NULL ON UPDATE SET NULL);
CREATE TABLE falls_back (id int PRIMARY KEY, parent int DEFAULT 0 REFERENCES parent ON DELETE SET DEFAULT);
INSERT INTO parent VALUES (0, 'zero'), (1, 'one'), (2, 'two'), (3, 'three');
INSERT INTO follows VALUES (1, 1), (2, 1), (3, 2), (4, NULL);
INSERT INTO forgets VALUES (1, 'one'), (2, 'two');
INSERT INTO falls_back VALUES (1, 3);
INSERT INTO follows VALUES (5, 1), (6, 9);
UPDATE forgets SET code = 'nine';

UPDATE parent SET id = 11, code = 'eleven' WHERE id = 1;
DELETE FROM parent WHERE id IN (2, 3);
SELECT 'follows', id, parent::text FROM follows UNION ALL SELECT 'forgets', * FROM forgets UNION ALL SELECT 'falls_back', id, parent::text FROM falls_back;
DELETE FROM parent WHERE id = 0;
UPDATE parent SET id = 5 WHERE id = 0;

-- A statement is checked when it ends, and a long cascade needs no deep stack.
CREATE TABLE chain (id int PRIMARY KEY, next int REFERENCES chain ON DELETE CASCADE);
CREATE INDEX ON chain (next);
INSERT INTO chain SELECT n, nullif(n + 1, 301) FROM generate_series(1, 300) n;
DELETE FROM chain WHERE id = 299;
TABLE chain;

-- MATCH FULL.
CREATE TABLE pair (a int, b int, PRIMARY KEY (a, b));
CREATE TABLE simple (a int, b int, FOREIGN KEY (b, a) REFERENCES pair (b, a));
CREATE TABLE whole (a int, b int, FOREIGN KEY (a, b) REFERENCES pair MATCH FULL);
INSERT INTO simple VALUES (1, NULL);
INSERT INTO whole VALUES (NULL, NULL);
INSERT INTO whole VALUES (1, NULL);

-- Deferred keys see only how the transaction ends. RESTRICT is never deferred.
CREATE TABLE late (id int PRIMARY KEY, parent int REFERENCES parent DEFERRABLE INITIALLY DEFERRED);
BEGIN;
INSERT INTO late VALUES (1, 20), (2, 21);
INSERT INTO parent VALUES (20);
DELETE FROM late WHERE id = 2;
COMMIT;
BEGIN;
DELETE FROM parent WHERE id = 20;
INSERT INTO parent VALUES (20);
COMMIT;
BEGIN;
INSERT INTO late VALUES (3, 22);
UPDATE late SET id = 4 WHERE id = 3;
COMMIT;
BEGIN;
INSERT INTO late VALUES (3, 22);
SET CONSTRAINTS ALL IMMEDIATE;
ROLLBACK;
CREATE TABLE strict (parent int REFERENCES parent ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED);
INSERT INTO strict VALUES (20);
BEGIN;
DELETE FROM parent WHERE id = 20;
ROLLBACK;

-- A deferrable unique constraint allows duplicates for a while.
CREATE TABLE seat (id int PRIMARY KEY, place int UNIQUE DEFERRABLE);
INSERT INTO seat VALUES (1, 1), (2, 2);
UPDATE seat SET place = 3 - place;
UPDATE seat SET place = 1;
BEGIN;
SET CONSTRAINTS seat_place_key DEFERRED;
UPDATE seat SET place = 1;
UPDATE seat SET place = 5 WHERE id = 1;
COMMIT;
TABLE seat;
