import { describe, expect, test } from 'vitest';
import { Network } from '../../../../src/core/board/software/network.js';
import { SoftwareBoard } from '../../../../src/core/board/software/software-board.js';
import { fragments } from '../../../support/frames.js';
import { boardOnCards, createRig, hexOf, outcomeOf } from '../../../support/rig.js';
import { configOf, loopback, port, range, vl, xml } from '../../../support/xml.js';

const CONFIG = xml(loopback({ frag_en: 'yes' }, port({ name: 'Q' })));
const push = (rig, text, options) => rig.board.configure(configOf(text), { enable: true, speedMbps: 100, ...options });
const writer = (vlid, values, portValues) =>
  vl({ vlid, direction: 'write', ...values }, port({ name: `P${vlid}`, ...portValues }));
const timingOf = async (board) => (await board.stats(false)).timing;

describe('information', () => {
  test('a new board names its back end, version, speed and MAC prefix, and has counted nothing', async () => {
    const board = new SoftwareBoard(0, new Network(0x03000001, () => 2_500_000.75));
    expect(await board.info()).toMatchObject({
      backend: 'virtual',
      versions: { afdx: expect.stringMatching(/^\d+\.\d+\.\d+/) },
      speedMbps: 100,
      macPrefix: '03000001',
      revision: 0,
    });
    const { time, links, timing, faults } = await board.stats(false);
    expect({ time, links, timing, faults }).toEqual({
      time: 2.5,
      links: { A: { enabled: false, up: true }, B: { enabled: false, up: true } },
      timing: { frames: 0, realtime: false },
      faults: 0,
    });
    expect([board.enabled, board.speedMbps, board.faultList.longestDelayMs, await board.faults({})]).toEqual([
      false,
      100,
      0,
      [],
    ]);
  });

  test('each push and each addition is a new revision, with its time', async () => {
    const rig = await createRig(CONFIG);
    const startUs = rig.network.clock();
    expect(await rig.board.info()).toMatchObject({ revision: 1, revisedUs: startUs });
    rig.run(1);
    await rig.board.extend({ attributes: { vlid: '5', direction: 'read' } });
    expect(await rig.board.info()).toMatchObject({ revision: 2, revisedUs: startUs + 1000 });
    rig.run(1);
    await rig.board.clear();
    expect(await rig.board.info()).toMatchObject({ revision: 3, revisedUs: startUs + 2000 });
  });

  test('a cleared board takes no notice of frames, nor of reports that were on their way', async () => {
    const rig = await createRig(CONFIG, CONFIG);
    await rig.send('Q', [1]);
    rig.holdsReports = true;
    rig.run(2);
    await rig.board.clear();
    rig.releaseReports();
    expect(await rig.board.stats(false)).toMatchObject({ A: { pkts_snd: 1, pkts_rcv: 0 } });
    expect(await outcomeOf(rig.board.schedule())).toBe('not-configured');
  });
});

describe('statistics', () => {
  test("the jitter bound is the worst end system's, and follows what is enabled", async () => {
    const rig = await createRig(xml(writer(1), writer(2), writer(3, { LMax: 230 }, { src_ip_address: '10.2.2.1' })));
    // 40 µs, and (20 + LMax) × 8 bits for each VL at 100 Mbit/s.
    expect((await timingOf(rig.board)).boundUs).toBe(286.08);
    await rig.board.setEnabled({ enabled: false, vls: [1, 2] });
    expect((await timingOf(rig.board)).boundUs).toBe(60);
    await rig.board.setEnabled({ enabled: false, vls: [3] });
    expect((await timingOf(rig.board)).boundUs).toBeUndefined();
  });

  test('lateness is measured for scheduled frames, and starts afresh when the counters are cleared', async () => {
    const rig = await createRig(CONFIG);
    await rig.board.faults({ set: [{ vl: 100, bus: 'B', seed: 1, delayMs: 1 }] });
    await rig.send('Q', [1]);
    rig.stall(0.25);
    rig.run(3);
    const counted = { B: { pkts_snd: 1 }, timing: { frames: 1, latenessUs: { max: 250 } }, faults: 1 };
    expect([await rig.board.stats(false), await rig.board.stats(true)]).toMatchObject([counted, counted]);
    expect(await rig.board.stats(false)).toMatchObject({
      A: { pkts_snd: 0 },
      B: { pkts_snd: 0 },
      timing: { frames: 0 },
    });
  });

  test('timing is real-time only if the transmitter has priority', async () => {
    const rig = await createRig(CONFIG);
    expect((await timingOf(rig.board)).realtime).toBe(false);
    rig.network.engine.noPriority = undefined;
    expect((await timingOf(rig.board)).realtime).toBe(true);
  });

  test.each(['A', 'B'])('bus %s shows as disabled on its own', async (buses) => {
    const { board } = await createRig(CONFIG);
    await board.setEnabled({ enabled: false, buses });
    expect((await board.stats(false)).links).toMatchObject({
      A: { enabled: buses !== 'A' },
      B: { enabled: buses !== 'B' },
    });
  });

  test('a message that has waited over 2 s for a fragment is counted without another frame', async () => {
    const rig = await createRig(CONFIG);
    rig.inject(fragments(Buffer.alloc(99), 48)[0]);
    rig.run(2001);
    expect(await rig.counters()).toEqual({ 'A.ip_frag_err': 1 });
  });
});

