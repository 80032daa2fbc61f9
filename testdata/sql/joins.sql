CREATE TABLE dept (id int PRIMARY KEY, name text, parent int);
CREATE TABLE emp (id bigint PRIMARY KEY, dept smallint, name varchar(10), pay numeric);
CREATE INDEX ON emp (dept, pay DESC);
INSERT INTO dept VALUES (1, 'all', NULL), (2, 'sales', 1), (3, 'lab', 1), (4, 'empty', 3);
INSERT INTO emp VALUES (1, 2, 'ann', 10), (2, 2, 'bob', 20.5), (3, 3, 'cy', 30), (4, NULL, 'di', NULL), (5, 9, 'ed', 5);

-- Each kind of join, by equality and otherwise.
SELECT d.name, e.name FROM dept d JOIN emp e ON e.dept = d.id;
SELECT d.name, e.name FROM dept d LEFT JOIN emp e ON e.dept = d.id AND e.pay > 15;
SELECT d.name, e.name FROM dept d RIGHT JOIN emp e ON e.dept = d.id WHERE d.name IS DISTINCT FROM 'lab';
SELECT d.name, e.name FROM dept d FULL JOIN emp e ON e.dept = d.id;
SELECT d.id, e.id FROM dept d JOIN emp e ON e.pay > d.id * 10;
SELECT count(*) FROM dept CROSS JOIN emp;
SELECT d.name, e.name FROM dept d LEFT JOIN emp e ON false WHERE d.id = 1;

-- USING and NATURAL merge their columns into a common type.
SELECT * FROM dept JOIN emp USING (id) ORDER BY id;
SELECT id, j.id FROM dept FULL JOIN emp USING (id) AS j ORDER BY 1;
SELECT * FROM (SELECT id, parent FROM dept) a NATURAL JOIN (VALUES (1, 'one')) b (parent, word);
SELECT x.a, x.pay FROM (dept JOIN emp USING (id)) x (a) WHERE a < 3;

-- A padded side has no row, and its constants are NULL too.
SELECT d.id, e, e IS NULL FROM dept d LEFT JOIN emp e ON e.dept = d.id;
SELECT d.id, s.one FROM dept d LEFT JOIN (SELECT 1 AS one, dept FROM emp) s ON s.dept = d.id;

-- LATERAL.
SELECT d.name, top.name FROM dept d LEFT JOIN LATERAL (SELECT name FROM emp WHERE dept = d.id ORDER BY pay DESC LIMIT 1) top ON true;
SELECT d.id, n FROM dept d, generate_series(3, d.id) n;
SELECT * FROM ROWS FROM (generate_series(1, 3), unnest(ARRAY['a', 'b'])) WITH ORDINALITY AS t (n, letter, place);
SELECT * FROM json_to_recordset('[{"a":1,"b":"x"}]') AS t (a int, b text);

-- Subqueries, and what NULL does to them.
SELECT name FROM dept WHERE id IN (SELECT dept FROM emp);
SELECT name FROM dept WHERE id NOT IN (SELECT dept FROM emp);
SELECT name FROM dept d WHERE NOT EXISTS (SELECT FROM emp WHERE dept = d.id);
SELECT id, id IN (SELECT dept FROM emp), id > ALL (SELECT parent FROM dept WHERE parent IS NOT NULL) FROM dept;
SELECT id, (dept, pay) IN (SELECT 2, 10 UNION SELECT 3, NULL) FROM emp;
SELECT name, (SELECT max(pay) FROM emp WHERE dept = d.id), ARRAY(SELECT name FROM emp WHERE dept = d.id ORDER BY 1) FROM dept d;
SELECT name FROM emp e WHERE pay > (SELECT avg(pay) FROM emp WHERE dept = e.dept);
SELECT name FROM dept d WHERE (SELECT count(*) FROM emp WHERE dept = d.id) = 0;
SELECT (SELECT max(d.id)) FROM dept d;
SELECT (2, 'bob') = (SELECT dept, name FROM emp WHERE id = 2);
SELECT (SELECT id FROM emp);

-- Row comparisons.
SELECT id FROM emp WHERE (dept, id) > (2, 1) ORDER BY dept, id;
SELECT (1, NULL) < (2, 0), (1, NULL) < (1, 0), (1, NULL) = (2, NULL), (1, NULL) IS NOT DISTINCT FROM (1, NULL);

-- Names that cannot be resolved.
SELECT id FROM dept, emp;
SELECT dept.id FROM dept d;
SELECT * FROM dept, dept;
SELECT * FROM dept d, (SELECT d.id) s;
SELECT * FROM dept d RIGHT JOIN LATERAL (SELECT d.id) s ON true;
SELECT * FROM dept JOIN emp USING (pay);
SELECT * FROM dept WHERE id IN (SELECT id, dept FROM emp);

-- A date column against a timestamp, which is turned into a date.
CREATE TABLE days (day date PRIMARY KEY);
INSERT INTO days VALUES ('-infinity'), ('1999-12-30'), ('1999-12-31'), ('2000-01-01'), ('2000-01-02'), ('infinity');
SELECT count(*) FILTER (WHERE day < timestamp '1999-12-31'), count(*) FILTER (WHERE day <= timestamp '1999-12-31'),
  count(*) FILTER (WHERE day < timestamp '1999-12-31 00:00:00.000001'), count(*) FILTER (WHERE timestamp '1999-12-31 23:59:59.999999' < day),
  count(*) FILTER (WHERE day >= timestamp '2000-01-01 12:00'), count(*) FILTER (WHERE day = timestamp '2000-01-01 12:00'),
  count(*) FILTER (WHERE day < timestamp 'infinity'), count(*) FILTER (WHERE day >= timestamp '-infinity'), count(*) FILTER (WHERE day > NULL::timestamp)
FROM days;
SELECT day FROM days WHERE day >= date '1999-12-30' + interval '1 hour' AND day < date '2000-01-01' + interval '1 day';
