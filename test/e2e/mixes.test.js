import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, test } from 'vitest';
import { isRunning, LOOPBACK, records, useBench } from '../support/bench.js';
import { afdx, tool, until } from '../support/cli.js';
import { clientPool } from '../support/local-iom.js';
import { floodSide, manySignals } from '../support/loads.js';
import { configOf, loopback, port, range, signal, vl, xml } from '../support/xml.js';

const { scratch, bench } = useBench();
const withSignal = (name, portValues) =>
  xml(
    loopback(
      {},
      port({ name: 'S', port_type: 'Sampling', d_size: 1, ...portValues }, signal({ name, type: 'uint8', offset: 0 })),
    ),
  );

test('an overloaded IOM answers, stops when told, and counts what it could not keep up with', async () => {
  const readers = range(15, () => ['--config', scratch.write('read.xml', floodSide('read'))]).flat();
  const iom = await bench(floodSide('write'), ['--speed', '1000', ...readers]);
  await iom.afdx.ok('send --jsonl', { input: range(156, (i) => records(`P${i}`, 1, '01')).join('') });
  const stats = async (dev) => (await iom.afdx.ok(`stats --json --dev ${dev}`)).json;
  await until(async () => (await stats(15)).A.kernel_drop > 0, 60_000);
  await iom.afdx.ok('disable');

  // The frames that were waiting are still counted after the sender stops, and then the counts stand still.
  const counts = async () => {
    const [sender, reader] = [await stats(0), await stats(15)];
    return ['A', 'B'].map((bus) => ({
      sent: sender[bus].pkts_snd,
      received: reader[bus].pkts_rcv,
      dropped: reader[bus].kernel_drop,
    }));
  };
  const settled = await until(async () => {
    const [before, after] = [await counts(), await counts()];
    return isDeepStrictEqual(before, after) && after;
  }, 60_000);
  for (const { sent, received, dropped } of settled) {
    expect(received).toBeGreaterThan(0);
    expect(dropped).toBeGreaterThan(0);
    expect(received + dropped, `${received} received and ${dropped} dropped`).toBe(sent);
  }
  const lost = settled[0].dropped + settled[1].dropped;
  const { stdout, stderr } = await iom.afdx.ok('devinfo');
  expect((stdout + stderr).replaceAll(',', '')).toContain(`could not keep up and lost ${lost} frames`);
});

test('while a large configuration is pushed, the board has the old one and is served, and it comes back whole', async () => {
  const iom = await bench();
  const pool = clientPool();
  const [pusher, other] = [await pool.connect(iom.address), await pool.connect(iom.address)];
  const config = configOf(manySignals(32_000));
  const ports = [];
  let done = false;
  const pushed = pusher.configure(config, { enable: true, speedMbps: 100 }).finally(() => (done = true));
  while (!done) ports.push((await other.info()).ports);
  expect([(await pushed).length, [...new Set([...ports, 500])]]).toEqual([500, [4, 500]]);
  // A push that held the thread would let a request through only between its parts, of which there are about 100.
  expect(ports.filter((count) => count === 4).length).toBeGreaterThan(400);
  expect(await other.configuration()).toEqual(config);
  await expect(pusher.configure(config, { enable: true, speedMbps: 10 })).rejects.toMatchObject({
    code: 'invalid-config',
  });
  await pool.close();
});

describe('after a push', () => {
  const watch = async (flags) => {
    const iom = await bench(withSignal('old'));
    const monitor = await iom.afdx.start(`monitor --messages --count 2 --duration 60s ${flags}`).listening();
    await iom.afdx.ok('send S --set old=1 --wait');
    await until(() => /\b01\b/.test(monitor.stdout));
    await iom.afdx.ok(['config', 'push', scratch.write('new.xml', withSignal('new')), '--enable']);
    await iom.afdx.ok('send S --set new=2 --wait');
    return monitor.done;
  };

  test('a monitor decodes with the new signals', async () => {
    expect((await watch('--json')).lines.map(({ signals }) => signals)).toEqual([{ old: 1 }, { new: 2 }]);
  });

  test('a stream of records stops, even at a port that it has not used yet', async () => {
    const iom = await bench();
    const sender = iom.afdx.start('send --jsonl --json', { input: null });
    sender.child.stdin.write(records('LOG', 1));
    await iom.afdx.ok('recv LOG --timeout 60s');
    await iom.afdx.ok(['config', 'push', LOOPBACK, '--enable']);
    sender.child.stdin.end(records('ALT', 1));
    expect(await sender.done).toMatchObject({ status: 4, stderr: expect.stringContaining('config-replaced') });
  });

  test('a CSV that lacks their columns stops', async () => {
    expect(await watch('--csv')).toMatchObject({ status: 4, stderr: expect.stringContaining('no columns') });
  });

  test.each(['--in LOG --plus', '--jsonl --duration 60s'])('vmap run %s stops with config-replaced', async (flags) => {
    const iom = await bench();
    const run = await iom.afdx.start(`vmap run ${flags} --json`).listening();
    await iom.afdx.ok(['config', 'push', LOOPBACK, '--enable']);
    expect(await run.done).toMatchObject({ status: 4, stderr: expect.stringContaining('config-replaced') });
  });
});

