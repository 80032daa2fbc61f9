CREATE TABLE reading (id int PRIMARY KEY, site text, day date, level int);
INSERT INTO reading VALUES (1, 'a', '2024-01-01', 1), (2, 'a', '2024-01-02', 3), (3, 'a', '2024-01-05', 3),
  (4, 'a', '2024-01-06', NULL), (5, 'b', '2024-01-01', 8), (6, 'b', NULL, 2147483647);

SELECT id, rank() OVER w, dense_rank() OVER w, percent_rank() OVER w, cume_dist() OVER w, sum(level) OVER w
FROM reading WINDOW w AS (PARTITION BY site ORDER BY level);
SELECT id, row_number() OVER w, ntile(4) OVER w, lag(level) OVER w, lead(level, 2, -1) OVER w FROM reading WINDOW w AS (ORDER BY id);
SELECT site, sum(level), sum(sum(level)) OVER (ORDER BY site DESC) FROM reading GROUP BY site;
SELECT id, count(*) FILTER (WHERE level > 1) OVER (w ORDER BY id) FROM reading WINDOW w AS (PARTITION BY site);

-- Frames.
SELECT id, array_agg(id) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND 2 FOLLOWING EXCLUDE CURRENT ROW) FROM reading;
SELECT id, first_value(id) OVER w, nth_value(id, 2) OVER w, last_value(id) OVER w
FROM reading WINDOW w AS (ORDER BY id ROWS BETWEEN 2 FOLLOWING AND UNBOUNDED FOLLOWING);
SELECT id, sum(id) OVER (ORDER BY level GROUPS BETWEEN 1 PRECEDING AND CURRENT ROW EXCLUDE TIES) FROM reading;
SELECT id, sum(id) OVER (ORDER BY level GROUPS BETWEEN CURRENT ROW AND 1 FOLLOWING EXCLUDE GROUP) FROM reading;
SELECT id, sum(id) OVER (ORDER BY level RANGE BETWEEN 2 PRECEDING AND 5 FOLLOWING) FROM reading;
SELECT id, sum(id) OVER (ORDER BY day DESC RANGE BETWEEN '3 days' PRECEDING AND '1 day' PRECEDING) FROM reading;
SELECT x, count(*) OVER (ORDER BY x RANGE BETWEEN 'Infinity' PRECEDING AND 1 FOLLOWING)
FROM unnest('{-Infinity,0,1,Infinity,NaN,NULL}'::float8[]) x;

SELECT sum(id) OVER (ROWS -1 PRECEDING) FROM reading;
SELECT sum(id) OVER (ROWS NULL PRECEDING) FROM reading;
SELECT sum(id) OVER (ROWS id PRECEDING) FROM reading;
SELECT sum(id) OVER (ORDER BY site RANGE 1 PRECEDING) FROM reading;
SELECT sum(id) OVER (GROUPS 1 PRECEDING) FROM reading;
SELECT * FROM reading WHERE rank() OVER () = 1;
SELECT rank() FROM reading;
SELECT rank() OVER nowhere FROM reading;

-- A wide frame that moves is combined from parts.
SELECT n, sum(x) OVER w, avg(x) OVER w, min(x) OVER w, count(x) FILTER (WHERE n % 2 = 0) OVER w, stddev(n) OVER w,
  max(n % 17) OVER (ORDER BY n / 3 RANGE BETWEEN 9 PRECEDING AND 1 PRECEDING), sum(n) OVER (ORDER BY n ROWS BETWEEN 2 FOLLOWING AND UNBOUNDED FOLLOWING)
FROM (SELECT n, CASE WHEN n NOT BETWEEN 30 AND 60 THEN round(n * 7 % 23 / 7.0, n / 25) END AS x FROM generate_series(1, 90) n) t
WINDOW w AS (PARTITION BY n > 85 ORDER BY n ROWS BETWEEN 20 PRECEDING AND 3 FOLLOWING) ORDER BY n;
