import { describe, expect, test } from 'vitest';
import { statisticsOf, verdictOf } from '../../../support/analysis.js';
import { both, pcap, pcapng } from '../../../support/frames.js';
import { port, range, vl, xml } from '../../../support/xml.js';

// How a capture was made must never be blamed on the equipment, nor hide what the equipment did.

const CONFIG = xml(vl({ bag: 8, skew_max: 5 }, port({ port_type: 'Sampling', d_size: 1, period: 8 })));
/** The times are not round, or they would pass for those of a coarse clock. */
const traffic = (count) => both(range(count, (id) => ({ id, us: 5e6 + 8000 * id + (id % 7) * 13 })));
const onBus = (packets, name) => packets.filter(({ bus }) => bus === name);
const onCards = (packets, first = 0) => packets.map((one) => ({ ...one, iface: first + Number(one.bus === 'B') }));
const shifted = (packets, usOf) => packets.map((packet, i) => ({ ...packet, us: packet.us + usOf(packet, i) }));
const inOrder = (packets) => packets.toSorted((a, b) => a.us - b.us);
const causes = ({ violations }) => violations.filter(({ cause }) => !cause).map(({ code }) => code);
const unjudged = ({ notJudged }) => [...new Set(notJudged.map(({ rule }) => rule))];

describe('an absent bus', () => {
  const onlyA = onBus(traffic(100), 'A');

  test('is not judged when nothing shows that it was tapped', async () => {
    const verdict = await verdictOf(onlyA, CONFIG);
    expect([verdict.ok, causes(verdict)]).toEqual([true, []]);
    expect(unjudged(verdict)).toContain('bus-outage');
  });

  test.each([
    ['its card is in the file', pcapng(onlyA, { interfaces: [{}, {}] }), {}],
    ['the user says that it was tapped', onlyA, { buses: 3 }],
  ])('fails when %s', async (_, input, options) => {
    const { violations } = await verdictOf(input, CONFIG, options);
    expect(violations[0]).toMatchObject({ code: 'bus-outage', bus: 'B', count: 100 });
  });

  test('is not judged after its own file ends, unless the user says so', async () => {
    const files = [pcap(onlyA), pcap(onBus(traffic(40), 'B'))];
    expect([causes(await verdictOf(files, CONFIG)), causes(await verdictOf(files, CONFIG, { buses: 3 }))]).toEqual([
      [],
      ['bus-outage'],
    ]);
  });

  test('fails when it is absent from the later files of a rotating capture', async () => {
    const files = [pcap(traffic(40)), pcap(onlyA.slice(40))];
    expect((await verdictOf(files, CONFIG)).violations[0]).toMatchObject({ code: 'bus-outage', count: 60 });
  });
});

describe('drops', () => {
  const lossy = traffic(100).filter((_, i) => i < 50 || i >= 60);

  test.each([
    [10, ['capture-drops']],
    [9, ['frame-lost', 'capture-drops']],
  ])('%i of them against ten missing frames give %j', async (drops, codes) => {
    expect(causes(await verdictOf(pcapng(lossy, { interfaces: [{ stated: { drops } }] }), CONFIG))).toEqual(codes);
  });

  test('may be counted in the next packet', async () => {
    const file = pcapng(lossy.map((packet, i) => (i === 50 ? { ...packet, dropped: 10 } : packet)));
    expect([causes(await verdictOf(file, CONFIG)), (await statisticsOf(file)).captureDrops]).toEqual([
      ['capture-drops'],
      10,
    ]);
  });

  test('on one card do not excuse the other', async () => {
    const packets = onCards(traffic(100).filter(({ bus }, i) => bus === 'A' || i < 50 || i >= 60));
    const file = pcapng(packets, { interfaces: [{ stated: { drops: 99 } }, {}] });
    expect(causes(await verdictOf(file, CONFIG))).toEqual(['bus-outage', 'capture-drops']);
  });
});

test.each([
  [2e6, undefined, ['port-silent']],
  [5000, undefined, []],
  [500_000, 'Dumpcap (Wireshark) 4.0.17', []],
  [3e6, 'Dumpcap (Wireshark) 4.0.17', ['port-silent']],
])('a file that states an end %i µs after the traffic, by %s, gives %j', async (afterUs, application, codes) => {
  const packets = traffic(100);
  const file = pcapng(packets, { application, interfaces: [{ stated: { endUs: packets.at(-1).us + afterUs } }] });
  expect(causes(await verdictOf(file, CONFIG))).toEqual(codes);
});

test('two taps are judged apart, and a message counts once', async () => {
  const after = shifted(traffic(100), () => 150).filter(({ bus }, i) => bus === 'A' || i < 50 || i >= 60);
  const interfaces = ['in-a', 'in-b', 'out-a', 'out-b'].map((name) => ({ name }));
  const file = pcapng(inOrder([...onCards(traffic(100)), ...onCards(after, 2)]), { interfaces });
  const { violations } = await verdictOf(file, CONFIG);
  expect(violations.filter(({ cause }) => !cause)).toMatchObject([
    { code: 'bus-outage', tap: 'out-a + out-b', count: 5 },
  ]);
  expect((await statisticsOf(file)).messages).toBe(100);
});

