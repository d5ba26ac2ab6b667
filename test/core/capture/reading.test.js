import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { framesOf } from '../../support/analysis.js';
import { both, EPOCH_S, frame, hex, pcap, pcapng, withFcs } from '../../support/frames.js';
import { range } from '../../support/xml.js';

const PACKETS = both(
  range(40, (i) => ({ data: Buffer.alloc(i * 3, i) })),
  62_500,
).map((packet) => ({ ...packet, us: packet.us - (packet.us % 100) + (packet.bus === 'B' ? 15_625 : 0) }));
const each = (change) => PACKETS.map((packet) => ({ ...packet, bytes: change(packet.bytes) }));
const byBus = PACKETS.map((packet) => ({ ...packet, iface: packet.bus === 'A' ? 0 : 1 }));
const inTurns = byBus.toSorted((a, b) => Math.floor(a.us / 1e6) - Math.floor(b.us / 1e6) || b.iface - a.iface);
const essence = async (...args) => (await framesOf(...args)).frames.map((one) => ({ ...one, number: 0 }));
const EXPECTED = PACKETS.map(({ us, bus }, i) => {
  const data = Buffer.alloc((i >> 1) * 3, i >> 1).toString('hex');
  return {
    number: 0,
    sec: EPOCH_S + Math.floor(us / 1e6),
    nsec: (us % 1e6) * 1000,
    afdx: true,
    vl: 100,
    bus,
    sn: (i >> 1) + 1,
    size: data.length / 2,
    data,
    problems: [],
    message: bus === 'A' ? data : undefined,
  };
});

test.each([
  ['pcap', pcap(PACKETS)],
  ['big-endian nanosecond pcap', pcap(PACKETS, { big: true, nano: true })],
  ['modified pcap', pcap(PACKETS, { modified: true })],
  ['gzip', gzipSync(pcap(PACKETS))],
  [
    'two gzip members',
    Buffer.concat([pcap(PACKETS).subarray(0, 999), pcap(PACKETS).subarray(999)].map((part) => gzipSync(part))),
  ],
  [
    'pcapng in two sections of either byte order',
    Buffer.concat([
      pcapng(PACKETS.slice(0, 31)),
      pcapng(PACKETS.slice(31), { big: true, interfaces: [{ resolution: 9 }] }),
    ]),
  ],
  [
    'binary and decimal time resolutions',
    pcapng(byBus, { interfaces: [{ resolution: 0x80 | 30 }, { resolution: 10 }] }),
  ],
  ['interfaces written a second out of order', pcapng(inTurns, { interfaces: [{}, {}] })],
  ['buses written a second out of order in one pcap', pcap(inTurns)],
  ['a file for each bus', ['B', 'A'].map((bus) => pcap(PACKETS.filter((packet) => packet.bus === bus)))],
  ['an undeclared FCS', pcap(each(withFcs))],
  ['a declared FCS', pcapng(each(withFcs), { interfaces: [{ fcs: 4 }] })],
  ['an FCS that is declared but absent', pcapng(PACKETS, { interfaces: [{ fcs: 32 }] })],
  [
    'an FCS on one interface only',
    pcapng(
      byBus.map((packet) => (packet.iface ? { ...packet, bytes: withFcs(packet.bytes) } : packet)),
      { interfaces: [{}, {}] },
    ),
  ],
  [
    'two VLAN tags',
    pcap(each((bytes) => Buffer.concat([bytes.subarray(0, 12), hex('88a80001 81000002'), bytes.subarray(12)]))),
  ],
  [
    'Linux cooked',
    pcap(
      each((bytes) => Buffer.concat([hex('0002 0001 0006'), bytes.subarray(6, 12), hex('0000'), bytes.subarray(12)])),
      { linkType: 113 },
    ),
  ],
  [
    'Linux cooked v2',
    pcap(
      each((bytes) =>
        Buffer.concat([hex('0800 0000 00000002 0001 02 06'), bytes.subarray(6, 12), hex('0000'), bytes.subarray(14)]),
      ),
      { linkType: 276 },
    ),
  ],
])('%s gives the same frames, however it is split', async (_, files) => {
  for (const chunk of [1 << 20, 7]) expect(await essence(files, { chunk })).toEqual(EXPECTED);
});

test('packets that are held across buffers keep their bytes', async () => {
  for (const gapUs of [10, 100_000]) {
    const packets = range(3000, (i) => ({
      us: i * gapUs,
      bytes: frame({ sn: (i % 255) + 1, data: Buffer.alloc(1000, i) }),
    }));
    const { frames } = await framesOf(pcap(packets), { chunk: 100_000 });
    expect(frames.filter(({ data }, i) => data === Buffer.alloc(1000, i).toString('hex'))).toHaveLength(3000);
  }
});

test('frames keep the numbers of their file', async () => {
  const { frames } = await framesOf(pcapng([{ ...PACKETS[1], iface: 1 }, PACKETS[0]], { interfaces: [{}, {}] }));
  expect(frames.map(({ number, bus }) => bus + number)).toEqual(['A2', 'B1']);
});

test('a first frame with a bad FCS is still known to have one, unless told otherwise', async () => {
  const file = pcap([{ us: 0, bytes: withFcs(frame({ sn: 5 }), 1) }]);
  expect(await essence(file)).toMatchObject([{ sn: 5, problems: ['bad-fcs'] }]);
  expect(await essence(file, { fcs: false })).toMatchObject([{ problems: [] }]);
});

test('a short snap length gives the true size, the bytes at hand, and no SN', async () => {
  expect(await essence(pcap(PACKETS.slice(-1), { snap: 44 }))).toMatchObject([
    { size: 117, data: '2727', sn: -1, problems: ['snapped'] },
  ]);
});

test.each([
  ['pcap', pcap(PACKETS).subarray(0, -5), 79],
  ['pcapng', pcapng(PACKETS).subarray(0, -5), 79],
  ['gzip', gzipSync(pcap(PACKETS)).subarray(0, -4), 80],
])('%s that is cut short gives all before the cut, and a note', async (_, file, count) => {
  const { frames, notes } = await framesOf(file);
  expect([frames.length, notes.map(({ code }) => code)]).toEqual([count, ['capture-cut']]);
});

test.each([
  ['pcap', Buffer.concat([pcap(PACKETS), hex('00000000 00000000 f0ffffff f0ffffff')])],
  ['pcapng', Buffer.concat([pcapng(PACKETS), hex('06000000 f0ffff7f 00000000')])],
])('an absurd length in %s is refused, after what came before it', async (_, file) => {
  const frames = [];
  await expect(framesOf(file, {}, frames)).rejects.toMatchObject({
    code: 'bad-capture',
    message: expect.stringContaining('after packet 80'),
  });
  expect(frames).toHaveLength(80);
});

test.each([[''], ['<xml/>'], ['\x1f\x8b not gzip at all']])('%j is refused', async (text) => {
  await expect(framesOf(Buffer.from(text, 'latin1'))).rejects.toMatchObject({ code: 'bad-capture' });
});
