import { expect, test } from 'vitest';
import { parseMoment } from '../../../../../../src/core/analysis/pipeline/scope.js';
import { causesOf, findingsOf, recorded, sent, skippedOf } from '../../../../../support/analysis.js';
import { fragments, pcap } from '../../../../../support/frames.js';
import { port, range, vl, xml } from '../../../../../support/xml.js';

// The port's period P is 32 ms. A message may be W = 9.004 ms late: 1 ms of jitter, 3 µs of skew, a tick of 1 µs and
// one BAG of 8 ms. So one gap may be 1.01 P + W = 41.324 ms, or 0.99 P - W = 22.676 ms, and a silence 73.004 ms.
const sampling = (values) => port({ name: 'P', port_type: 'Sampling', d_size: 2, period: 32, ...values });
const config = (values, ...others) => xml(vl({ bag: 8, max_jitter: 1 }, sampling(values), ...others));
const at = (...times) => times.map((ms) => (typeof ms === 'number' ? { ms } : ms));
const gaps = (...list) => sent(range(list.length + 1, (i) => ({ ms: list.slice(0, i).reduce((a, b) => a + b, 0) })));
const until = (ms, packets, drops) => recorded(packets, { endUs: Math.round(ms * 1000), drops });
const TIMING = { only: /period|port-/ };
const timingOf = (input, configuration = config()) => findingsOf(input, configuration, TIMING);
const OTHER = { dstPort: 3001 };
const withOther = () => config({}, port({ dest_port: 3001, depth: 1 }));

test('one gap may be longer than the period by 1% and the slack', async () => {
  expect(await timingOf(gaps(32, 41.324, 32))).toEqual([]);
  expect(await timingOf(gaps(32, 41.325, 32))).toEqual([
    'period [100 P] ×1 32..73.325 #5: a gap of 41.325 ms, where the period is 32 ms',
  ]);
});

test('one gap may be shorter than the period by 1% and the slack', async () => {
  expect(await timingOf(gaps(32, 22.676, 32))).toEqual([]);
  expect(await timingOf(gaps(32, 22.675, 32))).toEqual([
    'period [100 P] ×1 32..54.675 #5: a gap of 22.675 ms, where the period is 32 ms',
  ]);
});

test('a message that is stamped before the one that it follows gives a finding whose times are in order', async () => {
  expect(await timingOf(gaps(32, 32, -0.05))).toEqual([
    'period [100 P] ×1 63.95..64 #7: a gap of 50 µs, where the period is 32 ms',
  ]);
});

test.for([
  [36, '64..172'],
  [28, '64..148'],
])('gaps of %i ms are a fault once they add up to more than the slack', async ([ms, times]) => {
  expect(await timingOf(gaps(32, 32, ms, ms))).toEqual([]);
  expect(await timingOf(gaps(32, 32, ms, ms, ms))).toEqual([
    `period [100 P] ×1 ${times} #11: 3 gaps in a row average ${ms} ms, where the period is 32 ms`,
  ]);
});

test('a gap that is too long by itself is named alone, even after a drift', async () => {
  expect(await timingOf(gaps(33, 41.325))).toEqual([
    'period [100 P] ×1 33..74.325 #5: a gap of 41.325 ms, where the period is 32 ms',
  ]);
  expect(await timingOf(gaps(33, 41.324))).toEqual([
    'period [100 P] ×1 0..74.324 #5: 2 gaps in a row average 37.162 ms, where the period is 32 ms',
  ]);
});

test('a drift starts after a gap that is just 1% long', async () => {
  expect(await timingOf(gaps(32.32, 38, 38))).toEqual([
    'period [100 P] ×1 32.32..108.32 #7: 2 gaps in a row average 38 ms, where the period is 32 ms',
  ]);
});

test('late messages that are made up for are no fault', async () => {
  expect(await timingOf(gaps(40, 24, 40, 24, 40, 24))).toEqual([]);
});

test('each bad gap counts once, and the first is described', async () => {
  expect(await timingOf(gaps(50, 32, 32, 60, 32))).toEqual([
    'period [100 P] ×2 0..174 #3: a gap of 50 ms, where the period is 32 ms',
  ]);
});

test('a lost frame excuses one more period, in that gap only', async () => {
  const lossy = (ms) => sent(at(0, 32, 64, '.', ms));
  expect(await timingOf(lossy(64 + 73.644))).toEqual([]);
  expect(await timingOf(lossy(64 + 73.645))).toEqual([
    'period [100 P] ×1 64..137.645 #7: a gap of 73.645 ms, where the period is 32 ms',
  ]);
  expect(await timingOf(sent(at(0, 32, '.', 96, 160)))).toEqual([
    'period [100 P] ×1 96..160 #7: a gap of 64 ms, where the period is 32 ms',
  ]);
});

