import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LOOPBACK, numbers, records, useBench } from '../support/bench.js';
import { afdx, BIN, start, until } from '../support/cli.js';
import { both, pcap } from '../support/frames.js';
import { lacks } from '../support/programs.js';
import { listenUdp } from '../support/relay.js';
import { loopback, port, range, vl, xml } from '../support/xml.js';

const { scratch, bench } = useBench();
const readSide = async (iom, name) => (await iom.afdx.ok(`status ${name} --json`)).json.ports.at(-1);

test.skipIf(lacks('tshark'))(
  'tshark finds good checksums in our recording, and reassembles 8192 bytes from six fragments',
  async () => {
    const data = randomBytes(8192);
    const recording = scratch.path('big.pcapng');
    const script = `afdx send LOG --file ${scratch.write('big', data)} && afdx recv LOG --raw --timeout 20s`;
    expect(
      (await afdx.ok(['iom', 'run', '--config', LOOPBACK, '--record', recording, '--', 'bash', '-c', script])).bytes,
    ).toEqual(data);
    await afdx.ok(`pcap decode ${recording} --bus A -q -w ${scratch.path('a.pcapng')}`);
    const fields = (path, ...names) =>
      execFileSync(
        'tshark',
        ['-r', path, '-o', 'ip.check_checksum:TRUE', '-T', 'fields', ...names.flatMap((name) => ['-e', name])],
        { encoding: 'utf8', stdio: 'pipe' },
      )
        .trim()
        .split('\n');
    expect(fields(recording, 'ip.checksum.status')).toEqual(range(12, () => '1'));
    expect(fields(scratch.path('a.pcapng'), 'ip.fragment.count', 'udp.payload')).toEqual([
      `6\t${data.toString('hex')}`,
    ]);
    const { lines } = await afdx.ok(`pcap decode ${recording} --json`);
    expect(fields(recording, 'frame.time_epoch').map(Number)).toEqual(lines.map(({ time }) => time));
  },
);

test('each mistake gives one message, the next step and its exit status', async () => {
  const iom = await bench();
  const vacant = await listenUdp(() => {});
  vacant.close();
  const CASES = [
    [`stats --host ${vacant.host}`, 3, 'no-iom', 'afdx iom start'],
    ['send ATL --hex 01', 4, 'unknown-port', 'did you mean ALT?'],
    [`send ALT --hex ${'00'.repeat(17)}`, 4, 'too-long', 'd_size'],
    ['send ALT --hex 0g', 2, 'bad-hex', 'two digits a byte'],
    ['send ALT --set alt=high', 2, 'bad-value', '35000'],
    ['config push nothing.xml', 2, 'cannot-read', 'check the path'],
    ['recv LOG --timeout 5', 2, 'bad-value', '32ms'],
    ['recv LOG --cuont 5', 2, 'usage', 'did you mean --count?'],
    ['recieve LOG', 2, 'usage', 'afdx recv'],
    ['recv LOG --timeout 10ms', 5, 'timeout', '--timeout'],
    ['recv LOG --dev 1', 4, 'not-configured', 'afdx config push'],
    ['recv LOG --dev 9', 4, 'unknown-board', '--dev 0 or 1'],
    ['disable', 0],
    ['send LOG --hex 01', 4, 'disabled', 'afdx enable'],
    ['vmap run --in ALT', 4, 'disabled', 'afdx enable'],
  ];
  for (const [line, status, code, hint] of CASES) {
    const result = await iom.afdx(`${line} --json`);
    expect([line, result.status]).toEqual([line, status]);
    if (code)
      expect([result.stdout, JSON.parse(result.stderr)]).toEqual([
        '',
        { error: { code, message: expect.any(String), hint: expect.stringContaining(hint) } },
      ]);
  }
  expect((await iom.afdx('recv LOG')).stderr).toBe('error: the board is disabled\n  hint: run "afdx enable"\n');
});

