-- uuid, inet and cidr, and the extensions.
SELECT '{A0EEBC99-9C0B4EF8-BB6D6BB9-BD380A11}'::uuid, gen_random_uuid() <> gen_random_uuid(), gen_random_uuid()::text ~ '^.{14}4.{4}[89ab]';
SELECT 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a1'::uuid;
SELECT '10.1.2.3'::inet, '10.1.2.3'::inet::text, '10.1'::cidr, '192.168.1'::cidr, '2001:DB8::1/64'::inet, '::ffff:1.2.3.4'::inet, '10.1.2.3/8'::inet::cidr;
SELECT inet '::102:304/24', host('::1.2.3.4'), inet '::102', abbrev(cidr '2001:db8::/32');
SELECT '10.1.2.3/8'::cidr;
SELECT '10.1'::inet;
SELECT host(a), masklen(a), network(a), netmask(a), hostmask(a), broadcast(a), abbrev(a::cidr), family(a), set_masklen(a, 8), a + 256, a - '10.0.0.0', ~a FROM (SELECT inet '10.1.2.3/20') AS x (a);
SELECT inet '10.1.2.3' << '10/8', inet '10.0.0.0/8' >> '10/8', inet '10.0.0.0/8' >>= '10/8', inet '10.1.0.0/16' && '10/8', inet_merge('10.1.2.3', '10.1.3.0');
SELECT a FROM unnest('{::1,10.0.0.1,10.0.0.2/8,10.0.0.0/9,9.0.0.0}'::inet[]) a ORDER BY a;
SELECT inet '255.255.255.255' + 1;

SELECT uuid_nil();
CREATE EXTENSION "uuid-ossp";
SELECT uuid_generate_v5(uuid_ns_dns(), 'example.org'), uuid_generate_v3(uuid_ns_url(), 'x'), uuid_generate_v1()::text ~ '^.{14}1', uuid_ns_x500();
CREATE EXTENSION pgcrypto;
SELECT digest('a', 'sha1'), hmac('a', 'key', 'sha256'), length(gen_random_bytes(5));
SELECT crypt('secret', '$2a$04$abcdefghijklmnopqrstuu'), crypt('a longer secret than sixteen', '$1$saltsalt'), crypt('', '$1$x');
SELECT crypt('secret', hash) = hash, crypt('wrong', hash) = hash FROM (SELECT crypt('secret', gen_salt('bf', 4)) AS hash OFFSET 0) AS stored;
SELECT digest('a', 'none');
CREATE EXTENSION citext;
CREATE TABLE account (email citext PRIMARY KEY);
INSERT INTO account VALUES ('Ann@Example.org'), ('bob@example.org');
INSERT INTO account VALUES ('ANN@example.org');
SELECT email, email LIKE 'ann%', email ~ '^ANN', email::text = 'ann@example.org' FROM account WHERE email = 'ann@example.ORG';
SELECT max(email), count(DISTINCT email) FROM (SELECT email FROM account UNION ALL SELECT 'ANN@EXAMPLE.ORG') AS everyone;
SELECT strpos(email, 'EXAMPLE'), replace(email, 'EXAMPLE', 'x'), split_part(email, 'E', 2), regexp_replace(email, 'ANN', 'x') FROM account ORDER BY email;
