import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { drain, outcomeOf, readPorts } from '../../support/rig.js';

const NOTHING = { items: [], lost: 0 };
const HALF_BACKLOG = 4 * 1024 * 1024;
const sns = (messages) => messages.map(({ sn }) => sn);
const losses = (messages) => messages.map(({ lost }) => lost);
const nextSns = async (feed, max = Infinity) => sns((await feed.next(max, 0)).items);

describe('waiting', () => {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
  afterEach(() => void vi.useRealTimers());

  test.each([{}, { tail: {} }, { watch: true }])('a reader of %j wakes as soon as a message comes', async (options) => {
    const { queue, open } = readPorts();
    const batch = open(options).next(9, 1000);
    expect(await outcomeOf(batch)).toBe('pending');
    queue(1);
    expect(await outcomeOf(batch)).toMatchObject({ items: [{ sn: 1 }] });
  });

  test('a reader gets an empty batch when its time is up, and no sooner', async () => {
    vi.advanceTimersByTime(500);
    const batch = readPorts().open().next(9, 100);
    vi.advanceTimersByTime(99);
    expect(await outcomeOf(batch)).toBe('pending');
    vi.advanceTimersByTime(1);
    expect(await outcomeOf(batch)).toEqual(NOTHING);
  });

  test('closing ends a wait with nothing, and a push ends it with an error', async () => {
    const { loaded, open } = readPorts();
    const [closed, stale] = [open(), open()];
    const batches = [closed.next(9, 1000), stale.next(9, 1000)];
    await closed.close(true);
    expect(await outcomeOf(batches[0])).toEqual(NOTHING);
    loaded.unload();
    expect(await outcomeOf(batches[1])).toBe('config-replaced');
  });

  test('the flush time runs from the first message of a batch', async () => {
    const { queue, open } = readPorts();
    const batch = open({ tail: { flushMs: 20 } }).next(9, 1000);
    for (const sn of [1, 2]) {
      vi.advanceTimersByTime(15);
      queue(sn);
      expect(await outcomeOf(batch)).toBe('pending');
    }
    vi.advanceTimersByTime(4);
    expect(await outcomeOf(batch)).toBe('pending');
    vi.advanceTimersByTime(1);
    expect(await outcomeOf(batch)).toMatchObject({ items: [{ sn: 1 }, { sn: 2 }] });
  });

  test('a reader goes on waiting when another takes the message first', async () => {
    const { queue, open } = readPorts();
    const [first, second] = [open().next(9, 1000), open().next(9, 1000)];
    queue(1);
    expect([await outcomeOf(first), await outcomeOf(second)]).toMatchObject([{ items: [{ sn: 1 }] }, 'pending']);
  });
});

describe('batches', () => {
  test('a tail that has as many messages as it asks for does not wait for its watermark', async () => {
    const { queue, open } = readPorts();
    const tail = open({ tail: { watermark: 100 } });
    [1, 2].forEach((sn) => queue(sn));
    expect([await nextSns(tail, 3), await nextSns(tail, 2)]).toEqual([[], [1, 2]]);
  });

  test('what has been taken no longer counts towards the watermark', async () => {
    const { queue, open } = readPorts();
    const tail = open({ tail: { watermark: 10 } });
    queue(1, 10);
    expect(await nextSns(tail)).toEqual([1]);
    queue(2, 9);
    expect(await nextSns(tail)).toEqual([]);
  });

  test.each([
    [5967, []],
    [5968, [1, 2]],
    [5969, [1]],
  ])('a batch holds 12,000 bytes with 32 for each message: 5968 and %d give %j', async (size, expected) => {
    const { queue, open } = readPorts();
    const tail = open({ tail: { watermark: 1e6 } });
    queue(1, 5968);
    queue(2, size);
    expect(await nextSns(tail)).toEqual(expected);
  });

  test.each([{}, { tail: {} }, { watch: true }])(
    'a reader of %j gets what waited in arrival order',
    async (options) => {
      const { queue, second, sample, open } = readPorts();
      [sample, second, queue, second, queue].forEach((store, sn) => store(sn));
      expect(await nextSns(open(options))).toEqual([0, 1, 2, 3, 4]);
    },
  );

  test('a closed reader takes nothing, and closing it twice does not disturb a tail', async () => {
    const { queue, open } = readPorts();
    const [closed, reader, tail] = [open({ tail: {} }), open(), open({ tail: {} })];
    expect([await closed.close(true), await closed.close(true)]).toEqual([0, 0]);
    queue(1);
    expect([await closed.next(9, 0), await nextSns(reader), await nextSns(tail)]).toEqual([NOTHING, [], [1]]);
  });

  test('what came before a push can still be read, and then the reader is told of it', async () => {
    const { loaded, queue, open } = readPorts();
    const tail = open({ tail: {} });
    queue(1);
    loaded.unload();
    expect([await nextSns(tail), await outcomeOf(tail.next(9, 0))]).toEqual([[1], 'config-replaced']);
  });
});

