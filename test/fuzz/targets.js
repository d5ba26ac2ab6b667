import { deepStrictEqual, ok } from 'node:assert';
import { EventEmitter } from 'node:events';
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { unzipSync, zipSync } from 'fflate';
import { out } from '../../src/cli/process/output.js';
import { chooseView } from '../../src/cli/views/records/choose.js';
import { card } from '../../src/cli/views/report/markup.js';
import { Checker } from '../../src/core/analysis/verdict/checker.js';
import { parseMoment } from '../../src/core/analysis/pipeline/scope.js';
import { inferConfiguration } from '../../src/core/analysis/infer.js';
import { Statistics } from '../../src/core/analysis/statistics/statistics.js';
import { parseRotation } from '../../src/core/capture/writing/rotation.js';
import { writeCsv } from '../../src/core/config/formats/sheets/csv-writer.js';
import { writeXml } from '../../src/core/config/formats/xml/writer.js';
import { parseDocument } from '../../src/core/config/load.js';
import { parseAddress } from '../../src/core/daqbios/address.js';
import { decodeReply } from '../../src/core/daqbios/client/connection.js';
import { refusal } from '../../src/core/daqbios/codecs.js';
import { buildEcho, readEcho } from '../../src/core/daqbios/echo.js';
import { OPERATIONS } from '../../src/core/daqbios/operations.js';
import { buildEnvelope, buildPacket, Command, Status, u32s } from '../../src/core/daqbios/packet.js';
import { Server } from '../../src/core/daqbios/server/server.js';
import { decodeRefreshResult, encodeRefresh } from '../../src/core/daqbios/vmap-codec.js';
import { LiveFrame } from '../../src/core/link/live-frame.js';
import { Entry } from '../../src/core/listing/entry.js';
import { parseGuess } from '../../src/core/listing/guesses.js';
import { buildPatch, readSignal } from '../../src/core/signals/codec.js';
import { MovingSignal, parseGenerator } from '../../src/core/signals/generators.js';
import { SIGNAL_TYPES } from '../../src/core/signals/types.js';
import { seededRandom } from '../../src/core/support/random.js';
import { parseDurationMs, parseHex } from '../../src/core/support/values.js';
import { signalCondition } from '../../src/core/operations/expect/conditions.js';
import { parseDestination, readRecords, toOutgoing } from '../../src/core/operations/input-records.js';
import { observe } from '../support/analysis.js';
import { until } from '../support/cli.js';
import { drawAircraft, drawSheets, toCsv } from '../support/documents.js';
import { both, echo, fragments, frame, hex, pcap, pcapng, withFcs } from '../support/frames.js';
import { chapter10, chapter10Messages, chapter10Start, WRAPPERS } from '../support/recorders.js';
import { createRig } from '../support/rig.js';
import { check, configOf, loopback, port, signal, xml } from '../support/xml.js';

// A target may refuse its input with an AfdxError. Anything else that it throws is a finding.

const text = (...list) => list.map((one) => Buffer.from(one));
const SIGNALS = SIGNAL_TYPES.map((type, i) => ({
  name: type,
  type,
  offset: 8 * i,
  status: 208,
  bit: type === 'bool' ? 3 : undefined,
  size: /string|opaque|char/.test(type) ? 4 : undefined,
  scale: i % 3 === 1 && /\d/.test(type) ? 0.1 : undefined,
  ...(/int(16|40)/.test(type) && { bit: 2, bits: 9 }),
}));
const PORT = { name: 'P', port: 'P', handle: 1, signals: SIGNALS };
const CONFIG = xml(
  loopback(
    { frag_en: 'yes', ICMP_VLID: 100 },
    port({ name: 'Q' }),
    port({ port_type: 'ICMP' }),
    port({ port_type: 'Sampling', d_size: 210, period: 4, dest_port: 1 }, ...SIGNALS.map(signal)),
  ),
);
const FIELDS = [
  {},
  { dstPort: 1, data: Buffer.alloc(210, 3) },
  ...fragments(Buffer.alloc(150, 7), 64),
  { protocol: 1, payload: echo() },
  { sn: 0, udpChecksum: 5 },
  { prefix: '00000000', data: hex('babafaca000000000000010400000000') },
];
const PARSED = configOf(CONFIG);
const PACKETS = both(FIELDS);

/** Shows a record in every view. JSON must parse, and nothing may reach a terminal as a control character. */
function render(entry) {
  for (const format of ['json', 'csv', 'text']) {
    out.at = 0;
    chooseView({ [format]: true, ede: true, frames: true, live: true, ports: [PORT] }).write(entry);
    const shown = out.buffer.toString('utf8', 0, out.at);
    if (format === 'json') JSON.parse(shown);
    ok(!/[^\P{Cc}\n]/u.test(shown) || process.stdout.isTTY);
  }
}