test('a port may keep its stated period, or that rounded down to whole BAGs', async () => {
  const steadily = (gapMs) => timingOf(sent('========', { gapMs }), config({ period: 38 }));
  expect(await steadily(38)).toEqual([]);
  expect(await steadily(32)).toEqual([]);
  expect(await timingOf(gaps(32, 32, 32, 64, 32, 32), config({ period: 38 }))).toEqual([
    'period [100 P] ×1 96..160 #9: a gap of 64 ms, where the period is 32 ms',
  ]);
  expect(await timingOf(gaps(64), config({ period: 38 }))).toEqual([
    'period [100 P] ×1 0..64 #3: a gap of 64 ms, where the period is 38 ms',
  ]);
});

test('a port is silent after two periods and the slack', async () => {
  expect(await timingOf(until(32 + 73.004, gaps(32)))).toEqual([]);
  expect(await timingOf(until(32 + 73.005, gaps(32)))).toEqual([
    'port-silent [100 P] ×1 32..105.005 #3: no message in the last 73.005 ms; its period is 32 ms',
  ]);
});

const codesIn = async (input, fromMs, toMs) => {
  const [from, to] = [fromMs, toMs].map((ms) => parseMoment(`${ms}ms`));
  return (await causesOf(input, config(), { ...TIMING, from, to })).map((line) => line.split(' ')[0]);
};

test.for([
  [0, 73, []],
  [0, 74, ['period']],
  [91, 200, ['period']],
  [93, 200, []],
])('a message that is overdue from 73.004 to 92 ms gives, from %i to %i ms, %j', async ([fromMs, toMs, codes]) => {
  expect(await codesIn(gaps(32, 60, 32), fromMs, toMs)).toEqual(codes);
});

test.for([
  [0, 105, []],
  [0, 106, ['port-silent']],
  [267, 400, ['port-silent']],
  [269, 400, []],
])('messages that are overdue from 105.004 to 268 ms give, from %i to %i ms, %j', async ([fromMs, toMs, codes]) => {
  expect(await codesIn(until(300, gaps(32)), fromMs, toMs)).toEqual(codes);
});

test('a frame that is lost after the last message excuses one more period of silence', async () => {
  const packets = sent(at(0, 32, '.', 96, '.', { ms: 160, ...OTHER }));
  // The other port's frame may go ahead, which adds a BAG.
  expect(await timingOf(until(96 + 113.004, packets), withOther())).toEqual([]);
  expect(await causesOf(until(96 + 113.005, packets), withOther(), TIMING)).toEqual(['port-silent [100 P]']);
});

test('a port is late after two periods and the slack', async () => {
  const startingAt = (startMs) => [...sent('=', { vl: 7 }), ...sent('==', { startMs, gapMs: 32 })];
  expect(await timingOf(startingAt(73.004))).toEqual([]);
  expect(await timingOf(startingAt(73.005))).toEqual([
    'port-late [100 P] ×1 0..73.005 #3: the first message comes after 73.005 ms; its period is 32 ms',
  ]);
});

test('a frame that is lost before the first message excuses one more period of lateness', async () => {
  const startingAt = (ms) => sent(at({ ms: 0, ...OTHER }, '.', ms, ms + 32));
  expect(await timingOf(startingAt(113.004), withOther())).toEqual([]);
  expect(await causesOf(startingAt(113.005), withOther(), TIMING)).toEqual(['port-late [100 P]']);
});

test('a port that never sends is silent, once the capture is long enough to tell', async () => {
  const packets = sent('==', OTHER);
  expect(await timingOf(until(100, packets), withOther())).toEqual([
    'port-silent [100 P] ×1 0..100: no message in 100 ms; its period is 32 ms',
  ]);
  expect(await skippedOf(until(100, packets), withOther())).toEqual({});
  expect(await skippedOf(until(80, packets), withOther())).toEqual({
    'VL 100: the capture is too short for a slow port to be overdue': ['period', 'port-silent'],
  });
});

test('a port that is not seen is not judged if lost frames may be its messages', async () => {
  expect(await skippedOf(until(100, sent('==.==', OTHER)), withOther())).toEqual({
    'VL 100: frames that are missing or cut short may be the messages of a port that is not seen': [
      'period',
      'port-silent',
    ],
  });
});

test('one message shows no period, and two do', async () => {
  expect(await skippedOf(gaps(), config())).toEqual({
    'VL 100: a periodic port has too few messages in the capture': ['period'],
  });
  expect(await skippedOf(gaps(32), config())).toEqual({});
  expect(await skippedOf(until(100, gaps()), config())).toEqual({});
});

test('a wait of over two periods is said to hide a short stop', async () => {
  const behind = (depth) => config({}, port({ dest_port: 3001, depth }));
  expect(await skippedOf(gaps(32), behind(7))).toEqual({});
  expect(await skippedOf(gaps(32), behind(8))).toEqual({
    'VL 100: the configuration lets so many frames go ahead of a periodic port that a short stop would not show': [
      'period',
    ],
  });
  expect(await skippedOf(until(500, gaps()), behind(8))).toEqual({});
});

test('the pause of a restart breaks no period, and the drift before it is forgotten', async () => {
  const packets = sent(at(0, 32, 70, { ms: 900, sn: 0 }, { ms: 938, sn: 1 }, { ms: 970, sn: 2 }));
  expect(await findingsOf(packets, config())).toEqual([]);
  expect(await skippedOf(packets, config())).toEqual({
    'VL 100: no time is measured across a restart of the sender': ['period'],
  });
});

