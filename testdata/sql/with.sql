CREATE TABLE edge (source int, target int, PRIMARY KEY (source, target));
INSERT INTO edge VALUES (1, 2), (1, 3), (2, 4), (4, 1);

WITH a AS (SELECT source FROM edge), b (n) AS (SELECT count(*) FROM a) SELECT * FROM b, (SELECT max(source) FROM a) m;
WITH once AS (SELECT random() AS r) SELECT a.r = b.r FROM once a, once b;
WITH unused AS (SELECT 1 / 0) SELECT 1;
SELECT source, (WITH c AS MATERIALIZED (SELECT e.target * 2 AS n) SELECT sum(x.n + y.n) FROM c x, c y) FROM edge e;

WITH RECURSIVE reached (node) AS (VALUES (2) UNION SELECT target FROM edge JOIN reached ON source = node) SELECT * FROM reached;
WITH RECURSIVE forever (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM forever) SELECT n FROM forever LIMIT 3;
WITH RECURSIVE later AS (SELECT n * 2 FROM sooner), sooner (n) AS (SELECT 1) SELECT * FROM later;
WITH RECURSIVE walk (node) AS (SELECT 1 UNION ALL SELECT target FROM edge JOIN walk ON source = node)
  SEARCH DEPTH FIRST BY node SET place CYCLE node SET looped USING path
SELECT * FROM walk ORDER BY place;
WITH RECURSIVE walk (node) AS (SELECT 1 UNION ALL SELECT target FROM edge JOIN walk ON source = node WHERE target > 1)
  SEARCH BREADTH FIRST BY node SET place
SELECT * FROM walk ORDER BY place;

WITH RECURSIVE r (n) AS (SELECT n FROM r UNION SELECT 1) SELECT * FROM r;
WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT a.n FROM r a, r b) SELECT * FROM r;
WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT n FROM edge LEFT JOIN r ON true) SELECT * FROM r;
WITH RECURSIVE r (n) AS (SELECT 1 UNION SELECT n + 0.5 FROM r) SELECT * FROM r;
WITH RECURSIVE a AS (SELECT * FROM b), b AS (SELECT * FROM a) SELECT * FROM a;

-- Writes in WITH all run, once, and the rest of the statement does not see them.
CREATE TABLE archive (source int, target int);
WITH gone AS (DELETE FROM edge WHERE source = 1 RETURNING *) INSERT INTO archive SELECT * FROM gone;
WITH added AS (INSERT INTO edge VALUES (7, 7), (8, 8) RETURNING source) SELECT (SELECT count(*) FROM edge), true FROM added LIMIT 1;
WITH silent AS (UPDATE archive SET target = 0) SELECT * FROM archive;
SELECT * FROM edge UNION ALL SELECT * FROM archive;
WITH silent AS (DELETE FROM archive) SELECT * FROM silent;
SELECT * FROM (WITH d AS (DELETE FROM archive RETURNING *) SELECT * FROM d) nested;