test('a foreign IOM is described by devinfo, and refused by the rest', async () => {
  const foreign = await listenUdp((packet, from, socket) =>
    socket.send(Buffer.concat([packet.fill(0x11, 10, 11), Buffer.alloc(20, 1)]), from.port, from.address),
  );
  const [info, send] = await Promise.all(
    ['devinfo --json', 'send X --hex 01'].map((line) => afdx(`${line} --host ${foreign.host}`)),
  ).finally(foreign.close);
  expect(info.json).toMatchObject({ backend: 'foreign', ip: '1.1.1.1' });
  expect(send).toMatchObject({ status: 3, stderr: expect.stringContaining('afdx iom start --uei 127.0.0.1') });
});

test('send waits for room, and recv takes exactly its count', async () => {
  const iom = await bench();
  await iom.afdx.ok('send --jsonl --wait', { input: records('LOG', 200) });
  expect(numbers((await iom.afdx.ok('recv 0xc8:1 --count 150 --json')).lines)).toEqual(range(150));
  const rest = await iom.afdx('recv --all --count 51 --timeout 100ms --json');
  expect([rest.status, numbers(rest.lines)]).toEqual([5, range(50, (i) => i + 150)]);
});

test('each record for a sampling port is sent in its turn', async () => {
  const iom = await bench();
  const tail = await iom.afdx.start('aevent tail ALT --json').listening();
  await iom.afdx.ok('send --jsonl', { input: range(10, (i) => `{"port":"ALT","signals":{"alt":${i}}}\n`).join('') });
  await until(() => tail.stdout.includes('"alt":9'));
  tail.child.kill('SIGINT');
  const { status, lines } = await tail.done;
  expect([status, [...new Set(lines.map(({ signals }) => signals.alt))]]).toEqual([130, range(10)]);
});

test('an overflow is reported by the next reader, with exit 1', async () => {
  const iom = await bench(xml(vl({ direction: 'write' }, port({ name: 'Q' })), vl({}, port({ name: 'Q', depth: 2 }))));
  for (const [line, fields] of [
    ['recv Q --json', { lost: 3 }],
    ['expect Q --json', { ok: false, lost: 4 }],
  ]) {
    await iom.afdx.ok('send Q --hex 01 --count 5 --wait');
    expect(await iom.afdx(line)).toMatchObject({ status: 1, json: fields });
  }
  expect(await readSide(iom, 'Q')).toMatchObject({ overflows: 7, waiting: 1 });
});

test('a stream ends with 0 on a closed pipe, even when it has nothing more to write', async () => {
  const iom = await bench();
  await iom.afdx.ok('send LOG --text once');
  const result = await start(
    [
      'bash',
      '-c',
      'set -o pipefail; "$0" "$1" recv LOG --follow --duration 60s --json | head -n 1; echo $SECONDS',
      process.execPath,
      BIN,
    ],
    { env: { AFDX_HOST: iom.host } },
  ).done;
  expect([result.status, result.stderr, result.lines[0].data, result.lines[1] < 60]).toEqual([0, '', '6f6e6365', true]);
});

test("a killed tail's messages go back to the port", async () => {
  const iom = await bench();
  const tail = await iom.afdx.start('aevent tail LOG --json').listening();
  tail.child.kill('SIGSTOP');
  await iom.afdx.ok('send --jsonl --wait', { input: records('LOG', 50) });
  tail.child.kill('SIGKILL');
  expect(numbers((await iom.afdx.ok('recv LOG --count 50 --timeout 20s --json')).lines)).toEqual(range(50));
});

test('a tail behind a slow reader stays alive, and accounts for every message that the IOM had to drop', async () => {
  const iom = await bench(xml(vl({ network_select: 'A' }, port({ name: 'Q' }))));
  const tail = await iom.afdx.start('aevent tail --json').listening();
  tail.child.stdout.pause();
  await iom.afdx.ok(
    `pcap replay ${scratch.write(
      'flood.pcap',
      pcap(
        both(
          range(8000, () => ({ data: Buffer.alloc(1400) })),
          320,
        ),
      ),
    )}`,
  );
  const { overflows } = await readSide(iom, 'Q');
  tail.child.stdout.resume();
  await until(() => tail.stdout.split('\n').length - 1 + overflows === 8000);
  tail.child.kill('SIGINT');
  expect(overflows).toBeGreaterThan(0);
  expect(await tail.done).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`${overflows} messages were lost`),
  });
});

