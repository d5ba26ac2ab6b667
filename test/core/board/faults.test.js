import { describe, expect, test } from 'vitest';
import { checkFault, setFaults } from '../../../src/core/operations/faults.js';
import { verdictOf, violationsOf } from '../../support/analysis.js';
import { createRig, payload } from '../../support/rig.js';
import { port, range, vl, xml } from '../../support/xml.js';

const side = (direction) =>
  xml(vl({ direction, bag: 4, frag_en: 'yes', LMax: 103, skew_max: 20 }, port({ name: 'Q', depth: 360 })));
const MESSAGES = range(100, (i) => Buffer.alloc(100, i));

async function sendThrough(fault, buses = ['A']) {
  const rig = await createRig(side('write'), side('read'));
  await rig.board.faults({ set: buses.map((bus) => ({ vl: 100, bus, seed: 1, ...fault })) });
  for (const data of MESSAGES) await rig.send('Q', data);
  rig.run(900);
  return rig;
}

test.each([
  [{ drop: 0.3 }, ['A'], 'A.intg_drop', 'frame-missing'],
  [{ drop: 0.3 }, ['A', 'B'], 'A.intg_drop', 'frame-lost'],
  [{ duplicate: 0.2 }, ['A'], 'A.intg_drop', 'sequence-error'],
  [{ delayMs: 30 }, ['B'], 'B.rdnd_skewmax', 'skew-max'],
  [{ badSn: 0.1 }, ['B'], 'B.intg_drop', 'sequence-error'],
  [{ badChecksum: 0.1 }, ['A'], 'A.ip_chksum', 'bad-ip-checksum'],
  [{ dropFragment: 0.4 }, ['A', 'B'], 'A.ip_frag_err', 'broken-fragment'],
  [{ babble: true }, ['A'], 'A.intg_drop', 'bag-violation'],
])('%j on %j moves %s, and the check names it %s', async (fault, buses, counter, code) => {
  const rig = await sendThrough(fault, buses);
  expect((await rig.counters())[counter]).toBeGreaterThan(0);
  expect((await violationsOf(rig.sent, side('read'))).map((violation) => violation.code)).toContain(code);
});

test('with no fault, no error counter moves and the check finds nothing', async () => {
  const rig = await sendThrough({}, []);
  expect([await rig.counters(), await violationsOf(rig.sent, side('read'))]).toEqual([
    { 'A.msgs_rcv': 100, 'B.rdnd_drop': 200 },
    [],
  ]);
});

test('with all of bus A dropped, the receiver misses nothing', async () => {
  const rig = await sendThrough({ drop: 1 });
  expect([rig.onA(), (await rig.take()).map(payload)]).toEqual([[], MESSAGES]);
});

test('a seed picks the same frames each time, and another seed picks others', async () => {
  const [one, again, other] = await Promise.all(
    [1, 1, 2].map(async (seed) => (await sendThrough({ drop: 0.5, seed })).onA().map(({ sn }) => sn)),
  );
  expect(one).toEqual(again);
  expect(one).not.toEqual(other);
  expect(Math.abs(one.length - 100)).toBeLessThan(25);
});

test('dropping fragments spares whole frames, and faults are cleared by VL and bus', async () => {
  const rig = await createRig(side('write'));
  await rig.board.faults({ set: ['A', 'B'].map((bus) => ({ vl: 100, bus, seed: 1, dropFragment: 1 })) });
  await rig.send('Q', [1]);
  rig.run(10);
  expect(rig.sent).toHaveLength(2);
  expect(await rig.board.faults({ clear: { vl: 100, bus: 'A' } })).toMatchObject([{ bus: 'B' }]);
  await expect(rig.board.faults({ set: [{ vl: 5, bus: 'A', seed: 1, drop: 1 }] })).rejects.toMatchObject({
    code: 'unknown-vl',
  });
});

describe('faults on periodic traffic', () => {
  const periodic = (direction) =>
    xml(
      [100, 101].map((vlid) =>
        vl(
          { vlid, direction, bag: 4, LMax: 100 },
          port({ name: `P${vlid}`, port_type: 'Sampling', d_size: 30, period: 4 }),
        ),
      ),
    );

  async function runWith(request) {
    const rig = await createRig(periodic('write'), periodic('read'));
    for (const name of ['P100', 'P101']) await rig.send(name, [1]);
    rig.run(102);
    await setFaults(rig.board, checkFault(request));
    rig.run(300);
    const { violations, events } = await verdictOf(rig.sent, periodic('read'));
    const counters = Object.fromEntries(
      Object.entries(await rig.counters()).filter(([name]) => !/msgs_rcv|rdnd_drop/.test(name)),
    );
    return {
      rig,
      counters,
      codes: [...new Set([...violations, ...events].filter(({ cause }) => !cause).map(({ code }) => code))],
    };
  }

  test.each([
    [{ size: 101 }, { 'A.ip_too_big': 10, 'B.ip_too_big': 10, 'A.intg_drop': 1, 'B.intg_drop': 1 }, 'over-lmax'],
    [{ size: 1519, bus: 'A' }, { 'A.ip_too_big': 10, 'A.intg_drop': 1 }, 'oversize'],

    [{ size: 100 }, {}, 'over-port-size'],
    [{ badSource: true }, { 'A.udp_port_err': 10 }, 'wrong-source'],
  ])('%j for 40 ms gives %j and %s', async (fault, counted, code) => {
    const { counters, codes } = await runWith({ vls: [100], forMs: 40, ...fault });
    expect(counters).toEqual(counted);
    expect(codes).toContain(code);
  });

  test('a whole bus fails for as long as the board was told, and no message is lost', async () => {
    const { rig, codes, counters } = await runWith({ bus: 'A', drop: 1, forMs: 100 });
    expect(rig.sent.length - 2 * rig.onA().length).toBe(50);
    expect([codes, counters, await rig.board.faults({})]).toEqual([['bus-outage'], { 'A.intg_drop': 2 }, []]);
  });

  test('a small size cuts the message, which is legal', async () => {
    const { rig, codes, counters } = await runWith({ size: 64 });
    expect([(await rig.take()).map(({ size }) => size), codes, counters]).toEqual([[17, 17], [], {}]);
  });

  test('a reset gives SN 0 once, which is legal', async () => {
    const { rig, codes, counters } = await runWith({ vls: [101], reset: true });
    const sns = rig.onA().flatMap((one) => (one.vl === 101 ? one.sn : []));
    expect(sns.slice(sns.lastIndexOf(0) - 1).slice(0, 4)).toEqual([expect.toBeOneOf([24, 25]), 0, 1, 2]);
    expect([codes, counters]).toEqual([['sender-reset'], {}]);
  });

  test('a list with a VL that is not sent sets nothing', async () => {
    const rig = await createRig(periodic('write'));
    await expect(setFaults(rig.board, { vls: [100, 7], drop: 1 })).rejects.toThrow('VL 7');
    expect(await rig.board.faults({})).toEqual([]);
  });
});
