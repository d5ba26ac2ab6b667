// A clock that steps back by more than a file's length makes rotated files overlap in time.
import { expect, test } from 'vitest';
import { judgeCapture } from '../../../src/core/analysis/verdict/check-capture.js';
import { seededRandom } from '../../../src/core/support/random.js';
import { inPieces, optionsOf, read, sent } from '../../support/analysis.js';
import { pcap } from '../../support/frames.js';
import { port, range, vl, xml } from '../../support/xml.js';

const SEEDS = range(40 * Number(process.env.AFDX_TEST_EFFORT ?? 1));
const LENGTH_MS = 6000;

/** Traffic of a few VLs, before and after the step, and a size for its files. `losesAt` is the share of the way at which the first VL loses 5 frames. */
function bench(seed, losesAt, longestStepS = 4) {
  const random = seededRandom(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const periodsMs = [pick([4, 8, 16]), ...range(pick([0, 2, 4]), () => pick([8, 32, 128, 512]))];
  const packets = periodsMs
    .flatMap((gapMs, i) => {
      const count = Math.floor(LENGTH_MS / gapMs);
      const frames = range(count, (n) => (i === 0 && n >= losesAt * count && n < losesAt * count + 5 ? '.' : '='));
      return sent(frames, { vl: 100 + i, gapMs, startMs: 5000 + Math.floor(random() * gapMs * 1000) / 1000 });
    })
    .filter(({ us }) => us < (5000 + LENGTH_MS - 600) * 1000)
    .sort((a, b) => a.us - b.us);
  const size = 2 * pick([10, 25, 60, 200]);
  const stepUs = Math.round(pick([0.1, 0.5, 1, longestStepS]) * (1 + random() / 5) * 1e6);
  const cutAt = size * Math.ceil(((0.3 + 0.3 * random()) * packets.length) / size);
  // With no step to be seen in any file, one that starts before a rotation is the oldest of a ring, or of another tap.
  const stepAt =
    cutAt + pick([packets[cutAt].us - stepUs > (packets[2 * size]?.us ?? Infinity) ? 0 : 1, 2, size / 2 + 1]);
  const stamped = packets.map((one, i) => (i < stepAt ? one : { ...one, us: one.us - stepUs }));
  const ports = (period, i) => port({ name: `P${i}`, port_type: 'Sampling', d_size: 2, period });
  const config = xml(periodsMs.map((ms, i) => vl({ vlid: 100 + i, bag: 4, skew_max: 5 }, ports(ms, i))));
  return { packets, stamped, size, config };
}

async function answerOf(files, config) {
  const { violations, events, frames } = await judgeCapture(files, optionsOf({ config }), read);
  const found = violations.map(({ code, vl, count, firstTime }) => `${code} ${vl} ×${count} at ${firstTime}`);
  return { found: found.sort(), events, frames };
}

const cut = (packets, size, nameOf) =>
  range(Math.ceil(packets.length / size), (i) =>
    inPieces(pcap(packets.slice(i * size, (i + 1) * size)), 4096, nameOf(i)),
  );
const whole = (packets) => cut(packets, packets.length, () => 'whole');

test.each(SEEDS)('they give the answer of one file: seed %i', async (seed) => {
  for (const losesAt of [Infinity, 0.55]) {
    const { stamped, size, config } = bench(seed, losesAt);
    const files = cut(stamped, size, (i) => `run.pcap${i || ''}`);
    expect(await answerOf(seed % 2 ? files : files.toReversed(), config)).toEqual(
      await answerOf(whole(stamped), config),
    );
  }
});

test.each(SEEDS.slice(0, SEEDS.length / 4))('two steps give the errors of one file: seed %i', async (seed) => {
  const { stamped, size, config } = bench(seed, 0.55);
  const twice = stamped.map((one, i) => (i < size + 4 ? { ...one, us: one.us + 3600e6 } : one));
  const errorsOf = async (files) => (await answerOf(files, config)).found.filter((line) => !/^time-order/.test(line));
  expect(await errorsOf(cut(twice, size, (i) => `run${i}`))).toEqual(await errorsOf(whole(twice)));
});

test.each(SEEDS.slice(0, SEEDS.length / 4))('a series for each bus passes with a warning: seed %i', async (seed) => {
  const { stamped, size, config } = bench(seed, Infinity, 0.05);
  const on = (bus) => stamped.filter(({ iface }) => iface === bus);
  const files = [0, 1].flatMap((bus) => cut(on(bus), size - bus, (i) => `eth${bus}-${i}.pcap`));
  const { found, ...rest } = await answerOf(files, config);
  expect([found.map((line) => line.split(' ')[0]), rest]).toEqual([
    ['time-order', 'time-order'],
    { events: [], frames: stamped.length },
  ]);
});

test.each([5, 12_000])('packets that are %i µs out of order at each cut leave the files one tap', async (us) => {
  const packets = sent(`${'='.repeat(149)}..${'='.repeat(149)}`, { startMs: 20, gapMs: 32, skewUs: -us });
  const files = cut(packets, 75, (i) => `run${i}`);
  expect(await answerOf(files)).toEqual(await answerOf(whole(packets)));
  expect((await answerOf(files)).found[0]).toMatch(/^frame-lost 100 ×2/);
});

test('two taps whose clocks differ are no series, though their files overlap by a whole lap of SNs', async () => {
  const packets = sent('='.repeat(700));
  const taps = [packets.slice(0, 2 * 355), packets.slice(2 * 100).map((one) => ({ ...one, us: one.us + 500_000 }))];
  const files = taps.flatMap((own, i) => cut(own, own.length, () => `tap${i}.pcap`));
  expect(await answerOf(files)).toEqual({ found: [], events: [], frames: 2 * 955 });
});

test('a VL that moves from one cable to another shows no step between their files', async () => {
  const moved = sent('='.repeat(400));
  const cables = [moved.slice(0, 400), moved.slice(400)].map((part, i) => [
    ...part,
    ...sent('='.repeat(400), { vl: 101 + i, startMs: 1 }),
  ]);
  const files = cables.flatMap((own, i) =>
    cut(
      own.sort((a, b) => a.us - b.us),
      own.length,
      () => `eth${i}.pcap`,
    ),
  );
  expect(await answerOf(files)).toEqual({ found: [], events: [], frames: 2400 });
});

test.each([
  ['a ring', (i, count) => `ring${(i + 3) % count}`],
  ['names in no order', (i) => `file${(i * 7919) % 1009}`],
])('with no step, time decides the order of %s, though SNs go on by chance', async (_, nameOf) => {
  const packets = sent('='.repeat(255 * 12));
  const files = cut(packets, 2 * 85, (i) => nameOf(i, 36));
  expect(await answerOf(files)).toEqual({ found: [], events: [], frames: packets.length });
});
