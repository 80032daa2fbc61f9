-- Dates, times and intervals.
SET TIME ZONE 'America/New_York';
SELECT s, s::date FROM unnest(ARRAY['2024-03-09', 'March 9, 2024', '3/9/24', '20240309', '240309', '2024.069', 'J2460379', '9-Mar-2024', '2024-Mar-09',
  'Sat 9 March 2024 AD', 'March 9, 99 BC', '2024/3/9 23:59', 'epoch', '-infinity', '5874897-12-31']) s;
SELECT '2023-02-29'::date;
SELECT '13/1/2024'::date;
SELECT '2024-03'::date;
SELECT '0000-01-01'::date;
SELECT s, s::timestamptz FROM unnest(ARRAY['2024-03-09T10:20:30.1234567Z', '2024-03-09 10:20+0530', '2024-03-09 10:20 -3', '20240309T102030', '20240309 102030-08',
  'Mar 9 10:20:30 2024 PST', '2024-03-09 12:20 am', '2024-03-09 10:20 europe/paris', '2024-03-09 24:00', '2024-03-09 23:59:60', '2024-03-10 02:30', '2024-11-03 01:30',
  '2012-06-01 12:00 MSK', '2024-06-01 12:00 UTC+3', '1800-01-01', '0044-03-15 12:00 BC', '2400-07-01', 'J2460379.5']) s;
SELECT '2024-03-09 10:20 Mars/Olympus'::timestamptz;
SELECT '2024-03-09 25:00'::timestamp;
SELECT '2024-03-09 10:00+16'::timestamptz;
SELECT '294277-01-01'::timestamp;
SELECT '4:05 pm'::time, '040506'::time, 'allballs'::time, '23:59:59.9999999'::time, '04:05:06.789'::time(1), '04:05 PDT'::timetz, '2024-07-01 04:05 Asia/Tokyo'::timetz;
SELECT '04:05 Europe/Paris'::timetz;
SET DateStyle = 'SQL, DMY';
SELECT '3/9/24'::date, '2024-03-09 10:20:30.5'::timestamptz;
SET DateStyle = 'Postgres, MDY';
SELECT '3/9/24'::date, '0044-03-15 10:20 BC'::timestamp, '2024-03-09 10:20'::timestamptz;
SET DateStyle = German;
SELECT '2024-03-09 10:20'::timestamptz;
SET DateStyle = 'ISO, MDY';

CREATE TABLE span (id serial, v interval);
INSERT INTO span (v) VALUES ('0'), ('1 year 2 mons -3 days 04:05:06.7'), ('-1.5 weeks'), ('1-2'), ('3 4:05'), ('@ 1 min 30 s ago'), ('P1Y2M3DT4H5M6S'),
  ('P0001-02-03T04:05:06'), ('1.75 months'), ('100:00:00'), ('2 decades 5 ms');
SELECT v FROM span ORDER BY id;
SET IntervalStyle = sql_standard;
SELECT v FROM span ORDER BY id;
SELECT '-1 2:03'::interval;
SET IntervalStyle = iso_8601;
SELECT v FROM span ORDER BY id;
SET IntervalStyle = postgres_verbose;
SELECT v FROM span ORDER BY id;
RESET IntervalStyle;
SELECT interval '5' minute, interval '1:30' minute to second, interval '1 year 5 months 3 days' year to month, interval '1.2345' second(2), '1 day'::interval = '24 hours';
SELECT '1 day 2 days'::interval;
SELECT '3000000000 days'::interval;
SELECT interval '1 mon 1 day' * 1.5, interval '1 mon' / 7, -interval '1 day -1 hour', justify_hours('50 hours'), justify_days('-65 days'), justify_interval('1 mon -1 hour');

SELECT date '2024-01-31' + 30, date '2024-03-01' - date '2023-03-01', date '2024-01-31' + interval '1 month', date '2024-01-31' + time '10:00', time '23:00' + interval '2 hours';
SELECT t + interval '1 day', t + interval '24 hours', t - '2024-01-01', t::date, t::timetz FROM (SELECT timestamptz '2024-03-09 12:00') AS x (t);
SELECT age(timestamp '2024-03-01', '2001-04-10 12:00'), age(timestamp '2001-04-10', '2024-03-01'), date '2024-03-09' < timestamptz '2024-03-09 00:01';
SELECT timestamp '2024-07-01 12:00' AT TIME ZONE 'Asia/Kolkata', timestamptz '2024-07-01 12:00Z' AT TIME ZONE 'PST', timestamptz '2024-07-01 12:00Z' AT TIME ZONE interval '-2:30', timetz '12:00+02' AT TIME ZONE 'UTC';
SELECT unit, extract(epoch FROM date_trunc(unit, t)), date_trunc(unit, t), date_part(unit, t)
  FROM unnest('{millennium,century,decade,year,quarter,month,week,day,hour,minute,second,milliseconds}'::text[]) unit, (SELECT timestamptz '2021-01-03 10:20:30.123456') AS x (t);
SELECT extract(isoyear FROM d), extract(isodow FROM d), extract(doy FROM d), extract(julian FROM d), extract(timezone FROM d::timestamptz), extract(year FROM date '0001-01-01 BC'),
  extract(epoch FROM interval '1 year 1 mon 1.5 s'), extract(year FROM date 'infinity'), extract(month FROM date 'infinity') FROM (SELECT date '2021-01-03') AS x (d);
SELECT extract(hour FROM date '2021-01-03');
SELECT extract(fortnight FROM now());
SELECT date_bin('15 minutes', timestamp '2024-03-09 10:20', '2030-01-01 00:01'), date_trunc('day', timestamptz '2024-03-09 20:00Z', 'Asia/Tokyo'), to_timestamp(1e9 + 0.5);
SELECT make_date(-44, 3, 15), make_time(1, 2, 3.5), make_timestamptz(2024, 3, 9, 1, 2, 3, '+02'), make_interval(weeks => 1, secs => 1.5);
SELECT make_date(2023, 2, 29);
SELECT (date '2024-01-01', date '2024-02-01') OVERLAPS (date '2024-02-01', interval '1 day'), (time '1:00', time '3:00') OVERLAPS (time '2:00', NULL::time);
SELECT generate_series(timestamptz '2024-03-09', '2024-03-11', '1 day');
SET TIME ZONE -3.5;
SELECT timestamptz '2024-03-09 12:00Z', current_setting('TimeZone');
SET TIME ZONE 'CET-1CEST,M3.5.0,M10.5.0/3';
SELECT timestamptz '2024-03-30 12:00Z', timestamptz '2024-03-31 12:00Z';
