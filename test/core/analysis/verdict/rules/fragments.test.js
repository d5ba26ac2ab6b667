import { expect, test } from 'vitest';
import { causesOf, findingsOf, recorded, sent } from '../../../../support/analysis.js';
import { fragments } from '../../../../support/frames.js';
import { range } from '../../../../support/xml.js';

/** The three fragments of a message. */
const message = (fields) => fragments(Buffer.alloc(150), 64, fields);
const FRAGMENTS = { only: /broken-fragment|message-cut/ };
const brokenIn = (frames, endUs) => findingsOf(recorded(sent(frames), endUs && { endUs }), undefined, FRAGMENTS);
const unfinished = (place) => `broken-fragment [100] ${place}: a fragmented message was never finished`;
const missing = (place) => `broken-fragment [100] ${place}: a fragment of a message is missing`;
const cutAtEnd = (place) => `message-cut [100] ${place}: a fragmented message was under way when the capture ended`;
const cutAtStart = (place) => `message-cut [100] ${place}: a fragmented message began before the capture did`;
const inTurn = (...messages) => [0, 1, 2].flatMap((i) => messages.map((parts) => parts[i]));

test.for([
  ['ids', (i) => ({ id: i })],
  ['sources', (i) => ({ src: `10.1.1.${i + 1}` })],
  ['destinations', (i) => ({ dst: `10.2.2.${i + 1}` })],
])('four messages with different %s may take turns', async ([, fields]) => {
  expect(await brokenIn(inTurn(...range(4, (i) => message(fields(i)))))).toEqual([]);
});

test('a fifth message ends the one that has waited longest', async () => {
  const [a, b, c, d, e] = range(5, (id) => message({ id }));
  const frames = [a[0], b[0], c[0], d[0], a[1], e[0], a[2], c[1], c[2], d[1], d[2], e[1], e[2]];
  expect(await brokenIn(frames)).toEqual([unfinished('×1 8 #3')]);
});

test('a message that a fifth has ended cannot go on', async () => {
  const [a, ...others] = range(5, (id) => message({ id }));
  const frames = [a[0], ...inTurn(...others), a[1], a[2]];
  expect(await brokenIn(frames)).toEqual([unfinished('×2 0..104 #1')]);
});

test('a message with no middle is broken at the fragment after the hole', async () => {
  const [first, , last] = message();
  expect(await brokenIn([first, last])).toEqual([missing('×1 8 #3')]);
});

test('a message that lacks several fragments counts once', async () => {
  const parts = fragments(Buffer.alloc(300), 64);
  expect(await brokenIn([parts[0], parts[2], parts[4]])).toEqual([missing('×1 8 #3')]);
});

test('a message that starts again with the same id leaves the first unfinished', async () => {
  const parts = message();
  expect(await brokenIn([parts[0], parts[1], ...parts])).toEqual([unfinished('×1 0 #1')]);
  expect(await brokenIn([parts[0], parts[1], parts[0], parts[2]])).toEqual([unfinished('×2 0..24 #1')]);
});

test('a receiver waits two seconds for the next fragment', async () => {
  const [first, middle, last] = message();
  const after = (ms) => brokenIn(['=', first, { ...middle, ms: 8 + ms }, { ...last, ms: 16 + ms }]);
  expect(await after(2000)).toEqual([]);
  expect(await after(2000.001)).toEqual([unfinished('×1 8 #3')]);
});

test('a message may have 8192 bytes', async () => {
  expect(await brokenIn(fragments(Buffer.alloc(8192), 1472))).toEqual([]);
  expect(await brokenIn(fragments(Buffer.alloc(8193), 1472))).toEqual([
    'broken-fragment [100] ×1 40 #11: a message is over 8200 bytes',
  ]);
});

test('a message is cut by the end of the capture until four other frames have followed it', async () => {
  const [first] = message();
  expect(await brokenIn(['=', first, ...'==='])).toEqual([cutAtEnd('×1 8 #3')]);
  expect(await brokenIn(['=', first, ...'===='])).toEqual([unfinished('×1 8 #3')]);
});

