import { expect, test } from 'vitest';
import { createRig, drain } from '../../support/rig.js';
import { configOf, port, range, vl, xml } from '../../support/xml.js';

const CONFIG = xml(
  vl(
    { IC_en: 'no', network_select: 'A' },
    port({ depth: 4 }),
    port({ dest_port: 1 }),
    port({ dest_port: 2, port_type: 'Sampling', d_size: 1 }),
  ),
);
const sns = (messages) => messages.map(({ sn }) => sn);

async function withMessages(...list) {
  const rig = await createRig(CONFIG);
  rig.feed = (...items) => items.forEach((item) => rig.inject(typeof item === 'number' ? { sn: item } : item));
  rig.feed(...list);
  return rig;
}

test('a reader takes exactly what it asks for, in arrival order across ports', async () => {
  const rig = await withMessages(1, { sn: 2, dstPort: 1 }, { sn: 3, dstPort: 2 }, 4);
  const feed = await rig.open();
  expect(sns((await feed.next(3, 0)).items)).toEqual([1, 2, 3]);
  await feed.close(true);
  expect(sns(await rig.take())).toEqual([3, 4]);
});

test('what a reader did not acknowledge goes back in order, with the news of losses', async () => {
  const rig = await withMessages(1, 2, 3, 4, 5);
  const feed = await rig.open();
  expect((await feed.next(2, 0)).lost).toBe(1);
  rig.feed(6, 7);
  await feed.close(false);
  const back = await rig.take();
  expect([sns(back), back[0].lost]).toEqual([[1, 2, 3, 4, 6, 7], 1]);
});

test('tails start with what waited, each get a copy, and leave a reader only sampling values', async () => {
  const rig = await withMessages(1);
  const tails = [await rig.open({ tail: {} }), await rig.open({ tail: {} })];
  rig.feed(...range(8, (i) => i + 2), { sn: 10, dstPort: 2 });
  expect(sns(await rig.take())).toEqual([10]);
  expect(sns(await drain(tails[0]))).toEqual(range(10, (i) => i + 1));
  expect(sns(await drain(tails[1]))).toEqual(range(9, (i) => i + 2));
});

test('only messages that no tail acknowledged go back', async () => {
  const rig = await withMessages();
  const [first, second] = [await rig.open({ tail: {} }), await rig.open({ tail: {} })];
  rig.feed(1, 2, 3);
  await first.next(1, 0);
  await first.close(true);
  await second.next(3, 0);
  await second.close(false);
  expect(sns(await rig.take())).toEqual([2, 3]);
});

test('a watermark gathers payload bytes, and a full buffer goes regardless', async () => {
  const rig = await withMessages();
  const [low, high] = [await rig.open({ tail: { watermark: 3 } }), await rig.open({ tail: { watermark: 12_000 } })];
  rig.feed(1, 2);
  expect(await drain(low)).toEqual([]);
  rig.feed(3);
  expect([sns(await drain(low)), await drain(high)]).toEqual([[1, 2, 3], []]);
  rig.feed(...range(400, () => 4));
  expect((await high.next(Infinity, 0)).items).toHaveLength(Math.floor(12_000 / 33));
});

test('a flush time holds messages back until it has passed', async () => {
  const rig = await withMessages(1, 2);
  expect(await drain(await rig.open({ tail: { flushMs: 1e6 } }))).toEqual([]);
  const soon = await rig.open({ tail: { flushMs: 5 } });
  rig.feed(3, 4);
  expect(sns((await soon.next(Infinity, 30_000)).items)).toEqual([3, 4]);
});

test('every message that a slow tail loses is counted, even if the tail dies', async () => {
  const rig = await withMessages();
  const overflow = () => range(1100, () => rig.inject({ data: Buffer.alloc(1400) })).length * 6;
  const [slow, killed] = [await rig.open({ tail: {} }), await rig.open({ tail: {} })];
  const sent = range(6, overflow)[0];
  const got = await drain(slow);
  expect([got[0].lost > 0, got.length + got[0].lost, await slow.close(true)]).toEqual([true, sent, 0]);
  await killed.close(false);
  rig.feed(9);
  expect((await rig.take()).map(({ sn, lost }) => [sn, lost])).toEqual([[9, got[0].lost]]);
});

test('a push ends the readers of the old configuration, whose handles mean nothing now', async () => {
  const rig = await withMessages();
  const [{ handle }] = await rig.board.ports({});
  const feed = await rig.open();
  await rig.board.configure(configOf(CONFIG), { enable: true, speedMbps: 100 });
  await expect(feed.next(1, 0)).rejects.toMatchObject({ code: 'config-replaced' });
  await expect(rig.board.read({ handles: [handle] })).rejects.toMatchObject({ code: 'config-replaced' });
});

test('a board has at most 256 VMaps and 64 readers', async () => {
  const rig = await withMessages();
  for (const [open, limit] of [
    [() => rig.board.openVmap({ plus: true, outputs: [], inputs: [0] }), 256],
    [() => rig.open(), 64],
  ]) {
    const opened = await Promise.all(range(limit, open));
    await expect(open()).rejects.toMatchObject({ code: 'limit-reached' });
    await opened[0].close(true);
    // Closing one makes room for one, and no more.
    await open();
    await expect(open()).rejects.toMatchObject({ code: 'limit-reached' });
  }
});
