import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { constants, crc32, deflateRawSync, gzipSync } from 'node:zlib';
import { afterAll, describe, expect, test } from 'vitest';
import { framesOf, inPieces } from '../../support/analysis.js';
import { scratchFolder } from '../../support/cli.js';
import { both, hex, pcap } from '../../support/frames.js';
import { lacks } from '../../support/programs.js';
import { chapter10 } from '../../support/recorders.js';
import { range } from '../../support/xml.js';

const scratch = scratchFolder();
afterAll(() => scratch.remove());

const noise = (seed) => createHash('sha256').update(String(seed)).digest();
const packets = (count) => both(range(count, (i) => ({ data: Buffer.concat([noise(i), Buffer.alloc(i % 200, i)]) })));
const SMALL = pcap(packets(3));
/** Several blocks in each format. */
const LARGE = pcap(packets(1200));
const SKIPPABLE = hex('532a4d18 05000000 0102030405');
const join = (...parts) => Buffer.concat(parts);
const flipped = (bytes, at) =>
  Buffer.from(bytes).fill(
    bytes.at(at) ^ 0x10,
    (at + bytes.length) % bytes.length,
    ((at + bytes.length) % bytes.length) + 1,
  );
const run = (program, flags, bytes) =>
  spawnSync(program, [...flags, '-c', scratch.write('input', bytes)], { maxBuffer: 1 << 26 });

/** The content of a file, and how it ended: whole, cut, or the words of a warning or an error. */
async function unpacked(bytes, chunk = 1 << 19) {
  const source = await inPieces(bytes, chunk, 'file').open();
  const parts = [];
  try {
    for await (const part of { [Symbol.asyncIterator]: () => source.chunks }) parts.push(Buffer.from(part));
    return { content: Buffer.concat(parts), ending: source.cut ? 'cut' : (source.junk ?? 'whole') };
  } catch (error) {
    return { content: Buffer.concat(parts), ending: `${error.code}: ${error.message}` };
  }
}

/** How many bytes at the start of `content` are right. */
function soundBytes(content, original) {
  let at = 0;
  while (at < content.length && content[at] === original[at]) at++;
  return at;
}

async function expectAll(file, original, ending, chunks = [1 << 19, 1000]) {
  for (const chunk of chunks) {
    const found = await unpacked(file, chunk);
    expect(
      { bytes: found.content.length, sound: soundBytes(found.content, original), ending: found.ending },
      `in chunks of ${chunk}`,
    ).toEqual({ bytes: original.length, sound: original.length, ending });
  }
}

