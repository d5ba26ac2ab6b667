import { expect, test } from 'vitest';
import { statisticsOf, verdictOf } from '../../../support/analysis.js';
import { both, frame, withFcs } from '../../../support/frames.js';
import { port, range, vl, xml } from '../../../support/xml.js';

const numbered = (sns, usOf = (i) => 8003 * i) => both(sns.map((sn, id) => ({ sn, id, us: usOf(id) })));
const counting = (count, from = 1) => range(count, (i) => ((from + i - 1) % 255) + 1);
const causes = ({ violations }) => [...new Set(violations.filter(({ cause }) => !cause).map(({ code }) => code))];

test.each([
  ['a counter that goes from 15 back to 1', range(45, (i) => (i % 15) + 1)],
  ['an SN that is always 7', range(500, () => 7)],
  ['two frames in the wrong order', [...counting(50), 52, 51, ...counting(20, 53)]],
])('%s is a sequence error, with no loss and no reset', async (_, sns) => {
  expect(causes(await verdictOf(numbered(sns)))).toEqual(['sequence-error']);
  expect((await statisticsOf(numbered(sns))).vls[0]).toMatchObject({ lostOnAll: 0, resets: 0, A: { lost: 0 } });
});

test('one bus that wraps to 0 is the only fault', async () => {
  const wrapping = numbered(range(600, (i) => (i + 1) % 256)).filter(({ bus }) => bus === 'B');
  const { violations } = await verdictOf([...numbered(counting(600)).filter(({ bus }) => bus === 'A'), ...wrapping]);
  expect(violations).toMatchObject([{ code: 'bad-reset', bus: 'B', count: 2 }]);
});

test('a sender that restarts every second and sends one frame is not running', async () => {
  const packets = numbered([...counting(20), 0, 0, 0, 0], (i) => (i < 20 ? 8003 * i : 1e6 * (i - 19)));
  expect(causes(await verdictOf(packets))).toEqual(['bad-reset']);
});

test('a bus that misses only the SN 0 of a reboot is allowed with an outage', async () => {
  const packets = numbered([...counting(50), ...range(50)], (i) => 8003 * i + (i < 50 ? 0 : 1e6)).toSpliced(101, 1);
  const verdicts = [await verdictOf(packets), await verdictOf(packets, undefined, { allow: [{ code: 'bus-outage' }] })];
  expect(verdicts.map(({ ok }) => ok)).toEqual([false, true]);
});

test('a gap of one whole lap is not judged, and one frame more is counted', async () => {
  const withGap = (frames) => numbered(counting(600)).toSpliced(200, 2 * frames);
  const { notJudged } = await verdictOf(withGap(255));
  expect(notJudged).toContainEqual(expect.objectContaining({ rule: 'frame-lost', vls: [100] }));
  expect((await statisticsOf(withGap(256))).vls[0].lostOnAll).toBe(256);
});

test('what a damaged frame does to the VL that it names is put down to the damage', async () => {
  const sound = numbered(counting(50)).map((packet) => ({ ...packet, bytes: withFcs(packet.bytes) }));
  const damaged = { us: 80_500, bytes: withFcs(frame({ sn: 200 }), 1) };
  expect(causes(await verdictOf([...sound, damaged], xml(vl({ bag: 8, max_jitter: 0.5 }, port()))))).toEqual([
    'bad-fcs',
  ]);
});
