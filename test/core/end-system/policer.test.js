import { expect, test } from 'vitest';
import { Policer } from '../../../src/core/end-system/policer.js';

const judge = (timesUs, doubtUs) => {
  const policer = new Policer(1000, 200);
  return timesUs.map((us) => policer.passes(us, doubtUs));
};

test.each([
  ['frames a BAG apart pass', [0, 1000, 2000], [true, true, true]],
  ['a frame may be early by the jitter', [0, 800], [true, true]],
  ['and by no more', [0, 799], [true, false]],
  ['the jitter can be spent only once', [0, 800, 1600, 1800], [true, true, false, true]],
  ['a dropped frame costs nothing', [0, 10, 20, 800], [true, false, false, true]],
  ['a long silence earns no burst', [0, 50_000, 50_799], [true, true, false]],
])('%s', (_, timesUs, expected) => {
  expect(judge(timesUs)).toEqual(expected);
});

test('a frame has the benefit of the doubt about its time', () => {
  expect(judge([0, 749, 750], 50)).toEqual([true, false, true]);
});

test('a restart fills the account', () => {
  const policer = new Policer(1000, 200);
  policer.charge(0);
  policer.restart();
  expect([policer.passes(1), policer.passes(2)]).toEqual([true, false]);
});
