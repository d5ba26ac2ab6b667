import { expect, test } from 'vitest';
import { RedundancyManager } from '../../../src/core/end-system/redundancy.js';

const MARKS = { deliver: 'D', 'deliver-out-of-sequence': 'S', drop: '-' };

/**
 * Plays frames that have passed the integrity check, with SkewMax at 100 ms. "A0b" is an SN 0 with the bytes "b", and
 * "+5" lets 5 ms pass. D is a delivery, S a delivery from the sequence before a reset, and - a drop.
 */
function choices(script) {
  const manager = new RedundancyManager(100_000);
  let nowUs = 0;
  const play = (word) => {
    const [, bus, number, bytes] = /^(.)(\d+)(.?)$/.exec(word);
    if (bus !== '+') return MARKS[manager.choose('AB'.indexOf(bus), Number(number), nowUs, bytes.charCodeAt(0) || 1)];
    nowUs += 1000 * number;
    return '';
  };
  return script.split(' ').map(play).join('');
}

test.each([
  ['half a ring ahead is newer', 'A1 A128', 'DD'],
  ['one more is older', 'A1 A129', 'D-'],
  ['an old SN is dropped up to SkewMax', 'A9 +100 A5', 'D-'],
  ['and delivered after it', 'A9 +101 A5', 'DD'],

  ['the other bus is in the old sequence up to SkewMax', 'B49 A50 A0 +100 B51', 'DDDS'],
  ['and not after it', 'B49 A50 A0 +101 B51', 'DDDD'],
  ['bus A may be the one that is behind', 'A49 B50 B0 A51 A0 A1', 'DDDS-D'],
  ['it may be two resets behind', 'A9 B9 A0a A1 A0b A1 B0a B1 B0b B1 B2', 'D-DDDD----D'],
  ['and then a low SN is not of the newest sequence', 'A2 B1 A0a A0b B2', 'D-DDS'],
  ['so may bus A', 'B9 A9 B0a B0b A0a A0b A1', 'D-DD--D'],

  ['a repeated SN 0 is delivered again', 'A0a A0a', 'DD'],
  ['but not from the bus that is behind', 'A0a B0a A1 A0b B0a', 'D-DD-'],
  ['soon after the reset, it leaves the sequence alone', 'A0a B0a B1 B2 +101 A0a B2 B3', 'D-DDSDD'],
  ['and so it does within SkewMax of its copy', 'B0a +90 A0a B1 B2 B3 +100 A0a', 'D-DDDS'],
  ['later, it is a new reset', 'A0a B0a B1 B2 B3 +101 A0a', 'D-DDDD'],

  ['a bus that first shows just after a reset has missed it', 'A0 B16', 'DD'],
  ['unless it is far ahead', 'A0 B17', 'DS'],
  ['or has a copy from the old sequence', 'A9 A0 B5', 'DD-'],
  ['or the next frame of that', 'A200 A0 B201', 'DDS'],

  ['a bus that goes on to a low SN has missed the 0', 'B255 A255 A0 B2', 'D-DD'],
  ['but not if that SN is ahead of the new sequence', 'B1 A1 A0 B3', 'D-DS'],
  ['nor if it is a copy from the old one', 'B1 A2 A0 B2', 'DDD-'],

  ['a bus that comes back joins the nearer sequence, if that is the new', 'B20 A50 A0 A10 B12', 'DDDDD'],
  ['or the old, ahead of it', 'B20 A50 A0 B52', 'DDDS'],
  ['or behind it', 'B20 A50 A0 B48', 'DDD-'],
  ['just short of halfway it takes the new', 'B20 A50 A0 B24', 'DDDD'],
  ['and at halfway the old', 'B20 A50 A0 B25', 'DDD-'],
  ['a copy of the new sequence is never taken for the old one going on', 'B130 A250 A0 A20 B3', 'DDDD-'],
])('%s: %s', (_, script, expected) => {
  expect(choices(script)).toBe(expected);
});
