import fc from 'fast-check';
import { expect, test } from 'vitest';
import { inferConfiguration } from '../../../../src/core/analysis/infer.js';
import { writeXml } from '../../../../src/core/config/formats/xml/writer.js';
import { measurementOf, statisticsOf, surveyedStatisticsOf, violationsOf } from '../../../support/analysis.js';
import { both, echo, fragments, frame, pcap } from '../../../support/frames.js';
import { configOf, range } from '../../../support/xml.js';

const at = (...times) => both(times.map((us) => ({ us })));

test('totals, rates, sizes, gaps, skew and load are what was put in', async () => {
  const packets = both(
    range(101, (i) => ({ data: Buffer.alloc(i === 50 ? 117 : 17) })),
    10_000,
  );
  const report = await statisticsOf(packets);
  expect(report).toMatchObject({
    frames: 202,
    messages: 101,
    duplicates: 101,
    integrityErrors: 0,
    durationS: 1.00001,
    A: { frames: 101, lost: 0, meanMbps: 0.0687 },
  });
  expect(report.vls).toMatchObject([
    {
      vl: 100,
      buses: 'AB',
      size: { min: 64, max: 164 },
      gapMs: { min: 10, mean: 10, max: 10 },
      bagMs: 8,
      bagInferred: true,
      jitterUs: 0,
      skewUs: { min: 10, max: 10 },
    },
  ]);
  expect(report.load.A.reduce((bits, mbps) => bits + mbps * report.load.binS * 1e6, 0)).toBeCloseTo(
    (101 * 84 + 100) * 8,
    3,
  );
  expect((await surveyedStatisticsOf(packets)).vls[0].histograms.gapUs.values).toEqual([200]);
});

test.each([
  ['one rhythm', at(0, 50_000, 100_300, 150_000, 200_000), 300],
  ['some slots of a BAG and not others', at(0, 128_000, 640_080, 768_000, 1_280_000), 80],
  ['slots shorter than the longest BAG that fits', at(0, 128_000, 320_050, 1_216_000), 50],
  ['a fine grid that few gaps show', at(...range(60, (i) => i * 20_000 + (i % 20 === 7 ? 9000 : 0))), 0],
  ['one very late frame', at(...range(100, (i) => i * 32_000 + (i === 50 ? 15_900 : 0))), 15_900],
  ['no rhythm at all', at(0, 1370, 9770, 11_300, 80_650, 83_100), undefined],
])('the jitter of %s', async (_, packets, jitterUs) => {
  expect((await statisticsOf(packets)).vls[0].jitterUs).toBe(jitterUs);
});

test('losses are counted exactly on each bus, however they fall', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom('', '', '', '', 'A', 'B', 'AB'), { maxLength: 700, size: 'max' }),
      fc.integer({ min: 0, max: 5000 }),
      async (middle, skewUs) => {
        const losses = [...range(3, () => ''), ...middle, ...range(3, () => '')];
        const packets = both(losses.map(() => ({}))).filter(({ bus }, i) => !losses[i >> 1].includes(bus));
        const [vl] = (
          await statisticsOf(
            packets.map((packet) => ({ ...packet, us: packet.us + (packet.bus === 'B' ? skewUs : 0) })),
          )
        ).vls;
        const count = (buses) => losses.filter((lost) => lost.includes(buses)).length;
        expect([vl.A.lost, vl.B.lost, vl.lostOnAll]).toEqual([count('A'), count('B'), count('AB')]);
      },
    ),
  );
});

test('a reboot in which one link comes up late loses frames on that bus only', async () => {
  const sns = [...range(40, (i) => 60 + i), ...range(40)];
  const packets = both(sns.map((sn, id) => ({ sn, id, us: 8000 * id + (id < 40 ? 0 : 2e6) })));
  const [vl] = (await statisticsOf(packets.filter(({ bus }, i) => bus === 'A' || i < 80 || i >= 100))).vls;
  expect(vl).toMatchObject({ messages: 80, resets: 1, lostOnAll: 0, A: { lost: 0 }, B: { lost: 10 } });
});

test('plain UDP gets flow statistics, with fragments joined', async () => {
  const plain = { prefix: '00112233', src: '192.168.0.1', dst: '192.168.0.2', sn: null };
  const report = await statisticsOf(
    [{}, ...fragments(Buffer.alloc(100), 64)].map((fields, i) => ({
      us: i * 1000,
      bytes: frame({ ...plain, ...fields }),
    })),
  );
  expect(report).toMatchObject({
    frames: 0,
    otherPackets: 3,
    flows: [{ afdx: false, src: '192.168.0.1', dstPort: 3000, frames: 3, messages: 2, bytes: 101 }],
  });
});

test('an inferred configuration is valid, marks its guesses, and passes the check', async () => {
  const packets = [
    ...both(
      range(20, () => ({ vl: 1 })),
      20_000,
    ),
    ...both(fragments(Buffer.alloc(300), 128, { vl: 2 }), 4000).filter(({ bus }) => bus === 'B'),
    ...both([{ vl: 3, protocol: 1, payload: echo(), dst: '10.0.0.9' }]),
  ];
  const statistics = await measurementOf(packets);
  const { config, notes } = inferConfiguration(statistics, 100);
  const text = writeXml(config, 'compact', notes);
  expect(configOf(text).vls).toMatchObject([
    { id: 1, bagMs: 16, lmax: 64, buses: 'AB', ports: [{ type: 'sampling', size: 1, periodMs: 20 }] },
    { id: 2, bagMs: 4, lmax: 167, buses: 'B', fragmentation: true, ports: [{ type: 'queuing', dstPort: 3000 }] },
    { id: 3, ports: [{ type: 'icmp' }] },
  ]);
  expect([text.match(/<!-- Guess/g).length, await violationsOf(packets, text)]).toEqual([5, []]);
});

test.each([
  ['more than half a lap', (i) => i >= 50 && i < 180, 130],
  ['the frames before the last', (i) => i === 297 || i === 298, 2],
])('a loss of %s is counted', async (_, isLost, count) => {
  const packets = both(range(300, () => ({}))).filter((__, i) => !isLost(i >> 1));
  expect((await statisticsOf(packets)).vls[0].lostOnAll).toBe(count);
});

test('copies that a snap length has robbed of their SN are still counted once', async () => {
  const file = pcap(both(range(40, (i) => ({ data: Buffer.alloc(i % 5 < 3 ? 200 : 1) }))), { snap: 96 });
  expect(await statisticsOf(file)).toMatchObject({ messages: 40, duplicates: 40, integrityErrors: 0, A: { lost: 0 } });
});

test('unrelated traffic on the two buses is inferred as independent channels', async () => {
  const packets = both(range(20, () => ({}))).map(({ us, bus }, i) => ({
    us,
    bytes: frame({ bus, sn: (i >> 1) + 1, dstPort: bus === 'A' ? 1 : 2 }),
  }));
  const statistics = await measurementOf(packets);
  const text = writeXml(inferConfiguration(statistics, 100).config);
  expect(configOf(text).vls).toMatchObject([
    { buses: 'A', ports: [{ dstPort: 1 }] },
    { buses: 'B', ports: [{ dstPort: 2 }] },
  ]);
  expect(await violationsOf(packets, text)).toEqual([]);
});

test('a bus that fails for good has lost every frame since, the very last too', async () => {
  const packets = both(range(30, () => ({}))).filter(({ bus }, i) => bus === 'B' || i < 20);
  expect((await statisticsOf(packets)).vls[0].A).toEqual({ frames: 10, lost: 20 });
});
