import { describe, expect, test } from 'vitest';
import { frame } from '../../../support/frames.js';
import { createRig, liveFrame, outcomeOf } from '../../../support/rig.js';
import { configOf, port, range, vl, xml } from '../../../support/xml.js';

const writer = (vlid, values) =>
  vl({ vlid, direction: 'write', bag: 8, network_select: 'A', ...values }, port({ name: `P${vlid}`, depth: 40 }));
const CONFIG = xml(writer(1), writer(2));
const push = (rig) => rig.board.configure(configOf(CONFIG), { enable: true, speedMbps: 100 });
const setFault = (rig, values) => rig.board.faults({ set: [{ vl: 1, bus: 'A', seed: 1, ...values }] });
const times = (rig) => rig.sent.map(({ us }) => us / 1000);

async function sentWith(fault, config = CONFIG) {
  const rig = await createRig(config);
  await setFault(rig, fault);
  await rig.send('P1', [1]);
  return rig;
}

describe('a fault', () => {
  test.each(['A', 'B'])('on bus %s holds back that copy alone, by its delay', async (bus) => {
    const rig = await sentWith({ bus, delayMs: 3 }, xml(writer(1, { network_select: 'AB' })));
    rig.run(10);
    expect(rig.sent).toMatchObject([{ us: 0 }, { us: 3000, bus }]);
  });

  test('does not send a delayed frame after a push, however many there have been', async () => {
    const rig = await createRig(CONFIG);
    for (let i = 0; i < 2; i++) {
      await setFault(rig, { delayMs: 20 });
      await rig.send('P1', [1]);
      rig.run(8);
      await push(rig);
    }
    rig.run(30);
    expect(rig.sent).toEqual([]);
  });

  test('still sends a delayed frame after it has been cleared', async () => {
    const rig = await sentWith({ delayMs: 3 });
    rig.run(1);
    await rig.board.faults({ clear: {} });
    rig.run(5);
    expect(times(rig)).toEqual([3]);
  });

  test.each([
    [{ drop: 1 }, ['A'], 'left'],
    [{ delayMs: 5 }, ['A'], 'left'],
    [{ badSn: 1 }, [], 'left'],
    [{ badSn: 1 }, ['A'], 'messages-lost'],
  ])('of %j with %j down gives its sender: %s', async (fault, down, expected) => {
    const rig = await sentWith(fault);
    rig.down = down;
    rig.run(1);
    expect(await outcomeOf(rig.board.sent(await rig.handle('P1'), 1, 0).then((us) => us && 'left'))).toBe(expected);
  });

  test('keeps its place in its random sequence when another is set, and a changed one takes effect', async () => {
    async function survivors(halfway) {
      const rig = await createRig(CONFIG);
      await setFault(rig, { drop: 0.5 });
      for (const byte of range(30)) await rig.send('P1', [byte]);
      rig.run(15 * 8);
      if (halfway) await setFault(rig, halfway);
      rig.run(15 * 8);
      return rig.sent.map(({ sn }) => sn);
    }
    const undisturbed = await survivors();
    expect(await survivors({ vl: 2, drop: 1 })).toEqual(undisturbed);
    expect(await survivors({ drop: 1 })).toEqual(undisturbed.filter((sn) => sn < 15));
  });
});

describe('a babbling VL', () => {
  test('repeats its frame eight times a BAG, until the next takes its place', async () => {
    const rig = await sentWith({ babble: true });
    await rig.send('P1', [2]);
    rig.run(10.5);
    const timesOf = (sn) => rig.sent.filter((one) => one.sn === sn && one.us !== 8000).map(({ us }) => us / 1000);
    expect([timesOf(0), timesOf(1)]).toEqual([range(8), [9, 10]]);
  });

  test('falls silent after a second', async () => {
    const rig = await sentWith({ babble: true }, xml(writer(1, { bag: 32 })));
    rig.run(2000);
    expect(times(rig)).toEqual(range(251, (i) => 4 * i));
  });

  test('babbles no faster for being duplicated', async () => {
    const rig = await sentWith({ babble: true, duplicate: 1 });
    rig.run(2.5);
    expect(times(rig)).toEqual([0, 0, 1, 2]);
  });

  test.each([
    ['stops when the fault is cleared', (rig) => rig.board.faults({ clear: {} }), [0, 1]],
    ['stops when the VL is disabled', (rig) => rig.board.setEnabled({ enabled: false, vls: [1] }), [0, 1]],
    ['stops at a push', push, [0, 1]],
    ['goes on when the faults are listed', (rig) => rig.board.faults({}), [0, 1, 2, 3]],
    ['goes on when a message is queued', (rig) => rig.send('P1', [2]), [0, 1, 2, 3]],
  ])('%s', async (_, change, expected) => {
    const rig = await sentWith({ babble: true });
    rig.run(1.5);
    await change(rig);
    rig.run(2);
    expect(times(rig)).toEqual(expected);
  });
});

describe('a turn of the transmitter', () => {
  const replay = (rig, count) =>
    rig.board.replay(range(count, () => liveFrame(frame({ vl: 9 }), { timeUs: rig.network.clock() })));

  test('sends at most 64 frames, and then asks to be called again at once', async () => {
    const rig = await createRig(CONFIG);
    await replay(rig, 70);
    rig.stall(0);
    expect([rig.engine.run(), rig.sent.length]).toEqual([-Infinity, 64]);
    expect([rig.engine.run(), rig.sent.length]).toEqual([Infinity, 70]);
  });

  test('alternates between scheduled and replayed frames when both are due', async () => {
    const rig = await createRig(xml(range(4, (i) => writer(i))));
    for (const i of range(4)) await rig.send(`P${i}`, [1]);
    await replay(rig, 2);
    rig.stall(5);
    rig.engine.run();
    expect(rig.sent.map(({ vl: id }) => id)).toEqual([0, 9, 1, 9, 2, 3]);
  });

  test('serves first the board that has waited longest, and the lower one of two that are equal', async () => {
    const rig = await createRig(CONFIG, xml(writer(3)), xml(writer(4)));
    await rig.send('P2', [1]);
    await rig.send('P4', [1], {}, rig.boards[2]);
    await rig.send('P3', [1], {}, rig.boards[1]);
    rig.stall(5);
    rig.engine.run();
    expect(rig.sent.map(({ vl: id }) => id)).toEqual([3, 4, 2]);
  });
});
