import { describe, expect, test } from 'vitest';
import { Sent } from '../../../../src/core/board/software/engine.js';
import { frame } from '../../../support/frames.js';
import { boardOnCards, createRig, drain, liveFrame, outcomeOf } from '../../../support/rig.js';
import { configOf, loopback, port, range, vl, xml } from '../../../support/xml.js';

const CONFIG = xml(loopback({}, port({ name: 'Q' })));
const statsOf = (board) => board.stats(false);

describe('on network cards', () => {
  test('a board hears what comes in and not what it sends, and a monitor sees both in the order of their stamps', async () => {
    const { board, network, load, cards, time } = boardOnCards();
    Object.assign(cards, { catchUp: async () => undefined });
    time.us = 0;
    await load(CONFIG);
    const monitor = await board.monitor();
    // The host learns of the later frame first.
    network.received(liveFrame(frame({ bus: 'B' }), { bus: 1, timeUs: 6 }));
    network.frame(0, 0, frame(), 0, 60, 5, 0, 0);
    time.us = 1e6;
    expect(await statsOf(board)).toMatchObject({
      A: { pkts_snd: 1, pkts_rcv: 0 },
      B: { pkts_snd: 0, pkts_rcv: 1, bytes_rcv: 64 },
    });
    expect((await monitor.next(9, 20_000)).items).toMatchObject([
      { bus: 0, timeUs: 5, damaged: false },
      { bus: 1, timeUs: 6 },
    ]);
  });

  test('a monitor is given nothing from after the last frame of boards that are stopping', async () => {
    const { board, network, cards, time } = boardOnCards();
    Object.assign(cards, { catchUp: async () => undefined });
    time.us = 0;
    const monitor = await board.monitor();
    time.us = 10;
    network.taps.end();
    for (const timeUs of [9, 11, 13]) network.received(liveFrame(frame(), { bus: 0, timeUs }));
    network.frame(0, 0, frame(), 0, 60, 12, 0, 0);
    network.taps.passUntil(Infinity);
    expect((await monitor.next(9, 0)).items.map(({ timeUs }) => timeUs)).toEqual([9, 11, 12]);
  });

  test('a lost link is counted on its bus', async () => {
    const { board, network } = boardOnCards();
    network.linkLost(1);
    expect(await statsOf(board)).toMatchObject({ A: { link_down: 0 }, B: { link_down: 1 } });
  });

  test.each([
    [['a', 'b'], 3],
    [['a', undefined], 1],
    [[undefined, 'b'], 2],
  ])('with the cards %j, the mask of buses is %d', (names, mask) => {
    expect(boardOnCards(names).network.buses).toBe(mask);
  });

  test('an IOM that only listens expects traffic to the end', async () => {
    const { network, time, load } = boardOnCards();
    await load(CONFIG, false);
    time.us += 500;
    expect(network.watchedUntilUs).toBe(time.us);
  });

  test('a frame cannot be replayed on a bus that has no card', async () => {
    const { board } = boardOnCards([undefined, 'b']);
    await expect(board.replay([liveFrame(frame())])).rejects.toThrow('the IOM has no interface for bus A');
    expect(await board.replay([liveFrame(frame(), { bus: 1 })])).toMatchObject({ pending: 1 });
  });
});

test('traffic is expected until the last board stops, and never if none ran', async () => {
  expect((await createRig()).network.watchedUntilUs).toBe(-Infinity);
  const rig = await createRig(CONFIG, CONFIG);
  const startUs = rig.network.clock();
  const untilAfter = async (change) => {
    await change();
    rig.run(1);
    return rig.network.watchedUntilUs - startUs;
  };
  expect([
    await untilAfter(() => rig.boards[0].setEnabled({ enabled: false })),
    await untilAfter(() => rig.boards[1].clear()),
    await untilAfter(() => rig.boards[0].clear()),
  ]).toEqual([1000, 1000, 1000]);
});

test('a frame that could not be sent is an error, and nobody hears it', async () => {
  const rig = await createRig(CONFIG);
  rig.down = ['A'];
  await rig.send('Q', [1]);
  rig.run(2);
  expect(await statsOf(rig.board)).toMatchObject({
    A: { snd_err: 1, pkts_snd: 0, bytes_snd: 0, pkts_rcv: 0 },
    B: { snd_err: 0, pkts_snd: 1, bytes_snd: 64, pkts_rcv: 1 },
  });
  expect(await rig.board.replay([])).toMatchObject({ failed: 0 });
});