test.each([[''], [' --plus']])('vmap run%s spreads more ports and bytes than one map holds', async (plus) => {
  const iom = await bench(xml(range(100, (i) => loopback({ vlid: i, bag: 16, LMax: 500 }, port({ name: `P${i}` })))));
  const input = range(100, (i) => records(`P${i}`, 2, i.toString(16).padStart(800, '0'))).join('');
  const run = iom.afdx.start(`vmap run --jsonl --all --rate 50 --json${plus}`, { input });
  await until(() => run.stdout.split('\n').length > 200);
  run.child.kill('SIGINT');
  const { lines, stderr } = await run.done;
  expect(lines.map(({ port: name, data }) => `${name} ${Number.parseInt(data, 16)}`).sort()).toEqual(
    range(200, (i) => `P${i >> 1} ${i >> 1}`).sort(),
  );
  expect(new Set(lines.map(({ port: name, refresh }) => `${name} ${refresh}`)).size).toBe(200);
  expect(JSON.parse(stderr.trim().split('\n').at(-1)).summary).toMatchObject({
    maps: plus ? 1 : 2,
    written: 200,
    received: 200,
    lost: 0,
    rateHz: expect.any(Number),
  });
});

test('VLs and ports are added, and others switched, without disturbing traffic', async () => {
  const iom = await bench();
  const tail = await iom.afdx.start('aevent tail ALT --json').listening();
  await iom.afdx.ok('send ALT --hex 01');
  for (const direction of ['write', 'read']) {
    await iom.afdx.ok(`config add-vl --vl 300 --direction ${direction} --bag 4ms --lmax 100`);
    await iom.afdx.ok(
      `config add-port --vl 300 --direction ${direction} --name NEW --type queuing --src 10.1.1.1 --src-port 1 --dst-port 2`,
    );
  }
  expect(
    (await iom.afdx('config add-port --vl 300 --direction read --type sampling --size 99 --dst-port 3')).status,
  ).toBe(1);
  for (const line of ['disable --vl 200', 'disable --bus A', 'send NEW --hex 07', 'enable --bus A'])
    await iom.afdx.ok(line);
  expect((await iom.afdx.ok('recv NEW --timeout 20s --json')).json).toMatchObject({ data: '07' });
  expect((await iom.afdx.ok('config pull')).stdout.match(/<port |enabled="no"/g)).toHaveLength(8);
  tail.child.kill('SIGINT');
  const sns = (await tail.done).lines.map(({ sn }) => sn);
  expect(sns).toEqual(range(sns.length, (i) => (i === 0 ? 0 : ((i - 1) % 255) + 1)));
});

test('ping reports round trips and loss', async () => {
  const iom = await bench('examples/sap.xml');
  expect((await iom.afdx.ok('ping PING --count 3 --interval 5ms --timeout 20s --size 500 --json')).json).toMatchObject({
    sent: 3,
    received: 3,
    lossPercent: 0,
    rttMs: { min: expect.any(Number) },
  });
  await iom.afdx.ok('fault set --vl 301 --drop 1');
  expect(await iom.afdx('ping PING --count 2 --interval 5ms --timeout 50ms --json')).toMatchObject({
    status: 5,
    json: { lost: 2, lossPercent: 100 },
  });
  expect((await iom.afdx.ok('fault clear --json')).json).toEqual({ faults: [] });
});

test('monitor filters, names, saves and counts, and stats --watch gives rates', async () => {
  const iom = await bench();
  const saved = scratch.path('monitor.pcapng');
  const frames = await iom.afdx.start(`monitor --port LOG --bus B --count 2 --json -w ${saved}`).listening();
  const totals = await iom.afdx.start('monitor --stats --vl 200 --count 4 --json').listening();
  await iom.afdx.ok('send ALT --hex 01');
  await iom.afdx.ok('send LOG --hex 02 --count 2');
  const { lines, stderr } = await frames.done;
  expect([lines, stderr]).toMatchObject([
    range(2, (sn) => ({ port: 'LOG', bus: 'B', sn })),
    expect.stringContaining('2 frames matched'),
  ]);
  expect((await afdx.ok(`pcap decode ${saved} --json`)).lines.map(({ time }) => time)).toEqual(
    lines.map(({ time }) => time),
  );
  expect((await totals.done).lines.at(-1)).toMatchObject({ frames: 4, messages: 2 });
  const watched = (await iom.afdx.ok('stats --watch --count 2 --interval 500ms --json')).lines;
  expect(watched[1].rates.A.pkts_snd).toBeCloseTo(
    (watched[1].A.pkts_snd - watched[0].A.pkts_snd) / (watched[1].time - watched[0].time),
    0,
  );
});