async function capture(bytes, random) {
  const lister = {
    needsDelivery: true,
    frame({ header, packet, flaws }) {
      if (random() > 0.1) return;
      const entry = Object.assign(new Entry(), { port: PORT });
      entry.setFrame(header.frame, packet, flaws);
      render(entry);
    },
  };
  const { observers } = await observe(
    bytes,
    (analysis) => [new Statistics(analysis, true), new Checker(analysis), lister],
    {
      config: random() < 0.5 ? PARSED : undefined,
      chunk: 16 + Math.floor(random() * 2000),
    },
  );
  const [statistics, checker] = observers;
  checker.verdict({});
  ok(!statistics.report().vls.map(card).join().includes('NaN'));
  configOf(writeXml(inferConfiguration(statistics, 100).config));
}

const configuration = (bytes) => judge(check(bytes));

function judge({ config, problems }) {
  ok(problems.every(({ line, column, hint }) => line >= 1 && column >= 1 && hint));
  ok(config || problems.some(({ severity }) => severity === 'error'));
  if (config) for (const writer of [writeXml, writeCsv]) deepStrictEqual(configOf(writer(config)), config);
}

/** A server on a socket that is only pretend, with a session that holds one of everything. */
async function openServer() {
  const rig = await createRig(CONFIG);
  const replies = [];
  const socket = Object.assign(new EventEmitter(), { send: (packet) => replies.push(packet), close: (done) => done() });
  const server = new Server(socket, {
    backend: 'virtual',
    boards: new Map([[0, rig.board]]),
    details: {},
    warnings: () => [],
  });
  let requestId = 0;
  const exchange = async (packet) => {
    // A fresh id, so that a mutated request is served and not taken for a repeat.
    if (packet.length >= 16 && packet.readUInt16BE(10) !== Command.event) packet.writeUInt32BE(++requestId, 12);
    socket.emit('message', packet, { address: '127.0.0.1', port: 1 });
    await new Promise(setImmediate);
    rig.run(2);
    return replies.splice(0);
  };
  const packet = (code, ...parts) => buildPacket({ counter: 0, code, status: 0, requestId: 0 }, ...parts);
  const session = (await exchange(packet(Command.ioctl, buildEnvelope(0, 1, 0))))[0].readUInt32BE(16);
  const [write, read] = (await rig.board.ports({ names: ['Q'] })).map(({ handle }) => handle);
  const replayed = Object.assign(new LiveFrame(), { bytes: frame(), captured: 60, length: 60, timeUs: 5 });
  const requests = [
    ['openReader', { handles: [read, read + 2], maxAgeMs: 5 }],
    ['openMonitor'],
    ['openVmap', { plus: true, outputs: [0], inputs: [0] }],
    ['openReader', { handles: [read + 1], tail: { watermark: 9, flushMs: 1, limit: 5 } }],
    ['send', { handle: write, data: hex('01'), waitMs: 0 }],
    ['send', { handle: write + 2, data: hex('01'), mask: hex('0f'), waitMs: 0 }],
    ['send', { handle: write + 1, data: hex('01'), echo: { id: 1, sequence: 2 }, waitMs: 0 }],
    ['readMessages', { id: 1, max: 9, waitMs: 0 }],
    ['readFrames', { id: 2, max: 9, waitMs: 0 }],
    ['sent', { handle: write, ticket: 1, waitMs: 0 }],
    ['replay', { items: [replayed], lost: 0 }],
    ['faults', { set: [{ vl: 100, bus: 'A', seed: 1, drop: 0.5, delayMs: 1, babble: true }], clear: { vl: 1 } }],
    ['setEnabled', { enabled: true, ports: [write], vls: [100], buses: 'A', speedMbps: 100 }],
    ['extend', { attributes: { port_type: 'sap', dest_port: '9' }, parent: { id: 100, direction: 'read' } }],
    ['extend', { attributes: { vlid: '5', direction: 'write', bag: '4' } }],
    [
      'simulate',
      {
        set: [{ handle: write + 2, signal: 'int8', generator: 'table(t)' }],
        tables: [{ file: 't', rows: [[1, '2']] }],
      },
    ],
    ['peek', { handles: [read, write] }],
    ['ports', { names: ['Q', '100:2'] }],
    ['status', {}],
    ['stats', { clear: false }],
    ['iomInfo'],
    ['ready'],
    ['schedule'],
    ['configuration'],
    ['release', { id: 9, acknowledged: 1, orderly: true }],
    ['configure', { xml: '<configuration/>!', enable: true, speedMbps: 100 }],
  ].map(([name, request]) => ({
    name,
    bytes: packet(
      Command.ioctl,
      buildEnvelope(0, OPERATIONS[name].code, session),
      OPERATIONS[name].request.encode(request),
    ),
  }));
  requests.push({
    name: 'vmap',
    bytes: packet(
      Command.vmap,
      encodeRefresh(session, 3, true, {
        outputs: [{ handle: write, data: hex('01') }],
        inputs: [{ handle: read + 2, size: 300 }],
      }),
    ),
  });
  for (const request of requests) {
    // The server does long work in turns, so on a busy machine a reply may come later.
    const [prompt] = await exchange(Buffer.from(request.bytes));
    request.reply = prompt ?? (await until(() => replies.shift()));
  }
  return {
    exchange,
    requests,
    seeds: [
      ...requests.map(({ bytes }) => bytes),
      packet(Command.event, u32s(session, 4 << 16, 256)),
      packet(Command.echo),
    ],
    close: () => server.close(),
  };
}