test("a read port's drops include what the host lost since the push, but its own are named first", async () => {
  const rig = await createRig(CONFIG);
  rig.network.dropped(0, 5);
  await push(rig, CONFIG);
  expect(await rig.status('Q', 'read')).toMatchObject({ drops: 0, lastDrop: undefined });
  rig.network.dropped(0, 2);
  expect(await rig.status('Q', 'read')).toMatchObject({ drops: 2, lastDrop: 'kernel_drop' });
  rig.inject({ dstPort: 9 });
  expect(await rig.status('Q', 'read')).toMatchObject({ drops: 3, lastDrop: 'udp_port_err' });
});

describe('on network cards', () => {
  test('a board runs only on the buses that have a card', async () => {
    const { board, cards, load } = boardOnCards([undefined, 'cardB']);
    await load(CONFIG);
    for (const buses of [undefined, 'AB', 'B']) await board.setEnabled({ enabled: true, buses });
    await board.setEnabled({ enabled: false, buses: 'A' });
    await board.setEnabled({ enabled: true });
    await expect(board.setEnabled({ enabled: true, buses: 'A' })).rejects.toMatchObject({
      code: 'disabled',
      hint: 'start it with --bus-a IFACE',
    });
    expect((await board.stats(false)).links).toEqual({
      A: { enabled: false, up: false },
      B: { enabled: true, up: true, interface: 'cardB' },
    });
    expect([(await board.info()).backend, cards.checks]).toEqual(['ethernet', 1]);
  });

  test('a port has been listening for as long as its best bus has been both enabled and up', async () => {
    const { board, cards, time, load } = boardOnCards();
    await load(CONFIG);
    const startUs = time.us;
    time.us += 10_000;
    const listeningMs = async (...sinceUs) => {
      cards.check = () => (cards.sinceUs = sinceUs);
      return (await board.status({ direction: 'read' }))[0].listeningMs;
    };
    expect([
      await listeningMs(0, 0),
      await listeningMs(startUs + 7000, startUs + 4000),
      await listeningMs(Infinity, Infinity),
    ]).toEqual([10, 6, 0]);
  });
});

test('on the virtual network, a port has been listening since the push', async () => {
  const rig = await createRig(CONFIG);
  rig.run(7);
  expect((await rig.status('Q', 'read')).listeningMs).toBe(7);
});

