-- Regular expressions and SIMILAR TO.
SELECT 'abc' ~ '^a.c$', 'ABC' ~* 'b', 'abc' !~ '\d', 'a b' ~ '\ma\M', E'a\nb' ~ 'a.b', E'a\nb' ~ '(?n)^b', 'a.c' ~ '***=.', 'ab' ~ '(?x) a b # both';
SELECT 'abab' ~ '^(ab)\1$', 'abba' ~ '^(ab)\1$', 'aA' ~* '(a)\1', 'price: 5' ~ '(?<=: )\d', 'ab' ~ 'a(?!b)', 'é' ~ '^[[:alpha:]]$', ']' ~ '[]a]', 'A' ~ '\x41';
-- The match as a whole is the longest or the shortest, as its first quantifier is.
SELECT regexp_match('abcd', 'a|ab|abc'), regexp_match('abc01234xyz', '(.*)(\d+)(.*)'), regexp_match('abc01234xyz', '(.*?)(\d+)(.*)'), regexp_match('abc01234xyz', '(?:(.*?)(\d+)(.*)){1,1}');
SELECT regexp_match('weeknights', '(week|wee)(night|knights)'), regexp_match('b', '(a)?(b)'), regexp_match('aaa', '(a*)+'), regexp_match('bc', '(a*)*'), regexp_match('abab', '(a|b)*'), regexp_match('x', 'y');
SELECT regexp_matches('a1 b22', '([a-z])(\d+)', 'g');
SELECT regexp_replace('a1b22', '\d+', '<\&>'), regexp_replace('a1b22', '(\w)(\d)', '\2\1\\', 'g'), regexp_replace('abc', 'x*', '-', 'g'), regexp_replace('banana', 'A', 'o', 1, 2, 'i'), regexp_replace('banana', 'a', 'o', 3, 0);
SELECT regexp_split_to_array('a, b,c', ',\s*'), regexp_split_to_array('héy', ''), regexp_split_to_array(',a,', ',');
SELECT regexp_count('banana', 'an'), regexp_count('banana', 'a', 3), regexp_instr('bénana', 'a', 1, 2), regexp_instr('banana', '(n)(a)', 1, 1, 1, '', 2), regexp_substr('a1b22', '\d+', 1, 2), regexp_like('A', 'a', 'i');
SELECT substring('foobar' FROM 'o.b'), substring('foobar' FROM 'o(.)b'), substring('foobar' SIMILAR '%#"o_b#"%' ESCAPE '#');
SELECT 'abc' SIMILAR TO 'a', 'abc' SIMILAR TO '%(b|d)%', 'a.c' SIMILAR TO 'a.c', 'abc' SIMILAR TO 'a.c', '%' SIMILAR TO '[%_]';
SELECT regexp_match('aa+(b)', '\(a\)\1+(b)$', 'b'), regexp_match('*a]', '^*a\{1,2\}[]\]', 'b'), regexp_match('d', '\d', 'e');
SELECT 'a' ~ '(';
SELECT 'a' ~ '[b-a]';
SELECT 'a' ~ 'a{3,2}';
SELECT 'a' ~ '\1';
SELECT 'a' ~ '*a';
SELECT regexp_match('a', 'a', 'g');
SELECT regexp_like('a', 'a', 'z');
SELECT regexp_count('a', 'a', 0);
