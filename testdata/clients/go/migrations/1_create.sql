-- +goose Up
CREATE TABLE author (id serial PRIMARY KEY, email text NOT NULL UNIQUE);
CREATE TABLE post (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, author_id int NOT NULL REFERENCES author, name varchar(40));

-- +goose Down
DROP TABLE post, author;