test("a mirror port's copies fail, until they are left out", async () => {
  const mirrored = inOrder([...traffic(50), ...shifted(traffic(50), () => 3)]);
  expect(new Set(causes(await verdictOf(mirrored, CONFIG)))).toEqual(new Set(['duplicate-frame']));
  expect(await verdictOf(mirrored, CONFIG, { dedupe: true })).toMatchObject({ ok: true, frames: 100, violations: [] });
});

describe('clocks', () => {
  const stepped = shifted(traffic(600), (_, i) => (i < 600 ? 0 : -2e6));

  test.each([
    ['one card', pcap(stepped)],
    ['two cards', pcapng(onCards(stepped), { interfaces: [{}, {}] })],
    ['two files', ['A', 'B'].map((bus) => pcap(onBus(stepped, bus)))],
  ])('a step back on %s loses nothing', async (_, input) => {
    expect(new Set(causes(await verdictOf(input, CONFIG)))).toEqual(new Set(['time-order']));
    expect(await statisticsOf(input)).toMatchObject({ messages: 600, A: { lost: 0 }, B: { lost: 0 } });
  });

  test('two hosts that differ in offset and rate are named, and can be aligned', async () => {
    const apart = shifted(traffic(2000), ({ bus, us }) => (bus === 'B' ? 3e6 + Math.round(us * 150e-6) : 0));
    const files = ['A', 'B'].map((bus) => pcap(onBus(apart, bus)));
    expect(causes(await verdictOf(files, CONFIG))).toEqual(['skew-max', 'clock-offset']);
    expect(causes(await verdictOf(files, CONFIG, { align: true }))).toEqual([]);
    const { messages, vls } = await statisticsOf(files, CONFIG, { align: true });
    expect([messages, vls[0].skewUs.max - vls[0].skewUs.min < 20]).toEqual([2000, true]);
  });

  test.each([
    [20, []],
    [199, []],
    [400, ['bag-violation', 'bag-violation']],
  ])('a sender %i ppm fast gives %j', async (ppm, codes) => {
    const packets = both(range(3000, (i) => ({ us: Math.round(128_000 * i * (1 - ppm / 1e6)) })));
    expect(causes(await verdictOf(packets, xml(vl({ bag: 128, max_jitter: 0.5 }, port()))))).toEqual(codes);
    expect((await statisticsOf(packets)).vls[0].bagMs).toBe(codes.length === 0 ? 128 : 64);
  });

  test.each([
    ['all the same', () => 0],
    ['in steps of 15.625 ms', (us) => Math.floor(us / 15_625) * 15_625],
  ])('timestamps that are %s leave timing unjudged', async (_, round) => {
    const verdict = await verdictOf(pcap(traffic(200).map((one) => ({ ...one, us: round(one.us) }))), CONFIG);
    expect(causes(verdict)).toEqual([]);
    expect(unjudged(verdict)).toEqual(expect.arrayContaining(['bag-violation', 'period']));
  });
});

describe("a frame that names the other cable's bus", () => {
  const twoUnits = inOrder(
    [1, 2].flatMap((id) => both(range(400, (i) => ({ vl: id, id: i, us: 8003 * i + 500 * id })))),
  );
  const isOfUnit = ({ bytes }) => bytes[5] === 2;
  const naming = (packet, bus) => ({
    ...packet,
    bytes: Buffer.from(packet.bytes).fill(bus === 'A' ? 0x20 : 0x40, 11, 12),
  });

  test.each([
    ['once', (packet, i) => (i === 267 ? naming(packet, 'A') : packet), 1],
    ['in its very first frame', (packet, i) => (i === 1 ? naming(packet, 'A') : packet), 1],
    ['on every frame of one unit', (packet) => (isOfUnit(packet) ? naming(packet, 'A') : packet), 400],
    [
      'from when the cables are swapped',
      (packet) => (isOfUnit(packet) && packet.us > 8003 * 200 ? { ...packet, iface: 1 - packet.iface } : packet),
      400,
    ],
  ])('%s is a mismatch, and no loss', async (_, change, count) => {
    const file = pcapng(onCards(twoUnits).map(change), { interfaces: [{}, {}] });
    const { violations } = await verdictOf(file);
    expect(new Set(violations.map(({ code }) => code))).toEqual(new Set(['bus-mismatch']));
    expect(violations.reduce((sum, one) => sum + one.count, 0)).toBe(count);
    expect(await statisticsOf(file)).toMatchObject({ messages: 800, A: { lost: 0 }, B: { lost: 0 } });
  });
});
