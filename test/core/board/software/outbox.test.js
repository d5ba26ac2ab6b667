import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { createRig, outcomeOf } from '../../../support/rig.js';
import { configOf, port, range, vl, xml } from '../../../support/xml.js';

const CONFIG = xml(
  vl(
    { direction: 'write' },
    port({ name: 'Q', depth: 2 }),
    port({ name: 'S', dest_port: 1, port_type: 'Sampling', d_size: 1, depth: 1 }),
    port({ name: 'SAP', src_port: 1, dest_port: undefined, port_type: 'SAP' }),
    port({ name: 'FIXED_SAP', src_port: 2, dest_port: 77, port_type: 'SAP' }),
  ),
  vl({ vlid: 101 }, port({ name: 'IN' })),
);
const push = (rig) => rig.board.configure(configOf(CONFIG), { enable: true, speedMbps: 100 });
const disable = async (rig, name) => rig.board.setEnabled({ enabled: false, ports: [await rig.handle(name)] });

describe('waiting', () => {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
  afterEach(() => void vi.useRealTimers());

  const EVENTS = {
    'a frame leaves': (rig) => rig.run(1),
    'the port is disabled': (rig) => disable(rig, 'Q'),
    'the configuration is replaced': push,
    'all but 1 ms of its time passes': () => vi.advanceTimersByTime(99),
    'its time passes': () => vi.advanceTimersByTime(100),
  };
  async function outcomeWhen(event, wait) {
    const rig = await createRig(CONFIG);
    vi.advanceTimersByTime(500);
    for (const byte of [1, 2]) await rig.send('Q', [byte]);
    const waiting = wait(rig, await rig.handle('Q'));
    expect(await outcomeOf(waiting)).toBe('pending');
    await EVENTS[event](rig);
    return outcomeOf(waiting);
  }

  test.each([
    ['a frame leaves', 3],
    ['the port is disabled', 'disabled'],
    ['the configuration is replaced', 'config-replaced'],
    ['all but 1 ms of its time passes', 'pending'],
    ['its time passes', 'queue-full'],
  ])('when %s, a send that waits for room gives: %s', async (event, expected) => {
    expect(await outcomeWhen(event, (rig) => rig.send('Q', [3], { waitMs: 100 }))).toBe(expected);
  });

  test.each([
    ['a frame leaves', 'the time'],
    ['the port is disabled', 'disabled'],
    ['the configuration is replaced', 'config-replaced'],
    ['all but 1 ms of its time passes', 'pending'],
    ['its time passes', undefined],
  ])('when %s, a wait for a message to leave gives: %s', async (event, expected) => {
    let startUs;
    const outcome = await outcomeWhen(event, (rig, handle) => {
      startUs = rig.network.clock();
      return rig.board.sent(handle, 1, 100);
    });
    expect(outcome).toBe(expected === 'the time' ? startUs : expected);
  });
});

describe('messages that left on no bus', () => {
  /** Sends a message for each mark, with the cables out for an x. The result counts the losses in a span of tickets. */
  async function afterSending(marks) {
    const rig = await createRig(CONFIG);
    const handle = await rig.handle('Q');
    for (const mark of marks) {
      rig.down = mark === 'x' ? ['A', 'B'] : [];
      await rig.send('Q', [1]);
      rig.run(1);
    }
    return (first, last = first) =>
      rig.board.sent(handle, last, 0, first).then(
        () => 0,
        (error) => parseInt(error.message),
      );
  }

  test('are counted within the span that is asked about', async () => {
    const lost = await afterSending('.xxx..xx.');
    expect(await Promise.all([lost(1, 9), lost(3, 7), lost(5, 6), lost(3), lost(9)])).toEqual([5, 3, 0, 1, 0]);
  });

  test('are known exactly for 64 outages, however long', async () => {
    const lost = await afterSending(`.${'xx.'.repeat(64)}`);
    expect(await lost(1, 193)).toBe(128);
  });

  test('include, after a 65th outage, the message between the two oldest', async () => {
    const lost = await afterSending(`.${'xx.'.repeat(65)}`);
    expect(await Promise.all([lost(1), lost(2, 6), lost(7), lost(1, 196)])).toEqual([0, 5, 0, 131]);
  });
});

