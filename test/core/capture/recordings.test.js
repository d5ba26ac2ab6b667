// A capture in several files: rotated ones, recordings with a pause between them, and one that a power cut ended.
import { describe, expect, test } from 'vitest';
import { inferConfiguration } from '../../../src/core/analysis/infer.js';
import { parseMoment } from '../../../src/core/analysis/pipeline/scope.js';
import { judgeCapture } from '../../../src/core/analysis/verdict/check-capture.js';
import { seededRandom } from '../../../src/core/support/random.js';
import {
  causesOf,
  findingsOf,
  framesOf,
  inPieces,
  measurementOf,
  optionsOf,
  read,
  recorded,
  sent,
  skippedOf,
  statisticsOf,
  verdictOf,
} from '../../support/analysis.js';
import { frame, pcap, pcapng } from '../../support/frames.js';
import { runs } from '../../support/runs.js';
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

describe('between two recordings', () => {
  const steady = sent('='.repeat(1250));
  const stating = (packets, fromS, toS) =>
    recorded(between(packets, fromS, toS), { startUs: fromS * 1e6, endUs: toS * 1e6, drops: 0 });

  test("a pause that the files state is not the sender's", async () => {
    const files = [stating(steady, 0, 3), stating(steady, 6.5, 10)];
    expect(await findingsOf(files, CONFIG)).toEqual([]);
    expect(Object.keys(await skippedOf(files, CONFIG))).toContain(
      'the files state that nothing was recorded for 3.5 s, in 1 pause between them',
    );
    expect(await statisticsOf(files, CONFIG)).toMatchObject({ A: { lost: 0 }, vls: [{ gapMs: { max: 8 } }] });
  });

  test('faults on either side of a pause are still found', async () => {
    const faulty = sent(`${'='.repeat(370)}.${'='.repeat(450)}BB${'='.repeat(427)}`);
    const found = await causesOf([stating(faulty, 0, 3), stating(faulty, 6.5, 10)], CONFIG);
    expect(found.filter((line) => !line.includes('<'))).toEqual(['frame-lost [100]', 'bus-outage [100 A]']);
  });

  test.each([
    ['before', 200],
    ['across', 250],
    ['after', 300],
  ])('a short pause excuses only the frames that were due in it, with an outage %s it', async (_, first) => {
    const faulty = sent(`${'='.repeat(first)}${'.'.repeat(100)}${'='.repeat(200)}`);
    const lostWith = async (endS, startS) =>
      (await verdictOf([stating(faulty, 0, endS), stating(faulty, startS, 5)])).violations;
    expect(await lostWith(2.395, 2.397)).toMatchObject([{ code: 'frame-lost', count: 100 }]);
    expect(await lostWith(2.399, 2.401)).toMatchObject([{ code: 'frame-lost', count: first === 200 ? 100 : 99 }]);
  });

  test('the frames that a jittery VL loses beside a pause are counted, and none that came in it', async () => {
    for (const seed of range(runs(60), (i) => i + 1)) {
      const random = seededRandom(seed);
      const [endS, lengthS, jitterMs] = [2 + random(), 0.05 + 4 * random() ** 2, 1.5 * random() ** 2];
      const timesMs = range(1250, (i) => 8 * i + jitterMs * random());
      const first = timesMs.findIndex((ms) => ms >= 1000 * (endS + lengthS));
      const lost = Math.floor(4 * random());
      const packets = sent(timesMs.map((ms, i) => ({ ms, on: i >= first && i < first + lost ? '' : 'AB' })));
      const { violations } = await verdictOf([stating(packets, 0, endS), stating(packets, endS + lengthS, 10)]);
      // One that was due just as recording began may have come a little before.
      const isAtEdge = timesMs[first] - 1000 * (endS + lengthS) < 0.6 + 3 * jitterMs;
      const counts = isAtEdge && lost > 0 ? [lost - 1, lost] : [lost];
      expect(counts, `seed ${seed}`).toContain(violations.find(({ code }) => code === 'frame-lost')?.count ?? 0);
    }
  });

  const VL_IDS = [100, 101, 102];
  const BENCH = xml(
    VL_IDS.map((vlid) =>
      vl({ vlid, bag: 8, skew_max: 1 }, port({ name: `P${vlid}`, port_type: 'Sampling', d_size: 2, period: 8 })),
    ),
  );
  const traffic = VL_IDS.flatMap((id, i) => sent('='.repeat(1250), { vl: id, startMs: i }));
  const moved = (isMoved) => (packets) => packets.map((one) => (isMoved(one) ? { ...one, iface: 1 - one.iface } : one));
  const only = (bus) => (packets) => packets.filter(({ iface }) => iface === bus);
  /** For each way to wire the bench: what each card hears, and whether the recorder has one card. */
  const WIRINGS = {
    sound: [(packets) => packets],
    'A dead': [only(1)],
    'B dead': [only(0)],
    'only A tapped': [only(0), true],
    'only B tapped': [only(1), true],
    'one unit crossed': [moved(({ bytes }) => bytes[5] === 101)],
    'one unit off': [(packets) => packets.filter(({ bytes }) => bytes[5] !== 102)],
    'one unit dead on B': [(packets) => packets.filter(({ bytes, iface }) => bytes[5] !== 100 || iface === 0)],
    "the tap's leads swapped": [moved(() => true)],
  };
  const wiredAs = (wiring, fromS, toS) => {
    const [hear, hasOneCard] = WIRINGS[wiring];
    if (!hasOneCard) return stating(hear(traffic), fromS, toS);
    const packets = between(hear(traffic), fromS, toS).map((one) => ({ ...one, iface: 0 }));
    const stated = { startUs: fromS * 1e6, endUs: toS * 1e6, drops: 0 };
    return pcapng(
      packets.toSorted((a, b) => a.us - b.us),
      { interfaces: [{ name: 'eth0', stated }] },
    );
  };
  const countsIn = async (files) => {
    const counts = {};
    for (const file of files)
      for (const { code, vl, bus = '', count } of (await verdictOf(file, BENCH)).violations)
        counts[`${code} ${vl} ${bus}`] = (counts[`${code} ${vl} ${bus}`] ?? 0) + count;
    return counts;
  };

  test.for(Object.keys(WIRINGS).flatMap((one) => Object.keys(WIRINGS).map((other) => [one, other])))(
    'recordings of a bench with %s, and then with %s, have the findings that each has alone',
    async ([one, other]) => {
      const files = [wiredAs(one, 0, 2.997), wiredAs(other, 6.997, 10)];
      expect(await countsIn([files])).toEqual(await countsIn(files));
    },
  );

  test('an outage is found on either side of a long pause', async () => {
    const without = async (fromS, toS) => {
      const packets = [...between(steady, 0, fromS), ...between(steady, toS, 10)];
      const { violations } = await verdictOf([stating(packets, 0, 2.996), stating(packets, 6.004, 10)]);
      return violations.map(({ code, count }) => `${code} ${count}`);
    };
    expect(await without(3, 7)).toEqual(['frame-lost 124']);
    expect(await without(2, 6)).toEqual(['frame-lost 125']);
    expect(await without(2, 7)).toEqual(['frame-lost 249']);
  });

  test('every message of a rewired bench is counted, and its VLs are inferred once', async () => {
    const files = [wiredAs('sound', 0, 2.997), wiredAs("the tap's leads swapped", 6.997, 10)];
    const { flows, vls } = await statisticsOf(files);
    expect(flows.map(({ messages }) => messages)).toEqual([750, 750, 750]);
    expect(new Set(vls.map(({ vl, tap }) => `${vl} ${tap}`)).size).toBe(6);
    const { config } = inferConfiguration(await measurementOf(files), 100);
    expect(config.vls.map(({ id }) => id)).toEqual(VL_IDS);
    expect(Object.keys(await skippedOf(files))).toContain(
      'the files state that nothing was recorded for 4 s, in 1 pause between them',
    );
  });

  test.for([
    ['skew-max', (one) => ({ ...one, us: one.us + 6000 })],
    ['copies-differ', (one) => ({ ...one, bytes: frame({ sn: one.bytes.at(-1), bus: 'B', data: Buffer.of(9, 9) }) })],
  ])('the first frame after a pause can have %s', async ([code, spoil]) => {
    const [a, b, ...rest] = between(steady, 6.5, 10);
    const { violations } = await verdictOf([stating(steady, 0, 3), stating([a, spoil(b), ...rest], 6.5, 10)], CONFIG);
    expect(violations).toContainEqual(expect.objectContaining({ code, count: 1 }));
  });

  test('files that state only the times of their packets have no pause where they were rotated', async () => {
    const packets = sent(`${'='.repeat(120)}${'.'.repeat(10)}${'='.repeat(110)}${'A'.repeat(20)}${'='.repeat(100)}`);
    const files = range(3, (s) => between(packets, s, s + 1)).map((part) =>
      recorded(part, { startUs: part[0].us, endUs: part.at(-1).us + 10, drops: 0 }),
    );
    expect(await verdictOf(files, CONFIG)).toEqual(await verdictOf(packets, CONFIG));
  });

  test('a sender that is off across a long pause has lost nothing, though its SN fits by chance', async () => {
    const offBeat = between(sent('='.repeat(1250), { startMs: 1 }), 6.004, 10);
    expect(await findingsOf([stating(between(steady, 0, 2), 0, 3), stating(offBeat, 6.004, 10)])).toEqual([]);
  });

  test.for([4, 6])(
    'nor has one that comes back off its beat some time after a pause that ends at %i s',
    async (endS) => {
      const offBeat = between(sent('='.repeat(1250), { startMs: 3 }), endS + 0.5, 10);
      expect(await findingsOf([stating(between(steady, 0, 3), 0, 3), stating(offBeat, endS, 10)])).toEqual([]);
    },
  );

  test('a sender that stops before a pause, and is seen to start after it, has restarted', async () => {
    const files = [
      stating(between(steady, 0, 2.5), 0, 3),
      stating(
        sent(
          range(300, (i) => ({ sn: i && ((i - 1) % 255) + 1 })),
          { startMs: 9100 },
        ),
        9,
        11.5,
      ),
    ];
    expect(await verdictOf(files, CONFIG)).toMatchObject({ violations: [], events: [{ code: 'sender-reset' }] });
  });

  const byDumpcap = (packets, stated) =>
    pcapng(packets, { application: 'Dumpcap (Wireshark) 4.0.17', interfaces: [{ stated }, { stated }] });

  test("dumpcap's empty files are no pause", async () => {
    const packets = [...between(steady, 0, 2), ...between(steady, 8, 10)];
    const files = [0, 2, 4, 6, 8].map((s) =>
      byDumpcap(between(packets, s, s + 2), { startUs: s * 1e6, endUs: (s + 2) * 1e6 }),
    );
    expect(await verdictOf(files, CONFIG)).toEqual(await verdictOf(packets, CONFIG));
  });

  test("the first frames after a short pause of dumpcap's keep their copies", async () => {
    const files = [0, 3.05].map((s) =>
      byDumpcap(between(steady, s, s + 3), { startUs: s * 1e6, endUs: (s + 3) * 1e6 }),
    );
    expect(await findingsOf(files, CONFIG)).toEqual([]);
  });

  test("the end that an empty last file of dumpcap's ring states shows a silence", async () => {
    const files = [
      byDumpcap(between(steady, 0, 2)),
      byDumpcap(between(steady, 2, 4)),
      byDumpcap([], { startUs: 0, endUs: 9e6 }),
    ];
    expect(await causesOf(files, CONFIG)).toEqual([expect.stringMatching(/^port-silent/)]);
  });

  test('a sender may restart in a pause', async () => {
    const restarted = sent('='.repeat(300), { startMs: 3100 });
    expect(await findingsOf([stating(steady, 0, 3), stating(restarted, 3.5, 5.5)], CONFIG)).toEqual([]);
  });

  const outage = [...between(steady, 0, 3), ...between(steady, 6.5, 10)];
  test.each([
    ['both files were recording', [stating(outage, 0, 5), stating(outage, 5, 10)]],
    ['the second file was recording', [stating(outage, 0, 3), stating(outage, 3, 10)]],
    ['an empty file was recording', [stating(outage, 0, 3), stating(outage, 3, 6.5), stating(outage, 6.5, 10)]],
    ['the files state nothing', [pcap(between(outage, 0, 5)), pcap(between(outage, 5, 10))]],
  ])("a silence is the sender's if %s", async (_, files) => {
    const expected = await causesOf(outage, CONFIG);
    expect([await causesOf(files, CONFIG), (await verdictOf(files, CONFIG)).ok]).toEqual([expected, false]);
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
