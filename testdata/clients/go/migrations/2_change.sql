-- +goose NO TRANSACTION
-- +goose Up
ALTER TABLE post RENAME name TO title;
ALTER TABLE post ALTER title TYPE text, ALTER title SET NOT NULL, ADD tags text[], ADD price numeric(8, 2), ADD at timestamptz;
CREATE INDEX CONCURRENTLY post_by_author ON post (author_id);

-- +goose Down
DROP INDEX post_by_author;
