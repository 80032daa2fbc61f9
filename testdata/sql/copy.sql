CREATE TABLE t (k int PRIMARY KEY, s text, d date DEFAULT '2000-01-01', twice int GENERATED ALWAYS AS (k * 2) STORED);
COPY t FROM STDIN;
1	plain	2024-02-29
2	tab\there\nnew\\line \101\x42	\N
3		2024-03-01
\.
COPY t (s, k) FROM STDIN (FORMAT csv, HEADER match);
s,k
"a, ""quoted""
field",4
,5
"",6
\.
COPY t (k, s) FROM STDIN (FORMAT csv, DELIMITER ';', QUOTE '''', ESCAPE '\', NULL 'nil', FORCE_NULL (s)) WHERE k < 9;
7;'it\'s'
8;'nil'
9;filtered
\.
SELECT * FROM t;
COPY (SELECT * FROM t ORDER BY k) TO STDOUT;
COPY (SELECT k, s FROM t ORDER BY k) TO STDOUT (FORMAT csv, HEADER, FORCE_QUOTE (k));
COPY (DELETE FROM t WHERE k = 8 RETURNING k, s) TO STDOUT (DELIMITER '|', NULL '-');
-- A bad row loads nothing.
COPY t (k) FROM STDIN;
20
twenty-one
\.
COPY t (k) FROM STDIN;
20
1
\.
COPY t (k, s) FROM STDIN;
20
\.
COPY t (k) FROM STDIN;
20	extra
\.
COPY t (k, s) FROM STDIN CSV;
20,"never closed
\.
COPY t (k, s) FROM STDIN;
20	\000
\.
COPY t (k, s) FROM STDIN (FORMAT csv, HEADER match);
s,k
\.
SELECT count(*) FROM t;
COPY t (twice) TO STDOUT;
COPY t (k, k) TO STDOUT;
COPY t TO STDOUT (FORMAT xml);
COPY t TO STDOUT (QUOTE '"');
COPY t TO STDOUT (FORMAT binary, NULL 'x');
COPY t TO STDOUT (FORMAT csv, FORMAT csv);
COPY (DELETE FROM t) TO STDOUT;
CREATE VIEW v AS SELECT k FROM t;
COPY v TO STDOUT;
BEGIN;
TRUNCATE t;
COPY t (k) FROM STDIN (FREEZE);
1
\.
COMMIT;
COPY t TO STDOUT;