/** Each makes `{ seeds, run(bytes, random), close? }`, and is made afresh now and then. */
export const TARGETS = {
  async frames() {
    const rig = await createRig(CONFIG);
    return {
      seeds: PACKETS.map(({ bytes }) => bytes),
      run: (bytes, random) => [rig.inject(bytes, random() < 0.5 ? 'A' : 'B'), rig.run(1)],
    };
  },
  pcap: () => ({
    seeds: [
      pcap(PACKETS),
      pcap(PACKETS, { big: true, nano: true, snap: 64 }),
      pcap(PACKETS, { modified: true }),
      pcap(PACKETS, { linkType: 113 }),
      gzipSync(pcap(PACKETS)),
      pcap(PACKETS.map((one) => ({ ...one, bytes: withFcs(one.bytes) }))),
    ],
    run: capture,
  }),
  chapter10: () => ({
    seeds: [
      chapter10(PACKETS),
      Buffer.concat([
        ...chapter10Start(false),
        chapter10Messages([1, 2].map((sn) => ({ us: sn, sn, data: hex('010203') }))),
      ]),
    ],
    run: capture,
  }),
  links: () => ({ seeds: Object.values(WRAPPERS).map((wrap) => wrap(PACKETS)), run: capture }),
  packed: () => ({
    seeds: ['zst', 'lz4'].map((ending) => readFileSync(`fixtures/frames.pcap.${ending}`)),
    run: capture,
  }),
  guesses: () => ({
    seeds: text(
      'a:float32@4',
      'b:uint16@2,bit=3,bits=4,scale=0.5',
      'c:char@0,size=4',
      '10MB',
      '1.5s',
      '2026-03-01T12:00:05.25Z',
    ),
    run(bytes, random) {
      if (random() < 0.5) return [parseRotation, parseMoment][Math.floor(random() * 2)](bytes.toString());
      return readSignal(parseGuess(bytes.toString()), Buffer.alloc(20, 7));
    },
  }),
  pcapng: () => ({
    seeds: [
      readFileSync('fixtures/recording.pcapng'),
      ...[false, true].map((big) =>
        pcapng(
          PACKETS.map((one, i) => ({ ...one, iface: i % 2, simple: i === 4 })),
          { big, interfaces: [{ name: 'afdx-A', resolution: 9, fcs: 0 }, { resolution: 0x94 }] },
        ),
      ),
    ],
    run: capture,
  }),
  xml: () => ({
    seeds: [readFileSync('fixtures/everything.xml'), readFileSync('examples/sap.xml'), Buffer.from(CONFIG, 'utf16le')],
    run: configuration,
  }),
  csv: () => ({
    seeds: [
      readFileSync('fixtures/everything.csv'),
      ...text(
        'Title\r\nVL ID;Tx/Rx;BAG (ms);Jitter (us);Name;Type;Dest UDP port\r\n1;Rx;4;0,5;"a;b";QUE;1\r\n;;;;c;SAP;2',
      ),
    ],
    run: configuration,
  }),
  sheets: () => ({
    seeds: [
      ...[1, 2, 3, 4, 5, 6]
        .map(seededRandom)
        .map((random) =>
          Buffer.from(toCsv(drawSheets(drawAircraft(random, { vls: 2 }), random).flatMap(({ rows }) => rows))),
        ),
      Buffer.from(writeCsv(configOf(readFileSync('fixtures/signals.xml')))),
      ...text(
        'VL,Source,Destinations,BAG\n1,ADC,"FCU, DU1/2",8\n2,FCU,all,8',
        '#AFDX_INPUT_VL;VL identifier;VL name;Max frame size;RX port Identifier;Port characteristic;Dest UDP address;Buffer Size\nAFDX_INPUT_VL;8;IN;300;2;Sampling;31;100\n#AFDX_INPUT_MESSAGE;Associated VL;Associated RX Port;Signal name;Signal type;Signal address\nAFDX_INPUT_MESSAGE;IN;2;a;FLOAT;8\n#ICMP;dest IP;Reply VL id;Reply BAG;Received VL Id\nICMP;10.1.1.0;7;128;8',
      ),
    ],
    run: (bytes) => judge(check(bytes, 100, bytes.includes('Destinations') ? { around: 'FCU' } : {})),
  }),
  workbook() {
    const whole = readFileSync('fixtures/signals.xlsx');
    const parts = unzipSync(whole);
    const names = Object.keys(parts);
    // A checksum would refuse nearly every change to the archive, so most inputs are one part, after its number.
    const pack = (bytes) => zipSync({ ...parts, [names[bytes[0] % names.length]]: bytes.subarray(1) }, { level: 0 });
    return {
      seeds: [whole, ...names.map((name, i) => Buffer.concat([Buffer.of(i), parts[name]]))],
      run: async (bytes) =>
        judge(await parseDocument(bytes[0] === whole[0] ? bytes : Buffer.from(pack(bytes)), 'test.xlsx')),
    };
  },
  async requests() {
    const { exchange, seeds, close } = await openServer();
    const run = async (bytes) => {
      for (const reply of await exchange(bytes))
        if (reply.readUInt16BE(8) === Status.refused)
          ok(refusal.decode(reply.subarray(16)).code !== 'internal', reply.subarray(16).toString());
    };
    return { seeds, run, close };
  },
  async replies() {
    const { requests, close } = await openServer();
    const decoders = [
      ...requests.map(({ name }) => OPERATIONS[name]?.reply.decode ?? decodeRefreshResult),
      refusal.decode,
    ];
    const run = (bytes) => {
      readEcho(bytes);
      const decoded = decodeReply(() => decoders[bytes[0] % decoders.length](bytes.subarray(1)));
      for (const message of [...(decoded?.items ?? []), ...(decoded?.inputs ?? [])].filter(
        (item) => item?.handle !== undefined,
      )) {
        const entry = Object.assign(new Entry(), { port: PORT });
        entry.setMessage(message);
        render(entry);
      }
    };
    return {
      seeds: [...requests.map(({ reply }, i) => Buffer.concat([Buffer.of(i), reply.subarray(16)])), buildEcho([0])],
      run,
      close,
    };
  },
  values: () => ({
    seeds: text('0x01 ff:AB', '250us', '1.5s', '[::1]:6334', 'host:0x10', '10.1.2.3:69'),
    run: (bytes, random) =>
      [parseHex, parseDurationMs, parseAddress, parseDestination][Math.floor(random() * 4)](bytes.toString()),
  }),
  expressions: () => ({
    seeds: text(...SIGNAL_TYPES.flatMap((type) => [`${type}>=12.5`, `${type}==01020304`, `${type}=1`])),
    run(bytes, random) {
      const payload = Buffer.alloc(210, bytes.length > 0 ? bytes : 0);
      if (random() < 0.5)
        return [signalCondition(PORT, bytes.toString())].map((condition) => [
          condition.holds(payload),
          condition.describe(payload),
        ]);
      const [name, value = ''] = bytes.toString().split(/[<>=]+/);
      const { data } = buildPatch(PORT, [{ name, value }], []);
      return deepStrictEqual(
        readSignal(
          SIGNALS.find((one) => one.name === name),
          data,
        ).status,
        'normal',
      );
    },
  }),
  generators: () => ({
    seeds: text('counter', 'counter(1,9,2)', 'ramp(0,10,1s)', 'sine(0,1,5ms)', 'square(0,1,1m)', 'random(1,5,7)'),
    run(bytes, random) {
      const one = SIGNALS[Math.floor(random() * SIGNALS.length)];
      const [generator, payload] = [parseGenerator(one, bytes.toString()), Buffer.alloc(210)];
      const moving = generator && new MovingSignal(one, generator);
      for (let us = 0; moving && us < 1e7; us += 1_234_567) {
        moving.fill(payload, us);
        ok(Number.isFinite(Number(readSignal(one, payload).value)));
      }
    },
  }),
  records: () => ({
    seeds: [
      ...text(
        '{"port":"P","data":"01ff","to":"10.0.0.1:5"}\r\n',
        '{"port":"P","signals":{"int8":-1,"uint64":"5","bool":true},"signalStatus":{"bool":"no-data"}}\n',
      ),
      Buffer.from('{"port":"P","data":"01"}', 'utf16le'),
    ],
    async run(bytes) {
      for await (const record of readRecords(Readable.from([bytes.subarray(0, 7), bytes.subarray(7)])))
        toOutgoing(record, PORT);
    },
  }),
};