test('frames that the host had no room for count as sent by their board, and as lost to every board and monitor', async () => {
  const rig = await createRig(CONFIG, CONFIG);
  const monitor = await rig.board.monitor();
  rig.network.unreported(1, 1, { frames: 3, bytes: 180 });
  expect(await Promise.all(rig.boards.map(statsOf))).toMatchObject([
    { A: { kernel_drop: 0 }, B: { kernel_drop: 3, pkts_snd: 0 } },
    { A: { kernel_drop: 0 }, B: { kernel_drop: 3, pkts_snd: 3, bytes_snd: 3 * 64 } },
  ]);
  expect([rig.network.lostFrames, await monitor.next(9, 0)]).toEqual([3, { items: [], lost: 3 }]);
});

test.each([
  [1, { 'A.period_miss': 5 }],
  [2, { 'B.period_miss': 5 }],
])('missed periods are counted on the buses of the mask %d', async (mask, counters) => {
  const rig = await createRig(CONFIG);
  rig.network.missed(0, 5, mask);
  expect(await rig.counters()).toEqual(counters);
});

test("after a push, a board's old frames reach the other boards, and a replayed one reaches it too", async () => {
  const rig = await createRig(CONFIG, CONFIG);
  rig.holdsReports = true;
  await rig.board.configure(configOf(CONFIG), { enable: true, speedMbps: 100 });
  rig.inject({ sn: 1 }, 'A', 0);
  rig.inject({ sn: 2 }, 'A', Sent.replayed);
  expect(await Promise.all(rig.boards.map(statsOf))).toMatchObject([{ A: { pkts_rcv: 1 } }, { A: { pkts_rcv: 2 } }]);
});

test('an IOM has at most 16 monitors, and one that closes makes room and sees no more', async () => {
  const rig = await createRig(CONFIG);
  const [first] = await Promise.all(range(16, () => rig.board.monitor()));
  expect(await outcomeOf(rig.board.monitor())).toBe('limit-reached');
  await first.close();
  const last = await rig.board.monitor();
  rig.inject({});
  expect([(await drain(first)).length, (await drain(last)).length]).toEqual([0, 1]);
});

describe('a replay', () => {
  async function replaying() {
    const rig = await createRig(xml(vl({}, port())));
    const startUs = rig.network.clock();
    const at = (us, values, bytes = frame()) => liveFrame(bytes, { timeUs: startUs + us, ...values });
    return { rig, startUs, at };
  }

  test('puts each frame on its bus at its time, and says how far it has come', async () => {
    const { rig, startUs, at } = await replaying();
    const padded = Buffer.concat([Buffer.alloc(3), frame({ sn: 2, bus: 'B' })]);
    const frames = [at(500), at(1500, { bus: 1, start: 3, captured: 60 }, padded)];
    expect(await rig.board.replay(frames)).toEqual({ nowUs: startUs, pending: 2, sentUpToUs: 0, failed: 0 });
    rig.run(1);
    expect(await rig.board.replay([])).toEqual({
      nowUs: startUs + 1000,
      pending: 1,
      sentUpToUs: startUs + 500,
      failed: 0,
    });
    rig.run(1);
    expect(rig.sent).toMatchObject([
      { us: 500, bus: 'A', sn: 1 },
      { us: 1500, bus: 'B', sn: 2 },
    ]);
    expect(await statsOf(rig.board)).toMatchObject({
      A: { pkts_snd: 0, pkts_rcv: 1 },
      B: { pkts_snd: 0, pkts_rcv: 1 },
    });
  });

  test('keeps a damaged frame damaged, and counts the frames that could not leave', async () => {
    const { rig, at } = await replaying();
    const monitor = await rig.board.monitor();
    rig.down = ['B'];
    await rig.board.replay([at(1, { damaged: true }), at(2), at(3, { bus: 1 })]);
    rig.run(1);
    expect((await drain(monitor)).map(({ damaged }) => damaged)).toEqual([true, false]);
    expect(await rig.board.replay([])).toMatchObject({ pending: 0, failed: 1 });
  });

  test.each([
    [1518 + 64, 4_999_999, 1],
    [1518 + 65, 0, 'bad-request'],
    [60, 5_000_000, 'bad-request'],
    [60, NaN, 'bad-request'],
  ])('of %d bytes, %d µs ahead, gives: %s', async (size, us, expected) => {
    const { rig, at } = await replaying();
    const state = rig.board.replay([at(us, {}, Buffer.alloc(size))]);
    expect(await outcomeOf(state.then(({ pending }) => pending))).toBe(expected);
  });

  test('may have 100,000 frames waiting, not counting those that have left', async () => {
    const { rig, at } = await replaying();
    const one = at(0, {}, Buffer.alloc(1));
    await rig.board.replay([at(0)]);
    rig.run(1);
    await rig.board.replay([one]);
    expect(await rig.board.replay(Array(99_999).fill(one))).toMatchObject({ pending: 100_000 });
    expect(await outcomeOf(rig.board.replay([one]))).toBe('limit-reached');
  });
});
