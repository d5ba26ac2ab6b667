import { afterEach, beforeEach, expect, test } from 'vitest';
import type { Board, Feed, SendRequest, Vmap } from '../../src/core/board/board.js';
import type { EnableChange, ReadOptions } from '../../src/core/board/schemas.js';
import type { Direction } from '../../src/core/config/model.js';
import type { Message } from '../../src/core/end-system/message.js';
import { findPort, sendWhenRoom } from '../../src/core/operations/sending.js';
import { until } from './cli.js';
import { itemAt, present } from './present.js';
import { hexOf, payload } from './rig.js';
import { configOf, port, range, signal, vl, xml } from './xml.js';

const side = (direction: Direction) => [
  vl(
    { vlid: 1, direction, bag: 2, LMax: 128 },
    port({ name: 'S', port_type: 'Sampling', d_size: 4, period: 8 }, signal({ name: 'n', type: 'uint8', offset: 0 })),
  ),
  vl(
    { vlid: 2, direction, frag_en: 'yes' },
    port({ name: 'Q', depth: direction === 'write' ? 4 : 360 }),
    port({ name: 'R', dest_port: 1 }),
  ),
];
const never = new AbortController().signal;

/**
 * What every Board must do. `boards` gives a sender and a receiver, which only on a virtual network may be the same.
 * With no receiver, the tests that need traffic are skipped.
 */
