-- json and jsonb.
SELECT ' {"b": 1e2, "aa": [ ], "b": 1.50} '::json, '{"b": 1e2, "aa": [ ], "b": 1.50, "c": "\u00e9\ud83d\ude00\n"}'::jsonb, '"\u0000"'::json;
SELECT '{"a": 01}'::json;
SELECT '[1,]'::jsonb;
SELECT '{"a": 1,}'::json;
SELECT 'truex'::jsonb;
SELECT '"\u0000"'::jsonb;
SELECT '"\ud83d"'::jsonb;
SELECT j -> 'a', j ->> 's', j -> 'a' -> -1, j #> '{a,1,b}', j #>> '{n}', j -> 'x', json_typeof(j -> 'n'), json_array_length(j -> 'a'), json_strip_nulls(j)
  FROM (SELECT '{"a": [1, {"b":  true}], "s": "x\ty", "n": null}'::json) AS x (j);
SELECT j -> 'a', j ->> 's', j -> 'a' -> -1, j #> '{a,1,b}', j #>> '{n}', j['a'][0], jsonb_extract_path_text(j, 'a', '0'), jsonb_strip_nulls(j), jsonb_pretty(j)
  FROM (SELECT '{"a": [1, {"b":  true}, []], "s": "x\ty", "n": null}'::jsonb) AS x (j);
SELECT '{"a": [1, 2], "b": 2}'::jsonb @> '{"a": [2.0]}', '[1, [2]]'::jsonb @> '[2]', '["a"]'::jsonb @> '"a"', '{"a": 1}'::jsonb ? 'a', '["a"]'::jsonb ?| '{b,a}', '"a"'::jsonb ?& '{a,b}';
SELECT j FROM unnest(ARRAY['{"a": 1}', '[2]', '[1, 1]', 'true', '10', '9.5', '"z"', 'null', '[]', '{}']::jsonb[]) j ORDER BY j;
SELECT '{"a": 1}'::jsonb || '{"a": 2, "b": 3}', '[1]'::jsonb || '{}', '{"a": 1, "b": 2}'::jsonb - 'a', '[1, 2, 3]'::jsonb - -1, '{"a": [1, 2]}'::jsonb #- '{a,0}';
SELECT jsonb_set('{"a": [1]}', '{a,5}', '2'), jsonb_set('{"a": 1}', '{b}', '2', false), jsonb_set('{}', '{a,b}', '2'), jsonb_insert('[1, 2]', '{0}', '9', true), jsonb_set_lax('{"a": 1}', '{a}', NULL, null_value_treatment => 'delete_key');
SELECT jsonb_insert('{"a": 1}', '{a}', '2');
SELECT jsonb_set('[1]', '{x}', '2');
SELECT '1'::jsonb - 'a';
SELECT '1.5'::jsonb::int, 'true'::jsonb::bool, '1.5'::jsonb::float8;
SELECT '"1"'::jsonb::int;
CREATE TABLE document (body jsonb);
INSERT INTO document VALUES (NULL);
UPDATE document SET body['a'][2]['b'] = '1' RETURNING *;
UPDATE document SET body['a'][2]['b']['c'] = '1';

SET TIME ZONE 'Asia/Tokyo';
SELECT to_json(v), to_jsonb(v), row_to_json(v, true) FROM (SELECT 1.50 AS n, 'nan'::float8 AS f, 'a"b' AS t, ARRAY[[1], [NULL]] AS a, date '2024-03-09' AS d,
  timestamptz '2024-03-09 10:00' AS at, '{"x":  1}'::json AS j, ROW(true, NULL) AS r) v;
SELECT json_build_object('a', 1, 2, ARRAY['x']), jsonb_build_object('a', NULL), json_build_array(1, 'a', NULL), json_build_array(), json_object('{a,1,b,NULL}'), jsonb_object('{a}', '{1}');
SELECT json_build_object('a');
SELECT json_build_object(NULL, 1);
SELECT jsonb_build_object(NULL, 1);
SELECT json_object_agg(NULL::text, 1);
SELECT json_agg(n), json_agg(v), jsonb_agg(n), json_object_agg(k, n), jsonb_object_agg(k, n) FROM (VALUES ('b', 1), ('a', NULL)) AS v (k, n);
SELECT json_agg(a) FROM (VALUES (NULL), (ARRAY[1]), (NULL), (ARRAY[2])) AS v (a);
SELECT * FROM json_each('{"b": [1,  2], "a": "x", "b": null}');
SELECT * FROM jsonb_each_text('{"b": [1,  2], "a": "x", "c": null}');
SELECT * FROM jsonb_array_elements_text('[1, "a", null]') WITH ORDINALITY;
SELECT jsonb_object_keys('[]');
CREATE TYPE place AS (x int, y int);
CREATE TYPE route AS (name varchar(5), start place, stops int[], extra jsonb);
SELECT * FROM jsonb_populate_record(NULL::route, '{"name": "a", "start": {"x": 1}, "stops": [[1, 2], [3, null]], "extra": "s", "other": 1}');
SELECT * FROM json_populate_recordset(ROW(7, 8)::place, '[{"x": 1}, {"y": null}]');
SELECT * FROM json_to_record('{"a": "2024-03-09", "b": "{1}"}') AS x (a date, b int[], c text);
SELECT * FROM jsonb_populate_record(NULL::route, '{"stops": [[1], 2]}');
