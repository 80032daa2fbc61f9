SELECT count(*) FROM lineitem;

SELECT count(DISTINCT l_partkey), count(DISTINCT l_shipdate), max(l_comment) FROM lineitem;

SELECT l_partkey, sum(l_quantity) AS sold FROM lineitem GROUP BY 1 ORDER BY sold DESC, 1 LIMIT 10;

SELECT l_orderkey, l_linenumber FROM lineitem ORDER BY l_extendedprice DESC, 1, 2 LIMIT 20;

SELECT o_orderkey FROM orders ORDER BY o_comment, o_orderkey OFFSET 140000 LIMIT 5;

SELECT date_trunc('month', o_orderdate::timestamp), o_orderpriority, count(*), avg(o_totalprice) FROM orders GROUP BY ROLLUP (1, 2) ORDER BY 1, 2;

SELECT count(*), sum(o_totalprice) FROM (
  SELECT o_totalprice, row_number() OVER (PARTITION BY o_custkey ORDER BY o_orderdate DESC, o_orderkey) AS age FROM orders) latest WHERE age = 1;

SELECT max(running) FROM (SELECT avg(o_totalprice) OVER (ORDER BY o_orderkey ROWS 30 PRECEDING) AS running FROM orders) moving;

SELECT c_mktsegment, avg((SELECT max(o_totalprice) FROM orders WHERE o_custkey = c_custkey)) FROM customer GROUP BY 1 ORDER BY 1;

SELECT count(*) FROM (SELECT DISTINCT l_suppkey, l_shipmode FROM lineitem) pairs;

SELECT o_orderpriority, percentile_disc(0.5) WITHIN GROUP (ORDER BY o_totalprice) FROM orders GROUP BY 1 ORDER BY 1;

SELECT count(*) FROM part p WHERE NOT EXISTS (SELECT FROM lineitem WHERE l_partkey = p_partkey AND l_quantity = 50 AND l_shipmode = 'AIR');

SELECT n_name, p_brand, sum(l_extendedprice) FROM lineitem LEFT JOIN part ON p_partkey = l_partkey
  LEFT JOIN supplier ON s_suppkey = l_suppkey LEFT JOIN nation ON n_nationkey = s_nationkey GROUP BY 1, 2 ORDER BY 3 DESC LIMIT 5;

SELECT upper(split_part(o_comment, ' ', 1)), count(*) FILTER (WHERE o_comment ILIKE '%LATE%'), sum(length(o_comment)) FROM orders GROUP BY 1 ORDER BY 1;

SELECT kind, count(*), sum(amount) FROM (
  SELECT o_orderstatus AS kind, o_totalprice AS amount FROM orders UNION ALL SELECT l_linestatus, l_extendedprice FROM lineitem) both_kinds GROUP BY 1 ORDER BY 1;

SELECT count(*) FROM (SELECT o_custkey, o_orderdate FROM orders EXCEPT SELECT l_partkey, l_shipdate FROM lineitem WHERE l_quantity = 1) rest;
