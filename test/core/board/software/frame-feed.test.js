import { expect, test } from 'vitest';
import { FrameFeed } from '../../../../src/core/board/software/taps.js';
import { liveFrame, outcomeOf } from '../../../support/rig.js';

const newFeed = () => new FrameFeed(() => {});
const ofSize = (size) => liveFrame(Buffer.alloc(size));
const sizes = ({ items }) => items.map(({ captured }) => captured);

test('a monitor keeps its own copy of a frame, with its bus, time and damage', async () => {
  const feed = newFeed();
  const facts = { captured: 2, length: 70, bus: 1, damaged: true, timeUs: 5 };
  const bytes = Buffer.of(1, 2, 3, 4);
  feed.offer(liveFrame(bytes, { start: 1, ...facts }));
  bytes.fill(0);
  const { items, lost } = await feed.next(9, 0);
  expect([items, [...items[0].bytes], lost]).toMatchObject([[{ start: 0, ...facts }], [2, 3], 0]);
});

test('a monitor waits for a frame, and no longer', async () => {
  const feed = newFeed();
  const batch = feed.next(9, 60_000);
  expect(await outcomeOf(batch)).toBe('pending');
  feed.offer(ofSize(60));
  expect(await outcomeOf(batch)).toMatchObject({ items: [{ captured: 60 }] });
});

test('a batch has no more frames than were asked for', async () => {
  const feed = newFeed();
  for (const size of [60, 61, 62]) feed.offer(ofSize(size));
  expect([await feed.next(2, 0), await feed.next(2, 0), await feed.next(2, 0)].map(sizes)).toEqual([
    [60, 61],
    [62],
    [],
  ]);
});

test.each([
  [15_984, 2],
  [15_985, 1],
])('a batch holds 32,000 bytes with 16 for each frame: of 15984 and %d it takes %d', async (size, count) => {
  const feed = newFeed();
  for (const one of [15_984, size]) feed.offer(ofSize(one));
  expect((await feed.next(9, 0)).items).toHaveLength(count);
});

test('a monitor keeps 131,072 frames, and is told once of the rest', async () => {
  const feed = newFeed();
  const frame = ofSize(1);
  for (let i = 0; i < 131_072 + 3; i++) feed.offer(frame);
  expect([(await feed.next(1, 0)).lost, (await feed.next(1, 0)).lost]).toEqual([3, 0]);
});

test('a monitor keeps 16 MB, has room again once it reads, and learns of its last losses when it closes', async () => {
  const feed = newFeed();
  const frame = ofSize(16 * 1024);
  for (let i = 0; i < 1024 + 1; i++) feed.offer(frame);
  expect((await feed.next(1, 0)).lost).toBe(1);
  for (let i = 0; i < 3; i++) feed.offer(frame);
  expect(await feed.close()).toBe(2);
});
