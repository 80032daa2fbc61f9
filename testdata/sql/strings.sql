-- Text, binary and bit strings.
SELECT 'ab'::char(4), 'ab '::char(4) = 'ab', length('ab'::char(4)), octet_length('é'::char(3)), 'ab'::char(4) || '|', 'abcdef'::varchar(3), 'xy'::"char";
CREATE TABLE label (short varchar(3), padded char(2));
INSERT INTO label VALUES ('abc   ', 'é') RETURNING *;
INSERT INTO label VALUES ('abcd', 'a');
SELECT length(repeat('é', 40)::name), 1 || 'a', 'a' || true, 'B' < 'a', lower('ÀB'), upper('éb'), initcap('o''neil mc-coy 2nd');
SELECT substring('héllo' FROM 2 FOR 3), substr('hello', -1, 4), substr('hello', 9), overlay('hello' PLACING 'é' FROM 2 FOR 3), position('l' IN 'héllo');
SELECT substr('hello', 1, -1);
SELECT left('héllo', 2), left('héllo', -2), right('héllo', 2), right('héllo', -2), right('abc', 0), lpad('é', 4, 'xy'), rpad('hello', 2), reverse('héllo');
SELECT trim(BOTH 'xy' FROM 'yxaxy'), ltrim('  a '), replace('aaa', 'a', 'bb'), translate('hello', 'elo', 'ip'), split_part('a,b,c', ',', -1), ascii('é'), chr(8364);
SELECT chr(0);
SELECT repeat('ab', 1000000000);
SELECT string_to_array('a,,b', ',', ''), string_to_array('abc', NULL), string_to_array('abc', ''), string_to_array('', ',');
SELECT concat(1, NULL, true, 'x'), concat_ws('-', 1, NULL, 2), concat_ws(NULL, 1), concat_ws(',', VARIADIC ARRAY[1, 2]);
SELECT format('%s|%5s|%-5s|%I|%L|%L|%%', 1, 'é', 'b', 'My Table', E'it''s\\', NULL), format('%2$s %1$s %s', 'a', 'b'), format('%*s|', -3, 'a');
SELECT format('%s %s', 1);
SELECT format('%d', 1);
SELECT quote_ident('user'), quote_ident('a_1'), quote_literal(1.5), quote_nullable(NULL), parse_ident('"A b".C'), unistr('d\0061t\+000061 \u00e9');
SELECT normalize(U&'\0061\0308', NFC) = U&'\00E4', U&'\00E4' IS NFD NORMALIZED, starts_with('abc', 'ab');

SELECT 'héllo' LIKE 'h_l%', 'a%' LIKE 'a\%', 'abab' LIKE '%ab', 'ab' NOT LIKE '_', 'ÉA' ILIKE 'é_', 'a_' LIKE 'a#_' ESCAPE '#', 'a'::char(2) LIKE 'a';
SELECT 'ab' LIKE 'a\';

SELECT '\x00 ff'::bytea, 'a\000\\'::bytea, length('é'::bytea), '\x0102'::bytea || '\x03', substring('\x010203'::bytea FROM 2), btrim('\x000100'::bytea, '\x00');
SELECT '\x0'::bytea;
SELECT '\9'::bytea;
SELECT get_byte('\x0102', 1), set_byte('\x0102', 0, 255), get_bit('\x0102', 9), set_bit('\x0102', 7, 1), bit_count('\x0f01'::bytea);
SELECT get_byte('\x01', 1);
SELECT encode(repeat('x', 60)::bytea, 'base64'), decode('AP8=', 'base64'), encode('\x00415c80', 'escape'), md5('a'), sha256('a');
SELECT convert_to('é', 'LATIN1'), convert_from('\xe9', 'latin1'), convert_from('\xc3a9', 'UTF8');
SELECT convert_from('\xe9', 'UTF8');
SET bytea_output = escape;
SELECT '\x00415c7f'::bytea;
RESET bytea_output;

SELECT B'101' || X'F', B'1100' & B'1010', B'1100' # B'1010', ~B'10', B'1011' << 1, B'1011' >> 2, 10::bit(6), (-2)::bit(4), B'1010'::int, B'10'::bit(4), B'101'::varbit(2);
SELECT length(B'101'), position(B'01' IN B'1101'), substring(B'11010' FROM 2 FOR 3), set_bit(B'000', 1, 1), B'1' < B'10';
SELECT B'1' & B'10';
SELECT '12'::varbit;
