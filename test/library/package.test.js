import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { declarations, DECLARATIONS_FILE } from '../../scripts/declarations.js';
import { isRunning, LOOPBACK } from '../support/bench.js';
import { start, until } from '../support/cli.js';

const run = (program) => start([process.execPath, '--input-type=module', '-e', program]);

// The file is the promise to programs. Lines may be added to it; a changed or removed one breaks that promise.
test('the declarations are those on record', async () => {
  expect(await declarations(), 'run "npm run docs", and check that nothing was changed or removed').toBe(
    readFileSync(DECLARATIONS_FILE, 'utf8'),
  );
});

test('the package exports these names, and its bundle needs nothing but Node', async () => {
  const { stdout } = await run("console.log(Object.keys(await import('afdx')).join(' '))").done;
  expect(stdout).toBe(
    'AfdxError captureStats checkCapture connect decodeFrame encodeFrame loadConfig readCapture startIom\n',
  );
  expect(readFileSync('dist/library/index.js', 'utf8').match(/oclif\/|["'/]koffi/g)).toBe(null);
});

test('a program prints nothing, catches no signal, and ends by itself once it has closed what it opened', async () => {
  const { status, stdout, stderr } = await run(`
    import { connect, startIom } from 'afdx';
    const iom = await startIom({ configs: ['${LOOPBACK}'] });
    const board = await connect({ host: iom.host });
    const { signal } = new AbortController();
    const waiting = Array.from({ length: 20 }, () => board.recv('LOG', { timeoutMs: 20_000, signal }));
    await board.send('LOG', { text: 'x', count: 20 });
    await Promise.all(waiting);
    process.exitCode = process.eventNames().filter((name) => /^(SIG|uncaught|unhandled)/.test(String(name))).length;
    await board.close();
    await iom.stop();`).done;
  expect({ status, stdout, stderr }).toEqual({ status: 0, stdout: '', stderr: '' });
});

test.skipIf(process.platform !== 'linux').each([
  ['ends', ''],
  ['is killed', "process.kill(process.pid, 'SIGKILL')"],
])('an IOM that was not stopped ends when its program %s', async (_, last) => {
  const { stdout } = await run(`import { startIom } from 'afdx'; console.log((await startIom()).pid); ${last}`).done;
  expect(Number(stdout)).toBeGreaterThan(0);
  await until(async () => !(await isRunning(Number(stdout))));
});