test('a message is cut by the end of the capture for a second after its latest fragment', async () => {
  const frames = ['=', ...message().slice(0, 2)];
  expect(await brokenIn(frames, 1_016_000)).toEqual([cutAtEnd('×1 8 #3')]);
  expect(await brokenIn(frames, 1_016_001)).toEqual([unfinished('×1 8 #3')]);
});

test('a message may have begun before the capture only in its first four frames', async () => {
  const rest = message().slice(1);
  expect(await brokenIn([...'===', ...rest])).toEqual([cutAtStart('×1 24 #7')]);
  expect(await brokenIn([...'====', ...rest])).toEqual([missing('×1 32 #9')]);
});

test('each of four sub-VLs may be in the middle of a message when the capture starts', async () => {
  expect(await brokenIn(inTurn(...range(4, (id) => message({ id }))).slice(4))).toEqual([cutAtStart('×4 0..24 #1')]);
});

test('no message began before the capture once another has had two turns', async () => {
  const [a, b] = range(2, (id) => message({ id }));
  expect(await brokenIn([a[0], a[1], b[2], a[2]])).toEqual([missing('×1 16 #5')]);
});

test('no message began before an SN 0', async () => {
  expect(await brokenIn([{ sn: 0 }, { ...message()[2], sn: 1 }])).toEqual([missing('×1 8 #3')]);
});

test('a message that is cut at both ends is listed once', async () => {
  expect(await brokenIn([message()[1]])).toEqual([cutAtStart('×1 0 #1')]);
});

test('a sender that restarts may abandon its message', async () => {
  expect(await brokenIn(['=', message()[0], ...range(5, (sn) => ({ sn, ms: 900 + 8 * sn }))])).toEqual([]);
});

test('a sender that repeats SN 0 with no pause is the cause of its broken messages', async () => {
  const [first, , last] = message();
  const frames = [{ sn: 253 }, { sn: 254 }, { sn: 255 }, { sn: 0 }, { ...first, sn: 1 }, { ...last, sn: 2 }];
  expect(await causesOf(sent(frames))).toEqual(['bad-reset [100]', 'broken-fragment < bad-reset [100]']);
});

const causeIn = (frames, endUs) => causesOf(recorded(sent(frames), endUs && { endUs }), undefined, FRAGMENTS);
const [BY_LOSS, BY_SENDER] = [['broken-fragment < frame-lost [100]'], ['broken-fragment [100]']];

test('a loss explains a missing fragment if it comes within four frames of the one before', async () => {
  const [first, , last] = message();
  expect(await causeIn(['=', first, ...'===.', last, '='])).toEqual(BY_LOSS);
  expect(await causeIn(['=', first, ...'====.', last, '='])).toEqual(BY_SENDER);
});

test('a loss explains a missing first fragment if the second comes within four frames', async () => {
  const rest = message().slice(1);
  expect(await causeIn([...'=====.===', ...rest])).toEqual(BY_LOSS);
  expect(await causeIn([...'=====.====', ...rest])).toEqual(BY_SENDER);
});

test('a loss does not explain what happens after the next sound fragment', async () => {
  const [first, middle] = message();
  expect(await causeIn(['=', first, '.', middle, ...'===='])).toEqual(BY_SENDER);
  expect(await causeIn([...'==.', first, ...'===='])).toEqual(BY_SENDER);
});

test('a loss explains a message that is left open long before the capture ends', async () => {
  expect(await causeIn(['=', message()[0], ...'.=='], 2e6)).toEqual(BY_LOSS);
});

test('a fragment that the recorder dropped breaks no message', async () => {
  const [first, , last] = message();
  expect(await causesOf(recorded(sent(['=', first, '.', last, '=']), { drops: 1 }), undefined, FRAGMENTS)).toEqual([]);
  expect(await causesOf(recorded(sent(['=', first]), { drops: 1, endUs: 2e6 }), undefined, FRAGMENTS)).toEqual([]);
});
