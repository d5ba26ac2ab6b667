import { expect, test } from 'vitest';
import { sendOnPort } from '../../../src/core/operations/sender.js';
import { listSimulation, startSimulation, stopSimulation } from '../../../src/core/operations/simulation/simulate.js';
import { readTable } from '../../../src/core/operations/simulation/tables.js';
import { useBench } from '../../support/bench.js';
import { scratchFolder } from '../../support/cli.js';
import { createRig } from '../../support/rig.js';
import { check, port, range, signal, vl, xml } from '../../support/xml.js';

const { scratch } = useBench();
const SIGNALS = [
  { name: 'x', type: 'float64', offset: 0, min: -1000, max: 1000, status: 15 },
  { name: 'n', type: 'uint8', offset: 8 },
  { name: 'gear', type: 'uint8', offset: 9, bit: 6, bits: 2, values: '0=UP;1=DOWN', initial: 'DOWN' },
  { name: 'trim', type: 'int8', offset: 9, bit: 1, bits: 5, scale: 0.5 },
  { name: 'temp', type: 'uint8', offset: 10, bias: -40 },
  { name: 'code', type: 'bcd16', offset: 12 },
  { name: 'text', type: 'char', offset: 14, size: 1 },
];
const sampling = (name, values, ...signals) =>
  port({ name, port_type: 'Sampling', d_size: 16, period: 8, ...values }, ...signals.map(signal));
const CONFIG = xml(
  vl({ direction: 'write', bag: 8 }, sampling('P', {}, ...SIGNALS)),
  vl(
    { direction: 'write', bag: 2, vlid: 101 },
    sampling('N1_L', {}, { name: 'n', type: 'uint16', offset: 0, generator: 'counter' }),
    sampling('N1_R', { dest_port: 1 }),
    port({ name: 'N1_LOG', dest_port: 2 }),
  ),
);
const start = (rig, names, ...set) => startSimulation(rig.board, names, set, () => {});
const send = (rig, content) =>
  sendOnPort(rig.board, 'P', content, { overwrite: true, timeoutMs: 0, signal: new AbortController().signal });
/** Each payload of a VL on bus A, with its seconds since the first. */
const framesOf = (rig, id = 100) =>
  rig
    .onA()
    .filter((one) => one.vl === id)
    .map(({ us, bytes }, _, [first]) => ({
      t: (us - first.us) / 1e6,
      data: bytes.subarray(42, 58),
      udpPort: bytes.readUInt16BE(36),
    }));

async function run(ms, ...set) {
  const rig = await createRig(CONFIG);
  await start(rig, ['P'], ...set);
  rig.run(ms);
  return framesOf(rig);
}

test('signals start at their initial values or at zero, and are normal', async () => {
  expect((await run(20))[0].data.toString('hex')).toBe('00000000000000000040280000000003');
});

test.each([
  ['ramp(10,-30,100ms)', (t) => 10 - 400 * (t % 0.1)],
  ['sine(-2,6,250ms)', (t) => 2 + 4 * Math.sin(8 * Math.PI * t)],
  ['square(1,9,60ms)', (t) => (t % 0.06 < 0.03 ? 1 : 9)],
  ['counter(1,2,0.25)', (_, i) => 1 + (i % 5) / 4],
  ['counter(1,4,-1)', (_, i) => 4 - (i % 4)],
  ['12.5', () => 12.5],
  ['table(FILE)', (t) => (t < 0.02 ? 5 : t < 0.1 ? 5 + 1000 * (t - 0.02) : -1)],
])('%s follows its formula', async (generator, formula) => {
  const file = scratch.write('table.csv', 'time (s);value\r\n0,02;5\r\n0,1;85\r\n0,1;-1\r\n');
  const frames = await run(110, `P.x=${generator.replace('FILE', file)}`);
  expect(frames).toHaveLength(14);
  for (const [i, { t, data }] of frames.entries()) expect(data.readDoubleBE(0)).toBeCloseTo(formula(t, i), 9);
});

test('fields, BCD and labels move without touching their neighbours', async () => {
  const frames = await run(900, 'P.trim=counter(-8,7.5,0.5)', 'P.code=counter(95,105)', 'P.gear=square(DOWN,UP,1h)');
  expect(frames.map(({ data }) => data[9])).toEqual(frames.map((_, i) => 0x40 | ((((i % 32) - 16) & 31) << 1)));
  expect(frames.map(({ data }) => data.toString('hex', 12, 14))).toEqual(
    frames.map((_, i) => String(95 + (i % 11)).padStart(4, '0')),
  );
});

test('random values cover their range, and a seed repeats them', async () => {
  const draw = async (seed) => (await run(2000, `P.n=random(3,6,${seed})`)).map(({ data }) => data[8]);
  const values = await draw(7);
  expect([...new Set(values)].sort()).toEqual([3, 4, 5, 6]);
  expect(await draw(7)).toEqual(values);
  expect(await draw(8)).not.toEqual(values);
});

