// A test runner for Stryker. Its own vitest runner loads the test files again for each change, which allows about 100
// changes a minute. This one loads them once, and tries the quickest tests first.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { BUNDLING } from '../../scripts/bundling.js';

/** A change that passes the quickest tests for this long counts as unnoticed, so the score errs on the low side. */
const BUDGET_MS = 1200;
/** The first run writes each test's duration here, for the processes that start later. */
const DURATIONS = 'durations.json';
const STAND_IN = resolve('test/mutation/vitest-stand-in.js');
const [PASSED, FAILED] = [0, 1];
const stryker = (globalThis.__stryker__ ??= {});

const standIn = {
  name: 'stand-in',
  setup(bundler) {
    bundler.onResolve({ filter: /^vitest$/ }, () => ({ path: STAND_IN }));
    bundler.onResolve({ filter: /^real-vitest$/ }, () => ({ path: 'vitest', external: true }));
    // Stryker's code counts coverage in every run, and only the first run needs it.
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace('function cover() {', '$& if (!ns.counting) return;'),
      loader: 'ts',
    }));
  },
};

async function loadTests() {
  const files = process.env.AFDX_MUTATION_TESTS.split(' ').flatMap((folder) =>
    readdirSync(folder, { recursive: true })
      .filter((path) => /\.test\.[jt]s$/.test(path))
      .map((path) => join(folder, path))
      // A bundle's modules cannot be mocked.
      .filter((path) => !readFileSync(path, 'utf8').includes('vi.mock(')),
  );
  const contents = `import './test/support/setup.js'; import { openFile } from 'vitest'; export { tests, run } from 'vitest';
    ${files.map((path) => `openFile('${path}'); await import('./${path}');`).join('\n')}`;
  // At the depth of the test helpers, whose paths to other files then hold.
  const outfile = resolve(`test/mutation/bundle-${process.pid}.js`);
  const stdin = { contents, resolveDir: process.cwd() };
  const tsconfigRaw = { compilerOptions: { useDefineForClassFields: false } };
  await build({ ...BUNDLING, banner: {}, stdin, outfile, tsconfigRaw, packages: 'external', plugins: [standIn] });
  const { tests, run } = await import(pathToFileURL(outfile));
  const byName = new Map();
  for (const test of tests) {
    while (byName.has(test.name)) test.name += "'";
    byName.set(test.name, test);
  }
  return { byName, run };
}

class BundledRunner {
  capabilities() {
    return { reloadEnvironment: false };
  }

  async init() {
    // What runs as a module loads is counted apart, so that Stryker leaves out the changes that only a reload would try.
    stryker.counting = true;
    Object.assign(this, await loadTests());
    stryker.counting = false;
    for (const event of ['uncaughtException', 'unhandledRejection']) {
      process.removeAllListeners(event);
      process.on(event, (error) => this.fail?.(error));
    }
  }

  /** Gives the test's error, or undefined if it passed. */
  async errorOf(name, limitMs) {
    const stray = new Promise((_, reject) => (this.fail = reject));
    const timer = setTimeout(() => this.fail(new Error('the test did not end')), limitMs);
    try {
      await Promise.race([this.run(this.byName.get(name)), stray]);
    } catch (error) {
      return String(error?.message ?? error).slice(0, 300);
    } finally {
      clearTimeout(timer);
    }
  }

  async dryRun() {
    const tests = [];
    stryker.counting = true;
    for (const name of this.byName.keys()) {
      stryker.currentTestId = name;
      const startMs = performance.now();
      const failureMessage = await this.errorOf(name, 90_000);
      const status = failureMessage === undefined ? PASSED : FAILED;
      tests.push({ id: name, name, status, failureMessage, timeSpentMs: performance.now() - startMs });
    }
    Object.assign(stryker, { counting: false, currentTestId: undefined });
    writeFileSync(DURATIONS, JSON.stringify(Object.fromEntries(tests.map((test) => [test.id, test.timeSpentMs]))));
    return { status: 'complete', tests, mutantCoverage: stryker.mutantCoverage };
  }

  async mutantRun({ activeMutant, testFilter = [...this.byName.keys()], hitLimit }) {
    const durations = (this.durations ??= JSON.parse(readFileSync(DURATIONS, 'utf8')));
    let [nrOfTests, spentMs] = [0, 0];
    for (const name of testFilter.toSorted((a, b) => durations[a] - durations[b])) {
      if (spentMs > BUDGET_MS) break;
      const limitMs = 2000 + 4 * durations[name];
      Object.assign(stryker, { activeMutant: activeMutant.id, hitCount: 0, hitLimit });
      const failureMessage = await this.errorOf(name, limitMs);
      stryker.activeMutant = undefined;
      nrOfTests++;
      spentMs += durations[name];
      if (failureMessage === undefined) continue;
      // A test that also fails on the unchanged code was upset by something else. Stryker tries again in a new process.
      if ((await this.errorOf(name, limitMs)) !== undefined) process.exit(1);
      return { status: 'killed', killedBy: [name], failureMessage, nrOfTests };
    }
    return { status: 'survived', nrOfTests };
  }
}

export const strykerPlugins = [{ kind: 'TestRunner', name: 'bundled', injectableClass: BundledRunner }];
