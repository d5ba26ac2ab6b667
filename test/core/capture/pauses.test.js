// Recordings whose files state that nobody was listening between them.
import { expect, test } from 'vitest';
import { inferConfiguration } from '../../../src/core/analysis/infer.js';
import { seededRandom } from '../../../src/core/support/random.js';
import {
  causesOf,
  findingsOf,
  measurementOf,
  recorded,
  sent,
  skippedOf,
  statisticsOf,
  verdictOf,
} from '../../support/analysis.js';
import { fragments, frame, pcap, pcapng } from '../../support/frames.js';
import { runs } from '../../support/runs.js';
import { port, range, vl, xml } from '../../support/xml.js';

const CONFIG = xml(vl({ bag: 8, skew_max: 5 }, port({ port_type: 'Sampling', d_size: 2, period: 8 })));
const between = (packets, fromS, toS) => packets.filter(({ us }) => us >= fromS * 1e6 && us < toS * 1e6);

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

test('a message that was never finished is found before a pause, and one that the pause cuts is not', async () => {
  const parts = range(200).flatMap((id) => fragments(Buffer.alloc(100), 40, { id }));
  const codesWith = async (frames) =>
    (await verdictOf([stating(sent(frames), 0, 1.996), stating(sent(frames), 3.004, 5)])).violations;
  expect(await codesWith(parts)).toEqual([]);
  expect(await codesWith(parts.toSpliced(29, 1))).toMatchObject([{ code: 'broken-fragment', count: 1 }]);
});

test('a sender that is off across a long pause has lost nothing, though its SN fits by chance', async () => {
  const offBeat = between(sent('='.repeat(1250), { startMs: 1 }), 6.004, 10);
  expect(await findingsOf([stating(between(steady, 0, 2), 0, 3), stating(offBeat, 6.004, 10)])).toEqual([]);
});

test.for([4, 6])('nor has one that comes back off its beat some time after a pause that ends at %i s', async (endS) => {
  const offBeat = between(sent('='.repeat(1250), { startMs: 3 }), endS + 0.5, 10);
  expect(await findingsOf([stating(between(steady, 0, 3), 0, 3), stating(offBeat, endS, 10)])).toEqual([]);
});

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
  const files = [0, 3.05].map((s) => byDumpcap(between(steady, s, s + 3), { startUs: s * 1e6, endUs: (s + 3) * 1e6 }));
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
