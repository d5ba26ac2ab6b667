import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { connect, startIom } from '../../dist/library/index.js';
import { useBench } from '../support/bench.js';
import { BIN, start, until } from '../support/cli.js';
import { lacks } from '../support/programs.js';
import { loopback, port, range, signal, xml } from '../support/xml.js';

const { bench, scratch } = useBench();
const sampling = (name, values, ...signals) =>
  port({ name, port_type: 'Sampling', d_size: 8, period: 16, ...values }, ...signals.map(signal));
const X = { name: 'x', type: 'uint16', offset: 0, status: 7, unit: 'kt' };
const CONFIG = xml(
  loopback(
    { bag: 4 },
    sampling('P', {}, X, { name: 'n', type: 'uint16', offset: 2, generator: 'counter' }),
    port({ name: 'Q', dest_port: 1 }),
  ),
  loopback({ vlid: 101 }, sampling('IDLE', { period: undefined }, X)),
);

test.each([
  [10, 0, 'PASS PASS PASS', 'failures="0"'],
  [1500, 1, 'PASS PASS FAIL', 'failures="1"'],
])('the example with a unit that takes %i ms exits %i', async (delayMs, status, verdicts, failures) => {
  const folder = scratch.path(`fcu${delayMs}`);
  const result = await start(['bash', 'examples/fcu/test.sh', folder, String(delayMs)]).done;
  expect([result.stdout.match(/^(PASS|FAIL)/gm)?.join(' '), result.status], result.stdout + result.stderr).toEqual([
    verdicts,
    status,
  ]);
  expect(readFileSync(`${folder}/report.xml`, 'utf8')).toContain(failures);
  const reactionMs = /overspeed = true (?:only )?after ([\d.]+) ms/.exec(result.stdout)?.[1];
  if (lacks('tshark') || (reactionMs === undefined && status === 1)) return;
  // 361 kt is 0x1690, and overspeed is the last bit of its message.
  const firstTime = (filter) =>
    Number(
      execFileSync(
        'tshark',
        ['-r', `${folder}/fcu.pcapng`, '-Y', filter, '-T', 'fields', '-e', 'frame.time_relative'],
        { encoding: 'utf8', stdio: 'pipe' },
      ).split('\n')[0],
    );
  const between =
    firstTime('udp.dstport == 3002 && udp.payload[11] == 01') -
    firstTime('udp.dstport == 3000 && udp.payload[12:2] == 16:90');
  expect(Math.abs(1000 * between - reactionMs)).toBeLessThan(0.01);
});

test('a condition that held is no reaction, and an old message in a queue is none either', async () => {
  const { afdx } = await bench(CONFIG, ['--sim']);
  expect((await afdx.ok('expect P --signal x==5 --after P.x=5 --within 1ms --json')).json.reactionMs).toBe(0);
  const again = await afdx('expect P --signal x==5 --after P.x=5 --json');
  expect([again.status, again.json.reactionMs, again.json.saw]).toEqual([
    1,
    undefined,
    expect.stringMatching(/already .* before the stimulus/),
  ]);
  await afdx.ok('send Q --hex 01 --wait');
  expect((await afdx('expect Q --hex 01 --after Q=02 --within 50ms')).stdout).toMatch(
    /^FAIL.* 1 message .* the last with 02, at 0 ms/,
  );
  expect((await afdx('expect IDLE --after Q=02 --within 50ms')).stdout).toMatch(/^FAIL.*no message/);
  expect((await afdx('expect P --after P.x=1 --after IDLE.x=1')).status).toBe(2);
});

test('--always fails on one message or on none, and --status sees what --signal cannot', async () => {
  const { afdx } = await bench(CONFIG, ['--sim']);
  await afdx.ok('expect P --signal x==0 --status x=normal --always --for 1s');
  await afdx.ok('sim start --set P.x=counter(0,9)');
  expect((await afdx('expect P --signal x<9 --always --for 20s')).stdout).toMatch(/^FAIL.*saw x = 9 kt at [\d.]+ ms/);
  expect((await afdx('expect IDLE --signal x==0 --always --for 100ms')).stdout).toMatch(/^FAIL.*no message/);
  await afdx.ok('send P --status x=ncd --wait');
  await afdx.ok('expect P --status x=no-computed-data --within 20s');
  expect((await afdx('expect P --status x=normal --within 100ms')).status).toBe(1);
});

test('no verdict rests on a stimulus that changed nothing, or that a fault took', async () => {
  const { afdx } = await bench(CONFIG, ['--sim']);
  expect((await afdx('expect IDLE --signal x==1 --after P.x=0')).stdout).toMatch(/^FAIL.*changed nothing/);
  await afdx.ok('fault set --vl 101 --bus A --drop 1');
  await afdx.ok('expect IDLE --signal x==1 --after IDLE.x=1');
  await afdx.ok('fault set --vl 101 --delay 200ms');
  expect((await afdx('expect P --signal x==0 --always --after IDLE.x=2')).stderr).toContain('drops or delays VL 101');
});

test('--always fails when the sender stops, and when frames are dropped in place of messages', async () => {
  const iom = await startIom({ configs: [scratch.write('always.xml', CONFIG)], sim: true });
  const board = await connect({ host: iom.host });
  try {
    for (const [spoil, saw] of [
      [() => board.fault.set({ vl: 100, size: 2000 }), /dropped \d+ frames of its VL/],
      [() => board.sim.stop(), /none came for/],
    ]) {
      const check = board.expect('P', { signal: 'x==0', always: true, forMs: 2000 });
      await board.expect('P', { signal: 'x==0', withinMs: 20_000 });
      await spoil();
      expect(await check).toMatchObject({ ok: false, saw: expect.stringMatching(saw) });
      await board.fault.clear();
    }
  } finally {
    await board.close();
    await iom.stop();
  }
});

