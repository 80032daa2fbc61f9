-- pg_catalog and information_schema.
CREATE SCHEMA store;
CREATE TYPE state AS ENUM ('open', 'paid');
CREATE DOMAIN price AS numeric(8, 2) NOT NULL DEFAULT 0 CHECK (VALUE >= 0);
CREATE TABLE customer (id serial PRIMARY KEY, old int, email varchar(80) NOT NULL UNIQUE, tags text[] DEFAULT '{}', joined timestamptz(3) DEFAULT CURRENT_TIMESTAMP,
  kind varchar(10) DEFAULT 'plain' CHECK (kind IN ('plain', 'gold')), score float8 DEFAULT -1 CHECK (score BETWEEN -1 AND 1 OR score IS NULL));
ALTER TABLE customer DROP COLUMN old;
CREATE TABLE store.sale (id int8 GENERATED ALWAYS AS IDENTITY (START 10) PRIMARY KEY, customer int REFERENCES customer ON DELETE SET NULL DEFERRABLE,
  total price, doubled numeric GENERATED ALWAYS AS (total * 2 + 1) STORED, state state DEFAULT 'open', wait interval day to second);
CREATE INDEX by_email ON customer (lower(email) DESC, (id + 1), kind NULLS FIRST) INCLUDE (score) WHERE score > 0 AND kind <> 'gold';
COMMENT ON TABLE customer IS 'People who buy.';
COMMENT ON COLUMN customer.email IS 'Unique.';
CREATE FUNCTION scaled(n int, factor numeric DEFAULT 1.5, OUT result numeric) IMMUTABLE STRICT LANGUAGE sql AS 'SELECT n * factor';

SELECT c.oid::regclass::text, relkind, relnatts, relchecks, relhasindex, pg_table_is_visible(c.oid), obj_description(c.oid, 'pg_class')
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname IN ('public', 'store') ORDER BY 1;
SELECT attnum, attname, format_type(atttypid, atttypmod), attnotnull, attisdropped, attidentity, attgenerated, pg_get_expr(adbin, adrelid), col_description(attrelid, attnum)
  FROM pg_attribute LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum) WHERE attrelid IN ('customer'::regclass, 'store.sale'::regclass) AND attnum > 0 ORDER BY attrelid, attnum;
SELECT conname, contype, conkey, confkey, confdeltype, pg_get_constraintdef(oid), pg_get_constraintdef(oid, true) FROM pg_constraint WHERE connamespace::regnamespace::text IN ('public', 'store') ORDER BY 1;
SELECT indkey, indoption, indisprimary, pg_get_indexdef(indexrelid), pg_get_indexdef(indexrelid, 1, true), pg_get_expr(indpred, indrelid, true) FROM pg_index WHERE indrelid = 'customer'::regclass ORDER BY 4;
SELECT proargtypes, proargmodes, proargnames, pg_get_function_arguments(oid), pg_get_function_result(oid), pg_get_functiondef(oid) FROM pg_proc WHERE proname = 'scaled';
SELECT typname, typtype, typcategory, typlen, typbasetype::regtype, typelem::regtype, typreceive, typnotnull FROM pg_type WHERE typname IN ('state', '_state', 'price', 'customer', 'int4', '_text', 'jsonb') ORDER BY 1;
SELECT enumlabel FROM pg_enum WHERE enumtypid = 'state'::regtype ORDER BY enumsortorder;
SELECT objid::regclass::text, refobjsubid, deptype FROM pg_depend JOIN pg_sequence ON seqrelid = objid WHERE refclassid = 'pg_class'::regclass ORDER BY 1;
SELECT to_regclass('sale'), to_regclass('store.sale'), to_regtype('int'), has_table_privilege('customer', 'SELECT, UPDATE'), has_schema_privilege('store', 'USAGE'), pg_relation_size('store.sale');
SELECT has_table_privilege('missing', 'SELECT');
SELECT has_table_privilege('customer', 'FLY');

