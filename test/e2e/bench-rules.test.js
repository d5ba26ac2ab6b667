// What one command owes to another on the same bench: one sender for a VL, the true cause of an end, and one form for a value.
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { connect } from '../../dist/library/index.js';
import { useBench } from '../support/bench.js';
import { afdx as offline, BIN, start, until } from '../support/cli.js';
import { both, pcap, pcapng } from '../support/frames.js';
import { loopback, port, range, signal, vl, xml } from '../support/xml.js';

const { bench, scratch } = useBench();
const SIGNALS = [
  signal({ name: 'x', type: 'uint8', offset: 0, status: 1 }),
  signal({ name: 'wide', type: 'uint64', offset: 4 }),
  signal({ name: 'f', type: 'float32', offset: 12 }),
];
const CONFIG = xml(
  loopback({ bag: 4 }, port({ name: 'P', port_type: 'Sampling', d_size: 16, period: 8 }, ...SIGNALS)),
  loopback({ vlid: 200 }, port({ name: 'Q' }, ...SIGNALS)),
);
const captureOf = (name, count, fields, gapUs = 8000) =>
  scratch.write(
    name,
    pcap(
      both(
        range(count, (i) => ({ data: Buffer.alloc(16, 7), ...fields?.(i) })),
        gapUs,
      ),
    ),
  );

test('while a VL is replayed, a send is refused and the simulation gives way; afterwards it starts again from SN 0', async () => {
  const record = scratch.path('replayed.pcapng');
  const iom = await bench(CONFIG, ['--sim', '--record', record]);
  const { afdx } = iom;
  const replay = afdx.start(`pcap replay ${captureOf('long.pcap', 10_000)}`);
  await afdx.ok('expect P --hex 07070707070707070707070707070707 --within 60s');
  const refused = await Promise.all(
    ['send P --set x=1', 'vmap run --out P=01 --count 1', `pcap replay ${scratch.path('long.pcap')}`].map((line) =>
      afdx(`${line} --json`),
    ),
  );
  expect(refused.map(({ status, stderr }) => [status, /"code":"(.*?)"/.exec(stderr)?.[1]])).toEqual(
    range(3, () => [4, 'vl-busy']),
  );
  await afdx.ok('send Q --hex 01');
  replay.child.kill('SIGKILL');
  await afdx.ok('expect P --signal x==0 --within 60s');
  await afdx.ok('send P --set x=1 --wait');
  await iom.stop();
  const { lines } = await offline.ok(`pcap decode ${record} --vl 100 --bus A --json`);
  const senders = lines.map(({ data }) => (data.startsWith('07') ? 'r' : 'b')).join('');
  expect([senders.replace(/(.)\1+/g, '$1'), lines[senders.lastIndexOf('r') + 1].sn]).toEqual(['brb', 0]);
});

test('a replay says which VLs it paused', async () => {
  const { afdx } = await bench(CONFIG, ['--sim']);
  expect((await afdx.ok(`pcap replay ${captureOf('short.pcap', 3)}`)).stderr).toMatch(
    /own frames on VL 100 were paused/,
  );
  await afdx.ok('send P --set x=1 --wait');
});

test("the bench around a unit replays all but that unit's own VLs", async () => {
  const table = scratch.write(
    'network.csv',
    [
      'VL ID,Source,Destination,BAG (ms),Port name,Port type,Source IP,Source UDP port,Dest UDP port',
      '100,ADR,UNIT,8,IN,Queuing,10.1.1.1,2000,3000',
      '200,UNIT,FWS,8,OUT,Queuing,10.1.2.1,2000,3000',
    ].join('\n'),
  );
  const record = scratch.path('around.pcapng');
  const capture = captureOf('three.pcap', 3, (i) => ({ vl: 100 * (i + 1) }));
  const iom = await bench(table, ['--around', 'UNIT', '--record', record]);
  const { json, stderr } = await iom.afdx.ok(`pcap replay ${capture} --config ${table} --around UNIT --json`);
  expect([json.skipped, stderr]).toEqual([{ 'unit-output': 2 }, 'left out 2 frames that UNIT sends itself\n']);
  await iom.stop();
  expect((await offline.ok(`pcap decode ${record} --json`)).lines.map(({ vl }) => vl)).toEqual([100, 100, 300, 300]);
});