describe.each([
  ['gzip', '-6'],
  ['zstd', '-3'],
  ['lz4', '-B4'],
  ['lz4', '-BD -B4 -BX --content-size'],
])('%s %s', (program, flags) => {
  const pack = (bytes) => run(program, flags.split(' '), bytes).stdout;
  const it = test.skipIf(lacks(program));

  it('gives at least what the stock tool gives of a cut file, and calls it cut', async () => {
    const [small, large] = [pack(SMALL), pack(LARGE)];
    const cuts = [
      ...range(small.length - 4, (i) => [small, SMALL, 4 + i]),
      ...range(25, (i) => [large, LARGE, Math.floor(((i + 1) * large.length) / 26)]),
      ...range(14, (i) => [large, LARGE, large.length - 1 - i]),
    ];
    for (const [file, original, size] of cuts) {
      const theirs = run(program, ['-d'], file.subarray(0, size)).stdout.length;
      for (const chunk of [1 << 19, file === small ? 1 + (size % 7) : 999]) {
        const { content, ending } = await unpacked(file.subarray(0, size), chunk);
        const where = `${size} of ${file.length} bytes, in chunks of ${chunk}`;
        expect([ending, soundBytes(content, original)], where).toEqual(['cut', content.length]);
        expect(content.length, where).toBeGreaterThanOrEqual(theirs);
      }
    }
  }, 60_000);

  it('gives every sound byte that the stock tool gives of a damaged file, and never calls it whole', async () => {
    const file = pack(LARGE);
    for (const at of range(40, (i) => 40 + Math.floor((i * (file.length - 60)) / 40))) {
      const damaged = at % 2 ? flipped(file, at) : Buffer.from(file).fill(255, at, at + 16);
      const theirs = run(program, ['-d'], damaged);
      for (const chunk of [1 << 19, 999]) {
        const { content, ending } = await unpacked(damaged, chunk);
        const where = `damage at ${at}, in chunks of ${chunk}`;
        expect(ending, where).toMatch(theirs.status === 0 ? /^whole/ : /^bad-capture|^cut/);
        // Our zstd refuses some damaged blocks that an older one unpacks, wrongly, before it fails on the checksum.
        const sound = soundBytes(theirs.stdout, LARGE);
        const isStricter = ending.includes('error 20') && /checksum/.test(theirs.stderr);
        expect(soundBytes(content, LARGE), where).toBeGreaterThanOrEqual(sound - (isStricter ? sound % 131_072 : 0));
      }
    }
  }, 60_000);

  it('gives everything before a wrong checksum, and then fails', async () => {
    const ending = `bad-capture: the ${program} data is damaged (its checksum is wrong)`;
    await expectAll(flipped(pack(LARGE), program === 'gzip' ? -5 : -1), LARGE, ending);
  });

  it.each([
    [Buffer.from('junk\n'), '5 bytes of junk'],
    [Buffer.from('\n'), '1 byte of junk'],
    [Buffer.alloc(512), '512 bytes of zeros'],
    [join(Buffer.alloc(99), hex('01')), '100 bytes of junk'],
  ])('gives everything before junk, and measures it (%#)', async (junk, words) => {
    const ending = `the ${program} data is followed by ${words}; everything before that was read`;
    await expectAll(join(pack(LARGE), junk), LARGE, ending);
    await expectAll(join(pack(SMALL), junk), SMALL, ending, [1, 2, 3, 5]);
  });

  it('fails where junk hides a later frame', async () => {
    const ending = `bad-capture: the ${program} data is damaged (there is junk between two of its parts)`;
    await expectAll(join(pack(SMALL), Buffer.alloc(9), pack(SMALL)), SMALL, ending, [1, 2, 3, 5, 4096]);
  });

  it('is cut where it ends within the next magic number', async () => {
    await expectAll(join(pack(SMALL), pack(SMALL).subarray(0, 1)), SMALL, 'cut');
    for (const size of [1, 3, 4, 7, 12]) await expectAll(join(pack(SMALL), SKIPPABLE.subarray(0, size)), SMALL, 'cut');
  });

  it('passes over skippable and empty frames, wherever they are', async () => {
    const [first, empty, second] = [SMALL.subarray(0, 99), Buffer.alloc(0), SMALL.subarray(99)].map(pack);
    const file = join(SKIPPABLE, SKIPPABLE, first, SKIPPABLE, empty, second, SKIPPABLE);
    await expectAll(file, SMALL, 'whole', [1, 3, 4096]);
  });

  it('keeps the checksums of files that are read together apart', async () => {
    const files = await Promise.all([LARGE, LARGE.subarray(9)].map((bytes) => unpacked(pack(bytes), 5000)));
    expect(files.map(({ ending }) => ending)).toEqual(['whole', 'whole']);
  });

  it('is a cut capture when nothing comes out, and a damaged one when junk follows', async () => {
    const summary = async (file) => {
      const { frames, notes } = await framesOf(file);
      return [frames.length, ...notes.map(({ code }) => code)];
    };
    expect(await summary(pack(SMALL).subarray(0, 9))).toEqual([0, 'capture-cut']);
    expect(await summary(join(pack(SMALL), Buffer.from('junk')))).toEqual([6, 'capture-damaged']);
  });

  it.each([
    ['pcap', pcap],
    ['chapter 10', chapter10],
  ])('lists every frame of %s before a wrong checksum', async (_, write) => {
    const [file, frames] = [flipped(pack(write(packets(50))), program === 'gzip' ? -5 : -1), []];
    await expect(framesOf(file, {}, frames)).rejects.toThrow('its checksum is wrong');
    expect(frames.length).toBe(100);
  });
});

describe('gzip', () => {
  test('gives everything before a wrong length', async () => {
    await expectAll(flipped(gzipSync(LARGE), -1), LARGE, 'bad-capture: the gzip data is damaged (its length is wrong)');
  });

  test('reads every optional field of a header, and checks its CRC', async () => {
    const header = hex('1f8b081e 00000000 0003 0300 000102 6100 626300');
    const crc = Buffer.of(crc32(header), crc32(header) >> 8);
    const rest = gzipSync(SMALL).subarray(10);
    await expectAll(join(header, crc, rest), SMALL, 'whole', [1, 4096]);
    expect((await unpacked(join(header, flipped(crc, 0), rest))).ending).toContain('its header is wrong');
  });

  test('loses less than 32 kB before a block that cannot be read', async () => {
    const sound = deflateRawSync(LARGE, { finishFlush: constants.Z_SYNC_FLUSH });
    const { content, ending } = await unpacked(join(gzipSync('').subarray(0, 10), sound, hex('ffff')));
    expect(ending).toContain('invalid block type');
    expect(LARGE.length - soundBytes(content, LARGE)).toBeLessThan(32_768);
  });

  test('reads a member that expands a thousand times', async () => {
    await expectAll(gzipSync(Buffer.alloc(5e6, 1)), Buffer.alloc(5e6, 1), 'whole');
  });
});

test.skipIf(lacks('lz4'))('an lz4 frame with no checksum is held to the length that it states', async () => {
  const file = run('lz4', ['-B4', '--content-size', '--no-frame-crc'], LARGE).stdout;
  const withoutFirstBlock = join(file.subarray(0, 15), file.subarray(19 + file.readUInt32LE(15)));
  expect((await unpacked(withoutFirstBlock)).ending).toContain('its length is wrong');
});
