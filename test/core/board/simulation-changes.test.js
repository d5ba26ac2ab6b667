import { setImmediate as turn } from 'node:timers/promises';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { planStimulus } from '../../../src/core/operations/expect/stimulus.js';
import { sendOnPort, sendRecords } from '../../../src/core/operations/sender.js';
import { startSimulation, stopSimulation } from '../../../src/core/operations/simulation/simulate.js';
import { runVmap } from '../../../src/core/operations/vmap/vmap-loop.js';
import { createRig } from '../../support/rig.js';
import { configOf, port, range, signal, vl, xml } from '../../support/xml.js';

// Byte 0 is the status of CAS and MACH, which are bytes 4 and 5. Byte 1 is that of ALT, which is byte 6.
const sampling = (name, values, ...signals) =>
  port({ name, port_type: 'Sampling', d_size: 208, period: 8, ...values }, ...signals.map(signal));
const CONFIG = xml(
  vl(
    { direction: 'write', bag: 8 },
    sampling(
      'AIR',
      {},
      { name: 'CAS', type: 'uint8', offset: 4, status: 0 },
      { name: 'MACH', type: 'uint8', offset: 5, status: 0 },
      { name: 'ALT', type: 'uint8', offset: 6, status: 1 },
      { name: 'half', type: 'uint8', offset: 7, scale: 0.5, max: 100 },
      { name: 'n', type: 'uint8', offset: 8, count: 200 },
    ),
  ),
  vl({ direction: 'write', bag: 8, vlid: 101 }, sampling('OTHER', {}, { name: 'x', type: 'uint8', offset: 0 })),
);
const [NO_DATA, NORMAL, NCD] = [0x00, 0x03, 0x30];
const pairs = (texts) => texts.map((text) => ({ name: text.split('=')[0], value: text.split('=')[1] }));

async function bench() {
  const rig = await createRig(CONFIG);
  const { board } = rig;
  const warnings = [];
  const onWarning = (warning) => warnings.push(warning);
  const options = { overwrite: true, timeoutMs: 0, signal: new AbortController().signal, onWarning };
  const lines = (records) =>
    Readable.from(records.map((record) => Buffer.from(`${JSON.stringify({ port: 'AIR', ...record })}\n`)));
  const payloads = () => rig.onA().flatMap(({ vl, bytes }) => (vl === 100 ? bytes.subarray(42, 250) : []));
  return {
    rig,
    board,
    warnings,
    payloads,
    handle: await rig.handle('AIR', 'write'),
    start: (...set) => startSimulation(board, [], set, onWarning),
    set: (values, statuses = []) =>
      sendOnPort(board, 'AIR', { values: pairs(values), statuses: pairs(statuses) }, options),
    jsonl: (...records) => sendRecords(board, lines(records), options),
    after: async (text) => board.send({ ...(await planStimulus(board, [text], onWarning)), waitMs: 0 }),
    vmap: (...records) =>
      runVmap(board, {
        ...options,
        inputs: [],
        held: [],
        records: lines(records),
        rateHz: 1000,
        deliver() {},
        onReady() {},
        onSummary() {},
      }),
    /** The payload of the next frame of AIR. */
    next() {
      rig.run(9);
      return payloads().at(-1);
    },
  };
}

