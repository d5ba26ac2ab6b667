import { mkdirSync, readFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { licenceNotices } from '../../scripts/licences.js';
import { scratchFolder } from '../support/cli.js';

const scratch = scratchFolder();
afterAll(scratch.remove);

test.each([
  ['saxes', 'Isaac Z. Schlueter'],
  ['@nodable/entities', 'Permission is hereby granted'],
  ['hash-wasm', 'xxHash itself is under the BSD 2-Clause License'],
  ['zstddec', 'For Zstandard software'],
  ['uplot', 'Leon Sorokin'],
])('the notice of %s has "%s"', (name, words) => {
  const notices = readFileSync('dist/THIRD-PARTY-LICENSES.txt', 'utf8').split(/^-{80}\n/m);
  expect(notices.find((notice) => notice.startsWith(`${name} `))).toContain(words);
});

test.each([
  ['bare', {}, 'bare is bundled, and ships no licence text'],
  ['compiled', { LICENSE: 'Permission is granted.', 'index.js': '"AGFzbQEAAAA="' }, 'compiled embeds WebAssembly'],
])('the package %s fails the build, even inside another', (name, files, message) => {
  const folder = `node_modules/outer/node_modules/${name}`;
  mkdirSync(scratch.path(folder), { recursive: true });
  for (const [file, text] of Object.entries({ 'package.json': JSON.stringify({ name }), 'index.js': '', ...files }))
    scratch.write(`${folder}/${file}`, text);
  expect(() => licenceNotices([{ inputs: { [scratch.path(`${folder}/index.js`)]: {} } }])).toThrow(message);
});