test('a counter neither skips nor repeats through stalls, pauses, other starts and other values', async () => {
  const rig = await createRig(CONFIG);
  await start(rig, ['P'], 'P.n=counter', 'P.x=ramp(0,1,1s)');
  for (const disturb of [
    () => rig.stall(50),
    () => start(rig, [], 'P.trim=sine(0,4,1s)'),
    () => send(rig, { values: [{ name: 'x', value: '7' }], statuses: [] }),
    () => rig.board.setEnabled({ enabled: false }),
    () => rig.board.setEnabled({ enabled: true }),
  ]) {
    rig.run(600);
    await disturb();
  }
  rig.run(100);
  const frames = framesOf(rig);
  expect(frames.length).toBeGreaterThan(300);
  expect(frames.map(({ data }) => data[8])).toEqual(range(frames.length, (i) => i % 256));
  expect(frames.at(-1).data.readDoubleBE(0)).toBe(7);
  expect((await listSimulation(rig.board)).ports[0].generators.map((one) => one.signal)).toEqual(['n', 'trim']);

  await send(rig, { data: Buffer.alloc(16, 1) });
  rig.run(20);
  expect(framesOf(rig).at(-1).data).toEqual(Buffer.alloc(16, 1));
});

test('a setting restarts no stopped port, and a value that is replaced in time has no departure', async () => {
  const rig = await createRig(CONFIG);
  await start(rig, []);
  await stopSimulation(rig.board, ['N1_L']);
  const running = (await start(rig, [], 'P.x=5')).ports.map((one) => one.port);
  expect(running).toContain('P');
  expect(running).not.toContain('N1_L');
  const [{ handle }] = await rig.board.ports({ names: ['P'], direction: 'write' });
  const write = (byte) => rig.board.send({ handle, data: Buffer.alloc(16, byte), waitMs: 0 });
  const [replaced, kept] = [await write(1), await write(2)];
  rig.run(50);
  await expect(rig.board.departure(handle, replaced, 0)).rejects.toThrow(/took the place/);
  expect(await rig.board.departure(handle, kept, 0)).toMatchObject({ timeUs: expect.any(Number), unchanged: false });
});

test('a pattern starts and stops the periodic ports that fit it, and a restart begins again', async () => {
  const rig = await createRig(CONFIG);
  expect((await start(rig, ['N1_*'])).ports.map((one) => one.port)).toEqual(['N1_L', 'N1_R']);
  rig.run(33);
  await stopSimulation(rig.board, ['*_L']);
  const before = rig.sent.length;
  rig.run(40);
  expect(new Set(rig.sent.slice(before).map(({ bytes }) => bytes.readUInt16BE(36)))).toEqual(new Set([1]));
  await start(rig, ['N1_L']);
  rig.run(12);
  expect(
    framesOf(rig, 101)
      .filter(({ udpPort }) => udpPort === 3000)
      .map(({ data }) => data.readUInt16BE(0)),
  ).toEqual([0, 1, 2, 3, 4, 0, 1]);
  await start(rig, ['P']);
  await stopSimulation(rig.board, []);
  const total = rig.sent.length;
  rig.run(100);
  expect([rig.sent.length, rig.board.busy]).toEqual([total, false]);
});

test.each([
  ['P.x=ramp(0,1001,1s)', /out of range/],
  ['P.n=counter(0,256)', /out of range/],
  ['P.x=sine(0,1,1ms)', /too fast/],
  ['P.trim=counter(0,4,0.3)', /step/],
  ['P.x=sine(5,1,1s)', /MIN above/],
  ['P.x=ramp(0,1,10)', /no period/],
  ['P.x=ramp(0,1)', /form/],
  ['P.x=rmap(0,1,1s)', /no generator/],
  ['P.text=counter', /only a number/],
  ['P.x=table(missing.csv)', /cannot read/],
  ['P.y=1', /no signal/],
  ['Q.x=1', /names no port/],
])('%s is refused, and nothing starts', async (setting, message) => {
  const rig = await createRig(CONFIG);
  await expect(start(rig, [], setting)).rejects.toThrow(message);
  rig.run(50);
  expect(rig.sent).toEqual([]);
});

test("a spreadsheet's error in a table is no comment", async () => {
  const scratch = scratchFolder();
  await expect(readTable(scratch.write('ok.csv', '# a climb\n0,1\n2,5'))).resolves.toHaveLength(2);
  await expect(readTable(scratch.write('bad.csv', '0,1\n#REF!,3\n2,5'))).rejects.toThrow(/row 2/);
  scratch.remove();
});

test('a wrong generator in a configuration is an error there', () => {
  expect(check(CONFIG.replace('"counter"', '"counter(0,70000)"')).problems).toMatchObject([{ code: 'bad-value' }]);
});

test('a name that could be read in two ways is refused', async () => {
  const one = (name, own, values) => sampling(name, values, { name: own, type: 'uint8', offset: 0 });
  const rig = await createRig(xml(vl({ direction: 'write' }, one('A', 'B.c'), one('A.B', 'c', { dest_port: 1 }))));
  await expect(start(rig, [], 'A.B.c=1')).rejects.toThrow(/could be/);
  expect((await start(rig, ['100:2'], '100:2.c=1')).ports).toMatchObject([{ port: 'A.B' }]);
});
