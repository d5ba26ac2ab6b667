import { describe, expect, test, vi } from 'vitest';
import { ReportReader, ReportRing } from '../../../src/core/board/software/report-ring.js';
import { payloadCondition } from '../../../src/core/operations/expect/conditions.js';
import { expectMessage } from '../../../src/core/operations/expect/content.js';
import { expectSilence } from '../../../src/core/operations/expect/timing.js';
import { fragments } from '../../support/frames.js';
import { createRig, drain, hexOf } from '../../support/rig.js';
import { configOf, loopback, port, range, vl, xml } from '../../support/xml.js';

const TWO_PORTS = xml(loopback({ frag_en: 'yes', LMax: 100 }, port({ name: 'P' }), port({ name: 'Q', dest_port: 1 })));
const entryOf = async (rig, name, direction) => (await rig.board.ports({ names: [name], direction }))[0];
const signal = new AbortController().signal;

test('a port that is disabled and enabled keeps its order, and does not cut into a half-sent message', async () => {
  const rig = await createRig(TWO_PORTS);
  const { handle } = await entryOf(rig, 'P', 'write');
  for (const [name, data] of [
    ['Q', [1]],
    ['P', [2]],
    ['Q', Buffer.alloc(200, 3)],
    ['P', [4]],
  ])
    await rig.send(name, data);
  await rig.board.setEnabled({ enabled: false, ports: [handle] });
  rig.run(2.5);
  await rig.board.setEnabled({ enabled: true, ports: [handle] });
  rig.run(20);
  expect([(await rig.take()).map((message) => hexOf(message).slice(0, 2)), rig.board.busy]).toEqual([
    ['01', '03', '02', '04'],
    false,
  ]);
});

test("a push never leaves the board without a configuration, nor lets it hear the old one's frames", async () => {
  const rig = await createRig(TWO_PORTS);
  await rig.send('P', [1]);
  rig.holdsReports = true;
  rig.run(2);
  const pushed = rig.board.configure(configOf(TWO_PORTS), { enable: true, speedMbps: 100 });
  expect(await rig.board.info()).toMatchObject({ configured: true, enabled: true });
  await pushed;
  await rig.send('P', [2]);
  rig.run(2);
  rig.releaseReports();
  expect((await rig.take()).map(hexOf)).toEqual(['02']);
});

describe('a message that leaves on no bus', () => {
  test.each([
    [[], undefined],
    [['A'], undefined],
    [['A', 'B'], '1 message of port P left on no bus'],
  ])('with %j down for the second of three', async (down, message) => {
    const rig = await createRig(TWO_PORTS);
    const { handle } = await entryOf(rig, 'P', 'write');
    for (const buses of [[], down, []]) {
      rig.down = buses;
      await rig.send('P', [1]);
      rig.run(2);
    }
    const outcome = (...args) =>
      rig.board.sent(handle, ...args).then(
        () => undefined,
        (error) => error.message,
      );
    expect([await outcome(3, 0, 1), await outcome(2, 0), await outcome(3, 0), await outcome(1, 0)]).toEqual([
      message,
      message,
      undefined,
      undefined,
    ]);
  });

  test('includes one that lost a single fragment, and is never forgotten', async () => {
    const rig = await createRig(TWO_PORTS);
    const { handle } = await entryOf(rig, 'P', 'write');
    await rig.send('P', Buffer.alloc(200));
    for (const buses of [[], ['A', 'B'], [], []]) {
      rig.down = buses;
      rig.run(1);
    }
    for (const i of range(400)) {
      rig.down = i % 2 === 0 ? [] : ['A', 'B'];
      await rig.send('P', [1]);
      rig.run(2);
    }
    await expect(rig.board.sent(handle, 1, 0)).rejects.toMatchObject({ code: 'messages-lost' });
    expect(await rig.board.sent(handle, 400, 0)).toBeGreaterThan(0);
  });
});

