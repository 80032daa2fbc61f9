-- to_char, to_date, to_timestamp and to_number.
SET TIME ZONE 'Asia/Kolkata';
SELECT pattern, to_char(timestamptz '2021-01-03 15:04:05.678901', pattern) FROM unnest(ARRAY['YYYY-MM-DD HH24:MI:SS.US TZ OF', 'Day, Month DDth', 'FMDay, FMMonth FMDDTH', 'DY dy MON mon',
  'HH12 am P.M. MS FF2 SSSS', 'IYYY-IW-ID IDDD', 'Y,YYY YYY YY Y CC BC', 'Q W WW DDD D J RM rm', '"Year" YYYY \"x\" TZH:TZM']) pattern;
SELECT to_char(interval '1 year 2 mons 3 days 27:05:06', 'YYYY MM DD HH24 HH12 MI'), to_char(date '0044-03-15 BC', 'YYYY b.c.'), to_char(timestamp 'infinity', 'YYYY');
SELECT to_char(interval '1 day', 'Day');
SELECT input, to_timestamp(input, pattern) FROM (VALUES ('05 Dec 2000', 'DD Mon YYYY'), ('20001205113059', 'YYYYMMDDHH24MISS'), ('2000/  12-5', 'YYYY MM DD'), ('5th december 99', 'DDth month YY'),
  ('2000-12-05 11:30 pm -03:30', 'YYYY-MM-DD HH:MI am TZH:TZM'), ('2006-42-4', 'IYYY-IW-ID'), ('2000 060', 'YYYY DDD'), ('2451187', 'J'), ('2000 12.3', 'YYYY SS.MS'), ('21 07 XI', 'CC YY RM')) AS v (input, pattern);
SELECT to_date('44 BC', 'YYYY BC'), to_date('2000', 'YYYY-MM-DD');
SELECT to_date('2023-02-29', 'YYYY-MM-DD');
SELECT to_date('2023-xx', 'YYYY-MM');
SELECT to_date('2023 1 1', 'YYYY IW DD');
SELECT to_timestamp('13 pm', 'HH am');
SELECT pattern, '[' || to_char(1234.5, pattern) || ']', '[' || to_char(-0.25, pattern) || ']', '[' || to_char(0, pattern) || ']'
  FROM unnest(ARRAY['9999', '99', '9,999.99', 'FM9,999.99', 'FM9999.00', '00000.0', 'FM90000', 'S9999.9', '9999.9S', 'FM9999.99S', 'MI9999.9', '9999.9MI', 'SG9999', 'PL9999', '9999.9PR', 'FM9999.99PR',
  'L9G999D99', '9999V99', '9999th', 'RN', 'FMrn', '9.99EEEE', '"n="9999', '.99', 'FM9999.']) pattern;
SELECT to_char(485, '999.99'), to_char(1.5::float8, '9.999'), to_char(1234567.891::float4, '9999999.99'), to_char('nan'::numeric, '9999'), to_char(12345.678::float8, '9.9EEEE');
SELECT to_char(1, '9.9.9');
SELECT to_number('12,454.8-', '99G999D9S'), to_number('<5.50>', '9.99PR'), to_number('$1,234', 'L9,999'), to_number(' -12', '999'), to_number('1.239', '9.99'), to_number('42nd', '99th'), to_number('1234', '99V99');
SELECT to_number('x', '9');
