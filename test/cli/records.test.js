// Holds the templates, JSON, CSV and the library's records to the one definition in src/core/listing/fields.ts.
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { out } from '../../src/cli/process/output.js';
import { chooseView } from '../../src/cli/views/records/choose.js';
import { printValue } from '../../src/cli/views/records/templates.js';
import { Message } from '../../src/core/end-system/message.js';
import { Frame } from '../../src/core/frame/decode.js';
import { Flaw } from '../../src/core/frame/problems.js';
import { Entry } from '../../src/core/listing/entry.js';
import { FIELDS } from '../../src/core/listing/fields.js';
import { toRecord } from '../../src/core/listing/plain.js';
import { afdx } from '../support/cli.js';
import { both, pcap } from '../support/frames.js';

const PORTS = [
  { port: 'ALT', signals: [] },
  { port: '=A1,"é😀\u0000257\u0000\u001b[2J', signals: [] },
  { port: 'long'.repeat(600), signals: [] },
  {
    port: 'AIR',
    signals: [
      {
        name: 'size',
        type: 'uint8',
        offset: 0,
        max: 100,
        values: Object.fromEntries(Array.from({ length: 50 }, (_, code) => [code, `=${code}`])),
      },
      { name: '__proto__', type: 'float32', offset: 4, status: 1 },
      { name: 'count', type: 'uint64', offset: 8 },
    ],
  },
];
const WIDE = { signals: Array.from({ length: 2500 }, (_, i) => ({ name: `s${i}`, type: 'uint8', offset: i })) };
const CAPTURE = Uint8Array.from({ length: 200_000 }, (_, i) => Math.imul(i, 0x9e3779b1) >>> 24);

const mostly = (usual, ...others) =>
  fc.oneof({ weight: 8, arbitrary: fc.constant(usual) }, { weight: 1, arbitrary: fc.constantFrom(...others) });
/** Every count of digits, and both sides of each power of ten. */
const upTo = (max) =>
  fc
    .oneof(
      fc.tuple(fc.nat(10), fc.integer({ min: -1, max: 1 })).map(([power, step]) => 10 ** power + step),
      fc.tuple(fc.maxSafeNat(), fc.nat(10)).map(([value, power]) => value % 10 ** power),
      fc.tuple(fc.nat(999), fc.nat(8)).map(([value, power]) => value * 10 ** power),
    )
    .map((value) => value % (max + 1));

/** Most records share a flow, and the others differ from it in a field or two, as a wrongly shared template would. */
const specs = fc.record({
  flow: fc.record({
    vl: mostly(100, 0, 65535, -1),
    bus: mostly(0, 1, -1),
    protocol: mostly(17, 1, 6, -1),
    src: mostly(0x0a010101, 0, -1),
    dst: mostly(0xe0e00064 | 0, 0x0a020202),
    srcPort: mostly(2000, 0, -1),
    dstPort: mostly(3000, 65535),
    echoType: mostly(-1, 0, 8),
    sn: fc.oneof(upTo(255), fc.integer({ min: -1, max: 255 })),
    size: upTo(65535),
    dataSize: fc.oneof({ weight: 9, arbitrary: fc.nat(70) }, { weight: 1, arbitrary: mostly(1471, 40_000, 70_000) }),
  }),
  frame: fc.record({
    afdx: mostly(true, false),
    ipId: upTo(65535),
    fragmentOffset: mostly(0, 8, 1480),
    moreFragments: mostly(false, true),
  }),
  message: fc.record({ ageMs: mostly(undefined, 0, 1.25, NaN), lost: mostly(0, 1, 70_000) }),
  entry: fc.record({
    number: upTo(2 ** 33).map((number) => number + 1),
    length: upTo(2 ** 32 - 1),
    sec: fc.oneof(upTo(2 ** 33), mostly(1_700_000_000, -1)),
    nsec: upTo(999_999_999),
    flaws: mostly(0, Flaw.snapped, Flaw.badFcs | Flaw.runt),
    port: mostly(undefined, ...PORTS),
    changed: mostly(undefined, [], [0, 3]),
    refresh: mostly(undefined, 0, 12),
  }),
  kind: mostly('frame', 'message', 'delivered'),
  /** From the end of the payload before. */
  gap: mostly(58, 0, 5000, -20),
  isInCapture: mostly(true, false),
});

/** A payload outside the capture lies in a buffer that is spoilt once it has been written, as a reassembled one does. */
function* entriesOf(list) {
  const scratch = new Uint8Array(70_000);
  let end = 0;
  for (const { flow, frame, message, entry: own, kind, gap, isInCapture } of list) {
    const start = Math.abs(end + gap) % 100_000;
    end = start + flow.dataSize;
    if (!isInCapture) scratch.set(CAPTURE.subarray(start, end));
    const payload = isInCapture ? { bytes: CAPTURE, dataStart: start } : { bytes: scratch, dataStart: 0 };
    const datagram = Object.assign(kind === 'message' ? new Message() : new Frame(), flow, payload);
    const entry = Object.assign(new Entry(), own, { datagram, bytesStayUntilFlush: isInCapture });
    if (kind === 'frame') entry.frame = Object.assign(datagram, frame);
    if (kind === 'message')
      entry.message = Object.assign(datagram, message, message.ageMs === undefined ? {} : { fresh: own.nsec % 2 > 0 });
    yield entry;
    if (!isInCapture) scratch.fill(0xee, 0, flow.dataSize);
  }
}

