import { expect, test } from 'vitest';
import { PortBuffer } from '../../../src/core/end-system/inbox.js';

const bufferOf = (type) => new PortBuffer({ spec: { type, depth: 2 } });
function listener({ tails = false, room = Infinity } = {}) {
  const offered = [];
  return {
    tails,
    watches: false,
    offered,
    offer: ({ id }) => offered.length < room && offered.push(id) > 0,
    onQueued() {},
  };
}

test('a sampling port is fresh only once a value has come, and never overflows', () => {
  const buffer = bufferOf('sampling');
  expect(buffer.waiting).toBe(0);
  expect([1, 2, 3].map((id) => buffer.store({ id }))).toEqual([true, true, true]);
  expect([buffer.waiting, buffer.received, buffer.latest.id]).toEqual([1, 3, 3]);
});

test('a port is tailed until its last tail goes, whichever other readers come and go', () => {
  const buffer = bufferOf('queuing');
  const [reader, first, second] = [listener(), listener({ tails: true }), listener({ tails: true })];
  expect(buffer.tailed).toBe(false);
  for (const one of [reader, first, second]) buffer.listen(one);
  for (const one of [reader, first]) buffer.ignore(one);
  buffer.store({ id: 1 });
  expect([buffer.tailed, first.offered, second.offered, buffer.waiting]).toEqual([true, [], [1], 0]);
  buffer.ignore(second);
  expect(buffer.tailed).toBe(false);
});

test('a message is an overflow only if no tail has room for it', () => {
  const buffer = bufferOf('queuing');
  for (const room of [1, 2]) buffer.listen(listener({ tails: true, room }));
  expect([[1, 2, 3].map((id) => buffer.store({ id })), buffer.overflows]).toEqual([[true, true, false], 1]);
});

test('messages that come back take their old places, or go to a tail that has come meanwhile', () => {
  const buffer = bufferOf('queuing');
  for (const id of [1, 2]) buffer.store({ id });
  const [first, second] = buffer.queue.drain();
  buffer.store({ id: 3 });
  for (const message of [first, second]) buffer.takeBack([message]);
  expect(buffer.queue.toArray().map(({ id }) => id)).toEqual([1, 2, 3]);
  const [lent, tail] = [buffer.queue.drain(), listener({ tails: true })];
  buffer.listen(tail);
  buffer.takeBack(lent);
  expect([tail.offered, buffer.waiting]).toEqual([[1, 2, 3], 0]);
});
