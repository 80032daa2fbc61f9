-- Arrays, rows and enums as values.
SELECT '{ a b , "", NULL, "NULL", "q\"\\" }'::text[], '[0:1][2:3]={{1,2},{3,4}}'::int[], '{}'::int[], '{1.005}'::numeric(3, 2)[], '{1,2}'::int[]::text[], '1 2'::int2vector;
SELECT '{1,{2}}'::int[];
SELECT '{{1},{2,3}}'::int[];
SELECT '{1,}'::int[];
SELECT '{1} x'::int[];
SELECT '[1:3]={1,2}'::int[];
SELECT '{{{{{{{1}}}}}}}'::int[];
SELECT array_dims(a), array_ndims(a), cardinality(a), array_length(a, 2), array_lower(a, 1), array_upper(a, 3), a[1][3], a[1], a[0:0], a[:][3:] FROM (SELECT '[0:1][2:3]={{1,2},{3,4}}'::int[]) AS x (a);
SELECT ARRAY[1] || 2.5, 0 || '[5:5]={1}'::int[], ARRAY[[1, 2]] || ARRAY[3, 4], NULL::int[] || 1, array_cat(NULL, ARRAY['a']), ARRAY[1] || '{2}';
SELECT ARRAY[[1, 2]] || ARRAY[3];
SELECT ARRAY[1, 2] @> '{2,2}', ARRAY[1, NULL] @> ARRAY[NULL::int], ARRAY[1, 2] && '{2,3}', ARRAY[1, NULL] = ARRAY[1, NULL], ARRAY[1] < ARRAY[1, 0], '[0:0]={1}'::int[] = '{1}';
SELECT array_position(ARRAY['a', NULL], NULL), array_positions(ARRAY[1, 2, 1], 1), array_remove(ARRAY[1, NULL, 1], 1), array_replace(ARRAY[1, NULL], NULL, 0), trim_array(ARRAY[1, 2, 3], 1);
SELECT array_fill(7, ARRAY[2, 1], ARRAY[0, 5]), array_to_string(ARRAY[1, NULL, 2], '-'), array_to_string(ARRAY[1, NULL], '-', '?'), ARRAY(SELECT generate_subscripts('[3:4]={a,b}'::text[], 1, true));
SELECT array_length('{}', 1);
SELECT ARRAY['{}'::json] = ARRAY['{}'::json];
CREATE TABLE grid (line int[], square int[]);
INSERT INTO grid VALUES ('{1}', '{{1,2},{3,4}}');
UPDATE grid SET line[4] = 4, square[2][1] = 0 RETURNING *;
UPDATE grid SET line[-1:0] = '{8,9}', square[1:2][2:2] = '{5,6}' RETURNING *;
UPDATE grid SET square[3][1] = 0;
UPDATE grid SET line[1:3] = '{1}';

CREATE TYPE item AS (id int, name text, tags text[]);
SELECT '(1,"a ""b""","{x,y}")'::item, '(,"",)'::item, ROW(1, 'a,b', NULL)::item, ARRAY[ROW(2, 'c d', '{}')::item], '(1,a,)'::item < '(1,b,)'::item;
SELECT '(1,a)'::item;
SELECT '(1,a,,)'::item;
SELECT '(1)'::record;

CREATE TYPE size AS ENUM ('small', 'large');
CREATE TABLE shirt (s size PRIMARY KEY);
INSERT INTO shirt VALUES ('large'), ('small');
ALTER TYPE size ADD VALUE 'medium' BEFORE 'large';
ALTER TYPE size ADD VALUE 'tiny' BEFORE 'small';
INSERT INTO shirt VALUES ('medium'), ('tiny');
SELECT s, s > 'small', enum_range(s, NULL) FROM shirt ORDER BY s;
SELECT enum_first(NULL::size), enum_last(NULL::size), min(s) FROM shirt;
SELECT 'huge'::size;