describe('sampling values', () => {
  test.each([
    [{}, [1]],
    [{ newOnly: true }, []],
    [{ maxAgeMs: 5 }, [1]],
    [{ maxAgeMs: 4.999 }, []],
    [{ tail: {} }, [1]],
  ])('a reader of %j gets %j of an unread value of 5 ms', async (options, expected) => {
    const { time, sample, open } = readPorts();
    sample(1);
    time.us += 5000;
    expect(await nextSns(open(options))).toEqual(expected);
  });

  test('a value that has been read is stale to a reader or a watcher, and is left out of a tail', async () => {
    const { time, sample, open, take } = readPorts();
    sample(1);
    time.us += 1500.2;
    expect(await take()).toMatchObject([{ fresh: true, ageMs: 1.5 }]);
    expect(await take()).toMatchObject([{ fresh: false, ageMs: 1.5 }]);
    expect(await drain(open({ watch: true }))).toMatchObject([{ fresh: false, ageMs: 1.5 }]);
    expect(await nextSns(open({ tail: {} }))).toEqual([]);
  });

  test('reading an older value leaves the newest fresh, and the older is fresh to each reader', async () => {
    const { sample, open } = readPorts();
    const [first, second] = [open(), open()];
    [1, 2].forEach((sn) => sample(sn));
    await first.next(1, 0);
    expect((await first.next(1, 0)).items).toMatchObject([{ sn: 2, fresh: true }]);
    expect((await drain(second)).map(({ fresh }) => fresh)).toEqual([true, false]);
  });

  test('a value from the future has the age 0, and one with no time has neither age nor freshness', async () => {
    const { time, sample, take } = readPorts();
    sample(1, 1, time.us + 5000);
    expect(await take()).toMatchObject([{ ageMs: 0 }]);
    sample(2, 1, NaN);
    expect(await take()).toMatchObject([{ ageMs: undefined, fresh: undefined }]);
  });

  test('values that a reader did not acknowledge are not queued for the next', async () => {
    const { sample, open, take } = readPorts();
    const feed = open();
    [1, 2, 3].forEach((sn) => sample(sn));
    await feed.next(1, 0);
    await feed.close(false);
    sample(4);
    const next = open({ tail: {} });
    expect([await nextSns(next), sns(await take())]).toEqual([[4], [4]]);
  });
});

describe('a slow reader', () => {
  test('keeps 65,536 messages, and is told once of the rest', async () => {
    const { queue, open } = readPorts();
    const tail = open({ tail: {} });
    for (let i = 0; i < 65_536 + 2; i++) queue(1);
    const { items, lost } = await tail.next(2, 0);
    expect([losses(items), lost]).toEqual([[2, 0], 2]);
  });

  test('keeps 8 MB, and what it loses is an overflow of the port', async () => {
    const { queue, open } = readPorts();
    const tail = open({ tail: {} });
    expect([queue(1, HALF_BACKLOG), queue(2, HALF_BACKLOG - 1), queue(3), queue(4)]).toEqual([true, true, true, false]);
    expect(await tail.close(true)).toBe(1);
  });

  test.each([
    ['a tail that is listening', { tail: {} }, 'queue', [true], 0],
    ['a tail that fails but is listening', { tail: {} }, 'queue', [false, true], 0],
    ['a tail that is gone', { tail: {} }, 'queue', [false], 2],
    ['a watcher that is gone', { watch: true }, 'queue', [false], 0],
    ['a reader of sampling values that is gone', {}, 'sample', [false], 0],
  ])('that is %s passes on only the losses that nobody else would hear of', async (_, options, name, how, told) => {
    const all = readPorts();
    const feed = all.open(options);
    all.second(1, 2 * HALF_BACKLOG);
    if (name === 'sample') all.sample(1, 2 * HALF_BACKLOG);
    [2, 3].forEach((sn) => all[name](sn));
    expect(await feed.close(...how)).toBe(2);
    const [queuing, , sampling] = all.loaded.table.ports;
    all[name](4);
    const next = all.open({ handles: [(name === 'queue' ? queuing : sampling).handle] });
    expect((await next.next(9, 0)).lost).toBe(told);
  });
});
