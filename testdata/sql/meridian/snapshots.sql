-- Importing a snapshot, and the number of a transaction.
BEGIN ISOLATION LEVEL REPEATABLE READ;
SET TRANSACTION SNAPSHOT 'not a snapshot';
ROLLBACK;
-- A snapshot from the future cannot have been exported.
BEGIN ISOLATION LEVEL REPEATABLE READ;
SET TRANSACTION SNAPSHOT '0FFFFFFFFFFFFFFF';
ROLLBACK;
BEGIN ISOLATION LEVEL READ COMMITTED;
SET TRANSACTION SNAPSHOT '0000000000000001';
ROLLBACK;
BEGIN;
SELECT length(pg_export_snapshot());
SET TRANSACTION SNAPSHOT '0000000000000001';
ROLLBACK;

CREATE TABLE seen (id int8);
BEGIN;
INSERT INTO seen VALUES (txid_current());
INSERT INTO seen VALUES (txid_current());
SELECT pg_export_snapshot();
ROLLBACK;
INSERT INTO seen VALUES (txid_current()), (txid_current());
INSERT INTO seen VALUES (txid_current());
SELECT count(*), count(DISTINCT id) FROM seen;
