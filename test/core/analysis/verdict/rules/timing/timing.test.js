import { expect, test } from 'vitest';
import { causesOf, findingsOf, recorded, sent } from '../../../../../support/analysis.js';
import { pcap } from '../../../../../support/frames.js';
import { port, range, vl, xml } from '../../../../../support/xml.js';

const queuing = (values) => xml(vl({ bag: 8, ...values }, port()));
const at = (...times) => times.map((ms) => ({ ms }));
const BAG = { only: /bag-/ };
const onA = (...times) => sent(at(...times), { on: 'A' });

test('a frame may come early by max_jitter, 200 ppm and a tick of the clock', async () => {
  // 8 ms less 1.6 µs, 2 ms and 1 µs is 5.9974 ms.
  const config = queuing({ max_jitter: 2 });
  expect(await findingsOf(onA(0, 100, 105.998), config)).toEqual([]);
  expect(await findingsOf(onA(0, 100, 105.997), config)).toEqual([
    'bag-violation [100 A] ×1 105.997 #3: faster than BAG 8 ms allows with 2 ms of jitter; the last gap was 5.997 ms',
  ]);
});

test('with no max_jitter, a frame that is over 500 µs early is a warning', async () => {
  expect(await findingsOf(onA(0, 7.498), queuing())).toEqual([]);
  expect(await findingsOf(onA(0, 7.497), queuing())).toEqual([
    'bag-jitter [100 A] ×1 7.497 #2: faster than BAG 8 ms allows with 500 µs of jitter; the last gap was 7.497 ms',
  ]);
});

test('with no max_jitter, a frame that is over 10 ms early is an error', async () => {
  expect(await causesOf(onA(0, 5.996), queuing({ bag: 16 }))).toEqual(['bag-jitter [100 A]']);
  expect(await findingsOf(onA(0, 5.995), queuing({ bag: 16 }))).toEqual([
    'bag-violation [100 A] ×1 5.995 #2: faster than BAG 16 ms allows with 10 ms of jitter; the last gap was 5.995 ms',
  ]);
});

test('a BAG violation is the cause of the warnings on its own bus only', async () => {
  const packets = [...onA(0, 14.001, 15.001), ...sent(at(0, 14.001, 40), { on: 'B' })];
  expect(await causesOf(packets, queuing({ bag: 16 }), BAG)).toEqual([
    'bag-violation [100 A]',
    'bag-jitter < bag-violation [100 A]',
    'bag-jitter [100 B]',
  ]);
});

test.for([undefined, 1])(
  'the BAG is judged afresh after a step of the clock, with a max_jitter of %s',
  async (jitter) => {
    const config = queuing({ bag: 128, max_jitter: jitter });
    expect(await findingsOf(pcap(onA(5000, 5128.001, 1000, 1128)), config, BAG)).toEqual([]);
    expect(await causesOf(pcap(onA(5000, 5128.001, 1000, 1050)), config, BAG)).toEqual(['bag-violation [100 A]']);
  },
);

test('neither a mirrored frame nor one from another end system uses up the BAG', async () => {
  const packets = [...onA(0, 8.001), ...onA(0.02), ...sent('A', { src: '10.2.2.1', startMs: 1 })];
  expect(await findingsOf(packets, queuing({ max_jitter: 1 }), BAG)).toEqual([]);
});

test.for([
  ['B', 1, '15.001..35.002'],
  ['A', -1, '10..30.001'],
])('a copy on bus %s may be SkewMax behind the other', async ([bus, sign, times]) => {
  const skewed = (us) => sent(at(10, 30.001), { skewUs: sign * us });
  expect(await findingsOf(skewed(5000), queuing({ skew_max: 5 }))).toEqual([]);
  expect(await findingsOf(skewed(5001), queuing({ skew_max: 5 }))).toEqual([
    `skew-max [100 ${bus}] ×2 ${times} #2: a copy comes 5.001 ms after the other, where SkewMax is 5 ms`,
  ]);
});

