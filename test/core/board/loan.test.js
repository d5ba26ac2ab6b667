import { describe, expect, test } from 'vitest';
import { drain, readPorts } from '../../support/rig.js';
import { range } from '../../support/xml.js';

const HALF_BACKLOG = 4 * 1024 * 1024;
const sns = (messages) => messages.map(({ sn }) => sn);
const losses = (messages) => messages.map(({ lost }) => lost);
const nextSns = async (feed, max = Infinity) => sns((await feed.next(max, 0)).items);

describe('loans', () => {
  test('news of an overflow is told once if it is acknowledged, and again if it is not', async () => {
    const { queue, open, take } = readPorts();
    range(6, (sn) => queue(sn));
    const first = open();
    expect((await first.next(3, 0)).lost).toBe(2);
    await first.close(false);
    const second = open();
    expect(losses((await second.next(2, 0)).items)).toEqual([2, 0]);
    await second.next(1, 0);
    await second.close(false);
    expect((await take()).map(({ sn, lost }) => [sn, lost])).toEqual([
      [2, 0],
      [3, 0],
    ]);
  });

  test('a message that two tails hold goes back once, when the second has gone', async () => {
    const { queue, open, take } = readPorts();
    const [first, second] = [open({ tail: {} }), open({ tail: {} })];
    queue(1);
    await first.close(false);
    expect(await nextSns(second)).toEqual([1]);
    await second.close(false);
    expect(sns(await take())).toEqual([1]);
  });

  test('a message that one tail has acknowledged does not come back when another dies', async () => {
    const { queue, open, take } = readPorts();
    const [first, second] = [open({ tail: {} }), open({ tail: {} })];
    queue(1);
    expect([await nextSns(first), await nextSns(second)]).toEqual([[1], [1]]);
    await first.close(true);
    await second.close(false);
    expect(await take()).toEqual([]);
  });

  test('a message can be given back time after time', async () => {
    const { queue, open } = readPorts();
    queue(1);
    for (const options of [{}, { watch: true }, { tail: {} }, { watch: true }, {}]) {
      const feed = open(options);
      expect(await nextSns(feed)).toEqual([1]);
      await feed.close(false);
    }
  });
});

describe('a watcher', () => {
  test('leaves in the port, once, what it has not been given', async () => {
    const { queue, open, take } = readPorts();
    const watcher = open({ watch: true });
    [1, 2, 3].forEach((sn) => queue(sn));
    await watcher.next(1, 0);
    await watcher.close(true);
    expect(sns(await take())).toEqual([2, 3]);
  });

  test('sees each message once, even those that overflow the port', async () => {
    const { queue, open } = readPorts();
    const watcher = open({ watch: true });
    range(6, (sn) => queue(sn));
    expect(sns(await drain(watcher))).toEqual(range(6));
  });

  test('neither takes a later message for one that has gone, nor gives back one that another reader took', async () => {
    const { queue, open, take } = readPorts();
    const [watcher, reader] = [open({ watch: true }), open()];
    [1, 2].forEach((sn) => queue(sn));
    await reader.next(1, 0);
    expect(await nextSns(watcher, 1)).toEqual([1]);
    await watcher.close(false);
    expect(sns(await take())).toEqual([2]);
    await reader.close(false);
    expect(sns(await take())).toEqual([1]);
  });

  test('is told of its own losses, even with a message that a tail took', async () => {
    const { queue, open } = readPorts();
    const watcher = open({ watch: true });
    open({ tail: {} });
    [1, 2 * HALF_BACKLOG, 1, 1].forEach((size, sn) => queue(sn, size));
    expect(await watcher.next(1, 0)).toMatchObject({ items: [{ sn: 0, lost: 2 }], lost: 2 });
  });

  test('that also asks to tail is a tail', async () => {
    const { queue, open } = readPorts();
    const tail = open({ tail: {}, watch: true });
    queue(1);
    expect(await nextSns(tail)).toEqual([1]);
  });
});
