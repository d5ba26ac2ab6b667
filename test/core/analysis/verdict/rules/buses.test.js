import { expect, test } from 'vitest';
import { causesOf, findingsOf, sent, verdictOf } from '../../../../support/analysis.js';
import { port, vl, xml } from '../../../../support/xml.js';

const queuing = (values) => xml(vl({ bag: 8, ...values }, port()));
const numbered = (sns, on = {}) => sns.map((sn, i) => ({ sn, on: on[i] ?? 'AB' }));
const LOSSY = { only: /bus-lossy/ };

test('one frame that is missing on one bus is only a warning', async () => {
  expect(await findingsOf(sent('==A=='))).toEqual(['frame-missing [100 B] ×1 16 #5: a frame came on bus A only']);
});

test('two frames in a row are an outage, which explains the SN that follows', async () => {
  expect(await findingsOf(sent('==BB=='))).toEqual([
    'bus-outage [100 A] ×2 16.003..24.003 #5: 2 frames in a row are missing',
    'sequence-error < bus-outage [100 A] ×1 32 #7: SN 5 follows SN 2',
    'frame-missing < bus-outage [100 A] ×2 16.003..24.003 #5: a frame came on bus B only',
  ]);
});

test.for([
  ['AAA===', '×3 0..16 #1: the first 3 frames are missing'],
  ['===AAA', '×3 24..40 #7: the last 3 frames are missing'],
  ['AAAAAA', '×6 0..40 #1: all 6 frames are missing'],
])('an outage says where in the capture it lies: %s', async ([frames, rest]) => {
  expect(await findingsOf(sent(frames), queuing(), { buses: 3, only: /bus-/ })).toEqual([`bus-outage [100 B] ${rest}`]);
});

test('past 32 outages, the last but one stands for several', async () => {
  const outages = await findingsOf(sent(`==${'AA=='.repeat(33)}`), undefined, { only: /bus-outage/ });
  expect(outages).toHaveLength(32);
  expect(outages[30]).toBe('bus-outage [100 B] ×4 976..1016 #185: 4 frames are missing in 2 runs');
});

test('a bus is lossy from three missing frames', async () => {
  expect(await findingsOf(sent('==A=A==='))).toEqual([
    'frame-missing [100 B] ×2 16..32 #5: a frame came on bus A only',
  ]);
  expect(await findingsOf(sent('==A=A=A=='))).toEqual([
    'bus-lossy [100 B] ×3 16..48 #5: 33.3% of the frames are missing, 3 of 9',
    'frame-missing < bus-lossy [100 B] ×3 16..48 #5: a frame came on bus A only',
  ]);
});

test('three missing frames are over 1% of 299, and not of 300', async () => {
  const lossyIn = (frames) => findingsOf(sent('==A=A=A'.padEnd(frames, '=')), undefined, LOSSY);
  expect(await lossyIn(299)).toEqual(['bus-lossy [100 B] ×3 16..48 #5: 1% of the frames are missing, 3 of 299']);
  expect(await lossyIn(300)).toEqual([]);
});

test('two outages do not make a bus lossy, and three do', async () => {
  expect(await findingsOf(sent('==AA=AA==='), undefined, LOSSY)).toEqual([]);
  expect(await findingsOf(sent('==AA=AA=AA=='), undefined, LOSSY)).toEqual([
    'bus-lossy < bus-outage [100 B] ×6 16..72 #5: 50% of the frames are missing, 6 of 12',
  ]);
});

test('a bus with an outage is lossy in its own right if its other losses are too many', async () => {
  expect(await causesOf(sent('==AA=A=A=A=='), undefined, { only: /bus-|missing/ })).toEqual([
    'bus-lossy [100 B]',
    'bus-outage [100 B]',
    'frame-missing < bus-outage [100 B]',
    'frame-missing < bus-lossy [100 B]',
  ]);
});

test('frames that come on no bus are lost, and explain the SN that follows on each', async () => {
  expect(await findingsOf(sent('====..=='))).toEqual([
    'frame-lost [100] ×2 32..40 #9: an SN came on none of the buses',
    'sequence-error < frame-lost [100 A] ×1 48 #9: SN 7 follows SN 4',
    'sequence-error < frame-lost [100 B] ×1 48.003 #10: SN 7 follows SN 4',
  ]);
});

test('a VL with no integrity checking has no sequence errors', async () => {
  expect(await causesOf(sent('====..=='), queuing({ IC_en: 'no' }))).toEqual(['frame-lost [100]']);
});

