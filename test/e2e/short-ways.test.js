import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { seededRandom } from '../../src/core/support/random.js';
import { framesOf } from '../support/analysis.js';
import { afdx, BIN, scratchFolder, start, until } from '../support/cli.js';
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

/** Without WebAssembly no header is numbered, so every frame is decoded in full and no line is made from a template. */
const bothWays = (line) =>
  Promise.all(
    [['--no-expose-wasm'], []].map(
      (flags) => start([process.execPath, ...flags, BIN, 'pcap', ...line.split(' ')]).done,
    ),
  );

test.each([
  `check ${whole} --config ${config} --json`,
  `stats ${whole} --json`,
  `decode ${whole} --messages --config ${config} --csv`,
  `check ${damaged}`,
])('WebAssembly changes no byte: case %#', async (line) => {
  const [without, withIt] = await bothWays(line);
  expect([withIt.status, withIt.stderr, withIt.stdout]).toEqual([without.status, without.stderr, without.stdout]);
  expect(withIt.stdout.length + withIt.stderr.length).toBeGreaterThan(99);
});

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
])('skipping the other VLs of a file %s changes nothing of one', async (_, file) => {
  const [all, some] = [await framesOf(file), await framesOf(file, { vls: [2, 6] })];
  const wanted = all.frames.filter((one) => [2, 6].includes(one.vl));
  const messages = ({ notes }) => notes.map(({ message }) => message);
  expect(wanted.length).toBeGreaterThan(4000);
  expect(some.frames.filter((one) => [2, 6].includes(one.vl))).toEqual(wanted);
  expect(messages(some)).toEqual(messages(all));
});

test('a header that is remembered gives what a full decoding does, whichever bit of a later frame is changed', async () => {
  for (const [size, finish] of [
    [0, (bytes) => bytes],
    [40, withFcs],
    [40, (bytes) => withFcs(bytes, 1)],
  ]) {
    const sound = (i) => frame({ sn: (i % 255) + 1, data: Buffer.alloc(size, 1) });
    const changed = range(8 * 44, (bit) => {
      const bytes = sound(bit).map((byte, i) => (i === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte));
      const mended = Buffer.from(bytes).fill(0, 24, 26);
      mended.writeUInt16BE(checksum(mended.subarray(14, 34)), 24);
      return [sound(bit), bytes, bytes, mended, mended];
    });
    const frames = [...range(40, sound), ...changed.flat()];
    const path = scratch.write('bits.pcap', pcap(frames.map((bytes, i) => ({ us: 1001 * i, bytes: finish(bytes) }))));
    const [without, withIt] = await bothWays(`decode ${path} --all --json`);
    expect(withIt.lines).toEqual(without.lines);
    expect(withIt.lines).toHaveLength(frames.length);
  }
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

test('Ctrl-C in the middle of a record does not make the capture one that is cut short', async () => {
  const run = afdx.start('pcap decode - --json', { input: null });
  run.child.stdin.write(pcap(PACKETS.slice(0, 200)).subarray(0, -9));
  await until(() => run.stdout.split('\n').length > 199);
  run.child.kill('SIGINT');
  const { stderr, lines } = await run.done;
  expect([lines.length, stderr]).toEqual([199, expect.not.stringMatching(/cut|middle/)]);
});