describe('changes', () => {
  test('a VL and its ports can be added to a running board, and carry messages at once', async () => {
    const rig = await createRig(xml(writer(1), vl({ vlid: 5 }, port())));
    const vlHandle = await rig.board.extend({ attributes: { vlid: '5', direction: 'write', bag: '1' } });
    const attributes = {
      name: 'NEW',
      port_type: 'Queuing',
      src_ip_address: '10.1.1.1',
      src_port: '2000',
      dest_port: '3000',
    };
    const handle = await rig.board.extend({ attributes, parent: { id: 5, direction: 'write' } });
    expect(await rig.board.ports({ names: ['NEW'] })).toMatchObject([{ vl: 5, handle, vlHandle }]);
    await rig.board.extend({ attributes: { ...attributes, name: 'SECOND', dest_port: '1' }, parent: { id: 1 } });
    await rig.board.extend({ attributes: { ...attributes, name: 'THIRD', dest_port: '2' }, parent: { id: 1 } });
    expect((await rig.board.ports({ direction: 'write' })).map(({ port: name }) => name)).toEqual([
      'P1',
      'SECOND',
      'THIRD',
      'NEW',
    ]);
    await rig.send('NEW', [7]);
    rig.run(2);
    expect((await rig.take()).map(hexOf)).toEqual(['07']);
  });

  test('the schedule is worked out afresh when the board starts or changes speed, and not while it runs', async () => {
    const { board } = await createRig(xml(range(2, (i) => writer(i, { bag: 4 }))));
    const after = async (...changes) => {
      for (const change of changes) await board.setEnabled(change);
      const { speedMbps, vls } = await board.schedule();
      return [speedMbps, vls.find(({ vl: id }) => id === 1).firstBin];
    };
    expect(await after({ enabled: false, vls: [0] })).toEqual([100, 1]);
    expect(await after({ enabled: false }, { enabled: true })).toEqual([100, 0]);
    expect(await after({ enabled: true, speedMbps: 10 })).toEqual([10, 0]);
    expect(board.speedMbps).toBe(10);
  });

  test('a push is checked at its speed, and returns the ports', async () => {
    const rig = await createRig(CONFIG);
    await expect(push(rig, xml(writer(1)), { speedMbps: 10 })).rejects.toMatchObject({ code: 'invalid-config' });
    expect(await push(rig, xml(writer(1)))).toMatchObject([{ port: 'P1' }]);
  });

  test('a board with no transmitter can still be configured and cleared', async () => {
    const { board, load } = boardOnCards();
    await load(CONFIG);
    expect(board.enabled).toBe(true);
    await board.clear();
    expect(board.enabled).toBe(false);
  });
});

describe('faults', () => {
  const FAULTY = xml(writer(1), writer(2), writer(3, { network_select: 'A' }), vl({ vlid: 1 }), vl({ vlid: 4 }));
  const fault = (name, values) => ({ vl: Number(name[0]), bus: name[1], seed: 1, drop: 1, ...values });
  const names = (faults) => faults.map(({ vl: id, bus }) => `${id}${bus}`).join(' ');

  test.each([
    [undefined, '1A 1B 2A 2B'],
    [{}, ''],
    [{ vl: 1 }, '2A 2B'],
    [{ bus: 'A' }, '1B 2B'],
    [{ vl: 2, bus: 'B' }, '1A 1B 2A'],
  ])('clearing %j leaves "%s"', async (clear, left) => {
    const { board } = await createRig(FAULTY);
    await board.faults({ set: ['1A', '1B', '2A', '2B'].map((name) => fault(name)) });
    expect(names(await board.faults({ clear }))).toBe(left);
  });

  test.each([
    [['3B'], 'the board does not transmit VL 3 on bus B'],
    [['4A', '4B'], 'the board does not transmit VL 4'],
  ])('%j are refused', async (set, message) => {
    const { board } = await createRig(FAULTY);
    await expect(board.faults({ set: set.map((name) => fault(name)) })).rejects.toMatchObject({
      code: 'unknown-vl',
      message,
    });
  });

  test('a fault for both buses is kept for those that the VL uses', async () => {
    const { board } = await createRig(FAULTY);
    expect(names(await board.faults({ set: [fault('3A'), fault('3B')] }))).toBe('3A');
  });

  test('a fault replaces the one on its VL and bus, and a push drops them all', async () => {
    const rig = await createRig(FAULTY);
    await rig.board.faults({ set: [fault('1A', { delayMs: 90 }), fault('1B', { delayMs: 20 }), fault('2A')] });
    await rig.board.faults({ set: [fault('1A', { delayMs: 30 })] });
    expect(rig.board.faultList.longestDelayMs).toBe(30);
    await push(rig, FAULTY);
    await rig.send('P2', [1]);
    rig.run(2);
    expect([await rig.board.faults({}), rig.onA().length]).toEqual([[], 1]);
  });
});