export function boardContract(boards: () => { sender: Board; receiver?: Board }, { traffic = true } = {}) {
  let sender: Board;
  let peer: Board | undefined;
  let sent: string;
  const opened: (Feed<Message> | Vmap)[] = [];
  const receiver = () => present(peer, 'the receiver');
  const load = (board: Board, text: string) => board.configure(configOf(text), { enable: true, speedMbps: 100 });
  const handle = async (name: string, direction: Direction) =>
    (await findPort(direction === 'write' ? sender : receiver(), name, direction)).handle;
  const send = async (name: string, data: Uint8Array | number[], extra?: Partial<SendRequest>) =>
    sendWhenRoom(sender, { handle: await handle(name, 'write'), data: Buffer.from(data), ...extra }, 30_000, never);
  const keep = <T extends Feed<Message> | Vmap>(resource: T) => {
    opened.push(resource);
    return resource;
  };
  const read = async (name: string, options?: Partial<ReadOptions>) =>
    keep(await receiver().read({ handles: [await handle(name, 'read')], ...options }));
  const close = (feed: Feed<Message>, acknowledge: boolean) => {
    opened.splice(opened.indexOf(feed), 1);
    return feed.close(acknowledge);
  };
  async function collect(feed: Feed<Message>, count: number) {
    const all: Message[] = [];
    await until(async () => all.push(...(await feed.next(count - all.length, 200)).items) >= count);
    return all;
  }
  const refused = (work: Promise<unknown>, code: string) => expect(work).rejects.toMatchObject({ code });
  const onTheWire = test.skipIf(!traffic);

  beforeEach(async () => {
    ({ sender, receiver: peer } = boards());
    sent = xml(side('write'), sender === peer ? side('read') : []);
    await load(sender, sent);
    if (peer && peer !== sender) await load(peer, xml(side('read')));
  });
  afterEach(async () => {
    for (const resource of opened.splice(0)) await resource.close(true);
    for (const board of new Set([sender, peer])) await board?.clear();
  });

  test('a configuration comes back as it was pushed, with a handle for each port', async () => {
    expect(await sender.configuration()).toEqual(configOf(sent));
    const ports = await sender.ports({ direction: 'write' });
    expect(ports.map(({ port: name, size }) => [name, size])).toEqual([
      ['S', 4],
      ['Q', 8192],
      ['R', 8192],
    ]);
    expect(new Set(ports.map((one) => one.handle)).size).toBe(3);
    expect(await sender.info()).toMatchObject({
      configured: true,
      enabled: true,
      capabilities: expect.arrayContaining(['send', 'recv', 'vmap', 'aevent']) as unknown,
    });
  });

  test('an invalid configuration leaves the old one', async () => {
    const config = configOf(sent);
    await refused(
      sender.configure({ vls: [...config.vls, ...config.vls] }, { enable: true, speedMbps: 100 }),
      'invalid-config',
    );
    expect(await sender.configuration()).toEqual(config);
  });

  test('a cleared board refuses to work', async () => {
    await sender.clear();
    await refused(sender.ports({}), 'not-configured');
  });

  test('unknown ports and long messages are refused', async () => {
    await refused(sender.ports({ names: ['NONE'] }), 'unknown-port');
    await refused(send('S', [1, 2, 3, 4, 5]), 'too-long');
  });

  test('the board, a VL and a port can each be disabled and enabled', async () => {
    for (const [change, state] of [
      [{}, 'board-disabled'],
      [{ vls: [2] }, 'vl-disabled'],
      [{ ports: [await handle('Q', 'write')] }, 'port-disabled'],
    ] satisfies [Partial<EnableChange>, string][]) {
      await sender.setEnabled({ enabled: false, ...change });
      expect(await sender.status({ names: ['Q'], direction: 'write' })).toMatchObject([{ state }]);
      await refused(send('Q', [1]), 'disabled');
      await sender.setEnabled({ enabled: true, ...change });
      await send('Q', [1]);
    }
  });

  onTheWire('queuing messages arrive once and in order, fragmented or not', async () => {
    const messages = range(24, (i) => Buffer.alloc(itemAt([1, 17, 1471, 1472, 8192, 300], i % 6), i));
    for (const data of messages) await send('Q', data);
    const feed = await read('Q');
    expect((await collect(feed, 24)).map(payload)).toEqual(messages);
    expect((await feed.next(1, 50)).items).toEqual([]);
  });

  onTheWire('a sampling value is zero-filled, repeated, and can be patched', async () => {
    await send('S', [1, 2]);
    const feed = await read('S');
    expect((await collect(feed, 3)).map(hexOf)).toEqual(range(3, () => '01020000'));
    await send('S', [9], { mask: Buffer.of(255) });
    await until(async () => hexOf(itemAt(await collect(feed, 1), 0)) === '09020000');
  });

  onTheWire('a value does not outlive its configuration', async () => {
    await send('S', [1]);
    const feed = await read('S');
    await collect(feed, 1);
    await close(feed, true);
    await load(sender, sent);
    if (peer !== sender) await load(receiver(), xml(side('read')));
    expect((await (await read('S')).next(1, 50)).items).toEqual([]);
  });

  onTheWire('messages that a reader does not acknowledge stay in the port', async () => {
    for (const n of [1, 2]) await send('Q', [n]);
    const first = await read('Q');
    await collect(first, 1);
    await close(first, false);
    expect((await collect(await read('Q'), 2)).map(hexOf)).toEqual(['01', '02']);
  });

  onTheWire('two tails each get a copy, and a reader gets nothing meanwhile', async () => {
    const tails = [await read('Q', { tail: {} }), await read('Q', { tail: { watermark: 4, flushMs: 20 } })];
    const reader = await read('Q');
    for (const n of range(10)) await send('Q', [n]);
    for (const tail of tails)
      expect((await collect(tail, 10)).map((message) => payload(message)[0])).toEqual(range(10));
    expect((await reader.next(1, 20)).items).toEqual([]);
  });

  onTheWire.each([false, true])('a VMap writes and reads, one queued message a refresh (plus: %s)', async (plus) => {
    const handles = (direction: Direction) => Promise.all(['S', 'Q'].map((name) => handle(name, direction)));
    const [outputs, inputs] = await Promise.all([handles('write'), handles('read')]);
    const writer = keep(await sender.openVmap({ plus, outputs, inputs: [] }));
    const reader = keep(await receiver().openVmap({ plus, outputs: [], inputs }));
    for (const n of [1, 2, 3])
      expect(
        (await writer.refresh({ outputs: outputs.map((one) => ({ handle: one, data: Buffer.of(n) })), inputs: [] }))
          .outputs,
      ).toEqual(['accepted', 'accepted']);
    await until(async () => (await receiver().ready()).includes(itemAt(inputs, 1)));
    const queued: string[] = [];
    await until(async () => {
      const [sample, next] = (
        await reader.refresh({ outputs: [], inputs: inputs.map((one) => ({ handle: one, size: 16 })) })
      ).inputs;
      if (typeof next === 'object') queued.push(hexOf(next));
      return queued.length === 3 && typeof sample === 'object' && hexOf(sample) === '03000000';
    });
    expect(queued).toEqual(['01', '02', '03']);
  });

  onTheWire('each bus counts its frames, and one bus is enough', async () => {
    await receiver().stats(true);
    const feed = await read('Q');
    await send('Q', [1]);
    await collect(feed, 1);
    await until(async () => (await receiver().stats(false)).B.pkts_rcv === 1);
    await sender.setEnabled({ enabled: false, buses: 'A' });
    await send('Q', [2]);
    expect((await collect(feed, 1)).map(hexOf)).toEqual(['02']);
    const { A, B } = await receiver().stats(false);
    expect([A.pkts_rcv, B.pkts_rcv]).toEqual([1, 2]);
  });
}