test('iom stop says how many messages never left, and exits 1', async () => {
  const iom = await bench(xml(loopback({ bag: 128 }, port({ name: 'Q', depth: 360 }))));
  await iom.afdx.ok('send --jsonl', { input: records('Q', 300) });
  await iom.afdx.ok('disable Q');
  const [{ waiting }] = (await iom.afdx.ok('status Q --json')).json.ports;
  expect(await iom.afdx('iom stop')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`${waiting} messages still queued`),
  });
});

test("a detached IOM that dies leaves a log, which the next client's error names; one that stops leaves none", async () => {
  const own = tool({ env: { AFDX_CACHE_DIR: scratch.path('cache') } });
  const start = async () => (await own.ok('iom start --detach --listen 127.0.0.1:0 --json')).json;
  await own.ok(['iom', 'stop', '--host', (await start()).host]);
  await until(() => readdirSync(scratch.path('cache/logs')).length === 0);
  const { host, pid } = await start();
  process.kill(pid, 'SIGKILL');
  await until(async () => !(await isRunning(pid)));
  const { status, stderr } = await own(['stats', '--host', host]);
  const log = /see its log, (\S+);/.exec(stderr)[1];
  expect([status, readFileSync(log, 'utf8')]).toEqual([3, expect.stringContaining(`[${pid}] afdx`)]);
});

test('in JUnit, repeated checks have names of their own, a killed one is an error, and suites have a time', async () => {
  const iom = await bench();
  const report = scratch.path('names.xml');
  const silent = ['expect', 'LOG', '--silent', '--for', '20ms', '--junit', report];
  await Promise.all([iom.afdx.ok(silent), iom.afdx.ok(silent)]);
  const killed = iom.afdx.start(['expect', 'ALT', '--within', '80s', '--junit', report]);
  await until(() => readFileSync(report, 'utf8').includes('name="ALT"') && !existsSync(`${report}.lock`));
  killed.child.kill('SIGKILL');
  await killed.done;
  const text = readFileSync(report, 'utf8');
  expect([...text.matchAll(/classname="(.*?)" name="(.*?)"/g)].map((match) => match.slice(1)).sort()).toEqual(
    [
      ['afdx.board0.ALT', 'ALT'],
      ['afdx.board0.LOG', 'LOG: silence for 20 ms (2)'],
      ['afdx.board0.LOG', 'LOG: silence for 20 ms'],
    ].sort(),
  );
  expect(text).toMatch(
    /<testsuite name="afdx expect" tests="3" failures="0" errors="1" time="\d+\.\d*[1-9]\d*">.*did not finish/s,
  );
});

test('a portid that is text names its port, and survives a push, a pull and a conversion', async () => {
  const iom = await bench();
  const path = scratch.write('text-id.xml', withSignal('s', { name: undefined, portid: 'P1' }));
  await iom.afdx.ok(['config', 'push', path, '--enable']);
  await iom.afdx.ok('send 100:P1 --set s=7 --wait');
  expect((await iom.afdx.ok('recv 100:P1 --json')).json).toMatchObject({ port: '100:P1', signals: { s: 7 } });
  const csv = (await afdx.ok('config convert - --to csv', { input: (await iom.afdx.ok('config pull')).stdout })).stdout;
  expect(configOf(csv).vls[0].ports[0]).toMatchObject({ id: 1, idText: 'P1' });
});

test.each([
  ['aevent tail LOG', 'LOG', 'port LOG was disabled meanwhile, and missed 2 messages'],
  ['vmap run --in LOG', 'LOG', 'port LOG was disabled meanwhile, and missed 2 messages'],
  ['aevent tail LOG', '--vl 100', 'no bus of LOG was enabled'],
])('%s warns if %s was disabled for a while', async (line, what, warning) => {
  const path = (direction) => scratch.write(`${direction}.xml`, xml(vl({ direction }, port({ name: 'LOG' }))));
  const iom = await bench(path('read'), ['--config', path('write')]);
  const stream = await iom.afdx.start(line).listening();
  await iom.afdx.ok(`disable ${what}`);
  await iom.afdx.ok('send LOG --dev 1 --hex 01 --count 2 --wait');
  await iom.afdx.ok(`enable ${what}`);
  stream.child.kill('SIGINT');
  expect((await stream.done).stderr).toContain(warning);
});

test('a push that drops queued messages says so, and so does the idle stream that had sent them', async () => {
  const config = scratch.write('slow.xml', xml(loopback({ bag: 128 }, port({ name: 'LOG', depth: 360 }))));
  const iom = await bench(config);
  const stream = iom.afdx.start('send --jsonl', { input: null });
  stream.child.stdin.write('{"port":"LOG","data":"01"}\n'.repeat(300));
  await until(async () => (await iom.afdx.ok('status --json')).json.ports[0].messages === 300);
  expect((await iom.afdx.ok(['config', 'push', config, '--enable'])).stderr).toMatch(
    /dropped up to \d+ queued messages/,
  );
  stream.child.stdin.end();
  expect((await stream.done).status).toBe(4);
});
