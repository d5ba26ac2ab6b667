// A capture in several files: rotated ones, and one that a power cut ended.
import { describe, expect, test } from 'vitest';
import { parseMoment } from '../../../src/core/analysis/pipeline/scope.js';
import { judgeCapture } from '../../../src/core/analysis/verdict/check-capture.js';
import {
  causesOf,
  framesOf,
  inPieces,
  optionsOf,
  read,
  sent,
  statisticsOf,
  verdictOf,
} from '../../support/analysis.js';
import { pcap, pcapng } from '../../support/frames.js';
import { port, range, vl, xml } from '../../support/xml.js';

const CONFIG = xml(vl({ bag: 8, skew_max: 5 }, port({ port_type: 'Sampling', d_size: 2, period: 8 })));
const between = (packets, fromS, toS) => packets.filter(({ us }) => us >= fromS * 1e6 && us < toS * 1e6);

describe('rotated files', () => {
  const packets = sent(`${'='.repeat(700)}AAA${'='.repeat(700)}.${'='.repeat(596)}`);
  const FAULTS = ['bus-outage [100 B]', 'frame-lost [100]'];
  const cutInto = (size) => range(Math.ceil(packets.length / size), (i) => packets.slice(i * size, (i + 1) * size));

  test.each([2, 7, 1500])('of %i packets, in any order, give the answer of one file', async (size) => {
    const files = cutInto(size).map((part) => pcap(part));
    const whole = await verdictOf(pcap(packets), CONFIG);
    expect((await causesOf(packets, CONFIG)).filter((line) => !line.includes('<'))).toEqual(FAULTS);
    expect(await verdictOf(files, CONFIG)).toEqual(whole);
    expect(await verdictOf(files.toReversed(), CONFIG)).toEqual(whole);
    expect(await statisticsOf(files, CONFIG)).toEqual(await statisticsOf(pcap(packets), CONFIG));
  });

  const threeVls = (change) =>
    range(3)
      .flatMap((i) =>
        sent('='.repeat(400), { vl: 100 + i, startMs: i * 0.101 }).map((one, n) => ({
          ...one,
          order: one.us,
          ...change(one, i, n >> 1),
        })),
      )
      .sort((a, b) => a.order - b.order);
  const config = xml(range(3, (i) => vl({ vlid: 100 + i, bag: 8, max_jitter: 1 }, port({ name: `P${i}` }))));
  test.each([
    [
      'a file starts with a frame that is too early',
      (one, i, n) => i === 0 && n === 200 && { us: one.us - 7000 },
      ['bag-violation [100 A]', 'bag-violation [100 B]'],
    ],
    ['the clock steps back', (one, i, n) => n >= 125 && { us: one.us - 50_000 }, ['time-order []']],
    [
      'the cables of a VL are crossed for some files',
      (one, i, n) => i === 1 && n >= 100 && n < 200 && { iface: 1 - one.iface },
      ['bus-mismatch [101 B]', 'bus-mismatch [101 A]'],
    ],
  ])('give that answer too when %s', async (_, change, expected) => {
    const all = threeVls(change);
    const write = (part) => pcapng(part, { interfaces: [{}, {}] });
    const files = range(8, (i) => write(all.slice(300 * i, 300 * (i + 1))));
    expect([await causesOf(files, config), await causesOf(write(all), config)]).toEqual([expected, expected]);
    expect((await statisticsOf(files, config)).vls).toEqual((await statisticsOf(write(all), config)).vls);
  });

  test('that overlap after a long step of the clock are judged apart, and lose no frame', async () => {
    const all = threeVls((one, i, n) => n >= 225 && { us: one.us - 1e6 });
    const files = range(8, (i) => pcap(all.slice(300 * i, 300 * (i + 1))));
    expect([await causesOf(files, config), (await verdictOf(files)).frames]).toEqual([['time-order []'], 2400]);
  });

  test('are not all open at once', async () => {
    const open = new Set();
    let most = 0;
    const inputs = cutInto(40).map((part, i) => ({
      ...inPieces(pcap(part), 4096, `file${i}`),
      async open() {
        const source = await inPieces(pcap(part), 4096, `file${i}`).open();
        most = Math.max(most, open.add(source).size);
        const close = source.close.bind(source);
        return Object.assign(source, { close: () => (open.delete(source), close()) });
      },
    }));
    const { frames } = await judgeCapture(inputs, optionsOf({}), read);
    expect([frames, inputs.length, open.size]).toEqual([packets.length, 100, 0]);
    expect(most).toBeLessThan(10);
  });
});

