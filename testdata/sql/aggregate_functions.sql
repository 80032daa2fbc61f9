-- The built-in aggregates.
CREATE TABLE sample (id int, big int8, exact numeric, rough float8, word text, wait interval, ok bool);
INSERT INTO sample VALUES (1, 9223372036854775807, 1.50, 0.1, 'b', '1 day', true), (2, 9223372036854775807, 2.25, 0.7, NULL, '1 mon', false),
  (4, -5, 10, 2.5, 'a', '1 hour', NULL), (NULL, NULL, NULL, NULL, 'b', NULL, true);
SELECT count(*), count(id), sum(id), sum(big), sum(exact), sum(rough), sum(wait), avg(id), avg(big), avg(exact), avg(rough), avg(wait) FROM sample;
SELECT count(*), sum(id), avg(exact), min(word), array_agg(id), string_agg(word, ','), var_pop(rough), regr_count(id, id) FROM sample WHERE false;
SELECT min(word), max(wait), max(ARRAY[id]), bool_and(ok), bool_or(ok), bit_and(id), bit_or(id), bit_xor(id) FROM sample;
SELECT string_agg(word, '-' ORDER BY id), array_agg(word ORDER BY id), array_agg(ARRAY[id, 0] ORDER BY id) FROM sample;
SELECT var_pop(id), var_samp(exact), stddev(exact), stddev_pop(big), variance(rough), stddev_pop(rough) FROM sample;
SELECT var_samp(1), var_pop(1.0), var_pop('inf'::float8), sum('nan'::numeric);
SELECT corr(rough, id), covar_pop(rough, id), covar_samp(rough, id), regr_slope(rough, id), regr_intercept(rough, id), regr_r2(rough, id), regr_avgx(rough, id), regr_sxy(rough, id) FROM sample;
SELECT percentile_cont(0.75) WITHIN GROUP (ORDER BY id), percentile_cont(ARRAY[0, 0.25, NULL]) WITHIN GROUP (ORDER BY wait), percentile_disc(0.5) WITHIN GROUP (ORDER BY word DESC), mode() WITHIN GROUP (ORDER BY word) FROM sample;
SELECT percentile_disc(2) WITHIN GROUP (ORDER BY id) FROM sample;
SELECT rank('b') WITHIN GROUP (ORDER BY word), dense_rank('c') WITHIN GROUP (ORDER BY word), percent_rank(3) WITHIN GROUP (ORDER BY id), cume_dist(2) WITHIN GROUP (ORDER BY id DESC) FROM sample;
