import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { RULES } from '../src/core/analysis/verdict/rules/table.js';

const sources = new Map(
  readdirSync('src', { recursive: true })
    .filter((path) => path.endsWith('.ts'))
    .map((path) => [join('src', path), readFileSync(join('src', path), 'utf8')]),
);
const importsOf = (path) =>
  [...sources.get(path).matchAll(/(?:from |import\()'(\.[^']+)\.js'/g)].map(([, target]) =>
    join(dirname(path), `${target}.ts`),
  );

test('no import forms a cycle, not even one of types', () => {
  const [done, cycles] = [new Set(), []];
  const visit = (path, trail) => {
    if (trail.includes(path)) cycles.push([...trail.slice(trail.indexOf(path)), path].join(' > '));
    else if (!done.has(path)) for (const next of importsOf(path)) visit(next, [...trail, path]);
    done.add(path);
  };
  for (const path of sources.keys()) visit(path, []);
  expect([...sources.keys()].flatMap(importsOf).length).toBeGreaterThan(sources.size);
  expect(cycles).toEqual([]);
});

test('a rule that is judged by code of its own is named in the file that the table gives', () => {
  const own = Object.entries(RULES).filter(([, { check }]) => check.on === 'capture');
  expect(own.length).toBeGreaterThan(20);
  expect(own.filter(([code, { check }]) => !sources.get(join('src/core', check.file))?.includes(`'${code}'`))).toEqual(
    [],
  );
});