test('no skew is measured between copies on either side of a step of the clock', async () => {
  const packets = sent(at(5000, 5008, 1016, 1024)).with(3, sent(at(0, 1008))[3]);
  expect(await findingsOf(pcap(packets), queuing({ skew_max: 1 }), { only: /skew/ })).toEqual([]);
});

test('a damaged frame explains up to two frames that are early or out of sequence on its bus', async () => {
  const damaged = (count) =>
    recorded(
      sent(at(0, 100, ...range(count, (i) => 101 + i))).map((packet, i) =>
        i === 0 ? { ...packet, flags: 2 ** 30 } : packet,
      ),
    );
  const config = queuing({ max_jitter: 1 });
  expect(await causesOf(damaged(2), config, BAG)).toEqual([
    'bag-violation < link-error [100 A]',
    'bag-violation [100 B]',
  ]);
  expect(await causesOf(damaged(3), config, BAG)).toEqual(['bag-violation [100 A]', 'bag-violation [100 B]']);
});

test('a damaged frame does not explain an outage', async () => {
  const packets = sent('==BB==').map((packet, i) => ({ ...packet, flags: i === 0 ? 2 ** 24 : undefined }));
  expect(await causesOf(recorded(packets), undefined, { only: /outage/ })).toEqual(['bus-outage [100 A]']);
});

const periodic = (values) =>
  xml(vl({ bag: 8, ...values }, port({ name: 'P', port_type: 'Sampling', d_size: 2, period: 32 })));
const PORTS = { only: /port-(silent|late)/ };
const intruder = (startMs) => sent('=', { src: '10.2.2.1', startMs });

test('a port is late because of a wrong source only if that sent first', async () => {
  const late = [...sent('=', { vl: 7 }), ...sent('==', { startMs: 200, gapMs: 32 })];
  expect(await causesOf([...late, ...intruder(100)], periodic(), PORTS)).toEqual(['port-late < wrong-source [100 P]']);
  expect(await causesOf([...late, ...intruder(200)], periodic(), PORTS)).toEqual(['port-late [100 P]']);
});

test('a port is silent because of a wrong source only if that went on sending', async () => {
  const stopped = (ms) => recorded([...sent('==', { gapMs: 32 }), ...intruder(ms)], { endUs: 500_000 });
  expect(await causesOf(stopped(100), periodic(), PORTS)).toEqual(['port-silent < wrong-source [100 P]']);
  expect(await causesOf(stopped(31.997), periodic(), PORTS)).toEqual(['port-silent [100 P]']);
});

test('a port is silent because of the wrong bus only if it never came on the right one', async () => {
  const config = periodic({ network_select: 'A' });
  const stopped = (frames) => recorded([...sent(frames), ...sent('==', { vl: 7 })], { endUs: 500_000 });
  expect(await causesOf(stopped('BB'), config, PORTS)).toEqual(['port-silent < wrong-bus [100 P]']);
  expect(await causesOf(stopped('=B'), config, PORTS)).toEqual(['port-silent [100 P]']);
});

test('a bus that has failed cannot show that the sender stopped', async () => {
  const packets = sent('==AAA', { gapMs: 32 });
  const until = (a, b) => causesOf(recorded(packets, [{ endUs: a }, { endUs: b }]), periodic(), PORTS);
  expect(await until(140_000, 500_000)).toEqual([]);
  expect(await until(500_000, 140_000)).toEqual(['port-silent [100 P]']);
});

test('a bus that had an outage and came back can show that the sender stopped', async () => {
  const file = recorded(sent('==AA=', { gapMs: 32 }), [{ endUs: 140_000 }, { endUs: 500_000 }]);
  expect(await causesOf(file, periodic(), PORTS)).toEqual(['port-silent [100 P]']);
});

test.for([
  ['A', []],
  ['B', ['port-silent [100 P]']],
])('a VL on bus %s is silent only while that bus was tapped', async ([bus, causes]) => {
  const file = recorded(
    [...sent(bus.repeat(2), { gapMs: 32 }), ...sent('=', { vl: 7 })],
    [{ endUs: 40_000 }, { endUs: 500_000 }],
  );
  expect(await causesOf(file, periodic({ network_select: bus }), PORTS)).toEqual(causes);
});