test.each(['iom stop', 'a signal'])('after %s, every client is told that the IOM has gone', async (how) => {
  const iom = await bench(CONFIG, ['--sim']);
  const file = scratch.path(`${how.length}.pcapng`);
  const streams = [
    'recv P --follow',
    'aevent tail P',
    'watch --interval 10ms',
    'vmap run --in P',
    `monitor --port P -w ${file}`,
    'stats --watch --interval 10ms',
  ].map((line) => iom.afdx.start(`${line} --json`));
  const checks = ['P --signal x==0 --always --for 80s', 'Q --silent --for 80s', 'Q --within 80s'].map((line, i) =>
    iom.afdx.start(`expect ${line} --json --junit ${scratch.path(`${how.length}-${i}.xml`)}`),
  );
  await until(() => streams.every(({ stdout }) => stdout !== ''));
  await (how === 'iom stop' ? iom.afdx.ok(how) : iom.stop());
  const ends = await Promise.all([...streams, ...checks].map(({ done }) => done));
  // A check that was slow to start finds no IOM at all.
  expect(
    ends.map(({ status, stderr }) => [
      status,
      /"error":{"code":"(.*?)"/.exec(stderr)?.[1].replace('no-iom', 'iom-lost'),
    ]),
  ).toEqual(range(9, () => [3, 'iom-lost']));
  expect((await offline.ok(`pcap decode ${file} --json`)).lines.length).toBeGreaterThanOrEqual(ends[4].lines.length);
});

test("a baseline does not hold back the program's own heartbeat, which would then look like the answer", async () => {
  const { host } = await bench(CONFIG);
  const board = await connect({ host });
  onTestFinished(() => board.close());
  const check = board.expect('Q', { signal: 'x==1', after: 'P.x=1', baselineMs: 20_000 });
  await board.send('Q', { signals: { x: 1 } });
  expect(await check).toMatchObject({ ok: false, saw: expect.stringMatching(/already/) });
}, 60_000);

test('a client of a detached IOM that is stopped is not told of a crash', async () => {
  const host = (
    await offline.ok(`iom start --detach --listen 127.0.0.1:0 --sim --config ${scratch.write('d.xml', CONFIG)}`)
  ).stdout.trim();
  const client = offline.start(`recv P --follow --host ${host}`);
  await until(() => client.stdout !== '').finally(() => offline.ok(`iom stop --host ${host}`));
  const { status, stderr } = await client.done;
  expect([status, stderr]).toEqual([3, expect.not.stringMatching(/good order/)]);
});

test('a record whose signals disagree with its data gets one warning for each, and a received record gets none', async () => {
  const { afdx } = await bench(CONFIG);
  await afdx.ok('send Q --set x=5 --set wide=18446744073709551615 --set f=0.1');
  const { json } = await afdx.ok('recv Q --json --timeout 20s');
  const edited = { ...json, signals: { ...json.signals, f: 0.2, guess: 1 }, signalStatus: { x: 'no-data' } };
  const input = [json, edited, edited].map((record) => JSON.stringify(record)).join('\n');
  for (const line of ['send --jsonl', 'vmap run --jsonl']) {
    const { stderr } = await afdx.ok(line, { input });
    expect(stderr.match(/line \d+: what it says of \S+/g)).toEqual(
      ['Q.f', 'Q.guess', 'Q.x'].map((name) => `line 2: what it says of ${name}`),
    );
  }
});

test("the library's watch gives values as recv does, and its status gives a VL's", async () => {
  const { afdx, host } = await bench(CONFIG);
  const board = await connect({ host });
  onTestFinished(() => board.close());
  await board.send('P', { signals: { wide: 5n, f: NaN }, wait: true });
  const { signals } = await board.recv('P', { timeoutMs: 20_000 });
  const { value } = await board.watch('P', { count: 1 }).next();
  expect([signals, value.ports[0].signals]).toEqual(range(2, () => ({ x: 0, wide: '5', f: 'NaN' })));

  await afdx.ok('disable --vl 200 --bus A');
  const { json } = await afdx.ok('status --vl 200 --json');
  expect(json.vls).toEqual([
    { vl: 200, direction: 'write', handle: 5, enabled: true, state: 'running', buses: 'B', ports: [6] },
    { vl: 200, direction: 'read', handle: 7, enabled: true, state: 'running', buses: 'B', ports: [8], drops: 0 },
  ]);
  expect([json.ports.map(({ handle }) => handle), await board.status({ vl: 200 }).then(({ vls }) => vls)]).toEqual([
    [6, 8],
    json.vls,
  ]);
  expect((await afdx('status --vl 9')).status).toBe(4);
});

test('a monitor lists only the messages that the board takes, and a trigger keeps the errors of earlier frames', async () => {
  const { afdx } = await bench(
    xml(vl({ LMax: 100 }, port({ name: 'P' }, signal({ name: 'x', type: 'uint8', offset: 0 })))),
  );
  const packets = both(
    range(4, (i) => ({ data: Buffer.alloc(i === 1 ? 200 : 1, i) })),
    8000,
  );
  const capture = scratch.write(
    'crc.pcapng',
    pcapng(packets.map((packet, i) => ({ ...packet, flags: i === 0 ? 1 << 24 : undefined }))),
  );
  const file = scratch.path('event.pcapng');
  const monitors = [
    afdx.start('monitor --messages --json --count 3'),
    afdx.start(`monitor -q -w ${file} --trigger P.x==3 --pre 20s --post 10ms`),
  ];
  for (const monitor of monitors) await monitor.listening();
  await afdx.ok(`pcap replay ${capture}`);
  const [listed] = await Promise.all(monitors.map(({ done }) => done));
  const taken = (await afdx.ok('recv P --count 3 --json')).lines;
  expect([listed.lines, taken].map((lines) => lines.map(({ data }) => data))).toEqual(
    range(2, () => ['00', '02', '03']),
  );
  expect((await offline.ok(`pcap decode ${file} --json --count 1`)).json.problems).toEqual(['bad-fcs']);
});

test("the README's tour passes, and says nothing on standard error but what it has done", async () => {
  const tour = /```sh\n(cd examples[^]*?)```/.exec(readFileSync('README.md', 'utf8'))[1];
  // It is given a free port, a folder of its own, and time for a machine that is busy with other tests.
  const script = tour
    .replace(
      /afdx iom start(.*)/,
      'AFDX_HOST=$(afdx iom start --listen 127.0.0.1:0$1); export AFDX_HOST; trap "afdx iom stop 2>/dev/null || true" EXIT',
    )
    .replaceAll('/tmp/', `${scratch.folder}/`)
    .replace(/--within \S+/, '--within 20s')
    .replace(/afdx pcap check.*/, '$& --allow period,bag-jitter,bag-violation,port-silent');
  const env = { PATH: `${BIN.replace('run.js', 'shim')}:${process.env.PATH}` };
  const { status, stderr } = await start(['bash', '-ec', `${script}\nwait $!`], { env }).done;
  const expected = /^(listening on|board \d (has|simulates)|stopped the IOM|wrote )/;
  expect([status, stderr.split('\n').filter((line) => line !== '' && !expected.test(line))]).toEqual([0, []]);
});