test('however often an overloaded ring wakes its reader, one turn is due, and requests get theirs', async () => {
  vi.useFakeTimers({ toFake: ['setImmediate', 'setTimeout', 'clearTimeout', 'performance'] });
  try {
    const writer = new ReportRing();
    const listener = {
      seen: 0,
      lost: 0,
      frame: () => listener.seen++,
      unreported: (_, __, { frames }) => (listener.lost += frames),
    };
    vi.spyOn(performance, 'now').mockImplementation(() => listener.seen / 100);
    const reader = new ReportReader(new ReportRing(writer.memory), 2, listener);
    for (let i = 0; i < 20_000; i++) writer.frame(1, 0, Buffer.alloc(1500), 0, 1500, i, 0, 0);
    for (let i = 0; i < 50; i++) reader.wake();
    expect([vi.getTimerCount(), listener.seen < 1000]).toEqual([1, true]);
    const caughtUp = reader.catchUp(1e9);
    await vi.advanceTimersByTimeAsync(1000);
    await caughtUp;
    expect([listener.lost > 0, listener.seen + listener.lost]).toEqual([true, 20_000]);
  } finally {
    vi.restoreAllMocks();
    vi.useRealTimers();
  }
});

describe('expect', () => {
  const waitFor = async (rig, byte, { maxAgeMs }) => {
    const port = await entryOf(rig, 'P', 'read');
    const conditions = [payloadCondition(port, Buffer.of(byte), false)];
    return expectMessage({ board: rig.board, port, conditions, signal }, 0, maxAgeMs);
  };

  test('sees a message that another reader takes first, and consumes only what is left up to its match', async () => {
    const rig = await createRig(TWO_PORTS);
    const [watcher, other] = [await rig.open({ watch: true }), await rig.open()];
    for (const byte of [1, 2, 3]) await rig.send('P', [byte]);
    rig.run(5);
    expect((await other.next(1, 0)).items.map(hexOf)).toEqual(['01']);
    expect((await watcher.next(2, 0)).items.map(hexOf)).toEqual(['01', '02']);
    await watcher.close(true);
    expect((await drain(other)).map(hexOf)).toEqual(['03']);
  });

  test.each([
    [undefined, true],
    [500, true],
    [100, false],
  ])('with a queued message of 300 ms and a greatest age of %s, is met: %s', async (maxAgeMs, ok) => {
    const rig = await createRig(TWO_PORTS);
    await rig.send('P', [1]);
    rig.run(300);
    expect((await waitFor(rig, 1, { maxAgeMs })).ok).toBe(ok);
  });

  test.each([
    ['nothing happens', () => {}, 'no message in 1500 ms'],
    ['another port has a message', (rig) => rig.inject({ dstPort: 1 }), 'no message in 1500 ms'],
    ['a frame is too long', (rig) => rig.inject({ data: Buffer.alloc(99) }), /dropped 1 frame.*ip_too_big/],
    ['a message has the wrong source', (rig) => rig.inject({ srcPort: 9 }), /udp_port_err/],
    ['a message never ends', (rig) => rig.inject(fragments(Buffer.alloc(99), 48)[0]), /first fragment/],
    ['a message is given up', (rig) => [rig.inject(fragments(Buffer.alloc(99), 48)[0]), rig.run(2001)], /ip_frag_err/],
    ['the host loses frames', (rig) => rig.network.dropped(0, 3), /dropped 3 frames.*kernel_drop/],
    [
      'the VL is off for a moment',
      async (rig) => {
        for (const enabled of [false, true]) await rig.board.setEnabled({ enabled, vls: [100] });
      },
      /no bus of VL 100/,
    ],
  ])('silence when %s', async (name, happen, saw) => {
    const forMs = name.includes('given up') ? 2500 : 1500;
    const rig = await createRig(TWO_PORTS);
    rig.run(1e6);
    const statusAt = rig.board.statusAt.bind(rig.board);
    rig.board.statusAt = async (query) => {
      const first = await statusAt(query);
      if (query.keep) {
        rig.run(1);
        await happen(rig);
        rig.run(Math.max(0, (first.timeUs - rig.network.clock()) / 1000 + forMs));
      }
      return first;
    };
    const outcome = await expectSilence({ board: rig.board, port: await entryOf(rig, 'P', 'read'), signal }, forMs);
    expect([outcome.ok, outcome.saw]).toEqual([typeof saw === 'string', expect.stringMatching(saw)]);
  });
});

test('the IP id passes from 65535 to 1', async () => {
  const rig = await createRig(xml(vl({ direction: 'write' }, port({ name: 'P' }))));
  rig.engine.transmitters[0].lastIpId = 0xfffe;
  for (const byte of [1, 2]) await rig.send('P', [byte]);
  rig.run(5);
  expect(rig.onA().map(({ bytes }) => bytes.readUInt16BE(18))).toEqual([0xffff, 1]);
});
