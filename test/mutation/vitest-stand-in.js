// What the tests import as "vitest" during mutation testing: the real `expect` and `vi`, and a `test` that only collects.
import { format } from 'node:util';

// Outside its own workers, vitest has no settings to read.
globalThis.__vitest_worker__ = { config: { fakeTimers: {} }, environment: { name: 'node' } };
export const { expect, vi } = await import('real-vitest');

/** Every test that has been declared, with the suites that enclose it, outermost first. */
export const tests = [];
const suites = [];
const finishers = [];

export function describe(name, declare) {
  openSuite(name);
  declare();
  suites.pop();
}

export function openSuite(name) {
  suites.push({ name, beforeAll: [], beforeEach: [], afterEach: [], afterAll: [] });
}

export function openFile(path) {
  suites.length = 0;
  openSuite(path);
}

export function test(name, body) {
  tests.push({ name: [...suites.map((suite) => suite.name), name].join(' > '), body, suites: [...suites] });
}

const titled = (name, row) => format(name, ...[row].flat().slice(0, name.match(/%[a-z]/g)?.length ?? 0));
for (const declare of [test, describe]) {
  declare.each = (rows) => (name, body) =>
    rows.forEach((row) => declare(titled(name, row), () => (Array.isArray(row) ? body(...row) : body(row))));
  declare.for = (rows) => (name, body) => rows.forEach((row) => declare(titled(name, row), () => body(row)));
  declare.skipIf = (skipped) => (skipped ? () => {} : declare);
}

const hook = (kind) => (action) => suites.at(-1)[kind].push(action);
export const [beforeAll, beforeEach, afterEach, afterAll] = ['beforeAll', 'beforeEach', 'afterEach', 'afterAll'].map(
  hook,
);
export const onTestFinished = (action) => finishers.push(action);

/** Runs one test as if it were alone in its file, so the hooks for all tests run around it too. */
export async function run({ body, suites: enclosing }) {
  const hooks = (...kinds) => kinds.flatMap((kind) => enclosing.flatMap((suite) => suite[kind]));
  try {
    for (const action of hooks('beforeAll', 'beforeEach')) await action();
    await body();
  } finally {
    for (const action of [...finishers.splice(0), ...hooks('afterEach', 'afterAll')]) await action();
  }
}
