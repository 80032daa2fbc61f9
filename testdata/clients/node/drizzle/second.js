import { relations } from 'drizzle-orm';
import { index, integer, jsonb, pgTable, serial, text, timestamp } from 'drizzle-orm/pg-core';
import { authors, state } from './first.js';

export { authors, state };

export const posts = pgTable('posts', {
  id: serial().primaryKey(),
  authorId: integer().notNull().references(() => authors.id, { onDelete: 'cascade' }),
  title: text().notNull(),
  state: state().notNull().default('draft'),
  details: jsonb(),
  created: timestamp({ withTimezone: true }).notNull().defaultNow(),
}, (t) => [index('posts_by_author').on(t.authorId, t.created.desc())]);

export const authorRelations = relations(authors, ({ many }) => ({ posts: many(posts) }));
export const postRelations = relations(posts, ({ one }) => ({ author: one(authors, { fields: [posts.authorId], references: [authors.id] }) }));
