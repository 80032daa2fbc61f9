-- What is stored keeps the meaning that it had when it was written.
CREATE TABLE event (id int PRIMARY KEY, at timestamptz);
SET TimeZone = 'Asia/Tokyo';
CREATE UNIQUE INDEX ON event ((1)) WHERE at > '2024-01-01 00:00';
CREATE VIEW recent AS SELECT id FROM event WHERE at > '2024-01-01 00:00';
SET TimeZone = 'UTC';
INSERT INTO event VALUES (1, '2023-12-31 20:00');
INSERT INTO event VALUES (2, '2023-12-31 21:00');
TABLE recent;

CREATE FUNCTION events() RETURNS SETOF event LANGUAGE sql AS 'TABLE event';
CREATE VIEW numbered AS SELECT * FROM events() WITH ORDINALITY;
CREATE VIEW spread AS SELECT (e).*, 'last' AS last FROM event e;
CREATE VIEW whole AS SELECT e::text FROM event e UNION ALL SELECT f::text FROM events() f;
ALTER TABLE event ADD COLUMN note text DEFAULT 'new';
ALTER TABLE event RENAME COLUMN at TO happened;
TABLE numbered;
TABLE spread;
TABLE whole;
DROP VIEW recent, spread, whole;
ALTER TABLE event DROP COLUMN happened;