describe('a series of files for each cable or tap', () => {
  /** Files of a second each, which state their times. */
  const seriesOf = (name, packets, seconds = [0, 1, 2]) =>
    seconds.map((s) => {
      const own = between(packets, s, s + 1).map((one) => ({ ...one, iface: 0 }));
      const file = pcapng(own, { interfaces: [{ name: 'eth0', stated: { startUs: s * 1e6, endUs: (s + 1) * 1e6 } }] });
      return inPieces(file, 4096, `${name}-${s}.pcapng`);
    });
  const rootsOf = async (...series) =>
    (await judgeCapture(series.flat(), optionsOf({ config: CONFIG }), read)).violations
      .filter(({ cause }) => !cause)
      .map(({ code, bus = '', count }) => `${code} ${bus} ${count}`);
  const onBus = (packets, iface) => packets.filter((one) => one.iface === iface);

  test.each([
    ['dies', `${'='.repeat(125)}${'A'.repeat(250)}`, ['bus-outage B 250']],
    ['comes up late', `${'A'.repeat(250)}${'='.repeat(125)}`, ['bus-outage B 250']],
    ['stops with the other', '='.repeat(125), ['port-silent  1']],
  ])('an empty file shows a bus that %s', async (_, frames, expected) => {
    const packets = sent(frames);
    expect(await rootsOf(seriesOf('a', onBus(packets, 0)), seriesOf('b', onBus(packets, 1)))).toEqual(expected);
  });

  test('an empty file of bus A is not taken for bus B', async () => {
    expect(await rootsOf(seriesOf('a', sent('A'.repeat(250))))).toEqual(['port-silent  1']);
  });

  test('a bus lacks nothing while its own recorder was not running', async () => {
    const packets = sent('='.repeat(250));
    const b = seriesOf('b', between(onBus(packets, 1), 0, 1), [0, 3]);
    expect(await rootsOf(seriesOf('a', onBus(packets, 0), [0, 1]), b)).toEqual(['port-silent  1']);
  });

  test('two taps that rotate at once keep their own files, though a frame falls on either side of the cut', async () => {
    const at = (startMs) => sent('='.repeat(374), { startMs });
    expect(await rootsOf(seriesOf('near', at(7.9)), seriesOf('far', at(8.1)))).toEqual([]);
    expect(await rootsOf(seriesOf('far', at(8.1)), seriesOf('near', at(7.9)))).toEqual([]);
  });

  const named = (parts, nameOf) => parts.map((part, i) => inPieces(pcap(part), 4096, nameOf(i)));

  test("a VL that stops at one tap is not carried on by the other tap's next file", async () => {
    const other = sent('='.repeat(370), { vl: 101, startMs: 1 });
    const [near, far] = [370, 100].map((count) => [...sent('='.repeat(count)), ...other].sort((a, b) => a.us - b.us));
    const nameOf = (tap) => (i) => `${tap}_0000${i}_2026030112${i}000.pcap`;
    const files = [
      named([between(near, 0, 2), between(near, 2, 4)], nameOf('eth0')),
      named([between(far, 0, 0.5), between(far, 0.5, 1.5), between(far, 1.5, 4)], nameOf('eth1')),
    ];
    expect((await rootsOf(...files)).filter((line) => !line.startsWith('unknown-vl'))).toEqual(['port-silent  1']);
  });

  test('a ring that has wrapped is one tap, though its files end and start at the same time', async () => {
    const packets = sent('='.repeat(300), { skewUs: 0 });
    const ring = named([packets.slice(301), packets.slice(0, 301)], (i) => `ring${i}`);
    expect(await rootsOf(ring)).toEqual([]);
  });

  test('the series of two buses are paired, though each file starts when the last one ends', async () => {
    const packets = [100, 101].flatMap((id) => sent(`${'='.repeat(100)}.${'='.repeat(100)}`, { vl: id }));
    const files = [3, 7].flatMap((first, bus) => {
      const own = onBus(packets, bus).sort((a, b) => a.us - b.us);
      return named([own.slice(0, first), own.slice(first, 51), own.slice(51)], (i) => `tap${bus}-${i}`);
    });
    for (const order of [files, files.toReversed(), [1, 3, 0, 5, 2, 4].map((i) => files[i])])
      expect(await rootsOf(order)).toEqual(['frame-lost  1', 'frame-lost  1', 'unknown-vl  400']);
  });
});

describe.each([
  ['pcap', pcap],
  ['pcapng', (packets) => pcapng(packets, { interfaces: [{}, {}] })],
])('a %s file that ends in zeros', (_, write) => {
  const packets = sent('='.repeat(50));
  const [file, last] = [write(packets), write(packets.slice(0, -1)).length];

  test.each([64, 4096, 700_000])('keeps every frame before %i of them', async (zeros) => {
    const damaged = Buffer.concat([file, Buffer.alloc(zeros)]);
    expect([(await framesOf(damaged)).frames.length, await causesOf(damaged)]).toEqual([100, ['capture-damaged []']]);
  });

  test('blames no unit for the record that they start in', async () => {
    for (let at = last; at < file.length - 8; at++) {
      const damaged = Buffer.concat([file.subarray(0, at), Buffer.alloc(4096)]);
      const found = [(await framesOf(damaged)).frames.length, await causesOf(damaged)];
      expect(found, `from byte ${at - last}`).toEqual([99, ['capture-damaged []']]);
    }
  });

  test('is refused if more follows them', async () => {
    await expect(framesOf(Buffer.concat([file, Buffer.alloc(512), file]))).rejects.toThrow(
      /after packet 100: .* zero bytes/,
    );
  });
});

test('a window within an outage has its losses in the statistics', async () => {
  const window = { from: parseMoment('100ms'), to: parseMoment('140ms') };
  const statistics = await statisticsOf(sent(`${'='.repeat(10)}${'.'.repeat(20)}${'='.repeat(10)}`), CONFIG, window);
  expect(statistics.vls).toMatchObject([{ frames: 0, lostOnAll: 5 }]);
});

test.each([15, 16, 17, 40])('%i taps are judged apart', async (taps) => {
  const packets = range(taps).flatMap((tap) =>
    sent(tap === taps - 1 ? '=====..=====' : '============').map((one) => ({
      ...one,
      us: one.us + 150 * tap,
      iface: 2 * tap + one.iface,
    })),
  );
  const interfaces = range(2 * taps, (i) => ({ name: `eth${i}` }));
  const file = pcapng(
    packets.toSorted((a, b) => a.us - b.us),
    { interfaces },
  );
  expect((await causesOf(file)).filter((line) => !line.includes('<'))).toEqual([
    `frame-lost [100 eth${2 * taps - 2} + eth${2 * taps - 1}]`,
  ]);
  expect((await statisticsOf(file)).messages).toBe(12);
});
