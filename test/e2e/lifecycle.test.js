import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { isRunning, LOOPBACK, useBench } from '../support/bench.js';
import { afdx, start, until } from '../support/cli.js';

const { scratch, bench } = useBench();
const run = (script, ...flags) =>
  afdx.start(['iom', 'run', '--config', LOOPBACK, ...flags, '--', 'bash', '-c', script]);

test('a detached IOM keeps its port and its recording from a second start, and stops cleanly', async () => {
  const recording = scratch.path('detached.pcapng');
  const { host, pid } = (
    await afdx.ok(`iom start --detach --listen 127.0.0.1:0 --config ${LOOPBACK} --record ${recording} --json`)
  ).json;
  try {
    await afdx.ok(`send LOG --hex 01 --count 60 --host ${host}`);
    expect(await afdx(`iom start --detach --listen ${host} --record ${recording}`)).toMatchObject({
      status: 3,
      stderr: expect.stringContaining('in use'),
    });
  } finally {
    await afdx.ok(`iom stop --host ${host}`);
  }
  expect((await afdx.ok(`pcap stats ${recording} --json`)).json.messages).toBe(60);
  await until(async () => !(await isRunning(pid)));
  expect((await afdx(`iom stop --host ${host}`)).status).toBe(3);
});

test('a killed IOM ends its clients with 3, leaves a recording that can be read, and starts again', async () => {
  const recording = scratch.path('killed.pcapng');
  const iom = await bench(LOOPBACK, ['--record', recording]);
  await iom.afdx.ok('send ALT --hex 01');
  const clients = [
    ...['aevent tail', 'monitor', 'vmap run --all', 'stats --watch'].map((line) => iom.afdx.start(line)),
  ];
  await Promise.all(clients.map((client) => client.listening()));
  clients.push(iom.afdx.start('recv LOG --follow'), iom.afdx.start('send --jsonl', { input: null }));
  await until(async () => (await afdx(`pcap decode ${recording} --count 1`)).stdout);
  await iom.stop('SIGKILL');
  expect(await Promise.all(clients.map(async ({ done }) => (await done).status))).toEqual([3, 3, 3, 3, 3, 3]);
  expect((await afdx.ok(`pcap stats ${recording} --json`)).json.frames).toBeGreaterThan(0);
  await afdx.ok(`iom start --detach --listen ${iom.host}`);
  await iom.afdx.ok('iom stop');
});

test("iom run gives its command's status, lets queued frames out, and keeps 125 for itself", async () => {
  const recording = scratch.path('run.pcapng');
  expect(
    (await run('afdx send LOG --file <(head -c 8192 /dev/zero) --count 40; exit 7', '--record', recording).done).status,
  ).toBe(7);
  expect((await afdx.ok(`pcap stats ${recording} --json`)).json.messages).toBe(40);
  for (const line of ['iom run --config nothing.xml -- true', 'iom run -- no-such-program', 'iom run --bogus -- true'])
    expect((await afdx(line)).status).toBe(125);
});

test.skipIf(process.platform !== 'linux').each([
  ['ends', 'true', 0],
  ['is interrupted', 'wait', 130],
])('iom run leaves no process behind when it %s', async (_, last, status) => {
  const running = run(
    `sleep 300 & echo $!; setsid sleep 300 & echo $!; (trap '' INT TERM; sleep 300) & echo $!; ${last}`,
  );
  await until(() => running.stdout.split('\n').length > 3);
  if (status) running.child.kill('SIGINT');
  const result = await running.done;
  expect([result.status, ...(await Promise.all(result.lines.map(isRunning)))]).toEqual([status, false, false, false]);
});

test.skipIf(process.platform !== 'linux')(
  'a full disk is reported, and a recording that it stops can still be read',
  async () => {
    for (const line of [
      'config init /dev/full --force',
      'pcap decode fixtures/recording.pcapng -q -w /dev/full',
      'iom start --listen 127.0.0.1:0 --record /dev/full',
    ]) {
      expect(await afdx(line)).toMatchObject({ status: 2, stderr: expect.stringContaining('the disk is full') });
    }
    expect(await run('afdx config pull > /dev/full').done).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('the disk is full'),
    });
    const recording = scratch.path('limited.pcapng');
    const iom = await bench(LOOPBACK, ['--record', recording], {
      prefix: ['bash', '-c', 'ulimit -f 20; exec "$@"', 'bash'],
    });
    await iom.afdx.ok(`send LOG --hex ${'00'.repeat(1400)} --count 30 --wait`);
    expect(await iom.afdx('iom stop')).toMatchObject({ status: 2, stderr: expect.stringContaining('cannot write') });
    expect(await afdx(`pcap decode ${recording}`)).toMatchObject({ status: 0, stderr: '' });
  },
);

test.each([
  ['immediate', LOOPBACK, /"data":"deadbeef".*"signals":\{"alt":35000\}/s],
  ['vmap', LOOPBACK, /"refresh":25,"signals":\{"alt":35000\}.*"data":"01".*"data":"02".*"data":"03"/s],
  ['aevent', LOOPBACK, /^(.*"data":"7469636b"\}\n){20}$/],
  ['sap', 'examples/sap.xml', /^1\.4\n.*3 sent, 3 received/s],
])('examples/%s.sh works', async (name, config, output) => {
  expect((await afdx.ok(`iom run --config ${config} -- bash examples/${name}.sh`)).stdout).toMatch(output);
});

test('examples/quickstart.sh works', async () => {
  expect(await start(['bash', 'examples/quickstart.sh']).done).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/valid.*"data":"68656c6c6f".*pkts_rcv.*alt=35000 ft/s),
  });
});

test('examples/ci-bench.sh passes, and writes one report', async () => {
  const result = await start(['bash', 'examples/ci-bench.sh', scratch.path('ci')]).done;
  expect([result.stdout.match(/^(PASS|FAIL)/gm).join(' '), result.status], result.stdout).toEqual([
    'PASS PASS PASS PASS PASS PASS PASS',
    0,
  ]);
  expect(readFileSync(scratch.path('ci/report.xml'), 'utf8')).toMatch(
    /failures="0" errors="0">\s*<testsuite name="afdx expect" tests="6".*afdx pcap check/s,
  );
});
