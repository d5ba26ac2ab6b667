import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { parseIp } from '../../../src/core/frame/addresses.js';
import { hasGoodFcs } from '../../../src/core/frame/checksums.js';
import { Frame } from '../../../src/core/frame/decode.js';
import { FrameEncoder } from '../../../src/core/frame/encode.js';
import { flawCodes } from '../../../src/core/frame/problems.js';
import { fragmentSize, messageCapacity } from '../../../src/core/frame/sizes.js';
import { Reassembler } from '../../../src/core/end-system/reassembly.js';
import { echo, frame, hex, withFcs } from '../../support/frames.js';
import { payload, PREFIX } from '../../support/rig.js';

const to = { src: parseIp('10.1.2.3'), dst: parseIp('224.224.0.100'), srcPort: 2000, dstPort: 3000, echoType: -1 };

function decode(bytes, { fcs = false, linkType = 1, length = bytes.length, prefix = PREFIX } = {}) {
  const view = new Frame(prefix);
  view.decode({ bytes, start: 0, captured: bytes.length, length, linkType, bus: -1, damaged: false }, fcs);
  return view;
}

function encode(data, lmax, addressing = to, sn = 9) {
  const encoder = new FrameEncoder(PREFIX);
  const frames = [];
  do
    frames.push(
      Buffer.from(
        encoder.bytes.subarray(0, encoder.encode(100, lmax, addressing, data, encoder.nextOffset, 0x1234, sn)),
      ),
    );
  while (encoder.nextOffset > 0);
  return frames;
}

test('a one-byte message is these bytes: padded, with the SN last', () => {
  expect(encode(hex('ab'), 64)[0]).toEqual(
    hex(
      `030000000064 020000010220 0800 4500001d 12340000 0111ba54 0a010203 e0e00064 07d00bb8 00090000 ab ${'00'.repeat(16)} 09`,
    ),
  );
});

test('an echo request carries its ICMP checksum', () => {
  const [bytes] = encode(hex('aa'), 64, { ...to, srcPort: 7, dstPort: 9, echoType: 8 });
  expect(bytes.subarray(34, 43)).toEqual(echo());
});

test('8192 bytes go in five fragments of 1472 and one of 840', () => {
  expect(fragmentSize(1518)).toBe(1472);
  expect(encode(Buffer.alloc(8192), 1518).map((bytes) => decode(bytes).ipPayloadSize)).toEqual([
    1472, 1472, 1472, 1472, 1472, 840,
  ]);
  expect(encode(Buffer.alloc(1471), 1518).map((bytes) => bytes.length)).toEqual([1514]);
});

test('any message comes back from its frames, none of which passes LMax', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 64, max: 1518 }),
      fc.uint8Array({ maxLength: 8192, size: 'max' }),
      fc.nat(255),
      fc.boolean(),
      (lmax, bytes, sn, fcs) => {
        const data = bytes.subarray(0, messageCapacity(lmax, 8));
        const frames = encode(data, lmax, to, sn);
        const reassembler = new Reassembler();
        let message;
        for (const one of frames) {
          const view = decode(fcs ? withFcs(one) : one, { fcs });
          expect([view.vl, view.sn, view.bus, view.flaws, view.frameSize <= lmax]).toEqual([100, sn, 0, 0, true]);
          message = view.isFragment ? reassembler.add(view, 0, 0) && reassembler.message : view;
        }
        expect(frames.length).toBeLessThanOrEqual(8);
        expect([payload(message).equals(data), message.srcPort, message.dstPort, message.flaws]).toEqual([
          true,
          2000,
          3000,
          0,
        ]);
      },
    ),
  );
});

test('our CRC agrees with zlib', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 100 }), (bytes) => {
      const passes = (spoil) => hasGoodFcs(withFcs(bytes, spoil), 0, bytes.length + 4);
      expect({ sound: passes(0), spoilt: passes(1) }).toEqual({ sound: true, spoilt: false });
    }),
  );
});

test.each([
  ['no-sn', { sn: null, data: Buffer.alloc(40) }],
  ['runt', { pad: false }],
  ['oversize', { data: Buffer.alloc(1472) }],
  ['bad-src-mac', { srcMac: '001122334420' }],
  ['not-ip', { etherType: 0x0806 }],
  ['bad-ip-header', { ttl: 64 }],
  ['bad-length', { ipLength: 200 }],
  ['bad-length', { udpLength: 8 }],
  ['bad-protocol', { protocol: 6 }],
  ['bad-protocol', { protocol: 1, payload: echo({ type: 3 }) }],
  ['bad-ip-address', { src: '192.168.0.1' }],
  ['bad-ip-checksum', { spoilIp: 1 }],
  ['bad-udp-checksum', { udpChecksum: 1 }],
  ['bad-icmp-checksum', { protocol: 1, payload: echo({ spoil: 1 }) }],
])('%s is the only problem of %j', (code, fields) => {
  const view = decode(frame(fields));
  expect([view.afdx, flawCodes(view.flaws)]).toEqual([true, [code]]);
});

test('a correct UDP checksum passes', () => {
  expect(decode(frame({ udpChecksum: 0xff0d })).flaws).toBe(0);
});

test('another MAC prefix is AFDX only when it is asked for', () => {
  const bytes = frame({ prefix: 'c3000001' });
  expect([decode(bytes).afdx, decode(bytes, { prefix: 0xc3000001 | 0 }).afdx]).toEqual([false, true]);
});

test('no bytes make the decoder throw, or point outside them', () => {
  const spoiled = fc
    .tuple(fc.array(fc.tuple(fc.nat(59), fc.nat(255))), fc.nat(60))
    .map(([edits, size]) =>
      edits.reduce((bytes, [at, value]) => bytes.fill(value, at, at + 1), frame()).subarray(0, size),
    );
  fc.assert(
    fc.property(
      fc.oneof(fc.uint8Array({ maxLength: 80 }), spoiled),
      fc.boolean(),
      fc.constantFrom(0, 1, 1, 1, 101, 113, 276, 999),
      fc.nat(3),
      (bytes, fcs, linkType, cut) => {
        const { dataStart, dataSize, size } = decode(bytes, { fcs, linkType, length: bytes.length + 20 * cut });
        expect(dataSize).toBeGreaterThanOrEqual(0);
        expect(dataSize).toBeLessThanOrEqual(Math.min(size, bytes.length - dataStart));
      },
    ),
    { numRuns: 20_000 },
  );
});

test('decoding allocates nothing', () => {
  const contents = `import { Frame } from './src/core/frame/decode.ts';
    const bytes = Buffer.from('${withFcs(frame()).toString('hex')}', 'hex');
    const [view, raw] = [new Frame(), { bytes, start: 0, captured: 64, length: 64, linkType: 1, bus: -1, damaged: false }];
    const run = () => { for (let i = 0; i < 2e6; i++) view.decode(raw, true); };
    run(); gc(); console.log('from here'); run();`;
  const input = buildSync({ stdin: { contents, resolveDir: '.' }, bundle: true, platform: 'node', write: false })
    .outputFiles[0].text;
  const { stdout } = spawnSync(
    process.execPath,
    ['--expose-gc', '--trace-gc', '--max-semi-space-size=1', '--no-concurrent-recompilation', '-'],
    { input, encoding: 'utf8' },
  );
  // Even 16 bytes a frame would fill the 1 MB nursery thirty times.
  expect(stdout).toContain('from here');
  expect(stdout.split('from here')[1].split('Scavenge').length - 1).toBeLessThan(3);
});
