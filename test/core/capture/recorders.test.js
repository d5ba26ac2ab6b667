import { execFileSync } from 'node:child_process';
import { afterAll, describe, expect, test } from 'vitest';
import { parseMoment } from '../../../src/core/analysis/pipeline/scope.js';
import { causesOf, framesOf, verdictOf } from '../../support/analysis.js';
import { scratchFolder } from '../../support/cli.js';
import { both, EPOCH_S, hex, pcap, pcapng, withFcs } from '../../support/frames.js';
import { lacks } from '../../support/programs.js';
import { chapter10, chapter10Messages, chapter10Start, WRAPPERS } from '../../support/recorders.js';
import { port, range, vl, xml } from '../../support/xml.js';

const scratch = scratchFolder();
afterAll(() => scratch.remove());

const PACKETS = both(
  range(80, (i) => ({ data: Buffer.alloc(i * 3, i) })),
  16_000,
);
const EXPECTED = PACKETS.map(({ us, bus }, i) => [
  EPOCH_S + Math.floor(us / 1e6),
  (us % 1e6) * 1000,
  bus,
  (i >> 1) + 1,
  Buffer.alloc((i >> 1) * 3, i >> 1).toString('hex'),
  [],
]);
const read = async (...args) =>
  (await framesOf(...args)).frames.map(({ sec, nsec, bus, sn, data, problems }) => [
    sec,
    nsec,
    bus,
    sn,
    data,
    problems,
  ]);
const each = (change) => pcap(PACKETS.map((packet, i) => ({ ...packet, bytes: change(packet.bytes, i) })));
const TRAILER = hex('00010203 04050607 08090a0b');

test.each([
  ...Object.entries(WRAPPERS).map(([name, wrap]) => [name, wrap(PACKETS)]),
  ['chapter 10', chapter10(PACKETS)],
  ['chapter 10 with no year', chapter10(PACKETS, { dated: false }), { year: 2023 }],
  ['a trailer after the FCS', each((bytes) => Buffer.concat([withFcs(bytes), TRAILER]))],
  ['a trailer that is stated', each((bytes) => Buffer.concat([bytes, TRAILER])), { trailer: 12 }],
  ['an FCS on some frames', each((bytes, i) => (i % 3 ? bytes : withFcs(bytes)))],
])('%s gives the frames that went in, in chunks of any size', async (_, file, options) => {
  for (const chunk of [7, 4096]) expect(await read(file, { ...options, chunk })).toEqual(EXPECTED);
  expect(await causesOf(file, undefined, options)).toEqual([]);
});

// tshark does not look inside a transparent record.
test.skipIf(lacks('tshark')).each(['ERF', 'netANALYZER', 'mPacket', 'ERSPAN'])(
  'tshark finds the same frames and times in %s',
  async (name) => {
    const file = WRAPPERS[name](PACKETS);
    const fields = ['-T', 'fields', '-e', 'frame.time_epoch', '-e', 'udp.payload'];
    const theirs = execFileSync('tshark', ['-r', scratch.write('one.pcap', file), ...fields], {
      encoding: 'utf8',
      stdio: 'pipe',
    });
    expect(
      (await read(file)).map(([sec, nsec, , , data]) => `${sec}.${String(nsec).padStart(9, '0')}\t${data}\n`).join(''),
    ).toBe(theirs);
  },
);

test.each(['ERF', 'netANALYZER'])('%s keeps its error bit', async (name) => {
  const frames = await read(WRAPPERS[name](PACKETS.map((packet, i) => ({ ...packet, damaged: i === 9 }))));
  expect(frames.flatMap((one, i) => (one[5].includes('link-error') ? i : []))).toEqual([9]);
});

describe.each([
  ['zstd', '-19'],
  ['zstd', '--fast'],
  ['lz4', '-1'],
  ['lz4', '-BD -B4 -BX --content-size'],
])('%s %s', (program, flags) => {
  const pack = (bytes) => execFileSync(program, ['-c', ...flags.split(' '), scratch.write('packed', bytes)]);
  test.skipIf(lacks(program))('reads whole, in several frames, and up to a cut', async () => {
    const plain = pcap(PACKETS);
    const [first, second] = [pack(plain.subarray(0, 9000)), pack(plain.subarray(9000))];
    expect(await read(pack(plain), { chunk: 100 })).toEqual(EXPECTED);
    expect(await read(Buffer.concat([first, second]))).toEqual(EXPECTED);
    const { frames, notes } = await framesOf(Buffer.concat([first, second.subarray(0, 30)]));
    expect([frames.length > 50, notes.map(({ code }) => code)]).toEqual([true, ['capture-cut']]);
  });
});

