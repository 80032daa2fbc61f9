-- How functions, operators and common types are chosen.
SELECT pg_typeof(1 + 1.0), pg_typeof(1 + 1::float4), pg_typeof(1.0 + 1::float4), pg_typeof(2 ^ 2), pg_typeof(round(1)), pg_typeof('1' + 1::int2), pg_typeof('a' || 'b'), pg_typeof('a');
SELECT pg_typeof('a'::varchar || 'b'::char(2)), pg_typeof(now() - '2024-01-01'), pg_typeof(max('a'::varchar)), pg_typeof(sum(1::int2)), pg_typeof(abs('1')), pg_typeof(array_append(ARRAY[1], 2::int8));
SELECT pg_typeof(coalesce(1, 1::int8, 1.0)), pg_typeof(coalesce('a'::varchar, 'b'::text)), pg_typeof(coalesce(current_date, now())), pg_typeof(coalesce(NULL, NULL)), pg_typeof(ARRAY[1, '2']);
SELECT int4('12'), float8(1), text(12), date('2024-03-09 10:00'::timestamp), 'a'::name = 'a'::text, 1::oid = 1, 'a '::char(2) = 'a'::varchar;
SELECT '1' + '1';
SELECT 1 + true;
SELECT 1 = 'a'::text;
SELECT length(1);
SELECT date '2024-03-09' + '1';
SELECT coalesce(1, now());
SELECT 1::date;
SELECT make_date(year => 2024, month => 1, dy => 1);
SELECT make_date(day => 9, month => 3, year => 2024), make_interval(1, days => 2);

SELECT regoper('||/'), regoperator('+(int4, int8)'), regoperator('-(NONE,int4)'), '-(int4,int4)'::regoperator::regoper, regcollation('"POSIX"'), to_regoper('||//'), to_regcollation('none');
SELECT regoper('+');