async function printed(print) {
  const chunks = [];
  const write = vi.spyOn(process.stdout, 'write').mockImplementation((chunk, done) => {
    chunks.push(Buffer.from(chunk));
    done?.();
  });
  try {
    print();
    await out.flush();
  } finally {
    write.mockRestore();
  }
  return Buffer.concat(chunks).toString();
}

/** A view that has printed enough to have started its templates. */
async function warmView(options) {
  let view;
  await printed(() => {
    view = chooseView({ ports: PORTS, ...options });
    for (let i = 0; i < 1000; i++) view.write(new Entry());
  });
  expect(view.templates, 'the view uses templates').toBeDefined();
  return view;
}

async function expectTheFormatsLines(view, options, list) {
  let wanted = '';
  const found = await printed(() => {
    for (const entry of entriesOf(list)) {
      if (!options.json && !options.csv && entry.refresh !== undefined) wanted += `#${entry.refresh}  `;
      wanted += view.head(entry, printValue) + view.tail(entry, printValue);
      view.write(entry);
    }
  });
  const [foundLines, wantedLines] = [found.split('\n'), wanted.split('\n')];
  const line = wantedLines.findIndex((text, i) => text !== foundLines[i]);
  expect(foundLines[line], `line ${line + 1}`).toBe(wantedLines[line]);
  expect(foundLines.length, 'the count of lines').toBe(wantedLines.length);
}

describe.each([
  ['text', { ports: [] }],
  ['text with port names', {}],
  ['text with EDE', { ede: true }],
  ['a dump', { dump: true }],
  ['JSON', { json: true }],
  ['JSON with EDE', { json: true, ede: true }],
  ['CSV of frames', { csv: true, frames: true }],
  ['CSV with EDE', { csv: true, ede: true, changes: true }],
  ['CSV for a spreadsheet', { csv: true, live: true, spreadsheet: true }],
  ['very wide CSV', { csv: true, frames: true, ports: [...PORTS, WIDE] }],
])('%s', (_, options) => {
  test('templates print what the format does', async () => {
    const view = await warmView(options);
    const lists = fc.array(specs, { maxLength: options.dump ? 8 : 40, size: 'max' });
    await fc.assert(fc.asyncProperty(lists, (list) => expectTheFormatsLines(view, options, list)));
  });
});

test('templates stay right through full batches, and more flows than their memory holds', async () => {
  const options = { json: true };
  // Numbers in a row would never share a hash.
  const scattered = (i) => crc32(String(i)) | 0;
  const samples = fc.sample(specs, 499);
  const [plain] = samples.filter(({ kind, entry }) => kind === 'frame' && entry.flaws === 0 && !entry.port);
  const list = ['vl', 'src', 'dst', 'srcPort', 'dstPort'].flatMap((name) =>
    Array.from({ length: 20_000 }, (_, i) => {
      const spec = i % 5000 < 499 ? samples[i % 499] : plain;
      const value = name === 'src' || name === 'dst' ? scattered(i) : scattered(i) >>> 16;
      return { ...spec, flow: { ...spec.flow, [name]: value, dataSize: i % 2000 < 1000 ? 3 : 200 } };
    }),
  );
  await expectTheFormatsLines(await warmView(options), options, list);
});

test("JSON has the library's record, and the random records have every field", async () => {
  const view = chooseView({ json: true, ede: true, ports: PORTS });
  const seen = new Set();
  for (const entry of entriesOf(fc.sample(specs, 5000))) {
    const { time, ede, ...found } = JSON.parse(await printed(() => view.write(entry)));
    const { time: wantedTime, data, ...wanted } = toRecord(entry);
    const ageMs = Number.isNaN(wanted.ageMs) ? 'NaN' : wanted.ageMs;
    expect(found).toEqual(JSON.parse(JSON.stringify({ ...wanted, ageMs, data: Buffer.from(data).toString('hex') })));
    expect(time ?? -1).toBeCloseTo(wantedTime ?? -1, 5);
    for (const name of [...Object.keys(found), time && 'time', ede && 'ede']) seen.add(name);
  }
  // No random payload is a DAQBIOS packet. Any other field that is missing here is missing from the tests of templates too.
  expect(FIELDS.map(({ name }) => name).filter((name) => !seen.has(name))).toEqual(['daqbios']);
});

test('CSV has the columns that scripts count on', async () => {
  const titles = await printed(() =>
    chooseView({ csv: true, frames: true, live: true, ede: true, changes: true, ports: [] }),
  );
  expect(titles).toBe(
    'frame,time,port,vl,bus,sn,src,srcPort,dst,dstPort,size,data,problems,length,fragmentId,fragmentOffset,fragmentMore,afdx,' +
      'fresh,ageMs,refresh,lost,edeSn,edeTimestamp,edeCrcX,edeCrcY,changed\n',
  );
});

test.each(['--all', '--json', '--csv'])('pcap decode %s prints the same without WebAssembly', async (flag) => {
  const input = pcap(both(Array.from({ length: 300 }, (_, i) => ({ sn: i % 256, data: Buffer.alloc(i + 1, i) }))));
  const linesWith = async (env) => (await afdx.ok(['pcap', 'decode', '-', flag], { input, env })).stdout.split('\n');
  const lines = await linesWith({});
  expect(lines.length).toBeGreaterThan(600);
  expect(await linesWith({ NODE_OPTIONS: '--jitless' })).toEqual(lines);
});
