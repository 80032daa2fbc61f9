-- Triggers in pg_catalog and information_schema.
CREATE TABLE customer (id int, email text);
CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RETURN NEW; END$$;
CREATE TRIGGER stamped BEFORE INSERT OR UPDATE OF email ON customer FOR EACH ROW WHEN (NEW.id > 0) EXECUTE FUNCTION stamp('a');
SELECT tgtype, tgattr, pg_get_triggerdef(oid), pg_get_triggerdef(oid, true) FROM pg_trigger WHERE NOT tgisinternal;
SELECT trigger_name, event_manipulation, action_timing, action_condition, action_statement FROM information_schema.triggers ORDER BY 2;
