import { join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { findFiles } from '../../src/consumers/file/find.js';
import { matchesGlob } from '../../src/support/glob.js';
import { folderWith } from '../support/files.js';

const names = ['.a.json', '_a.json', 'a.csv', 'a.json', 'b.json', 'd.json', 'day1/a.json', 'day1/x/b.json', 'n/7.json'];

test.for([
  ['*.json', '_a.json a.json b.json d.json'],
  ['?.{csv,j*}', 'a.csv a.json b.json d.json'],
  ['[ab].json', 'a.json b.json'],
  ['[a-c].json', 'a.json b.json'],
  ['[!a].json', 'b.json d.json'],
  ['n/[[:digit:]].json', 'n/7.json'],
  ['**/b.json', 'b.json day1/x/b.json'],
  ['day?', 'day1/a.json day1/x/b.json'],
  ['d*', 'd.json'],
  ['.*', '.a.json'],
])('%s stands for the same files to a source and to the check of sinks', async ([pattern, expected]) => {
  const files = [...names.map((name) => `sales [2025]/${name}`), 'b.json', 'sales 2/b.json'];
  const root = folderWith(Object.fromEntries(files.map((file) => [file, ''])));
  const folder = join(root, 'sales [2025]');
  const glob = join(folder, pattern);
  const listed = (paths: string[]) => paths.map((path) => relative(folder, path)).join(' ');

  expect(listed((await findFiles('orders', glob)).map(({ path }) => path))).toBe(expected);
  expect(listed(files.map((file) => join(root, file)).filter((file) => matchesGlob(glob, file)))).toBe(expected);
});
