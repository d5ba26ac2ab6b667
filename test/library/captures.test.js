import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  captureStats,
  checkCapture,
  decodeFrame,
  encodeFrame,
  loadConfig,
  readCapture,
} from '../../dist/library/index.js';
import { LOOPBACK, useBench } from '../support/bench.js';
import { afdx } from '../support/cli.js';
import { both, echo, fragments, frame, hex, pcap, withFcs } from '../support/frames.js';
import { lacks } from '../support/programs.js';
import { range } from '../support/xml.js';

const { scratch } = useBench();
const corpus = process.env.AFDX_CORPUS;

async function collect(records, list = []) {
  for await (const record of records) list.push(record);
  return list;
}

const withHex = (record) => ({ ...record, data: Buffer.from(record.data).toString('hex') });

const MIXED = scratch.write(
  'mixed.pcap',
  pcap([
    ...both(
      [
        { data: hex('00000000030000007fc0000000000000') },
        { data: hex('01'), ttl: 2 },
        { payload: echo(), protocol: 1 },
        ...fragments(Buffer.alloc(100, 5), 48),
      ],
      32_000,
    ),
    { us: 300_000, bytes: frame({ prefix: 'ffffffff', etherType: 0x0806 }) },
  ]),
);

test.each([
  [{}, ''],
  [{ all: true, config: LOOPBACK }, `--all --config ${LOOPBACK}`],
  [{ messages: true, config: LOOPBACK }, `--messages --config ${LOOPBACK}`],
  [
    { errors: true, bus: 'B', vl: [100, 7], src: '10.1.1.1', dstPort: 3000 },
    '--errors --bus B --vl 100,7 --src 10.1.1.1 --dst-port 3000',
  ],
  [{ messages: true, contains: hex('0505') }, '--messages --contains 0505'],
])('readCapture with %j gives what pcap decode prints', async (options, flags) => {
  const { lines } = await afdx.ok(`pcap decode ${MIXED} --json ${flags}`.trim());
  expect(lines.length).toBeGreaterThan(0);
  expect((await collect(readCapture([MIXED], options))).map(withHex)).toStrictEqual(lines);
});

test('records that are kept do not change, however much is read after them', async () => {
  const payloads = range(3000, (i) => Buffer.alloc(600, `${i} `));
  const path = scratch.write('long.pcap', pcap(both(payloads.map((data) => ({ data })))));
  const records = await collect(readCapture(path, { messages: true }));
  expect(records.findIndex(({ data }, i) => !payloads[i].equals(data))).toBe(-1);
  expect([records.length, new Set(records.map(({ data }) => data.buffer)).size]).toEqual([3000, 3000]);
});

test.skipIf(!corpus)('the bench recording gives 1,315 different messages', async () => {
  const records = await collect(readCapture([`${corpus}/bench/bench.pcapng`], { messages: true }));
  expect(new Set(records.map((record) => JSON.stringify(withHex(record)))).size).toBe(1315);
});

test('checkCapture and captureStats give what the commands print', async () => {
  const config = await loadConfig(LOOPBACK);
  const verdict = await checkCapture([MIXED], { config, allow: ['bad-ip-header:100'], strict: true });
  expect(verdict.violations.find(({ code }) => code === 'bad-ip-header')).toMatchObject({ count: 1, allowed: true });
  expect(verdict).toStrictEqual(
    (await afdx(`pcap check ${MIXED} --config ${LOOPBACK} --allow bad-ip-header:100 --strict --json`)).json,
  );
  expect(await captureStats(MIXED)).toStrictEqual((await afdx.ok(`pcap stats ${MIXED} --json`)).json);
});

test('a file that is cut warns, and one that is damaged gives all that came before', async () => {
  const whole = pcap(both(range(3, () => ({}))));
  const [warnings, before] = [[], []];
  const cut = await collect(
    readCapture(scratch.write('cut.pcap', whole.subarray(0, -5)), { onWarning: (text) => warnings.push(text) }),
  );
  expect([cut.length, warnings]).toEqual([5, [expect.stringContaining('cut short after packet 5')]]);
  const damaged = scratch.write('damaged.pcap', Buffer.concat([whole, Buffer.alloc(16, 0x7f)]));
  await expect(collect(readCapture(damaged), before)).rejects.toMatchObject({ code: 'bad-capture' });
  expect(before.length).toBe(6);
});