test('a push ends a simulation, and says so', async () => {
  const { afdx } = await bench(CONFIG, ['--sim']);
  expect((await afdx.ok(`config push ${scratch.write('again.xml', CONFIG)} --enable`)).stderr).toContain(
    'ended the simulation of 1 port',
  );
  expect((await afdx.ok('sim list --json')).json).toEqual({ ports: [] });
});

test('watch takes nothing, and marks what changes and what is stale', async () => {
  const { afdx } = await bench(CONFIG, ['--sim']);
  await afdx.ok('send Q --hex 0102 --wait');
  const { lines } = await afdx.ok('watch --json --count 2 --interval 500ms');
  expect(lines[1].ports).toMatchObject([
    { port: 'P', changed: ['n'], units: { x: 'kt' } },
    { port: 'Q', data: '0102', stale: false },
    { port: 'IDLE', stale: true, messages: 0 },
  ]);
  expect((await afdx.ok('recv Q --json')).json.data).toBe('0102');
  await afdx.ok('sim stop');
  expect((await afdx.ok('watch P* --count 1')).stdout).toMatch(/^P +x +0 kt +stale +[\d.]+ m?s +0 Hz$/m);
});

test('the library simulates, watches, times and breaks', async () => {
  const iom = await startIom({ configs: [scratch.write('library.xml', CONFIG)], sim: true });
  const board = await connect({ host: iom.host });
  try {
    expect((await board.sim.start({ set: { 'P.x': 'square(3,3,1s)' } })).ports[0].generators).toHaveLength(2);
    expect(await board.expect('P', { signal: 'x==8', after: 'P.x=8' })).toMatchObject({ ok: true, reactionMs: 0 });
    const watched = [];
    for await (const { ports } of board.watch('P', { intervalMs: 10, count: 1 })) watched.push(ports[0].signals.x);
    expect(watched).toEqual([8]);
    expect((await board.fault.set({ bus: 'A', drop: 1, forMs: 60_000 })).faults.map(({ vl }) => vl)).toEqual([
      100, 101,
    ]);
    expect(await board.sim.stop({ ports: 'P*' })).toEqual({ ports: [] });
  } finally {
    await board.close();
    await iom.stop();
  }
});

describe.skipIf(lacks('tmux'))('in a terminal of 80 by 24', () => {
  const tmux = (...args) => execFileSync('tmux', ['-u', '-S', scratch.path('tmux'), ...args], { encoding: 'utf8' });
  const shown = (pattern, ...flags) =>
    until(() => [tmux('capture-pane', '-p', ...flags)].find((text) => pattern.test(text)));
  const long = (i) => `FLIGHT_CONTROL_PRIMARY_COMPUTER_LANE_${i}`;
  const MANY = xml(
    range(40, (i) =>
      loopback(
        { vlid: i, bag: 64, LMax: 100, name: long(i) },
        sampling(long(i), { period: 64 }, { ...X, name: `Computed air speed of channel ${i}`, initial: 12345 }),
      ),
    ),
  );

  async function inTerminal(host, script, work) {
    tmux(
      'new-session',
      '-d',
      '-x',
      '80',
      '-y',
      '24',
      `export AFDX_HOST=${host}; afdx() { '${process.execPath}' '${BIN}' "$@"; }; ${script}; echo ended $?; cat`,
    );
    try {
      await work();
    } finally {
      tmux('kill-server');
    }
  }

  test('watch scrolls, follows a resize, and leaves the terminal as it was', async () => {
    const { host } = await bench(MANY, ['--sim']);
    await inTerminal(host, 'echo before; old=$(stty -g); afdx watch; [ $old = $(stty -g) ]', async () => {
      expect(await shown(/rows 1-22 of 40/)).toMatch(/LANE_0 .*channel 0 +12345 kt/);
      tmux('send-keys', 'End');
      await shown(/LANE_39[^]*rows 19-40 of 40/);
      tmux('resize-window', '-x', '120', '-y', '12');
      expect(await shown(/rows 19-28 of 40/)).toContain(long(20));
      tmux('send-keys', 'q');
      expect((await shown(/ended/, '-S', '-')).trim()).toBe('before\nended 0');
    });
  });

  test('no line of any table is wider than the screen', async () => {
    const path = scratch.write('many.xml', MANY);
    const recording = scratch.path('many.pcapng');
    const { host } = await bench(path, ['--sim', '--record', recording]);
    const commands = [
      'config show',
      'config schedule',
      'status',
      'stats',
      'devinfo',
      'sim list',
      'watch --count 1',
      'fault set --bus A --drop 1 --for 1s',
      `config push ${path}`,
      'iom stop',
      `pcap stats ${recording} --config ${path}`,
      `pcap check ${recording} --config ${path}`,
    ];
    await inTerminal(host, commands.map((command) => `afdx ${command}`).join('; '), async () => {
      const lines = (await shown(/ended \d/, '-J', '-S', '-')).split('\n');
      expect(lines.length).toBeGreaterThan(500);
      expect(lines.filter((line) => line.trimEnd().length > 80)).toEqual([]);
    });
  });
});