test('the period is judged again after a restart', async () => {
  const packets = sent(at(0, 32, { ms: 900, sn: 0 }, { ms: 950, sn: 1 }));
  expect(await timingOf(packets)).toEqual(['period [100 P] ×1 900..950 #7: a gap of 50 ms, where the period is 32 ms']);
});

test('a port that stops well before its sender restarts is silent', async () => {
  const stoppingAt = (ms) => sent(at(0, '.', 64, '.', { ms, ...OTHER }, { ms: 900, sn: 0 }, { ms: 932, sn: 1 }));
  expect(await timingOf(stoppingAt(64 + 113.004), withOther())).toEqual([]);
  expect(await timingOf(stoppingAt(64 + 114), withOther())).toEqual([
    'port-silent [100 P] ×1 64..178 #3: no message in the 114 ms before its sender restarted; its period is 32 ms',
  ]);
});

test('a port that first sends after a restart was silent before it, and is not late', async () => {
  const packets = sent(at({ ms: 0, ...OTHER }, { ms: 100, ...OTHER }, { ms: 900, sn: 0 }, { ms: 932, sn: 1 }));
  expect(await timingOf(packets, withOther())).toEqual([
    'port-silent [100 P] ×1 0..100: no message in the 100 ms before its sender restarted; its period is 32 ms',
  ]);
});

test('a port that starts well after its sender restarts is late', async () => {
  const resumingAt = (ms) => sent(at(0, '.', 64, 96, { ms: 900, sn: 0, ...OTHER }, { ms, sn: 1 }));
  expect(await timingOf(resumingAt(981.004), withOther())).toEqual([]);
  expect(await timingOf(resumingAt(982), withOther())).toEqual([
    'port-late [100 P] ×1 900..982 #9: the first message comes 82 ms after its sender restarts; its period is 32 ms',
  ]);
});

test('a port that does not come back after a restart is silent from the restart', async () => {
  const packets = sent(at(0, 32, { ms: 900, sn: 0 }), OTHER);
  expect(await timingOf(until(1000, packets), withOther())).toEqual([
    'port-silent [100 P] ×1 900..1000: no message in the last 100 ms; its period is 32 ms',
  ]);
});

test('no period is measured across a step of the clock, and the drift before it is forgotten', async () => {
  const file = pcap(sent(at(5000, 5032, 5070, 1000, 1038, 1070)));
  expect(await timingOf(file)).toEqual([]);
  expect(await skippedOf(file, config())).toEqual({
    "no time is measured across a step of the capture's clock": ['bag-violation', 'period', 'skew-max'],
  });
});

test.for([
  [2, 2],
  [17, 16],
])('%i frames of an unknown port between two messages add %i BAGs to the slack', async ([count, bags]) => {
  const unknown = (fromMs) => range(count, (i) => ({ ms: fromMs + 1 + i, ...OTHER }));
  const late = (ms) => sent(at(0, ...unknown(0), 32, ...unknown(32), 64, 64 + ms + 8 * bags));
  expect(await timingOf(late(41.324))).toEqual([]);
  expect(await causesOf(late(41.325), config(), TIMING)).toEqual(['period [100 P]']);
});

test('a damaged frame that names no port may have been the message', async () => {
  const flagged = (flags) =>
    recorded(sent(at(0, { ms: 32, ...OTHER }, 64)).map((packet, i) => (i >> 1 === 1 ? { ...packet, flags } : packet)));
  expect(await timingOf(flagged(2 ** 30))).toEqual([]);
  expect(await causesOf(flagged(undefined), config(), TIMING)).toEqual(['period [100 P]']);
  expect(await timingOf(sent(at(0, { ms: 32, etherType: 0x0806 }, 64)))).toEqual([]);
});

test('an unknown port is not taken for the message just because its frame has a flaw', async () => {
  expect(await causesOf(sent(at(0, { ms: 32, ttl: 9, ...OTHER }, 64)), config(), TIMING)).toEqual(['period [100 P]']);
});

test.for([0, 1])('where copy %i is damaged and names another port, the sound one is believed', async (copy) => {
  const packets = gaps(32, 32, 32);
  const spoilt = sent(at(0, { ms: 32, dstPort: 3001, udpChecksum: 1 }));
  expect(await timingOf(packets.with(2 + copy, spoilt[2 + copy]), withOther())).toEqual([]);
});

test('a fragmented message counts once, at its first fragment', async () => {
  const packets = sent(
    [0, 32, 64].flatMap((ms) =>
      fragments(Buffer.alloc(100), 64, { id: ms }).map((part, i) => ({ ...part, ms: ms + 8 * i })),
    ),
  );
  expect(await timingOf(packets, config({ d_size: 100 }))).toEqual([]);
});

test('the rest of a message that began before the capture adds nothing to the slack', async () => {
  const packets = sent(at({ ms: 0, ...fragments(Buffer.alloc(100), 64)[1] }, 8, 8 + 41.325));
  expect(await causesOf(packets, config(), TIMING)).toEqual(['period [100 P]']);
});
