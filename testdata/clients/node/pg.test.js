import assert from 'node:assert/strict';
import { once } from 'node:events';
import test from 'node:test';
import pg from 'pg';
import { withDatabase } from './database.js';

const migrations = [
  `CREATE TABLE author (id serial PRIMARY KEY, email text NOT NULL UNIQUE, profile jsonb);
   CREATE TABLE post (id bigserial PRIMARY KEY, author_id int NOT NULL REFERENCES author ON DELETE CASCADE, title varchar(80) NOT NULL)`,
  `ALTER TABLE post ADD COLUMN tags text[] NOT NULL DEFAULT '{}', ADD COLUMN at timestamptz, ADD COLUMN cover bytea;
   CREATE INDEX ON post (author_id, at DESC)`,
];

test('node-postgres', () => withDatabase(async (url) => {
  const db = new pg.Client(url);
  await db.connect();
  const rows = async (...query) => (await db.query(...query)).rows;
  try {
    for (const migration of migrations) await db.query(`BEGIN; ${migration}; COMMIT`);

    const at = new Date('2024-03-10T09:59:59.123Z');
    await db.query('BEGIN');
    const [{ id }] = await rows('INSERT INTO author (email, profile) VALUES ($1, $2) RETURNING id', ['a@example.com', { likes: [1, 2] }]);
    await db.query('SAVEPOINT again');
    await assert.rejects(db.query('INSERT INTO author (email) VALUES ($1)', ['a@example.com']), {
      code: '23505', table: 'author', constraint: 'author_email_key', detail: 'Key (email)=(a@example.com) already exists.',
    });
    await db.query('ROLLBACK TO again');
    const text = 'INSERT INTO post (author_id, title, tags, at, cover) VALUES ($1, $2, $3, $4, $5)';
    for (const title of ['first', 'second']) {
      await db.query({ name: 'insert', text, values: [id, title, ['x', 'y "z"'], at, Buffer.from([0, 255])] });
    }
    await db.query('COMMIT');

    assert.deepEqual(
      await rows('SELECT profile, p.id, tags, at, cover FROM author a JOIN post p ON author_id = a.id WHERE title = ANY ($1)', [['second']]),
      [{ profile: { likes: [1, 2] }, id: '2', tags: ['x', 'y "z"'], at, cover: Buffer.from([0, 255]) }]);

    await db.query('LISTEN news');
    const heard = once(db, 'notification');
    await db.query('SELECT pg_notify($1, $2)', ['news', 'posted']);
    assert.equal((await heard)[0].payload, 'posted');

    const columns = await rows(`SELECT column_name || ' ' || udt_name || ' ' || is_nullable AS c
      FROM information_schema.columns WHERE table_name = $1 ORDER BY ordinal_position`, ['post']);
    assert.deepEqual(columns.map(({ c }) => c),
      ['id int8 NO', 'author_id int4 NO', 'title varchar NO', 'tags _text NO', 'at timestamptz YES', 'cover bytea YES']);
  } finally {
    await db.end();
  }
}));
