CREATE TABLE a (id int PRIMARY KEY, x text, unused int);
CREATE TABLE b (id int PRIMARY KEY, y text);
INSERT INTO a VALUES (1, 'one', 0), (2, 'two', 0);
INSERT INTO b VALUES (1, 'uno');
CREATE VIEW joined AS SELECT id, x, y FROM a LEFT JOIN b USING (id);
CREATE VIEW everything (key) AS SELECT * FROM b;
CREATE VIEW above AS SELECT count(*) AS n FROM joined WHERE y IS NULL;
-- A view keeps its meaning whatever is renamed or added beneath it.
ALTER TABLE a RENAME x TO y;
ALTER TABLE a RENAME TO first;
ALTER TABLE b ADD x text DEFAULT 'new';
CREATE TABLE a (id int, x text);
ALTER VIEW joined RENAME x TO english;
SELECT * FROM joined;
SELECT * FROM everything;
SELECT * FROM above;
SELECT pg_get_viewdef('joined');
-- It holds on to the columns that it uses, and to no others.
ALTER TABLE first DROP unused;
ALTER TABLE first DROP y;
ALTER TABLE first ALTER y TYPE varchar;
DROP VIEW joined;
DROP TABLE joined;
DROP VIEW first;
SELECT * FROM joined;
CREATE OR REPLACE VIEW everything AS SELECT id AS key FROM b;
CREATE OR REPLACE VIEW everything AS SELECT id, y FROM b;
CREATE OR REPLACE VIEW everything AS SELECT id::bigint AS key, y FROM b;
CREATE OR REPLACE VIEW everything AS SELECT id AS key, y, x FROM b WHERE id < 10 WITH CHECK OPTION;
ALTER VIEW everything ALTER y SET DEFAULT 'from the view';
ALTER TABLE b RENAME y TO spanish;
INSERT INTO everything (key) VALUES (5) RETURNING *;
INSERT INTO everything (key) VALUES (50);
CREATE VIEW bad AS SELECT count(*) FROM b WITH CHECK OPTION;
CREATE VIEW bad AS SELECT 1 AS a, 2 AS a;
CREATE VIEW bad AS WITH gone AS (DELETE FROM b RETURNING *) SELECT * FROM gone;
CREATE RECURSIVE VIEW counting (n) AS VALUES (1) UNION ALL SELECT n + 1 FROM counting WHERE n < 3;
SELECT * FROM counting;
CREATE VIEW grouped AS SELECT spanish FROM b GROUP BY id;
ALTER TABLE b DROP CONSTRAINT b_pkey;
ALTER TABLE b DROP CONSTRAINT b_pkey CASCADE;
SELECT * FROM grouped;
-- Precedence survives being stored.
CREATE VIEW tricky AS SELECT (1 + 2) * 3 AS p, 2 - (3 - 4) AS q, NOT (true AND false) AS r, (-2) ^ 2 AS s, -(2 ^ 2) AS t,
  (1 = 1) IS NULL AS u, ('{1,2}'::int[])[2] AS v, (ROW(1, 2)).f2 AS w, (1 + 1)::text || 'x' AS x, 'a' LIKE ('a' || '%') AS y;
SELECT * FROM tricky;
-- Materialized views.
CREATE MATERIALIZED VIEW snapshot AS SELECT id, english FROM joined;
CREATE UNIQUE INDEX ON snapshot (id);
INSERT INTO first VALUES (3, 'three');
SELECT * FROM snapshot;
DELETE FROM snapshot;
REFRESH MATERIALIZED VIEW CONCURRENTLY snapshot;
SELECT * FROM snapshot WHERE id = 3;
REFRESH MATERIALIZED VIEW snapshot WITH NO DATA;
SELECT * FROM snapshot;
ALTER TABLE first DROP y CASCADE;
SELECT to_regclass('joined'), to_regclass('above'), to_regclass('snapshot'), to_regclass('everything');
