import { expect, test } from 'vitest';
import { attempt, fuzz } from './fuzz.js';
import { TARGETS } from './targets.js';

test.each(Object.keys(TARGETS))('a short seeded run of %s finds nothing', async (name) => {
  expect(await fuzz(name, 664, 400)).toEqual([]);
});

test('a crash would be a finding', async () => {
  expect(await attempt({ run: (bytes) => bytes.readUInt32BE(0) }, [1])).toBeInstanceOf(RangeError);
});
