import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import test from 'node:test';
import { drizzle } from 'drizzle-orm/node-postgres';
import { migrate } from 'drizzle-orm/node-postgres/migrator';
import { withDatabase } from './database.js';
import * as schema from './drizzle/second.js';

const kit = (command, version, ...flags) => execFileSync('node_modules/.bin/drizzle-kit',
  [command, '--dialect=postgresql', `--schema=drizzle/${version}.js`, ...flags], { encoding: 'utf8' });

test('Drizzle', () => withDatabase(async (url) => {
  const db = drizzle(url, { schema });
  // drizzle-kit takes only a relative folder.
  const migrationsFolder = mkdtempSync('node_modules/.migrations-');
  try {
    for (const version of ['first', 'second']) {
      kit('generate', version, `--out=${migrationsFolder}`);
      await migrate(db, { migrationsFolder });
    }
    const { authors, posts } = schema;
    await db.transaction(async (outer) => {
      const [{ id }] = await outer.insert(authors).values({ email: 'a@example.com' }).returning();
      await assert.rejects(outer.transaction((inner) => inner.insert(authors).values({ email: 'a@example.com' })),
        ({ cause }) => cause.code === '23505' && cause.constraint === 'authors_email_unique');
      await outer.insert(posts).values([{ authorId: id, title: 'first', details: { words: 9 } }, { authorId: id, title: 'second', state: 'live' }]);
    });
    assert.deepEqual(
      await db.query.authors.findMany({ with: { posts: { columns: { title: true, state: true, details: true }, orderBy: posts.id } } }),
      [{ id: 1, email: 'a@example.com', posts: [{ title: 'first', state: 'draft', details: { words: 9 } }, { title: 'second', state: 'live', details: null }] }]);
    assert.match(kit('push', 'second', `--url=${url}`, '--verbose'), /No changes detected/);
  } finally {
    rmSync(migrationsFolder, { recursive: true });
    await db.$client.end();
  }
}));
