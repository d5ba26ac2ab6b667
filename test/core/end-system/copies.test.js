import { describe, expect, test } from 'vitest';
import { BlindCopyMatcher, CopyMatcher } from '../../../src/core/end-system/copies.js';
import { range } from '../../support/xml.js';

const SKEW_MAX_US = 100_000;

describe('copies with SNs', () => {
  /**
   * The frames of a script that are the second of a pair. "A1-9" is SNs 1 to 9, "y" marks other bytes, "!" a frame that
   * failed the integrity check, and "+5" lets 5 ms pass.
   */
  function seconds(script) {
    const matcher = new CopyMatcher(SKEW_MAX_US);
    const found = [];
    let nowUs = 1e6;
    for (const word of script.split(' ')) {
      const [, bus, first, last = first, other, suspect] = /^(.)(\d+)(?:-(\d+))?(y?)(!?)$/.exec(word);
      if (bus === '+') nowUs += 1000 * first;
      else
        for (let sn = Number(first); sn <= Number(last); sn++)
          if (matcher.match('AB'.indexOf(bus), sn, nowUs, other ? 2 : 1, suspect !== '')) found.push(bus + sn);
    }
    return found.join(' ');
  }

  test.each([
    ['either bus may come first', 'A0 B0 B1 A1 A255 B255', 'B0 A1 B255'],
    ['a repeat on one bus is no copy', 'A1 A1 B2 B2', ''],
    ['a frame has only one copy', 'A1 B1 B1', 'B1'],
    ['a copy may be any time late', 'A1 +5000 B1', 'B1'],
    ['copies keep their order on B', 'A1 A2 B2 B1', 'B2'],
    ['and on A', 'B1 B2 A2 A1', 'A2'],
    ['a pair that one bus began does not close those of the other', 'A1 B2 A2 B1', 'A2 B1'],

    ['copies may differ up to SkewMax apart', 'A1 +100 B1y B2 A2y', 'B1 A2'],
    ['but not further', 'A1 +101 B1y', ''],
    ['nor if either failed the integrity check', 'A1 B1y! A50! B50y B100! A100y', ''],
    ['equal bytes pair whatever the integrity check said', 'A1 B1! A50! B50 B100! A100', 'B1 B50 A100'],
    ['a frame from before a reset pairs with its equal', 'A5 A0 B5', 'B5'],
    ['and with no other', 'A5 A0 B5y', ''],
    ['copies may differ from the reset on', 'A0 A1 A2 B0y B1y', 'B0 B1'],

    ['copies may differ up to half a lap apart', 'A1-128 B1y', 'B1'],
    ['but no more', 'A1-129 B1y', ''],
    ['a bus may run 250 frames behind', 'A1-251 B1 B2 B100', 'B1 B2 B100'],
    ['but not 251', 'A1-252 B1', ''],
    ['buses that have been in step may drift half a lap apart', 'A1 B1 A2-129 B2', 'B1 B2'],
    ['and past that a frame is a leftover', 'A1 B1 A2-130 B2', 'B1'],

    ['a suspect frame is cleared by the next SN', 'A9! A10 B9y B50! B51 A50y', 'B9 A50'],
    ['or by one up to 32 ahead', 'A9! A41 B9y', 'B9'],
    ['but not by one further ahead', 'A9! A42 B9y', ''],
    ['nor by its own repeat', 'A9! A9y! B9y', 'B9'],
    ['nor by a reset', 'A250! A0 B250y! A250y', 'A250'],
    ['nor by the other bus', 'A9! B10 B9y', ''],
    ['nor by any frame but the next', 'A9! A50 A10 B9y', ''],
    ['nor once the other bus has taken its SN', 'A9! B9y! A10 A9y', 'A9'],

    ['a suspect frame does not displace a good one on A', 'A1 A1y! +101 B1', 'B1'],
    ['nor on B', 'B1 B1y! +101 A1', 'A1'],
    ['a good frame does', 'A1 A1y +101 B1y', 'B1'],
    ['a suspect frame displaces one whose copy can no longer come', 'A1 A2 B2 A1y! B1y', 'B2 B1'],
  ])('%s: %s', (_, script, expected) => {
    expect(seconds(script)).toBe(expected);
  });

  test('a babbling bus does not age the frames that wait for a copy', () => {
    expect(seconds(`A1 B1 A2 ${'B9! '.repeat(300)}B2`)).toBe('B1 B2');
  });

  test('the skew is the time between the copies of the last pair', () => {
    const matcher = new CopyMatcher(SKEW_MAX_US);
    matcher.match(0, 1, 1000, 7, false);
    matcher.match(0, 2, 2000, 7, false);
    matcher.match(1, 1, 2250, 7, false);
    expect(matcher.skewUs).toBe(1250);
  });
});

describe('copies whose SNs were cut off', () => {
  /** "Ax" is a frame on A with the bytes "x". In the answer, C is a copy and - a first. */
  function copies(script) {
    const matcher = new BlindCopyMatcher(SKEW_MAX_US);
    let nowUs = 1e6;
    const play = (word) => {
      if (word[0] !== '+') return matcher.match('AB'.indexOf(word[0]), nowUs, word.charCodeAt(1)) ? 'C' : '-';
      nowUs += 1000 * word;
      return '';
    };
    return script.split(' ').map(play).join('');
  }

  test.each([
    ['a copy has the same bytes on the other bus', 'Ax Ay By Bx', '--CC'],
    ['other bytes are no copy', 'Ax By', '--'],
    ['nor is a repeat on one bus', 'Ax Ax', '--'],
    ['each frame has one copy', 'Ax Ax Bx Bx Bx', '--CC-'],
    ['it may come up to SkewMax later', 'Bx +100 Ax', '-C'],
    ['and no later', 'Bx +101 Ax', '--'],
  ])('%s: %s', (_, script, expected) => {
    expect(copies(script)).toBe(expected);
  });

  test('only half a lap of frames wait for their copies', () => {
    const after = (others) => copies(['Ax', ...range(others, () => 'Ay'), 'Bx'].join(' ')).at(-1);
    expect([after(126), after(127)]).toEqual(['C', '-']);
  });
});
