import { afterAll, expect, onTestFinished, test } from 'vitest';
import { scratchFolder, startIom } from '../support/cli.js';
import { loopback, port, range, signal, xml } from '../support/xml.js';

const scratch = scratchFolder();
afterAll(scratch.remove);

const CONFIG = scratch.write(
  'bench.xml',
  xml(
    loopback(
      { bag: 8 },
      port(
        { name: 'P', port_type: 'Sampling', d_size: 12, period: 8 },
        signal({ name: 'x', type: 'uint32', offset: 4, status: 0 }),
        signal({ name: 'y', type: 'uint32', offset: 8, status: 0 }),
      ),
    ),
  ),
);

async function simulating() {
  const iom = await startIom(['--config', CONFIG, '--sim']);
  onTestFinished(() => iom.stop());
  return iom.afdx;
}

test('tables that are large enough to be read on a thread arrive whole, or not at all', async () => {
  const afdx = await simulating();
  // All the rows have one time, so the last of them holds.
  const table = (name, last) => scratch.write(name, `${range(20_000, (i) => `0,${i}\n`).join('')}0,${last}\n`);
  const start = (x, y) => afdx(`sim start --set P.x=table(${table('x.csv', x)}) --set P.y=table(${table('y.csv', y)})`);
  expect(await start(5, -1)).toMatchObject({ status: 2, stderr: expect.stringMatching(/signal y.*row for 0 s/) });
  expect((await afdx.ok('sim list --json')).json.ports[0].generators).toEqual([]);
  expect((await start(77_777, 88_888)).status).toBe(0);
  await afdx.ok('expect P --signal x==77777 --signal y==88888 --within 20s');
});

test('the IOM remembers from one command to the next whose status was injected', async () => {
  const afdx = await simulating();
  await afdx.ok('send P --status x=no-data');
  expect((await afdx.ok('send P --set x=1')).stderr).toBe('');
  await afdx.ok('send P --status x=no-data');
  expect((await afdx.ok('send P --set y=2')).stderr).toMatch(/warning: .*P\.x from no-data to normal/);
  await afdx.ok('expect P --hex 030000000000000100000002 --within 20s');
});