SELECT table_schema, table_name, table_type, is_insertable_into FROM information_schema.tables WHERE table_schema IN ('public', 'store') ORDER BY 1, 2;
SELECT column_name, ordinal_position, column_default, is_nullable, data_type, character_maximum_length, numeric_precision, numeric_scale, datetime_precision, interval_type, domain_name, udt_name,
  identity_generation, identity_start, generation_expression FROM information_schema.columns WHERE table_name IN ('customer', 'sale') ORDER BY table_name, 2;
SELECT constraint_name, constraint_type, is_deferrable, column_name, position_in_unique_constraint, unique_constraint_name, delete_rule
  FROM information_schema.table_constraints JOIN information_schema.key_column_usage USING (constraint_name, table_schema)
  LEFT JOIN information_schema.referential_constraints USING (constraint_name) WHERE table_schema IN ('public', 'store') ORDER BY 1;
SELECT constraint_name, table_name, column_name FROM information_schema.constraint_column_usage WHERE constraint_schema = 'store' ORDER BY 1;
SELECT sequence_name, data_type, maximum_value FROM information_schema.sequences;
SELECT domain_name, data_type, numeric_precision, domain_default FROM information_schema.domains WHERE domain_schema = 'public';
SELECT routine_name, r.data_type, parameter_name, parameter_mode, parameter_default
  FROM information_schema.routines r JOIN information_schema.parameters USING (specific_name) WHERE routine_schema = 'public' ORDER BY 1, ordinal_position;

-- A view is shown with the names that things have now.
CREATE VIEW summary AS
  WITH paid AS (SELECT customer, sum(total) AS spent FROM store.sale WHERE state = 'paid' GROUP BY 1 HAVING count(*) > 1)
  SELECT c.id, email, CASE WHEN spent > 100 THEN 'big' END AS size, coalesce(spent, 0) AS spent, rank() OVER (ORDER BY spent DESC)
  FROM customer c LEFT JOIN paid ON paid.customer = c.id WHERE EXISTS (SELECT FROM store.sale WHERE sale.customer = c.id) ORDER BY 2 LIMIT 10;
CREATE VIEW everyone AS SELECT * FROM (SELECT id, email FROM customer) AS known UNION ALL SELECT n, NULL FROM generate_series(1, 3) n;
ALTER TABLE customer RENAME COLUMN email TO address;
ALTER TABLE customer RENAME TO client;
SELECT pg_get_viewdef('summary'), pg_get_viewdef('summary', true), pg_get_viewdef('everyone'::regclass, true);

CREATE TYPE address AS (street varchar(30), zips int[]);
SELECT udt_name, attribute_name, data_type, character_maximum_length, attribute_udt_name FROM information_schema.attributes ORDER BY ordinal_position;
SELECT object_name, object_type, collection_type_identifier, data_type FROM information_schema.element_types WHERE object_schema = 'public' ORDER BY 1;
SELECT view_name, table_name, column_name FROM information_schema.view_column_usage WHERE view_schema = 'public' ORDER BY 1, 2, 3;
SELECT * FROM pg_timezone_abbrevs WHERE abbrev IN ('PDT', 'MSK');

-- Every column of every system relation can be computed.
DO $$
DECLARE
  relation regclass;
BEGIN
  FOR relation IN SELECT oid FROM pg_class WHERE oid < 16384 AND relkind IN ('r', 'v') LOOP
    EXECUTE format('SELECT count(r::text) FROM %s r', relation);
  END LOOP;
  RAISE NOTICE 'all were read';
END $$;

-- A literal keeps the type that its surroundings gave it.
CREATE VIEW dated AS SELECT (id, joined) > (1, '2024-03-09') AS later, (id, score) IN ((1, '2'), (3, '4')) AS listed, concat(id, 'a'), date(joined)
  FROM client, (VALUES (date '2024-03-09'), ('2024-03-10')) AS days;
SELECT pg_get_viewdef('dated', true);