describe('chapter 10', () => {
  const messages = chapter10Messages([1, 2, 9].map((sn) => ({ us: 1000 * sn, sn, data: Buffer.alloc(sn, sn) })));

  test('messages have no bus, and a gap in their SNs is no loss', async () => {
    const file = Buffer.concat([...chapter10Start(), messages]);
    expect(await read(file)).toEqual(
      [1, 2, 9].map((sn) => [EPOCH_S, 1e6 * sn, undefined, sn, `0${sn}`.repeat(sn), []]),
    );
    expect(await causesOf(file)).toEqual([]);
  });

  test('messages are left out beside frames, unless they are asked for', async () => {
    const file = Buffer.concat([chapter10(PACKETS), messages]);
    const counts = [undefined, ['7'], ['Left']].map(async (interfaces) => (await read(file, { interfaces })).length);
    expect(await Promise.all(counts)).toEqual([160, 3, 80]);
  });

  test('a cut end, or a packet that is cut in mid-file, blames no equipment', async () => {
    const file = chapter10(PACKETS);
    const at = file.indexOf(Buffer.alloc(120, 40));
    const codes = async (bytes) => (await causesOf(bytes)).map((cause) => cause.split(' ')[0]).sort();
    expect(await codes(file.subarray(0, -300))).toEqual(['capture-cut']);
    expect(await codes(Buffer.concat([file.subarray(0, at), file.subarray(at + 400)]))).toEqual([
      'capture-damaged',
      'capture-drops',
    ]);
  });

  test('a year that had to be assumed is named', async () => {
    expect((await verdictOf(chapter10(PACKETS, { dated: false }))).remarks).toEqual([
      expect.stringContaining('1970 is assumed'),
    ]);
  });
});

describe('a window', () => {
  const config = xml(vl({ bag: 16 }, port({ port_type: 'Sampling', d_size: 240, period: 16 })));
  const between = (from, to) => ({ from: parseMoment(from), to: parseMoment(to) });

  test('holds its start and not its end, by either kind of time', async () => {
    for (const options of [between('160ms', '0.32s'), between('2023-11-14T22:13:20.16Z', '22:13:20.32')])
      expect(await read(pcap(PACKETS), options)).toEqual(EXPECTED.slice(20, 40));
  });

  test('that opens in a silence or an outage shows it', async () => {
    expect(await causesOf(PACKETS.toSpliced(20, 60), config, between('200ms', '1s'))).toEqual([
      'frame-lost [100]',
      'sequence-error < frame-lost [100 A]',
      'sequence-error < frame-lost [100 B]',
    ]);
    const outage = PACKETS.filter(({ bus, us }) => bus === 'A' || us < 100_000 || us > 900_000);
    expect(await causesOf(outage, undefined, between('200ms', '800ms'))).toContain('bus-outage [100 B]');
  });

  test('has the verdict of the whole capture, also where drops outside it excuse a loss', async () => {
    const file = pcapng(
      PACKETS.toSpliced(100, 2).map((packet, i) => ({ ...packet, dropped: i === 4 ? 9 : undefined })),
    );
    expect(await causesOf(file)).toEqual(['capture-drops []']);
    expect(await causesOf(file, undefined, between('200ms', '2s'))).toEqual(['capture-drops []']);
  });

  test('invents nothing where it parts two copies, and still shows a loss within', async () => {
    const options = between('160005us', '800005us');
    expect(await causesOf(PACKETS, config, options)).toEqual([]);
    expect(await causesOf(PACKETS.toSpliced(60, 2), config, options)).toContain('frame-lost [100]');
    expect(await causesOf(PACKETS.toSpliced(4, 2), config, options)).toEqual([]);
  });
});
