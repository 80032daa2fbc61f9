-- No change to a schema or a setting may put an index out of step with its table.

-- An index keeps its own collation when its column changes type.
CREATE TABLE towns (id int PRIMARY KEY, name varchar(20), local varchar(20) COLLATE "en-US-x-icu");
CREATE UNIQUE INDEX by_name ON towns (name COLLATE "en-US-x-icu");
CREATE UNIQUE INDEX by_local ON towns (local COLLATE "C");
CREATE INDEX by_lower ON towns (lower(name) COLLATE "en-US-x-icu");
CREATE INDEX by_upper ON towns (upper(local));
INSERT INTO towns VALUES (1, 'Aachen', 'aachen'), (2, 'Bonn', 'Bonn');
ALTER TABLE towns ALTER name TYPE varchar(40), ALTER local TYPE text COLLATE "en-US-x-icu";
SELECT id FROM towns WHERE name = 'Bonn';
INSERT INTO towns VALUES (3, 'Aachen', 'x');
INSERT INTO towns VALUES (3, 'x', 'Bonn');
ALTER TABLE towns ALTER name TYPE varchar(10);
SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = 'towns'::regclass;

-- A wider type can choose another overload.
CREATE FUNCTION tag(varchar) RETURNS text IMMUTABLE RETURN 'varchar ' || $1;
CREATE FUNCTION tag(text) RETURNS text IMMUTABLE RETURN 'text ' || $1;
CREATE TABLE tags (v varchar(5));
CREATE INDEX ON tags (tag(v));
INSERT INTO tags VALUES ('a');
ALTER TABLE tags ALTER v TYPE text;
DELETE FROM tags WHERE v = 'a';

-- A composite type gains and loses attributes, wherever it is in a key.
CREATE TYPE spot AS (x int, y int);
CREATE DOMAIN place AS spot;
CREATE TYPE trip AS (stops spot[]);
CREATE TABLE spots (id int PRIMARY KEY, at spot UNIQUE, p place UNIQUE, t trip UNIQUE);
CREATE TABLE visits (at spot, n int, note text UNIQUE, PRIMARY KEY (at, n));
CREATE INDEX ON spots (id) INCLUDE (at);
CREATE INDEX ON spots (id) WHERE at IS NOT NULL;
INSERT INTO spots VALUES (1, '(1,2)', '(1,2)', ROW(ARRAY['(1,2)'::spot])), (2, '(3,4)', '(3,4)', NULL);
INSERT INTO visits VALUES ('(1,2)', 1, 'a'), ('(3,4)', 2, 'b');
ALTER TYPE spot ADD ATTRIBUTE z int;
SELECT id FROM spots WHERE at = '(1,2,)'::spot;
INSERT INTO spots (id, at) VALUES (3, '(1,2,)');
INSERT INTO spots (id, p) VALUES (3, '(1,2,)');
INSERT INTO spots (id, t) VALUES (3, ROW(ARRAY['(1,2,)'::spot]));
INSERT INTO visits VALUES ('(1,2,)', 1, 'c');
SELECT * FROM visits WHERE note = 'b';
ALTER TYPE spot DROP ATTRIBUTE x;
SELECT * FROM visits WHERE at = '(4,)'::spot;
DELETE FROM spots WHERE id = 2;
SELECT id, at FROM spots WHERE at > '(0,0)'::spot;

-- So does the row type of a table, also when a column goes with its type.
CREATE DOMAIN brief AS int;
CREATE TABLE shape (a int, b brief);
CREATE TABLE shapes (s shape PRIMARY KEY, t shape UNIQUE);
INSERT INTO shapes VALUES ('(1,1)', '(1,1)');
ALTER TABLE shape ADD c int;
INSERT INTO shapes VALUES ('(1,1,)', NULL);
DROP DOMAIN brief CASCADE;
INSERT INTO shapes VALUES ('(2,)', '(1,)');
SELECT * FROM shapes WHERE s = '(1,)'::shape;

-- A row leaves an index whatever the session's formats are.
CREATE TABLE ratios (id int PRIMARY KEY, f float8, b bytea);
CREATE UNIQUE INDEX ON ratios ((f::text));
CREATE UNIQUE INDEX ON ratios (id) WHERE b::text LIKE '\\x%';
INSERT INTO ratios VALUES (1, 0.1::float8 + 0.2, 'A');
SELECT '\x4142'::bytea::text, (1 / 3::float8)::text;
SET extra_float_digits = 0;
SET bytea_output = escape;
SELECT '\x4142'::bytea::text, (1 / 3::float8)::text;
DELETE FROM ratios;
RESET extra_float_digits;
RESET bytea_output;
SELECT id FROM ratios WHERE f::text = '0.30000000000000004';
INSERT INTO ratios VALUES (1, 0.1::float8 + 0.2, 'A');

-- And whatever has become of its functions, and of those that they call.
CREATE FUNCTION inner_key(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1; END';
CREATE FUNCTION outer_key(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN inner_key($1); END';
CREATE FUNCTION wanted(int) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
CREATE TABLE keyed (n int);
CREATE UNIQUE INDEX ON keyed (outer_key(n));
CREATE UNIQUE INDEX ON keyed (n) WHERE wanted(n);
INSERT INTO keyed VALUES (1), (2);
CREATE OR REPLACE FUNCTION inner_key(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN -$1; END';
CREATE OR REPLACE FUNCTION wanted(int) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 < 0; END';
DELETE FROM keyed WHERE n = 1;
INSERT INTO keyed VALUES (-1);
SELECT * FROM keyed;