test.skipIf(process.platform !== 'linux')(
  'no file stays open, and an abort never gives a result from part of a capture',
  async () => {
    const path = scratch.write('many.pcap', pcap(both(range(20_000, () => ({})))));
    const open = () => readdirSync('/proc/self/fd').length;
    const before = open();
    for await (const { frame: number } of readCapture(path)) if (number === 2) break;
    await expect(checkCapture([path, 'none.pcap'])).rejects.toMatchObject({ code: 'cannot-read' });
    for (const call of [checkCapture, captureStats, (files, options) => collect(readCapture(files, options))]) {
      const controller = new AbortController();
      const result = call([path], { signal: controller.signal });
      setImmediate(() => controller.abort('stop'));
      await expect(result).rejects.toBe('stop');
    }
    expect(open()).toBe(before);
  },
);

test('a configuration has the fields of config show, cannot be changed, and names its first error', async () => {
  const { warnings, ...summary } = await loadConfig(LOOPBACK);
  expect([summary, warnings]).toStrictEqual([(await afdx.ok(`config show ${LOOPBACK} --json`)).json, []]);
  expect(() => (summary.vls[0].bagMs = 1)).toThrow(TypeError);
  await expect(
    loadConfig(scratch.write('bad.xml', '<configuration>\n<VL vlid="1" direction="up"/></configuration>')),
  ).rejects.toMatchObject({ code: 'invalid-config', message: expect.stringContaining('line 2: VL 1: direction "up"') });
});

const FIELDS = { vl: 300, bus: 'B', sn: 255, src: '10.1.1.1', srcPort: 1, dstPort: 2 };

test.each([0, 17, 18, 1471])(
  'a frame with %i bytes is the one that the tests build, and reads back with or without an FCS',
  (size) => {
    const data = Uint8Array.from(range(size, (i) => i + 1));
    const built = frame({ ...FIELDS, data });
    expect(Buffer.from(encodeFrame({ ...FIELDS, data }))).toEqual(built);
    const record = { ...FIELDS, dst: '224.224.1.44', size, data };
    expect([decodeFrame(built), decodeFrame(withFcs(built))]).toStrictEqual([
      { ...record, length: built.length },
      { ...record, length: built.length + 4 },
    ]);
  },
);

test.skipIf(lacks('tshark'))('tshark reads an encoded frame', () => {
  const path = scratch.write(
    'one.pcap',
    pcap([{ us: 0, bytes: Buffer.from(encodeFrame({ ...FIELDS, dst: '10.2.3.4', data: hex('c0de') })) }]),
  );
  const fields = ['eth.dst', 'eth.src', 'ip.dst', 'ip.checksum.status', 'udp.payload'].flatMap((name) => ['-e', name]);
  const line = execFileSync('tshark', ['-r', path, '-o', 'ip.check_checksum:TRUE', '-T', 'fields', ...fields], {
    stdio: 'pipe',
  });
  expect(String(line).trim().split('\t')).toEqual(['03:00:00:00:01:2c', '02:00:00:01:01:40', '10.2.3.4', '1', 'c0de']);
});

test('a frame that cannot be built is refused, and bytes that are no frame are not taken for one', () => {
  const refusal = (fields) => {
    try {
      return encodeFrame({ ...FIELDS, data: hex('01'), ...fields });
    } catch ({ code }) {
      return code;
    }
  };
  expect(
    [{ data: new Uint8Array(1472) }, { sn: 256 }, { src: '10.1.1' }, { bus: 'AB' }, { vl: undefined }].map(refusal),
  ).toEqual(['too-long', 'bad-value', 'bad-value', 'bad-value', 'usage']);
  expect([decodeFrame(hex('0102')).afdx, decodeFrame(withFcs(frame(), 1)).problems]).toEqual([false, ['bad-fcs']]);
});
