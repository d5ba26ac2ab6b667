import { expect, test } from 'vitest';
import { Schedule } from '../../../src/core/end-system/schedule.js';
import { configOf, range, vl, xml } from '../../support/xml.js';

// With 20 bytes of preamble and gap, an LMax of 1230 takes 100 µs at 100 Mbit/s, and one of 605 takes 50 µs.
const spec = (id, bagMs, lmax = 1230, buses = 'AB') => ({ id, bagMs, lmax, buses });
const report = (...vls) => new Schedule(vls, 100).report();
const places = (...vls) => report(...vls).vls.map(({ vl: id, firstBin, offsetUs }) => [id, firstBin, offsetUs]);

test('short BAGs are placed first, and long frames before short ones', () => {
  const { vls } = report(spec(1, 8), spec(2, 2, 605), spec(3, 4, 605), spec(4, 2), spec(5, 4));
  expect(vls.map(({ vl: id }) => id)).toEqual([4, 2, 5, 3, 1]);
});

test('each VL takes the emptiest bins, and the earliest of equals', () => {
  expect(places(spec(1, 2), spec(2, 4), spec(3, 4, 605), spec(4, 8))).toEqual([
    [1, 0, 0],
    [2, 1, 0],
    [3, 3, 0],
    [4, 3, 0],
  ]);
});

test('a VL starts after the frames already in its bin, rounded down to 125 µs', () => {
  expect(places(...range(5, (id) => spec(id, 1))).map(([, , offsetUs]) => offsetUs)).toEqual([0, 0, 125, 250, 375]);
});

test('VLs on different buses share a bin, and one on both avoids either', () => {
  expect(places(spec(1, 4, 1230, 'A'), spec(2, 4, 1230, 'B'), spec(3, 4, 1230, 'B'), spec(4, 4))).toEqual([
    [1, 0, 0],
    [2, 0, 0],
    [3, 1, 0],
    [4, 2, 0],
  ]);
});

test('an added VL is judged by the fullest of its bins, and keeps its place', () => {
  const schedule = new Schedule([spec(1, 128)], 100);
  const added = spec(2, 2);
  expect([schedule.place(added).firstBin, schedule.place(added).firstBin]).toEqual([1, 1]);
  expect(schedule.report().worstBin).toEqual({ bin: 0, loadUs: 100 });
});

test('each of the 128 bins lists its VLs, and the load of its busier bus', () => {
  const { bins } = report(spec(1, 2, 1230, 'A'), spec(2, 1, 605, 'B'));
  expect(bins).toEqual(
    range(128, (bin) => (bin % 2 === 0 ? { bin, loadUs: 100, vls: [2, 1] } : { bin, loadUs: 50, vls: [2] })),
  );
});

test('the worst bin is the first of the fullest', () => {
  expect(report(spec(1, 2, 605), spec(2, 4)).worstBin).toEqual({ bin: 1, loadUs: 100 });
});

test('the schedule of a configuration holds its enabled write VLs, at the given link rate', () => {
  const write = { direction: 'write', bag: 4, LMax: 1230 };
  const text = xml(vl({ ...write, vlid: 1, name: 'ON' }), vl({ ...write, vlid: 2, enabled: 'no' }), vl({ vlid: 3 }));
  const { speedMbps, vls } = Schedule.of(configOf(text), 10).report();
  expect([speedMbps, vls]).toEqual([
    10,
    [{ vl: 1, name: 'ON', buses: 'AB', bagMs: 4, firstBin: 0, offsetUs: 0, frameUs: 1000 }],
  ]);
});