describe('a status that was injected on CAS', () => {
  test.each([
    ['sim start --set of its neighbour', (b) => b.start('AIR.MACH=counter'), NCD, false],
    ['sim start --set of a constant', (b) => b.start('AIR.MACH=4'), NCD, false],
    ['sim start --set of itself', (b) => b.start('AIR.CAS=counter'), NCD, false],
    ['send --set on another byte', (b) => b.set(['ALT=1']), NCD, false],
    ['send --set of its neighbour with --status', (b) => b.set(['MACH=1'], ['CAS=ncd']), NCD, false],
    ['send --set of itself', (b) => b.set(['CAS=1']), NORMAL, false],
    ['send --status of itself', (b) => b.set([], ['CAS=normal']), NORMAL, false],
    ['expect --after of itself', (b) => b.after('AIR.CAS=1'), NORMAL, false],
    ['a VMap record of itself', (b) => b.vmap({ signals: { CAS: 1 } }), NORMAL, false],
    ['a VMap record on another byte', (b) => b.vmap({ signals: { ALT: 1 } }), NCD, false],
    ['send --set of its neighbour', (b) => b.set(['MACH=1']), NORMAL, true],
    ['send --status of its neighbour', (b) => b.set([], ['MACH=no-data']), NO_DATA, true],
    ['expect --after of its neighbour', (b) => b.after('AIR.MACH=1'), NORMAL, true],
    ['a record of its neighbour', (b) => b.jsonl({ signals: { MACH: 1 } }), NORMAL, true],
    ['a VMap record of its neighbour', (b) => b.vmap({ signals: { MACH: 1 } }), NORMAL, true],
    ['a new simulation', (b) => stopSimulation(b.board, ['AIR']).then(() => b.start('AIR.ALT=1')), NORMAL, true],
  ])('and then %s', async (_, act, byte, warns) => {
    const b = await bench();
    await b.start();
    await b.set([], ['CAS=ncd']);
    await act(b);
    expect([b.next()[0], b.warnings]).toEqual([byte, warns ? [expect.stringContaining('AIR.CAS')] : []]);
  });

  test('is told from a byte that was never set, though both say no-data', async () => {
    const b = await bench();
    await b.set(['MACH=1']);
    expect(b.warnings).toEqual([]);
    await b.set([], ['CAS=no-data']);
    await b.set(['MACH=2']);
    expect(b.warnings).toEqual([expect.stringContaining('AIR.CAS from no-data to normal')]);
  });

  test('is forgotten once it has been undone', async () => {
    const b = await bench();
    for (const name of ['CAS', 'MACH']) {
      await b.set([], [`${name}=ncd`]);
      await b.set([`${name}=1`]);
    }
    expect([b.next()[0], b.warnings]).toEqual([NORMAL, []]);
  });

  test.each(['jsonl', 'vmap'])('by an earlier record of a %s stream gives one warning', async (way) => {
    const b = await bench();
    const twice = range(2, () => [{ signalStatus: { CAS: 'no-data' } }, { signals: { MACH: 1 } }]).flat();
    await b[way](...twice);
    expect(b.warnings).toEqual([expect.stringContaining('AIR.CAS from no-data to normal')]);
  });

  test('cannot differ from one given to its neighbour in the same message', async () => {
    const b = await bench();
    await expect(b.set([], ['CAS=ncd', 'MACH=normal'])).rejects.toThrow(/CAS and MACH share one status byte/);
  });

  test('is said not to last while a VMap writes the port', async () => {
    const b = await bench();
    const vmap = await b.board.openVmap({ plus: true, outputs: [0], inputs: [] });
    await vmap.refresh({ outputs: [{ handle: b.handle, data: Buffer.alloc(8) }], inputs: [] });
    await b.set([], ['CAS=ncd']);
    await vmap.close(true);
    await b.set([], ['CAS=no-data']);
    expect(b.warnings).toEqual([expect.stringContaining('a VMap also writes port AIR')]);
  });

  test('stops no generator, and none overwrites it', async () => {
    const b = await bench();
    await b.start('AIR.CAS=counter');
    b.rig.run(20);
    await b.set([], ['CAS=ncd']);
    b.rig.run(24);
    expect(b.payloads().map((bytes) => [bytes[0], bytes[4]])).toEqual(range(6, (i) => [i < 3 ? NORMAL : NCD, i]));
  });
});

test.each([
  ['sim stop and send --set', (b) => stopSimulation(b.board, []).then(() => b.set(['ALT=9']))],
  ['a VMap record', (b) => b.vmap({ signals: { ALT: 9 } })],
])('a signal whose generator is ended by %s keeps its latest value', async (_, act) => {
  const b = await bench();
  await b.start('AIR.CAS=counter');
  b.rig.run(44);
  await b.set(['MACH=7']);
  await act(b);
  b.rig.run(30);
  expect([...b.payloads().at(-1).subarray(4, 7)]).toEqual([5, 7, 9]);
});

