CREATE SCHEMA shop
  CREATE VIEW cheap AS SELECT * FROM item WHERE price < 10
  CREATE TABLE item (id serial PRIMARY KEY, price int);
CREATE SCHEMA shop;
CREATE SCHEMA IF NOT EXISTS shop;
CREATE SCHEMA pg_mine;
CREATE TABLE item (id int, elsewhere bool);
INSERT INTO shop.item (price) VALUES (5), (50);
-- The same text means another table when the path changes, or a temporary table hides it.
SELECT * FROM item;
SET search_path = shop, public;
SELECT * FROM item;
CREATE TEMP TABLE item (temporary bool);
SELECT * FROM item;
SELECT * FROM cheap;
SELECT 'shop.item'::regclass, 'shop.cheap'::regclass, 'public.item'::regclass;
DROP TABLE item;
SET search_path = '';
CREATE TABLE nowhere (a int);
RESET search_path;
-- Renaming and moving keep views and defaults working.
ALTER SCHEMA shop RENAME TO store;
INSERT INTO store.item (price) VALUES (1) RETURNING id;
ALTER TABLE store.item SET SCHEMA public;
CREATE SCHEMA attic;
ALTER TABLE store.item SET SCHEMA attic;
INSERT INTO attic.item (price) VALUES (2) RETURNING id;
SELECT pg_get_serial_sequence('attic.item', 'id'), 'attic.item_pkey'::regclass;
SELECT * FROM store.cheap;
DROP SCHEMA attic;
DROP SCHEMA attic CASCADE;
SELECT * FROM store.cheap;
DROP SCHEMA store, missing;
DROP SCHEMA IF EXISTS store, missing;
CREATE TABLE missing.t (a int);
SELECT * FROM other_database.public.item;
-- Temporary tables and ON COMMIT.
CREATE TEMP TABLE scratch (a int PRIMARY KEY) ON COMMIT DELETE ROWS;
BEGIN;
CREATE TEMP TABLE brief ON COMMIT DROP AS SELECT 1 AS a;
INSERT INTO scratch SELECT * FROM brief;
SELECT * FROM scratch;
COMMIT;
SELECT * FROM scratch;
SELECT * FROM brief;
CREATE TABLE lasting (a int) ON COMMIT DROP;
CREATE TABLE lasting (a int REFERENCES scratch);
CREATE TEMP TABLE public.misplaced (a int);
CREATE VIEW over_scratch AS SELECT * FROM scratch;
DISCARD TEMP;
SELECT * FROM over_scratch;
-- Extensions bring their types and functions.
SELECT 'a'::citext;
CREATE EXTENSION citext;
CREATE EXTENSION citext;
CREATE EXTENSION IF NOT EXISTS "uuid-ossp";
CREATE TABLE account (id uuid DEFAULT uuid_generate_v4(), email citext UNIQUE);
INSERT INTO account (email) VALUES ('Ada@example.com'), ('ADA@example.com');
DROP EXTENSION citext;
DROP EXTENSION citext CASCADE;
SELECT * FROM account;
-- Comments.
COMMENT ON TABLE account IS 'people';
COMMENT ON COLUMN account.id IS 'random';
COMMENT ON COLUMN account.email IS 'gone';
SELECT obj_description('account'::regclass, 'pg_class'), col_description('account'::regclass, 1);