test('three lost frames make both buses lossy', async () => {
  expect(await findingsOf(sent('===.=.=.=='), undefined, LOSSY)).toEqual(
    ['A', 'B'].map((bus) => `bus-lossy < frame-lost [100 ${bus}] ×3 24..56 #7: 30% of the frames are missing, 3 of 10`),
  );
});

test.for(['A', 'B'])('a VL that has only bus %s loses its frames on that bus', async (bus) => {
  const packets = sent('xxx.x.x.xx'.replaceAll('x', bus), { skewUs: 0 });
  expect(await findingsOf(packets, queuing({ network_select: bus }))).toEqual([
    `frame-lost [100 ${bus}] ×3 24..56 #4: an SN came on none of the buses`,
    `bus-lossy < frame-lost [100 ${bus}] ×3 24..56 #4: 30% of the frames are missing, 3 of 10`,
  ]);
});

test.for(['A', 'B'])('an SN that is skipped where only bus %s was tapped may have come on the other', async (bus) => {
  const packets = sent('xxxx..xx'.replaceAll('x', bus), { skewUs: 0 });
  const skipped = `[100 ${bus}] ×2 32..40 #5: an SN was skipped, and the capture does not show whether another bus carried it`;
  expect(await findingsOf(packets)).toEqual([
    `sequence-error [100 ${bus}] ×1 48 #5: SN 7 follows SN 4`,
    `frame-missing ${skipped}`,
  ]);
  expect(await findingsOf(packets, queuing(), { only: /outage|missing|lost/ })).toEqual([
    `bus-outage [100 ${bus}] ×2 32..40 #5: 2 frames in a row are missing`,
    `frame-missing < bus-outage ${skipped}`,
  ]);
});

test('holes in the SNs are put down to another end system only if it sent enough frames to fill them', async () => {
  const withIntruder = (on) => sent([...'====', { src: '10.2.2.1', on }, ...'==']);
  const only = /frame-lost/;
  expect(await causesOf(withIntruder('AB'), queuing(), { only })).toEqual(['frame-lost < wrong-source [100]']);
  expect(await causesOf(withIntruder('A'), queuing(), { only })).toEqual(['frame-lost [100]']);
  const onOneBus = sent([...'AAAA', { src: '10.2.2.1', on: 'A' }, ...'AA']);
  expect(await causesOf(onOneBus, queuing({ network_select: 'A' }), { only })).toEqual([
    'frame-lost < wrong-source [100 A]',
  ]);
});

test('a bus is lossy because of another end system if that sent as many frames as are missing', async () => {
  const intruded = (count) => [...sent('==A=A=A=='), ...sent('B'.repeat(count), { src: '10.2.2.1', startMs: 17 })];
  expect(await causesOf(intruded(3), queuing(), LOSSY)).toEqual(['bus-lossy < wrong-source [100 B]']);
  expect(await causesOf(intruded(2), queuing(), LOSSY)).toEqual(['bus-lossy [100 B]']);
});

const missedReset = () => sent(numbered([5, 6, 7, 0, 1, 2], { 3: 'A' }));

test('a bus that misses the SN 0 of a reset loses its next frame too', async () => {
  expect(await findingsOf(missedReset())).toEqual([
    expect.stringContaining(
      'sequence-error [100 B] ×1 32.003 #9: SN 1 follows SN 7: the bus missed the SN 0 of a reset',
    ),
    'frame-missing [100 B] ×1 24 #7: a frame came on bus A only',
  ]);
  expect(await causesOf(missedReset(), queuing({ IC_en: 'no' }))).toEqual(['frame-missing [100 B]']);
});

test.for([
  ['bus-outage', true],
  ['frame-missing', true],
  ['bus-lossy', false],
])('allowing %s passes a missed SN 0: %s', async ([code, ok]) => {
  expect((await verdictOf(missedReset(), undefined, { allow: [{ code }] })).ok).toBe(ok);
});

test('allowing a missed SN 0 does not allow another wrong SN on that bus', async () => {
  const packets = sent([...numbered([5, 6, 7, 0, 1, 2], { 3: 'A' }), ...numbered([3, 99, 5, 6])]);
  const { violations } = await verdictOf(packets, undefined, { allow: [{ code: 'bus-outage' }] });
  const errors = violations.filter(({ code, bus }) => code === 'sequence-error' && bus === 'B');
  expect(errors.map(({ count, allowed }) => [count, allowed])).toEqual([
    [1, true],
    [2, undefined],
  ]);
});
