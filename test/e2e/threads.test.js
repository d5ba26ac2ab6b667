import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { Frame } from '../../src/core/frame/decode.js';
import { seededRandom } from '../../src/core/support/random.js';
import { framesOf } from '../support/analysis.js';
import { afdx, scratchFolder } from '../support/cli.js';
import { both, checksum, fragments, frame, pcap, pcapng, withFcs } from '../support/frames.js';
import { port, range, signal, vl, xml } from '../support/xml.js';

const scratch = scratchFolder();
afterAll(() => scratch.remove());

/** Six VLs, of which the last is fragmented, with some frames lost and some spoilt. */
function traffic(cycles) {
  const random = seededRandom(3);
  return range(6)
    .flatMap((v) => {
      const own = range(cycles, (i) => ({
        vl: v + 1,
        data: Buffer.alloc(4 + 9 * v, i),
        spoilIp: Number(random() < 0.002),
      }));
      const fields =
        v < 5 ? own : range(cycles / 2).flatMap((id) => fragments(Buffer.alloc(100, id), 64, { vl: 6, id }));
      return both(fields.map((one, i) => ({ ...one, us: 2000 * i + 101 * v })));
    })
    .filter(() => random() > 0.002)
    .sort((a, b) => a.us - b.us);
}
const PACKETS = traffic(1200);
const config = scratch.write(
  'six.xml',
  xml(
    range(7, (v) =>
      vl(
        { vlid: v + 1, bag: 2 },
        port(
          { name: `P${v}`, port_type: v < 5 ? 'Sampling' : 'Queuing', d_size: 100, period: v < 5 ? 2 : undefined },
          signal({ name: 'n', type: 'uint8', offset: 0 }),
        ),
      ),
    ),
  ),
);
const whole = scratch.write('whole.pcap', pcap(PACKETS));
const damaged = scratch.write('damaged.pcap', Buffer.concat([pcap(PACKETS.slice(0, 6000)), Buffer.alloc(40, 0x7f)]));

test.each([`check ${whole} --config ${config} --json`, `stats ${whole} --json`, `check ${damaged}`])(
  'two threads give the same bytes as one: case %#',
  async (line) => {
    const [one, two] = await Promise.all(
      ['1', '2'].map((AFDX_THREADS) =>
        afdx(`pcap ${line}`, { env: { AFDX_THREADS, DEBUG: line.includes('damaged') ? '' : 'afdx-none' } }),
      ),
    );
    expect([two.status, two.stderr, two.bytes.equals(one.bytes), one.stdout.length + one.stderr.length > 99]).toEqual([
      one.status,
      one.stderr,
      true,
      true,
    ]);
  },
);

test.each([
  ['in order', pcap(PACKETS)],
  ['with an FCS', pcap(PACKETS.map((one) => ({ ...one, bytes: withFcs(one.bytes) })))],
  ['whose clock steps back', pcap(PACKETS.map((one) => ({ ...one, us: one.us + (one.us < 1e6 ? 5e5 : 0) })))],
  ['a little out of order', pcap(PACKETS.map((one, i) => ({ ...one, us: one.us + (i % 97 === 0 ? 400 : 0) })))],
  [
    'written in turns',
    pcapng(
      PACKETS.map((one) => ({ ...one, iface: Number(one.bus === 'B') })).sort(
        (a, b) => Math.floor(a.us / 25e4) - Math.floor(b.us / 25e4) || a.iface - b.iface,
      ),
      { interfaces: [{}, {}] },
    ),
  ],
])('stepping over the other VLs of a file %s changes nothing of one', async (_, file) => {
  const [all, some] = [await framesOf(file), await framesOf(file, { vls: [2, 6] })];
  const wanted = all.frames.filter((one) => [2, 6].includes(one.vl));
  const messages = ({ notes }) => notes.map(({ message }) => message);
  expect(wanted.length).toBeGreaterThan(4000);
  expect(some.frames.filter((one) => [2, 6].includes(one.vl))).toEqual(wanted);
  expect(messages(some)).toEqual(messages(all));
});

test('the short way through a frame agrees with the long one, whichever bit is changed', () => {
  const fieldsOf = (method, bytes, hasFcs) => {
    const decoded = new Frame();
    decoded[method](
      { bytes, start: 0, captured: bytes.length, length: bytes.length, linkType: 1, bus: -1, damaged: false },
      hasFcs,
    );
    return JSON.stringify({ ...decoded, bytes: undefined });
  };
  const frames = [0, 40]
    .map((size) => frame({ data: Buffer.alloc(size, 1) }))
    .flatMap((sound) =>
      range(8 * 44 + 1, (bit) => {
        const bytes = Buffer.from(sound).map((byte, i) => (i === (bit - 1) >> 3 ? byte ^ (1 << (bit & 7)) : byte));
        const mended = Buffer.from(bytes).fill(0, 24, 26);
        mended.writeUInt16BE(checksum(mended.subarray(14, 34)), 24);
        return [
          [bytes, false],
          [mended, false],
          [withFcs(mended), true],
          [withFcs(mended, 1), true],
        ];
      }).flat(),
    );
  expect(frames.filter((one) => fieldsOf('decode', ...one) !== fieldsOf('decodeAny', ...one))).toEqual([]);
});

test('a code cache that is damaged, or cannot be written, changes nothing', async () => {
  const run = async (folder) =>
    (await afdx.ok(`config show ${config} --json`, { env: { AFDX_CACHE_DIR: folder } })).stdout;
  const folder = scratch.path('cache');
  mkdirSync(folder);
  const first = await run(folder);
  const path = `${folder}/code/${readdirSync(`${folder}/code`)[0]}`;
  const sound = readFileSync(path);
  expect([await run(folder), readFileSync(path).equals(sound)]).toEqual([first, true]);
  for (const spoilt of [Buffer.from(sound).fill(0xcc, 2000, 9000), sound.subarray(0, 999), '']) {
    writeFileSync(path, spoilt);
    expect(await run(folder)).toBe(first);
  }
  expect(await run(config)).toBe(first);
});