test('a write port counts its messages and those that wait, and a sampling port has one waiting at most', async () => {
  const rig = await createRig(CONFIG);
  const counts = async () =>
    (await rig.board.status({ names: ['Q', 'S'] })).map(({ messages, waiting, overflows }) => [
      messages,
      waiting,
      overflows,
    ]);
  for (const name of ['Q', 'Q', ...range(20, () => 'S')]) await rig.send(name, [1]);
  expect(await counts()).toEqual([
    [2, 2, 0],
    [20, 1, 0],
  ]);
  rig.run(5);
  expect(await counts()).toEqual([
    [2, 0, 0],
    [20, 0, 0],
  ]);
});

test('a board is busy while a running port has a message, and a disabled queue is still unsent', async () => {
  const rig = await createRig(CONFIG);
  const state = () => [rig.board.busy, rig.board.unsent];
  expect(state()).toEqual([false, 0]);
  for (const name of ['Q', 'Q', 'S']) await rig.send(name, [1]);
  expect(state()).toEqual([true, 3]);
  await disable(rig, 'S');
  expect(state()).toEqual([true, 2]);
  await disable(rig, 'Q');
  expect(state()).toEqual([false, 2]);
  await rig.board.clear();
  expect(state()).toEqual([false, 0]);
});

test.each([
  ['Q', { to: { ip: 1, port: 1 } }, 'port Q is not a SAP port, so its destination is fixed'],
  ['Q', { echo: { id: 1, sequence: 1 } }, 'port Q is not an ICMP port'],
  ['SAP', {}, 'SAP port SAP has no destination of its own'],
])('port %s refuses a send with %j', async (name, extra, message) => {
  const rig = await createRig(CONFIG);
  await expect(rig.send(name, [1], extra)).rejects.toMatchObject({ code: 'wrong-port', message });
});

test('a SAP port sends to its own destination unless it is given another', async () => {
  const rig = await createRig(CONFIG);
  await rig.send('FIXED_SAP', [1]);
  await rig.send('FIXED_SAP', [1], { to: { ip: 0x0a020304, port: 5 } });
  rig.run(3);
  expect(rig.onA().map(({ bytes }) => bytes.toString('hex', 26, 38))).toEqual([
    '0a010101' + 'e0e00064' + '0002' + '004d',
    '0a010101' + '0a020304' + '0002' + '0005',
  ]);
});

test('the schedule holds only enabled write VLs, and each sends at its place in it', async () => {
  const writer = (vlid, values) => vl({ vlid, direction: 'write', bag: 2, ...values }, port({ name: `P${vlid}` }));
  const rig = await createRig(
    xml(
      writer(9, { enabled: 'no' }),
      vl({}),
      range(6, (i) => writer(i)),
    ),
  );
  expect((await rig.board.schedule()).vls.map(({ vl: id }) => id)).toEqual(range(6));
  for (const name of ['P4', 'P5']) await rig.send(name, [1]);
  rig.run(3);
  // Each follows two frames of 123.04 µs in its bin, and offsets are rounded down to 125 µs.
  expect(rig.onA().map(({ us }) => us)).toEqual([125, 1125]);
});

test.each([
  [undefined, 400],
  [2, 400],
  [0.25, 200],
])('with a max_jitter of %s ms, a late VL catches up by %d µs', async (jitter, toleranceUs) => {
  const rig = await createRig(xml(vl({ direction: 'write', max_jitter: jitter }, port({ name: 'Q' }))));
  for (const byte of [1, 2]) await rig.send('Q', [byte]);
  rig.stall(0.75);
  rig.run(3);
  expect(rig.onA().map(({ us }) => us)).toEqual([750, 1750 - toleranceUs]);
});

test('a change to one port sends the transmitter nothing about the others', async () => {
  const rig = await createRig(CONFIG);
  const post = vi.spyOn(rig.network.engine, 'post');
  await disable(rig, 'S');
  expect(post.mock.calls).toEqual([[{ board: 0, op: 'set-port', handle: await rig.handle('S'), enabled: false }]]);
});

test('a board at 10 Mbit/s holds its frames to that rate', async () => {
  const rig = await createRig(xml(vl({ direction: 'write' })));
  const writers = range(2, (vlid) => vl({ vlid, direction: 'write', bag: 4 }, port({ name: `P${vlid}` })));
  await rig.board.configure(configOf(xml(writers)), { enable: true, speedMbps: 10 });
  for (const name of ['P0', 'P1']) await rig.send(name, Buffer.alloc(1250 - 20 - 47));
  rig.stall(2);
  rig.run(4);
  // The first takes 1,000 µs on the wire, and the next may be handed over 250 µs before the wire is free.
  expect(rig.onA().map(({ us }) => us)).toEqual([2000, 2750]);
});