test('signals survive JSON and CSV, live and from the recording', async () => {
  const recording = scratch.path('signals.pcapng');
  const iom = await bench('fixtures/everything.xml', ['--record', recording]);
  const monitor = await iom.afdx.start('monitor --messages --count 1 --json').listening();
  await iom.afdx.ok([
    'send',
    'STATE',
    '--set',
    'ticks=18446744073709551615',
    'ratio=NaN',
    'temp=21.5',
    'ident==1\u009b\x1b',
    'valid=1',
  ]);
  const expected = {
    signals: {
      temp: 21.5,
      ticks: '18446744073709551615',
      valid: true,
      ident: '=1\u009b\x1b',
      blob: '0000',
      ratio: 'NaN',
    },
    signalStatus: { temp: 'normal', ticks: 'normal', ratio: 'normal' },
  };
  expect((await monitor.done).json).toMatchObject(expected);
  await iom.stop();
  const decode = (flags) =>
    afdx.ok(`pcap decode ${recording} --config fixtures/everything.xml --messages --count 1${flags}`);
  const outputs = await Promise.all([' --json', ' --csv', ''].map(decode));
  expect(outputs[0].json).toMatchObject(expected);
  expect(outputs[1].stdout).toMatch(
    /,temp,temp:status,ticks,.*\n.*,21\.5,normal,18446744073709551615,normal,true,'=1\\u009b\\u001b,0000,NaN,normal\n$/,
  );
  for (const { stdout } of outputs) expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
});

test('expect gives verdicts, says what it saw, and builds one report', async () => {
  const iom = await bench();
  const report = scratch.path('report.xml');
  const verdict = (line) =>
    iom
      .afdx(`expect ${line} --junit ${report}`)
      .then(({ status, stdout }) => `${status} ${stdout.replace(/.*; saw /, '').trim()}`);
  await iom.afdx.ok('send --jsonl --wait', { input: records('LOG', 3) });
  expect(await verdict('LOG --silent --for 50ms')).toBe('0 no message in 50 ms');
  expect([await verdict('LOG --hex 0001'), (await readSide(iom, 'LOG')).waiting]).toEqual(['0 0001', 1]);
  expect(await verdict('LOG --hex ff --within 100ms')).toMatch(/^1 0002, at \d+ ms$/);
  await iom.afdx.ok('send ALT --set alt=100 --status alt=no-computed-data --wait');
  const results = await Promise.all(
    [
      'ALT --signal alt>0',
      'ALT --silent --for 20s',
      'ALT --period 8ms --tolerance 1ms',
      'ALT --period 32ms --tolerance 900ms --for 2s',
      'NONE',
    ].map(verdict),
  );
  expect(results).toEqual(
    [
      /^1 .*alt = 100 ft \(no-computed-data\)/,
      /^1 \d+ messages? within/,
      /^1 .*outside the tolerance/,
      /^0 \d+ gaps/,
      /^4/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  await iom.afdx.ok('disable --vl 100');
  expect(await verdict('ALT --silent')).toBe('4 ');
  expect(readFileSync(report, 'utf8')).toContain('<testsuites tests="9" failures="4" errors="2">');
  if (!lacks('xmllint')) execFileSync('xmllint', ['--noout', report]);
});

test('a sampling value must arrive after expect starts, unless --max-age allows it', async () => {
  const iom = await bench(xml(loopback({}, port({ name: 'S', port_type: 'Sampling', d_size: 4 }))));
  await iom.afdx.ok('send S --text hi --wait');
  expect((await iom.afdx('expect S --text hi --within 50ms')).status).toBe(1);
  expect((await iom.afdx('expect S --text hi --max-age 5m')).status).toBe(0);
});
