CREATE TABLE sale (id int PRIMARY KEY, city text, item text, n int, price numeric);
INSERT INTO sale VALUES (1, 'oslo', 'tea', 2, 3.5), (2, 'oslo', 'jam', 1, 4), (3, 'rome', 'tea', 5, 3), (4, 'rome', 'tea', NULL, 3), (5, NULL, 'jam', 7, NULL);

SELECT count(*), count(n), count(DISTINCT item), sum(n * price), min(id), max(city) FROM sale;
SELECT count(*), sum(n), max(id) FROM sale WHERE false;
SELECT city, sum(n) FILTER (WHERE item = 'tea'), string_agg(item, ',' ORDER BY id DESC), array_agg(DISTINCT item) FROM sale GROUP BY city;
SELECT upper(city) AS c, count(*) FROM sale GROUP BY c HAVING count(*) > 1;
SELECT CASE n % 2 WHEN 0 THEN 'even' ELSE 'odd' END, count(*) FROM sale GROUP BY CASE n % 2 WHEN 0 THEN 'even' ELSE 'odd' END;
SELECT id, city FROM sale GROUP BY id HAVING item = 'jam';
SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY n), mode() WITHIN GROUP (ORDER BY item), rank('3') WITHIN GROUP (ORDER BY n) FROM sale;

SELECT city, item, grouping(city, item), sum(n) FROM sale GROUP BY ROLLUP (city, item);
SELECT city, item, count(*) FROM sale GROUP BY CUBE (city, item) HAVING city IS NULL;
SELECT city, count(*) FROM sale WHERE false GROUP BY GROUPING SETS (city, (), ());
SELECT city, count(*) FROM sale GROUP BY DISTINCT ROLLUP (city), ROLLUP (city);

SELECT city, n FROM sale GROUP BY city;
SELECT sum(count(*)) FROM sale;
SELECT * FROM sale WHERE sum(n) > 1;
SELECT grouping(n) FROM sale GROUP BY city;
SELECT '{}'::json GROUP BY 1;

-- DISTINCT, ORDER BY and LIMIT.
SELECT DISTINCT item, price FROM sale;
SELECT DISTINCT ON (city) city, id FROM sale ORDER BY city, n DESC NULLS LAST;
SELECT DISTINCT ON (city) id FROM sale ORDER BY n;
SELECT DISTINCT item FROM sale ORDER BY n;
SELECT id FROM sale ORDER BY n DESC, id OFFSET 1 LIMIT 2;
SELECT item FROM sale ORDER BY item FETCH FIRST 1 ROW WITH TIES;
SELECT n FROM generate_series(1, 5000) n ORDER BY n % 1000 DESC, n LIMIT 3 OFFSET 4;
SELECT 10 / (3 - n) FROM generate_series(1, 5) n LIMIT 2;
SELECT id FROM sale LIMIT -1;

-- Set operations.
SELECT city FROM sale UNION SELECT item FROM sale UNION SELECT 'x' ORDER BY 1;
SELECT item FROM sale INTERSECT ALL VALUES ('tea'), ('tea'), ('ham');
SELECT item FROM sale EXCEPT ALL VALUES ('tea'), ('jam');
SELECT city FROM sale EXCEPT SELECT NULL;
SELECT 1 UNION ALL SELECT 2.5;
SELECT 1 UNION SELECT true;

-- Functions that return sets advance together.
SELECT generate_series(1, 3), unnest(ARRAY['a', 'b']), generate_series(1, generate_series(1, 2));
SELECT unnest(ARRAY[city, item]) AS word, count(*) FROM sale GROUP BY word;
SELECT CASE WHEN true THEN generate_series(1, 2) END;