describe('a start whose table takes a while to check', () => {
  /** A table of 42s whose rows go on until `finish` is called, so that the test does not depend on the machine's speed. */
  function slowStart({ board, handle }) {
    let finished = false;
    const rows = {
      length: 2,
      *[Symbol.iterator]() {
        do yield [0, '42'];
        while (!finished);
        yield [0, '42'];
      },
    };
    const set = [
      { handle, signal: 'MACH', generator: '3' },
      { handle, signal: 'CAS', generator: 'table(t)' },
    ];
    const outcome = board.simulate({ set, tables: [{ file: 't', rows }] }).then(
      () => 'made',
      ({ code }) => code,
    );
    return { outcome, finish: () => ((finished = true), outcome) };
  }

  test('changes nothing until it is whole, and keeps what was sent meanwhile', async () => {
    const b = await bench();
    await b.start();
    const { finish } = slowStart(b);
    await turn();
    await b.set(['ALT=9'], ['CAS=ncd']);
    await stopSimulation(b.board, ['OTHER']);
    expect([...b.next().subarray(0, 7)]).toEqual([NCD, NORMAL, 0, 0, 0, 0, 9]);
    expect(await finish()).toBe('made');
    expect([...b.next().subarray(0, 7)]).toEqual([NCD, NORMAL, 0, 0, 42, 3, 9]);
  });

  test.each([
    ['a push', ({ board }) => board.configure(configOf(CONFIG), { enable: true, speedMbps: 100 }), 'config-replaced'],
    ['sim stop', ({ board }) => stopSimulation(board, ['AIR']), 'disabled'],
  ])('is given up at %s, and nothing of it is sent', async (_, act, code) => {
    const b = await bench();
    const { outcome } = slowStart(b);
    await act(b);
    expect(await outcome).toBe(code);
    expect([b.next(), await b.board.simulate({})]).toEqual([undefined, []]);
  });
});

describe('tables', () => {
  async function following(...names) {
    const b = await bench();
    const orders = [];
    const { post } = b.rig.network.engine;
    b.rig.network.engine.post = (order) => (orders.push(order), post(order));
    const follow = (last = '20') =>
      b.board.simulate({
        set: names.map((name) => ({ handle: b.handle, signal: name, generator: 'table(t)' })),
        tables: [
          {
            file: 't',
            rows: [
              [0, '10'],
              [0.08, last],
            ],
          },
        ],
      });
    /** The bytes that each table which reached the transmitter still takes. */
    const held = () => orders.flatMap(({ table }) => table?.points.byteLength ?? []);
    return { ...b, orders, follow, held };
  }

  test('200 signals that follow one table share it, reach the transmitter in short orders, and start in one frame', async () => {
    const b = await following(...range(200, (i) => `n[${i}]`));
    await b.follow();
    b.rig.run(20);
    expect(b.held()).toEqual([32]);
    expect(b.orders.flatMap(({ start }) => start?.length ?? [])).toEqual([64, 64, 64, 8]);
    expect(b.payloads().map((bytes) => [...new Set(bytes.subarray(8))])).toEqual([[10], [11], [12]]);
  });

  test("a shared table is still checked against each signal's own range", async () => {
    const b = await following('CAS', 'half');
    await expect(b.follow('101')).rejects.toThrow(/signal half.*row for 0.08 s/);
    await b.follow();
    expect([b.next()[4], b.payloads()[0][7]]).toEqual([11, 20]);
  });

  test.each([
    ['constants', (b) => b.set(['MACH=1']), [0]],
    ['another table', (b) => b.follow(), [0, 32]],
    ['sim stop', (b) => stopSimulation(b.board, []), [0]],
    ['a push', (b) => b.board.configure(configOf(CONFIG), { enable: true, speedMbps: 100 }), [0]],
  ])("a table's memory is freed with its last signal, by %s", async (_, act, held) => {
    const b = await following('CAS', 'MACH');
    await b.follow();
    await b.set(['CAS=1']);
    expect([b.next()[5], b.held()]).toEqual([11, [32]]);
    await act(b);
    b.next();
    expect(b.held()).toEqual(held);
  });
});
