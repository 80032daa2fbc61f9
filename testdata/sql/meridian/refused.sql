-- What Meridian lacks is refused, never ignored.
CREATE TABLE t (k int PRIMARY KEY, at timestamptz);
CREATE TABLE child () INHERITS (t);
CREATE TABLE parts (k int) PARTITION BY RANGE (k);
CREATE TABLE shapes (p point);
CREATE TABLE rooms (k int, EXCLUDE (k WITH =));
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE CHANGE STREAM s FOR t (id);
SET standard_conforming_strings = off;
CREATE RULE r AS ON INSERT TO t DO NOTHING;
CREATE INDEX ON t ((t));
CREATE ROLE someone PASSWORD 'md50123456789abcdef0123456789abcdef';
GRANT SELECT ON pg_authid TO PUBLIC;
CREATE EXTENSION postgis;
CREATE DATABASE sorted LOCALE 'de_DE.UTF-8';
COPY t TO '/nowhere';
BEGIN;
PREPARE TRANSACTION 'x';
SELECT count(*) FROM t;
